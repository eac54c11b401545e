"""A table as a CF dataset of (time, site) variables."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lmm.config.source_settings import FileEntry
from lmm.core.days import DAY_SECONDS, first_day, leap_free_day_of_year
from lmm.core.errors import InputError
from lmm.sources.cf.opening import File
from lmm.sources.files.tables import sites
from lmm.sources.files.tables.arrangements import Variable, variables_of
from lmm.sources.files.tables.dated_rows import DatedRows, dated_rows
from lmm.sources.files.tables.sheet import Sheet
from lmm.sources.series import digest
from lmm.storage.location import Location
from lmm.weather.units import Quantity, without_sentinels

MAX_VALUES = 300_000_000  # dates × sites

_MISSING_IN_TITLE = re.compile(r"(?:missing|no.?data).*[:=]\s*(-?\d+\.?\d*)\s*$", re.IGNORECASE)


class Tables:
    """Remembers the last table, which as a rule holds both quantities."""

    def __init__(self) -> None:
        self._last: tuple[object, DatedRows] | None = None

    def dataset(self, file: File, quantity: Quantity, entry: FileEntry, label: str) -> xr.Dataset:
        key = (file, entry.encoding, entry.sheet, entry.date_format)
        if not self._last or self._last[0] != key:
            self._last = key, dated_rows(file, entry, label)
        table = self._last[1]
        table.sheet.label = label
        variables = variables_of(table.sheet, table.date_columns, quantity, entry.variable, file.name)
        attributes = {
            "lmm_table": digest(entry.model_dump(exclude={"path", "coordinates"})),
            "lmm_others": [name for at, name in enumerate(table.sheet.names) if at not in table.date_columns],
            "synthetic": "synthetic" in " ".join(table.sheet.header.titles).lower(),
        }
        if not variables:
            return xr.Dataset(attrs=attributes)
        return _assembled(table, variables, quantity, entry).assign_attrs(attributes)


class _Slots(NamedTuple):
    """Where each row of a table goes in a (time, site) array."""

    stamps: np.ndarray
    points: pd.DataFrame  # "lat" and "lon", by site
    of_rows: np.ndarray  # flat indexes; if each column is a site, those of the first site


def _assembled(
    table: DatedRows, variables: list[Variable], quantity: Quantity, entry: FileEntry
) -> xr.Dataset:
    conversions = list(table.conversions)
    site_columns = variables[0].sites
    slots = _slots(table, site_columns, entry, conversions)

    arrays = []
    for variable in variables:
        values = np.full((len(slots.stamps), len(slots.points)), np.nan, np.float32)
        for site_offset, column in enumerate(_columns_in_order(variable, site_columns)):
            numbers = _values(table.sheet, column, quantity, conversions)
            is_wanted = ~np.isnan(numbers)
            if variable.rows is not None:
                is_wanted &= variable.rows
            rows = np.flatnonzero(is_wanted)
            _place(
                values, slots.of_rows + site_offset, numbers, rows, table.sheet, column, entry, conversions
            )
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
        attributes = {
            "units": variable.units,
            "lmm_role": variable.role,
            "lmm_warnings": table.warnings + variable.warnings,
            "lmm_conversions": list(dict.fromkeys(conversions)),
        }
        dataset[variable.name] = (("time", "site"), values[kept], attributes)
    return dataset


def _slots(table: DatedRows, site_columns: list[str] | None, entry: FileEntry, done: list[str]) -> _Slots:
    sheet = table.sheet
    if site_columns is None:
        site_of_row, points = sites.sites_of_rows(sheet)
    else:
        if len(set(site_columns)) < len(site_columns):
            repeated = max(site_columns, key=site_columns.count)
            raise InputError(f"{sheet.label} has two columns for the site '{repeated}'. Rename one.")
        site_of_row = np.zeros(len(sheet.rows), np.int64)
        points = pd.DataFrame(np.nan, site_columns, ["lat", "lon"])
        done.append(f"Each of {len(site_columns)} column(s) is a site.")
    if entry.coordinates:
        label, location = f"The coordinates in {entry.coordinates}", Location(entry.coordinates)
        if not location.matches():
            raise InputError(f"{label} do not exist. Check the path.")
        points = sites.located(
            list(points.index), sites.read_points(File(location), entry.encoding, label), done
        )
    step_of_row, stamps = pd.factorize(table.stamps, sort=True)
    if len(stamps) * len(points) > MAX_VALUES:
        raise InputError(
            f"{sheet.label} has {len(stamps):,} dates at {len(points):,} sites, over {MAX_VALUES:,} values. "
            "Check its site column, or split it."
        )
    return _Slots(stamps, points, step_of_row * len(points) + site_of_row)


def _columns_in_order(variable: Variable, site_columns: list[str] | None) -> list[int]:
    """If each column is a site, the variables may list them in different orders."""
    if site_columns is None:
        return list(variable.columns)
    return [variable.columns[(variable.sites or []).index(site)] for site in site_columns]


def _without_empty_ends(arrays: list[np.ndarray], done: list[str]) -> slice:
    has_value = np.zeros(len(arrays[0]), bool)
    for values in arrays:
        has_value |= ~np.isnan(values).all(axis=1)
    steps = np.flatnonzero(has_value)
    if not steps.size:
        return slice(None)
    first, stop = steps[0], steps[-1] + 1
    if left_out := len(has_value) - (stop - first):
        done.append(f"{left_out} date(s) at the start or end with no value at all were left out.")
    return slice(first, stop)


def _values(sheet: Sheet, column: int, quantity: Quantity, done: list[str]) -> np.ndarray:
    given = sheet.numbers(column, allow_trace=quantity == "precipitation")
    numbers = without_sentinels(given)
    for match in filter(None, map(_MISSING_IN_TITLE.search, sheet.header.titles)):
        if float(match[1]) != 0:
            numbers = np.where(numbers == float(match[1]), np.nan, numbers)
    if codes := np.unique(given[np.isnan(numbers) & ~np.isnan(given)]).tolist():
        done.append(f"{', '.join(f'{code:g}' for code in codes)} was read as missing.")
    return numbers


def _place(
    values: np.ndarray,
    slots: np.ndarray,
    numbers: np.ndarray,
    rows: np.ndarray,
    sheet: Sheet,
    column: int,
    entry: FileEntry,
    done: list[str],
) -> None:
    is_repeat = pd.Index(slots[rows]).duplicated(entry.duplicates or "first")
    values.ravel()[slots[rows[~is_repeat]]] = numbers[rows[~is_repeat]]
    if not (repeats := rows[is_repeat]).size:
        return
    done.append(
        "Repeated dates were merged, "
        f"{f'keeping the {entry.duplicates}' if entry.duplicates else 'as they agree'}."
    )
    disagrees = values.ravel()[slots[repeats]] != numbers[repeats].astype(np.float32)
    if disagrees.any() and not entry.duplicates:
        first, second = (
            rows[slots[rows] == slots[repeats[disagrees.argmax()]]][0],
            repeats[disagrees.argmax()],
        )
        raise InputError(
            f"{sheet.label} has the same date twice, on lines {sheet.rows.index[first]} and "
            f"{sheet.rows.index[second]}, with '{sheet.names[column]}' {numbers[first]:g} and "
            f"{numbers[second]:g}. If they are of different sites, head that column 'site'; if not, add "
            "'duplicates: first' or 'duplicates: last' to that entry."
        )


def _time(stamps: np.ndarray, done: list[str]) -> tuple[str, np.ndarray, dict[str, str]]:
    """A model's output, saved as a table, may have no 29 February."""
    dates = pd.DatetimeIndex(np.unique(stamps // DAY_SECONDS).astype("M8[D]"))
    absent = pd.date_range(dates[0], dates[-1]).difference(dates)
    has_leap_day = ((dates.month == 2) & (dates.day == 29)).any()
    if absent.empty or has_leap_day or not ((absent.month == 2) & (absent.day == 29)).all():
        return "time", stamps, {"units": "seconds since 1970-01-01"}
    done.append("It lacks every 29 February and no other date, so its calendar was taken as noleap.")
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
