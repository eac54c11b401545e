"""The districts' results as an Excel workbook."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmm.analysis.districts import notes
from lmm.analysis.districts.columns import BASELINE, month_columns
from lmm.analysis.districts.naming import Naming, why_it_leads
from lmm.analysis.districts.results import Districts
from lmm.analysis.districts.sentences import Sentences
from lmm.analysis.malaria_model import MalariaModel
from lmm.core import wording
from lmm.core.errors import InputError
from lmm.core.scenarios import emissions, scenario_label
from lmm.export.workbook_columns import COLUMNS, MEAN, PERCENT, WHOLE, Column
from lmm.export.xlsx import Workbook
from lmm.geo import towns

MOST_ROWS = 1_048_575  # Excel's limit, below the headings
_PERCENTS = ("change_percent", "low_percent", "high_percent")


class _Sheet(NamedTuple):
    name: str
    about: str
    columns: list[Column]
    rows: pd.DataFrame


def as_workbook(districts: Districts) -> bytes:
    naming, table = Naming(districts), districts.table
    if len(table) > MOST_ROWS:
        raise InputError(f"The {len(table):,} rows do not fit on a sheet. Use fewer zones, or --format csv.")
    table = _for_readers(table, districts, naming)
    sheets = [_one_row_each(table, districts, naming), *_all_rows(table, naming)]

    book = Workbook(naming.title)
    book.add_text("About", _about(districts, naming, sheets))
    is_synthetic = districts.run.manifest.synthetic
    for sheet in sheets:
        columns = [*sheet.columns, *[Column("data", "Data", "")] * is_synthetic]
        book.add_table(sheet.name, columns, sheet.rows.assign(data="SYNTHETIC"))
    return book.as_bytes()


def _for_readers(table: pd.DataFrame, districts: Districts, naming: Naming) -> pd.DataFrame:
    """Add the words that replace the table's keys."""
    models, cases = {model.label: model for model in districts.models}, districts.cases
    table = table.assign(
        place=table.zone.map(dict(zip(districts.zones.names, naming.places, strict=True))),
        model_title=table.model.map({label: model.title for label, model in models.items()}),
        output=table.model.map({label: _output(model) for label, model in models.items()}),
        scenario_label=table.scenario.map({case.scenario: case.labels[0] for case in cases}),
        period_label=table.period.map({case.span.label: case.labels[1] for case in cases}),
    )
    for prefix in ("", BASELINE):
        means = table[f"{prefix}mean"]
        table[f"{prefix}suitable"] = np.select([means > table.threshold, means.notna()], ["yes", "no"], "")
    for name in _PERCENTS if districts.baseline else ():
        table[name] = (
            table[name].astype(object).mask(table[name].isna() & table["change"].notna(), "from near zero")
        )
    return table


def _one_row_each(table: pd.DataFrame, districts: Districts, naming: Naming) -> _Sheet:
    case, lead = districts.opening_case, districts.lead_model
    of_case = table[(table.scenario == case.scenario) & (table.period == case.span.label)]
    rows = of_case[of_case.model == lead.label].reset_index(drop=True)
    columns = _place_columns(table, naming) + _results(rows, _output(lead), naming.baseline, case.labels[1])
    others = []
    for number, model in enumerate(districts.models if districts.baseline else ()):
        if model is not lead:
            rows[f"change_{number}"] = of_case.change_percent[of_case.model == model.label].to_numpy()
            others.append(Column(f"change_{number}", f"Change in {model.title} (%)", "", PERCENT))
    after_consensus = next((at + 1 for at, column in enumerate(columns) if column.name == "consensus"), 0)
    columns[after_consensus:after_consensus] = others
    about = f"One row for each {naming.noun}, for {naming.when(case)}, in {lead.title}: {why_it_leads(lead)}."
    return _Sheet(f"{naming.noun.capitalize()}s", about, columns, rows)


