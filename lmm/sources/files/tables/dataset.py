"""Convert a table to a CF dataset of (time, site) variables."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lmm.config.source_settings import FileEntry
from lmm.core.days import DAY_SECONDS, first_day, leap_free_day_of_year
from lmm.core.errors import InputError, first_few
from lmm.core.wording import capitalised
from lmm.sources.cf.opening import File
from lmm.sources.cf.stored import MAX_VALUES, InMemory
from lmm.sources.files.file_contents import Holding, Labels
from lmm.sources.files.tables import sites
from lmm.sources.files.tables.arrangements import (
    Variable,
    refuse_contradicting_units,
    title_of_temperature,
    variables_of,
    variables_of_stations,
)
from lmm.sources.files.tables.columns import is_place_heading, kind_of
from lmm.sources.files.tables.dated_rows import DatedRows, dated_rows
from lmm.sources.files.tables.member_rows import by_member, lone_labels_of
from lmm.sources.files.tables.noaa import with_noaa_conventions
from lmm.sources.files.tables.repeats import Readings, merged
from lmm.sources.files.tables.sheet import Sheet
from lmm.sources.files.tables.site_columns import about_unused, unused_name_columns
from lmm.sources.series import digest
from lmm.weather.fill_values import is_among, listed, without_sentinels
from lmm.weather.units import Quantity, has_factor

_MISSING_IN_TITLE = re.compile(r"(?:missing|no.?data).*[:=]\s*(-?\d+\.?\d*)\s*$", re.IGNORECASE)


# These are the keys that 0.1.0 had. Later keys affect a table's version only if they change its values.
_FIRST_KEYS = {
    "variable",
    "units",
    "stamps",
    "accumulation",
    "duplicates",
    "date_format",
    "encoding",
    "sheet",
}


class Tables:
    """Reads tables and keeps the last one, because one table usually holds every quantity."""

    def __init__(self) -> None:
        self._last: tuple[object, DatedRows] | None = None

    def holdings(self, file: File, quantity: Quantity, entry: FileEntry, label: str) -> list[Holding]:
        key = (file, entry.encoding, entry.sheet, entry.date_format, entry.missing_values, entry.site_column)
        if not self._last or self._last[0] != key:
            self._last = key, dated_rows(file, entry, label)
        table = self._last[1]
        table.sheet.label = label
        return [
            _holding(member_table, file, labels, quantity, entry) for labels, member_table in by_member(table)
        ]


class _Notes(NamedTuple):
    conversions: list[str]
    warnings: list[str]
    corrections: list[object]  # anything that makes the values differ from those that 0.1.0 read


class _Slots(NamedTuple):
    """The position of each row of a table in a (time, site) array."""

    stamps: np.ndarray
    points: pd.DataFrame  # "lat" and "lon", by site
    of_rows: np.ndarray  # flat indexes; if each column is a site, those of the first site


def _holding(table: DatedRows, file: File, labels: Labels, quantity: Quantity, entry: FileEntry) -> Holding:
    sheet = table.sheet
    if table.points_by_column is None:
        variables = variables_of(sheet, table.key_columns, quantity, entry.variable, file.name)
    else:
        variables = variables_of_stations(sheet, quantity, entry.variable, file.name)
    corrections = [*filter(None, labels), *sheet.missing_texts, *table.corrections]
    notes = _Notes(list(table.conversions), list(table.warnings), corrections)
    dataset = xr.Dataset()
    if variables:
        dataset = _assembled(
            table, [with_noaa_conventions(variable, sheet) for variable in variables], quantity, entry, notes
        )
    others = [name for at, name in enumerate(sheet.names) if at not in table.key_columns]
    for at, name in enumerate(sheet.names):
        others += sheet.texts(at).unique().tolist()[:20] if kind_of(name) == "element" else []
    dataset.attrs = {
        "lmm_others": others,
        "synthetic": "synthetic" in " ".join(sheet.header.titles).lower(),
    }
    stored = {str(name): InMemory(array.values) for name, array in dataset.data_vars.items()}
    return Holding(
        dataset,
        file,
        labels,
        stored=stored,
        version=digest(entry.model_dump(include=_FIRST_KEYS), *notes.corrections),
        lone_labels=lone_labels_of(table),
    )


def _assembled(
    table: DatedRows, variables: list[Variable], quantity: Quantity, entry: FileEntry, notes: _Notes
) -> xr.Dataset:
    conversions, site_columns = notes.conversions, variables[0].sites
    value_columns = {column for variable in variables for column in variable.columns}
    if site_columns is None:
        site_of_row, points = _sites_in_rows(table, value_columns, entry, notes)
    else:
        site_of_row, points = _sites_in_columns(table, variables[0], notes)
    slots = _slots(table, site_of_row, points)

    arrays = []
    for variable in variables:
        if not entry.units:
            refuse_contradicting_units(table.sheet, variable, quantity)
        values = np.full((len(slots.stamps), len(slots.points)), np.nan, np.float32)
        for site_offset, column in enumerate(_columns_in_order(variable, site_columns)):
            numbers = _values(table.sheet, column, variable, quantity, entry, notes)
            readings = Readings(column, numbers, slots.of_rows + site_offset, len(points), value_columns)
            kept_rows, merges, warnings = merged(table, readings, entry.duplicates)
            values.ravel()[readings.slots[kept_rows]] = numbers[kept_rows]
            conversions.extend(merges)
            notes.warnings.extend(warnings)
        arrays.append(values)

    kept = _without_empty_ends(arrays, conversions)
    dataset = xr.Dataset(
        coords={
            "time": _time(slots.stamps[kept], conversions),
            "site": np.array(slots.points.index, str),
            "lat": ("site", slots.points["lat"].to_numpy(float)),
            "lon": ("site", slots.points["lon"].to_numpy(float)),
        }
    )
    for variable, values in zip(variables, arrays, strict=True):
        is_by_product = variable.product and variable.units and not entry.units
        by_product = (
            [f"The table comes from {variable.product}, so its units are {variable.units}."]
            if is_by_product
            else []
        )
        attributes = {
            "units": variable.units,
            "lmm_role": variable.role,
            "long_name": title_of_temperature(table.sheet) if quantity == "temperature" else "",
            "lmm_product": variable.product,
            "lmm_warnings": notes.warnings + variable.warnings,
            "lmm_conversions": [*by_product, *dict.fromkeys(conversions)],
        }
        dataset[variable.name] = (("time", "site"), values[kept], attributes)
    return dataset


def _sites_in_rows(
    table: DatedRows, value_columns: set[int], entry: FileEntry, notes: _Notes
) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the site of each row and the sites' coordinates, for a table whose rows name their sites."""
    sheet = table.sheet
    row_sites = sites.sites_of_rows(sheet, table.stamps, table.site_column)
    if respelt := row_sites.respelt:
        pairs = first_few([f"'{other}' as '{name}'" for other, name in respelt.items()], 5)
        notes.warnings.append(f"names that differ only in case or spacing were taken as one site: {pairs}.")
        notes.corrections.append(respelt)
    if sites.is_regrouped(sheet, row_sites, table.site_column if table.is_site_column_renamed else None):
        notes.corrections.append(("sites", row_sites.column))
    is_settled = entry.site_column or entry.site
    if not is_settled and (unused := unused_name_columns(sheet, {row_sites.column, *value_columns})):
        if row_sites.column is None and _may_lose_sites(table, unused):
            notes.warnings.append(f"its sites have no names, and {about_unused(sheet, unused)}")
        else:
            notes.conversions.append(capitalised(about_unused(sheet, unused)))
    return row_sites.of_rows, row_sites.points


