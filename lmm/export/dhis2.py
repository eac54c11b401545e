"""Data values for DHIS2, with the metadata that they need."""

import logging
from collections.abc import Iterator, Mapping

import pandas as pd

from lmm.analysis.indicators import Indicator
from lmm.analysis.run import Run
from lmm.analysis.zones import Zones
from lmm.core.errors import InputError, first_few, suggest
from lmm.export.csv_tables import as_text, csv_parts
from lmm.export.dhis2_metadata import metadata_for
from lmm.export.zone_series import ensemble_mean, month_lengths, zone_series
from lmm.storage.layout import Member
from lmm.storage.location import Location

COLUMNS = ["dataelement", "period", "orgunit", "categoryoptioncombo", "attributeoptioncombo", "value"]
_CODE_COLUMNS = ("dataelement", "orgunit", "attributeoptioncombo")


def write_dhis2(
    values_file: Location,
    metadata_file: Location,
    run: Run,
    zones: Zones,
    members: Mapping[str, list[Member]],
    data_elements: Mapping[str, str],
    is_monthly: bool,
) -> None:
    """Write the CSV of the ensemble mean, and its metadata.

    `data_elements` are the user's ids by indicator. Without them, lmm defines its own data elements. With
    several scenarios, each is an attribute option combination.
    """
    model, indicators, descriptions, codes = run.main_model, {}, {}, {}
    prefix, origin = ("synthetic_", "SYNTHETIC weather") if run.manifest.synthetic else ("", "weather alone")
    for indicator in model.indicators:
        if not is_monthly or model.monthly(indicator) is not None:
            name = model.fill_in(indicator.name)
            # DHIS2 aggregates months into years, so one data element must not hold both.
            indicators[name], codes[name] = indicator, prefix + name + ("_monthly" if is_monthly else "")
            meaning = model.fill_in(indicator.dhis2_description or indicator.long_name)
            descriptions[codes[name]] = f"The period's {meaning}, modelled by lmm from {origin}."
    if data_elements:
        _check(data_elements, list(indicators))
        codes, descriptions = dict(data_elements), {}

    last_rows = []  # of each data element, zone and scenario: all that the metadata needs

    def blocks() -> Iterator[pd.DataFrame]:
        for scenario, scenario_members in members.items():
            names = [member.name for member in scenario_members]
            for name, code in codes.items():
                series = _series(run, zones, indicators[name], scenario, names, is_monthly)
                block = _block(series.dropna(), code, scenario if len(members) > 1 else "", is_monthly)
                last_rows.append(block.drop_duplicates("orgunit", keep="last").astype(object))
                yield block

    values_file.write_stream(csv_parts(blocks(), "utf-8", "%.6f"))
    table = _with_codes_as_text(pd.concat(last_rows))
    if are_names := zones.ids == zones.names:
        logging.getLogger("lmm").warning(
            f"The zones have no ids, so their names serve as DHIS2's organisation unit codes: "
            f"{first_few(zones.names, 3)}. If DHIS2 knows them by other codes, give --zones with --zone-id."
        )
    metadata_file.write(metadata_for(table, descriptions, is_monthly, may_be_uids=not are_names))


def _block(series: pd.DataFrame, code: str, scenario: str, is_monthly: bool) -> pd.DataFrame:
    """Return the rows of one data element and scenario. The texts are categorical, to save memory."""
    numbers, digits = (100 * series.year + series.month, 6) if is_monthly else (series.year, 4)
    periods = numbers.astype("category").cat.rename_categories(lambda number: f"{number:0{digits}}")

    def constant(text: str) -> pd.Categorical:
        return pd.Categorical([text]).repeat(len(series))

    values = series.value.round(6) + 0.0
    columns = (constant(code), periods, series.zone_id, constant(""), constant(scenario), values)
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))


def _series(
    run: Run, zones: Zones, indicator: Indicator, scenario: str, members: list[str], is_monthly: bool
) -> pd.DataFrame:
    """Return each zone's values. Years are made from the zone's months, so that both exports agree."""
    model = run.main_model
    monthly = model.monthly(indicator)
    stored = model.variables[model.variable_of(indicator)] if monthly is None else monthly
    table = zone_series(zones, scenario, {"value": ensemble_mean(stored, scenario, members)})
    if is_monthly or monthly is None:
        return table
    days = month_lengths(run)
    weights = 1 if indicator.is_sum_of_months else days / days.sum(axis=1, keepdims=True)
    yearly = (table.value.to_numpy().reshape(-1, *days.shape) * weights).sum(axis=-1)
    return table[table.month == 1].assign(value=yearly.ravel())


def _check(data_elements: Mapping[str, str], names: list[str]) -> None:
    if unknown := [name for name in data_elements if name not in names]:
        raise InputError(f"Unknown variable '{unknown[0]}' in --data-element. {suggest(unknown[0], names)}")
    if len(set(filter(None, data_elements.values()))) < len(data_elements):
        raise InputError(
            "Each variable in --data-element needs an id of its own. Give a different one to each."
        )


def _with_codes_as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Protect codes from spreadsheets as the CSV does, so that the metadata has the same codes."""
    changed = []
    for column in _CODE_COLUMNS:
        texts = {code: as_text(code) for code in table[column].unique()}
        changed += [code for code, text in texts.items() if text != code]
        table[column] = table[column].map(texts)
    if changed:
        logging.getLogger("lmm").warning(
            f"A spreadsheet would run these codes as formulas: {first_few(changed, 5)}. Both files give them "
            "a leading apostrophe, so DHIS2 will not recognise them. Use other codes, as with --zone-id."
        )
    return table