def _all_rows(table: pd.DataFrame, naming: Naming) -> list[_Sheet]:
    keys = [
        *_place_columns(table, naming),
        Column("model_title", "Malaria model", ""),
        Column("scenario_label", "Scenario", ""),
        Column("period_label", "Period", ""),
        Column("output", "Model's output (units)", ""),
        Column("threshold", "Threshold", "", "General"),
    ]
    monthly = []
    for name, heading, number_format in (
        ("season_days", "Season (days)", WHOLE),
        ("mean", "Mean output", MEAN),
    ):
        for prefix, period in ((BASELINE, naming.baseline), ("", "in the period")):
            for column, month in zip(month_columns(prefix + name), wording.MONTHS, strict=True):
                monthly.append(Column(column, f"{heading}, {month}, {period}", "", number_format))
    about = f"One row for each {naming.noun}, malaria model, scenario and period. Use the filters to choose."
    return [
        _Sheet(
            "All results", about, keys + _results(table, "output", naming.baseline, "in the period"), table
        ),
        _Sheet("Months", "The same rows, month by month.", keys + _present(monthly, table), table),
    ]


def _place_columns(table: pd.DataFrame, naming: Naming) -> list[Column]:
    has_ids = (table.zone_id != table.zone).any()
    return [Column("place", naming.noun.capitalize(), ""), *[Column("zone_id", "ID", "")] * int(has_ids)]


def _results(rows: pd.DataFrame, output: str, baseline: str, later: str) -> list[Column]:
    columns = []
    for column in COLUMNS:
        columns += column._replace(heading=column.heading.format(output=output)).in_periods(baseline, later)
    return _present(columns, rows)


def _present(columns: Sequence[Column], rows: pd.DataFrame) -> list[Column]:
    def has_values(name: str) -> bool:
        return name in rows and bool((rows[name].notna() & (rows[name] != "")).any())

    return [column for column in columns if has_values(column.name)]


def _output(model: MalariaModel) -> str:
    result = model.result
    return (
        f"{result.symbol} (no unit)"
        if result.units == "1"
        else wording.with_units(result.symbol, result.units)
    )


def _about(districts: Districts, naming: Naming, sheets: list[_Sheet]) -> list[tuple[str, str]]:
    """Return the first sheet's rows. One without a text is a heading."""
    manifest = districts.run.manifest
    findings = Sentences(districts, naming, districts.lead_model, districts.opening_case).all()
    rows = [(naming.title, ""), *[("SYNTHETIC", notes.SYNTHETIC)] * manifest.synthetic]
    rows += [("Licence", sentence) for sentence in notes.non_commercial(manifest)]
    rows += [("Sheets", ""), *((sheet.name, sheet.about) for sheet in sheets)]
    rows += [("Findings", ""), *(("", sentence) for sentence in findings)]

    cautions = [
        notes.NOT_A_FORECAST,
        *notes.warnings(districts, districts.lead_model),
        *notes.limits(districts),
    ]
    for case in districts.cases:
        cautions += notes.members_left_out(districts, case)
    rows += [("Read with care", ""), *(("", text) for text in [*cautions, *districts.zones.warnings])]
    rows += [("Terms", ""), *(("", sentence) for sentence in notes.definitions(districts))]
    rows += [("Rain in three months", notes.WETTEST_MONTHS)] * ("wettest_percent" in districts.table)
    for scenario in filter(emissions, districts.run.scenarios):
        rows.append((scenario_label(scenario), f"A scenario of {emissions(scenario)}."))
    for model in districts.models:
        threshold = f"Its threshold of {model.threshold:g} is {model.threshold_status}."
        output = f"A malaria model that gives the {model.result.long_name}."
        rows.append((model.title, f"{output} {model.about_species} {threshold}"))

    rows.append(("Columns", ""))
    for column in _present(COLUMNS, sheets[1].rows):
        rows.append((column.heading.format(output="output"), column.meaning))
    credits = [*notes.data_licences(manifest), *[towns.CREDIT] * districts.are_cells, *manifest.citations]
    rows += [("Data and credits", ""), *(("", credit) for credit in credits)]
    rows += notes.files_read(districts)
    return [
        *rows,
        ("Made by", f"lmm {manifest.software.version}, as {manifest.run}, on {manifest.finished[:10]}."),
    ]