def _may_lose_sites(table: DatedRows, unused: list[int]) -> bool:
    """Return whether an unused column has several names, and its heading or the dates suggest sites."""
    headings = [table.sheet.names[at] for at in unused if table.sheet.rows[at].nunique() > 1]
    return bool(headings) and (any(map(is_place_heading, headings)) or not pd.Index(table.stamps).is_unique)


def _sites_in_columns(table: DatedRows, variable: Variable, notes: _Notes) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the same for a table with a column for each site. Every row counts as the first site's."""
    names = variable.sites or []
    if len(set(names)) < len(names):
        repeated = max(names, key=names.count)
        raise InputError(f"{table.sheet.label} has two columns for the site '{repeated}'. Rename one.")
    if table.points_by_column is None:
        points = pd.DataFrame(np.nan, names, ["lat", "lon"])
    else:
        points = table.points_by_column.loc[variable.columns].set_axis(names)
    if variable.has_more_sites:
        notes.corrections.append(names)
    notes.conversions.append(f"Each of {len(names)} column(s) is a site.")
    return np.zeros(len(table.stamps), np.int64), points


def _slots(table: DatedRows, site_of_row: np.ndarray, points: pd.DataFrame) -> _Slots:
    sheet = table.sheet
    step_of_row, stamps = pd.factorize(table.stamps, sort=True)
    if len(stamps) * len(points) > MAX_VALUES:
        raise InputError(
            f"{sheet.label} has {len(stamps):,} dates at {len(points):,} sites, over {MAX_VALUES:,} values. "
            "Check its site column, or split it."
        )
    return _Slots(stamps, points, step_of_row * len(points) + site_of_row)


