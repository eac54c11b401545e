"""Find and read the column that `--population-column` names."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmm.analysis.zone_options import ZoneOptions
from lmm.core.census import Census
from lmm.core.errors import InputError, suggest
from lmm.geo.pixels import HIGHEST_METRES, LOWEST_METRES
from lmm.sources.cf.opening import CLASSIC_NETCDF, HDF5, File, open_dataset
from lmm.sources.files.tables.columns import key_of
from lmm.sources.files.tables.sheet import Header, Sheet, find_header
from lmm.sources.files.tables.text import text_of
from lmm.sources.files.tables.thousands import without_thousands
from lmm.storage.location import Location

MOST_PEOPLE = 2e9  # in one place
_ALTITUDES = ("altitude", "altitudem", "elevation", "elevationm")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_BLANKS = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–")


class _Table(NamedTuple):
    path: str
    columns: dict[str, list[str]]  # by heading


def find_census(column: str, options: ZoneOptions, site_tables: Sequence[str]) -> tuple[str, Census]:
    """Return the first file that has the column, among the zones and the sites' tables, and its census."""
    headings: list[str] = []
    for table in _tables(column, options, site_tables):
        if _heading(table, column):
            return table.path, _census(table, column)
        headings += filter(None, table.columns)
    advice = suggest(column, list(dict.fromkeys(headings))[:50]) if headings else ""
    raise InputError(
        f"Neither the zones nor the sites' table has '{column}', which --population-column names. {advice} "
        "If the people are in another table, add --population FILE."
    )


def read_census(path: str, column: str) -> Census:
    """Return the census in a table that the user names."""
    if not Location(path).matches():
        raise InputError(f"The population table {path} does not exist. Check the path.")
    if path.lower().endswith((".tif", ".tiff", ".asc")):
        raise InputError(f"{path} is a raster, and has no columns. Remove --population-column.")
    table = _read_table(path, column)
    if not _heading(table, column):
        advice = suggest(column, table.columns) if table.columns else "Check its row of headings."
        raise InputError(f"{path} has no column '{column}' for --population-column. {advice}")
    return _census(table, column)


def _tables(column: str, options: ZoneOptions, site_tables: Sequence[str]) -> Iterator[_Table]:
    if options.zones:
        polygons = options.read_polygons()
        properties = {name: _texts(values) for name, values in polygons.properties.items()}
        yield _Table(options.zones, {"": polygons.names, **properties})
    for path in site_tables:
        try:
            yield _read_table(path, column)
        except InputError:  # weather may be in a format that has no columns, such as GRIB
            continue


def _read_table(path: str, column: str) -> _Table:
    file, label = File(Location(path)), f"The population table {path}"
    if file.location.info()["type"] == "directory":
        raise InputError(f"{label} is a folder. Give a CSV or Excel file.")
    if file.signature().startswith((CLASSIC_NETCDF, HDF5)):
        return _Table(path, _site_variables(file, label))

    def has_number(row: list[str]) -> bool:
        return any(cell[:1].isdigit() and not any(map(str.isalpha, cell)) for cell in row)

    def has_column(row: list[str]) -> bool:
        return column.strip().casefold() in map(str.casefold, row)

    def header_of(text: bytes) -> Header | None:
        return find_header(text, has_column, has_number)

    def is_the_table(text: bytes) -> bool:
        return (header := header_of(text)) is not None and has_column(header.names)

    text, _ = text_of(file, None, None, is_the_table, label)
    if not (header := header_of(text)):
        return _Table(path, {})
    sheet = Sheet(text, header, None, label)
    if repeated := [name for name in sheet.names if name and sheet.names.count(name) > 1]:
        raise InputError(f"{label} has several columns named '{repeated[0]}'. Give each its own name.")
    return _Table(path, {name: sheet.texts(at).tolist() for at, name in enumerate(sheet.names)})


def _site_variables(file: File, label: str) -> dict[str, list[str]]:
    """Return the variables of a NetCDF file that have one value for each of its named sites."""
    with open_dataset(file, label) as (dataset, _):
        series = {str(name): array for name, array in dataset.variables.items() if array.ndim == 1}
        dims = next((array.dims for array in series.values() if array.dtype.kind in "OSU"), None)
        return {name: _texts(array.values) for name, array in series.items() if array.dims == dims}


def _texts(values: np.ndarray) -> list[str]:
    """Write typed values as text. An exponent keeps 812.345 from being read as thousands."""
    if values.dtype.kind == "f":
        return [f"{value:.15e}" for value in values]
    return [value.decode() if isinstance(value, bytes) else str(value).strip() for value in values]


def _heading(table: _Table, column: str) -> str | None:
    alike = [name for name in table.columns if name and name.casefold() == column.strip().casefold()]
    return column if column in alike else next(iter(alike), None)


def _census(table: _Table, column: str) -> Census:
    heading = str(_heading(table, column))
    label = f"'{heading}' in {table.path}"
    texts = table.columns[heading]
    people = _numbers(texts, f"The column {label}")
    is_blank = np.isin([text.lower() for text in texts], _BLANKS)
    if (is_bad := ~is_blank & ~((people >= 0) & (people <= MOST_PEOPLE))).any():
        raise InputError(
            f"The column {label} has '{texts[is_bad.argmax()][:40]}', which is not a number of people. "
            "Correct it, or name another column with --population-column."
        )
    if not np.nansum(people):
        raise InputError(f"The column {label} has no people. Name another with --population-column.")

    altitudes = None
    if altitude := next((name for name in table.columns if _is_altitude(name)), None):
        metres = _numbers(table.columns[altitude], f"The column '{altitude}' in {table.path}")
        altitudes = np.where((metres >= LOWEST_METRES) & (metres <= HIGHEST_METRES), metres, np.nan)
    names = [values for name, values in table.columns.items() if name not in (heading, altitude)]
    return Census(label, names, people, altitudes)


def _is_altitude(heading: str) -> bool:
    units = heading.partition("(")[2].strip(" )").lower()
    return key_of(heading) in _ALTITUDES and units in ("", "m", "metres", "meters")


def _numbers(texts: list[str], label: str) -> np.ndarray:
    plain = without_thousands([" ".join(text.split()) for text in texts], label, are_counts=True)
    unclear = next(filter(_THOUSANDS_OR_DECIMALS.fullmatch, plain), None)
    if unclear and any(text.isdigit() and int(text) for text in plain):
        raise InputError(
            f"{label} has '{unclear}', in which the point may separate thousands or decimals. Write whole "
            "numbers without separators."
        )
    # A comma that is left before three digits may still separate thousands, so it is not read.
    decimals = pd.Series(plain, dtype=object).str.replace(r",(?!\d{3}$)", ".", regex=True)
    return pd.to_numeric(decimals, errors="coerce").to_numpy(float)
