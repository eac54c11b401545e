"""A table as a CF dataset of (time, site) variables."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from lmm.config.source_settings import FileEntry
from lmm.core.days import DAY_SECONDS, first_day, leap_free_day_of_year
from lmm.core.errors import InputError
from lmm.sources.cf.opening import File
from lmm.sources.files.tables import sites
from lmm.sources.files.tables.arrangements import Variable, variables_of
from lmm.sources.files.tables.columns import DATE_KINDS, kind_of
from lmm.sources.files.tables.dates import NO_DATE, looks_like_date, stamps_of
from lmm.sources.files.tables.sheet import Header, Sheet, find_header, is_number
from lmm.sources.files.tables.text import text_of
from lmm.sources.series import digest
from lmm.storage.location import Location
from lmm.weather.units import Quantity, without_sentinels

MAX_VALUES = 300_000_000  # dates × sites

_MISSING_IN_TITLE = re.compile(r"(?:missing|no.?data).*[:=]\s*(-?\d+\.?\d*)\s*$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class _Dated:
    sheet: Sheet
    stamps: np.ndarray
    date_columns: set[int]
    conversions: list[str]
    warnings: list[str]


class Tables:
    """Remembers the last table, which as a rule holds both quantities."""

    def __init__(self) -> None:
        self._last: tuple[object, _Dated] | None = None

    def dataset(self, file: File, quantity: Quantity, entry: FileEntry, label: str) -> xr.Dataset:
        key = (file, entry.encoding, entry.sheet, entry.date_format)
        if not self._last or self._last[0] != key:
            self._last = key, _dated(file, entry, label)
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
        done = list(table.conversions)
        return _assembled(table, variables, quantity, entry, done).assign_attrs(attributes)


def _header_of(text: bytes) -> Header | None:
    def is_data(row: list[str]) -> bool:
        return any(map(looks_like_date, row)) or any(
            is_number(cell) and len(cell) >= 4 and cell.isdecimal() for cell in row[:10]
        )

    def is_header(names: list[str]) -> bool:
        return any(kind_of(name) in DATE_KINDS for name in names[:50]) and not any(
            map(looks_like_date, names)
        )

    return find_header(text, is_header, is_data)


def _dated(file: File, entry: FileEntry, label: str) -> _Dated:
    text, warnings = text_of(file, entry.encoding, entry.sheet, lambda text: bool(_header_of(text)), label)
    if not (header := _header_of(text)):
        raise InputError(
            f"{label} is neither NetCDF, zarr nor a table with a header above rows of dates. Check the file."
        )
    sheet = Sheet(
        text,
        header,
        lambda name: kind_of(name) not in (*DATE_KINDS, "site", "element", "units", "index"),
        label,
    )
    columns: dict[str, int] = {
        kind: at
        for at, name in reversed(list(enumerate(sheet.names)))
        if (kind := kind_of(name)) in DATE_KINDS
    }
    if not columns:
        dated = [
            at for at in range(min(len(sheet.names), 10)) if looks_like_date(str(sheet.rows[at].iloc[0]))
        ]
        columns = {"date": dated[0]} if dated else {}
    done: list[str] = []
    stamps = stamps_of(sheet, columns, entry.date_format, done)
    if (is_undated := stamps == NO_DATE).any():
        _check_undated(sheet, is_undated, sorted(columns.values()))
        done.append(
            f"{is_undated.sum()} row(s) without a date were passed over: notes, totals or repeated headers."
        )
        sheet.rows, stamps = sheet.rows[~is_undated], stamps[~is_undated]
    return _Dated(
        sheet,
        stamps,
        {at for at, name in enumerate(sheet.names) if kind_of(name) in DATE_KINDS} | {*columns.values()},
        done,
        warnings,
    )


def _check_undated(sheet: Sheet, is_undated: np.ndarray, date_columns: list[int]) -> None:
    """Notes, repeated headers and a footer may lack a date. Values may not."""
    last_dated = sheet.rows.index[~is_undated].max() if not is_undated.all() else np.inf
    for line, row in sheet.rows[is_undated].iterrows():
        cells = ["" if pd.isna(cell) else str(cell).strip() for cell in row]
        date = " ".join(cells[at] for at in date_columns)
        has_values = any(is_number(cell) for at, cell in enumerate(cells) if at not in date_columns)
        is_footer = (
            line > last_dated
            and any(cell[:1].isalpha() for cell in (cells[0], date))
            and not looks_like_date(date)
        )
        is_header = cells[date_columns[0]] == sheet.names[date_columns[0]]
        if not (
            is_footer or is_header or cells[0].startswith("#") or not (has_values or looks_like_date(date))
        ):
            raise InputError(
                f"{sheet.label}, line {line}: '{date[:40]}' is not a date that can be read. Correct it, or "
                "say how dates are written, as in date_format: '%d/%m/%y'."
            )


def _assembled(
    table: _Dated, variables: list[Variable], quantity: Quantity, entry: FileEntry, done: list[str]
) -> xr.Dataset:
    sheet, names = table.sheet, variables[0].sites
    if names is None:
        site_of_row, points = sites.sites_of_rows(sheet)
    else:
        if len(set(names)) < len(names):
            raise InputError(
                f"{sheet.label} has two columns for the site '{max(names, key=names.count)}'. Rename one."
            )
        site_of_row, points = np.zeros(len(sheet.rows), np.int64), pd.DataFrame(np.nan, names, ["lat", "lon"])
        done.append(f"Each of {len(names)} column(s) is a site.")
    if entry.coordinates:
        label = f"The coordinates in {entry.coordinates}"
        if not Location(entry.coordinates).matches():
            raise InputError(f"{label} do not exist. Check the path.")
        points = sites.located(
            list(points.index),
            sites.read_points(File(Location(entry.coordinates)), entry.encoding, label),
            done,
        )
    step_of_row, stamps = pd.factorize(table.stamps, sort=True)
    if len(stamps) * len(points) > MAX_VALUES:
        raise InputError(
            f"{sheet.label} has {len(stamps):,} dates at {len(points):,} sites, over {MAX_VALUES:,} values. "
            "Check its site column, or split it."
        )

    arrays = {}
    for variable in variables:
        values = np.full((len(stamps), len(points)), np.nan, np.float32)
        columns = (
            variable.columns
            if names is None
            else [variable.columns[(variable.sites or []).index(name)] for name in names]
        )
        for offset, column in enumerate(columns):
            numbers = _values(sheet, column, quantity, done)
            rows = np.flatnonzero(~np.isnan(numbers) & (True if variable.rows is None else variable.rows))
            _place(
                values,
                step_of_row * len(points) + site_of_row + offset,
                numbers,
                rows,
                sheet,
                column,
                entry,
                done,
            )
        arrays[variable] = values

    has_data = np.flatnonzero(np.any([~np.isnan(values).all(axis=1) for values in arrays.values()], axis=0))
    kept = slice(has_data[0], has_data[-1] + 1) if has_data.size else slice(None)
    if trimmed := len(stamps) - len(stamps[kept]):
        done.append(f"{trimmed} date(s) at the start or end with no value at all were left out.")
    described = {"lmm_conversions": list(dict.fromkeys(done))}
    return xr.Dataset(
        {
            each.name: (
                ("time", "site"),
                values[kept],
                {
                    "units": each.units,
                    "lmm_role": each.role,
                    "lmm_warnings": table.warnings + each.warnings,
                    **described,
                },
            )
            for each, values in arrays.items()
        },
        {
            "time": _time(stamps[kept], described["lmm_conversions"]),
            "site": np.array(points.index, str),
            **{axis: ("site", points[axis].to_numpy(float)) for axis in points},
        },
    )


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