def _columns_in_order(variable: Variable, site_columns: list[str] | None) -> list[int]:
    """Return a variable's columns in the order of `site_columns`.

    In a wide table, the variables may list the sites in different orders.
    """
    if site_columns is None:
        return list(variable.columns)
    return [variable.columns[(variable.sites or []).index(site)] for site in site_columns]


def _without_empty_ends(arrays: list[np.ndarray], conversions: list[str]) -> slice:
    has_value = np.zeros(len(arrays[0]), bool)
    for values in arrays:
        has_value |= ~np.isnan(values).all(axis=1)
    steps = np.flatnonzero(has_value)
    if not steps.size:
        return slice(None)
    first, stop = steps[0], steps[-1] + 1
    if left_out := len(has_value) - (stop - first):
        conversions.append(f"{left_out} date(s) at the start or end with no value at all were left out.")
    return slice(first, stop)


def _values(
    sheet: Sheet, column: int, variable: Variable, quantity: Quantity, entry: FileEntry, notes: _Notes
) -> np.ndarray:
    """Return a value for every row. It is NaN if it is missing or the row belongs to another variable."""
    given = np.full(len(sheet.rows), np.nan)
    if variable.rows is None:
        given[:] = sheet.numbers(column, allow_trace=quantity == "precipitation")
    else:
        given[variable.rows] = sheet.with_rows(variable.rows).numbers(column, quantity == "precipitation")
    numbers = without_sentinels(given, has_factor(entry.units or variable.units or ""))
    for match in filter(None, map(_MISSING_IN_TITLE.search, sheet.header.titles)):
        if float(match[1]) != 0:
            numbers = np.where(numbers == float(match[1]), np.nan, numbers)
    if (is_fill_value := is_among(numbers, (*variable.fill_values, *entry.missing_numbers))).any():
        numbers = np.where(is_fill_value, np.nan, numbers)
        notes.corrections.append(variable.fill_values)
    codes, counts = np.unique(given[np.isnan(numbers) & ~np.isnan(given)], return_counts=True)
    if codes.size:
        notes.conversions.append(f"{listed(codes)} was read as missing, {counts.sum():,} time(s).")
    if variable.has_failed is not None and (failures := (variable.has_failed & ~np.isnan(numbers)).sum()):
        notes.conversions.append(
            f"{failures:,} value(s) that failed {variable.product}'s checks were read as missing."
        )
        notes.corrections.append(variable.product)
        return np.where(variable.has_failed, np.nan, numbers)
    return numbers


def _time(stamps: np.ndarray, conversions: list[str]) -> tuple[str, np.ndarray, dict[str, str]]:
    """Return the time coordinate.

    Its calendar is noleap if only 29 February is absent, as in model output that was saved as a table.
    """
    dates = pd.DatetimeIndex(np.unique(stamps // DAY_SECONDS).astype("M8[D]"))
    absent = pd.date_range(dates[0], dates[-1]).difference(dates)
    has_leap_day = ((dates.month == 2) & (dates.day == 29)).any()
    if absent.empty or has_leap_day or not ((absent.month == 2) & (absent.day == 29)).all():
        return "time", stamps, {"units": "seconds since 1970-01-01"}
    conversions.append("It lacks every 29 February and no other date, so its calendar was taken as noleap.")
    dates = pd.DatetimeIndex(stamps.astype("M8[s]"))
    days = (
        first_day("noleap", 1970)
        + (dates.year - 1970) * 365
        + leap_free_day_of_year(dates.month.values, dates.day.values)
    )
    return (
        "time",
        np.asarray(days, np.int64) * DAY_SECONDS + stamps % DAY_SECONDS,
        {"units": "seconds since 1850-01-01", "calendar": "noleap"},
    )
