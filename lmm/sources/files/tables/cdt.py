"""Read the header of a station table of the Climate Data Tools (CDT).

Each column is a station. Its id is in the header, and its coordinates are in the rows below that.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmm.core.errors import InputError
from lmm.core.place_names import words_of
from lmm.sources.files.names import roles_mentioned
from lmm.sources.files.tables.columns import kind_of
from lmm.sources.files.tables.dates import looks_like_date
from lmm.sources.files.tables.sheet import (
    DELIMITERS,
    Header,
    Row,
    filled_rows,
    is_missing,
    is_number,
    opening_lines,
)

_MOST_HEADER_LINES = 30
_STARTS_WITH_LONGITUDE = re.compile(r"(?i)\W*(\w+/)?(lon|lng)")
_LONG_STEPS = re.compile(r"(?i)de[kc]ad|pentad")
_DIGITS_OF_A_DEKAD = 7  # the year, the month, and the number of the dekad or pentad
_DATE_FORMATS = {10: "%Y%m%d%H", 12: "%Y%m%d%H%M"}  # by the number of digits
_LIMITS = {"lat": (-90, 90), "lon": (-180, 360)}
_MISSING_CODES = (-99, -999, -9999)


class CdtHeader(NamedTuple):
    header: Header
    coordinates: dict[str, Row]  # by "lat" and "lon"
    labels: list[str]  # the first cell of each header row, such as "DAILY/ELEV"
    first_date: str


def cdt_header(text: bytes) -> CdtHeader | None:
    """Return the header if the text is a CDT station table, or else None."""
    lines = opening_lines(text)[:_MOST_HEADER_LINES]
    if not any(map(_STARTS_WITH_LONGITUDE.match, lines)):
        return None
    for delimiter in DELIMITERS:
        if header := _header_in(filled_rows(lines, delimiter), delimiter):
            return header
    return None


def _header_in(rows: list[Row], delimiter: str) -> CdtHeader | None:
    labels = [row.cells[0] for row in rows]
    kinds = [_coordinate_named(row) for row in rows]
    if "lat" not in kinds or "lon" not in kinds:
        return None
    first, last = sorted((kinds.index("lat"), kinds.index("lon")))
    dated = [at for at in range(last + 1, len(rows)) if is_number(labels[at]) or looks_like_date(labels[at])]
    if first == 0 or not dated:
        return None
    # Titles may give one station's latitude and longitude above an ordinary header.
    if not all(kinds[at] or _may_be_elevations(rows[at]) for at in range(first, dated[0])):
        return None
    ids = [" ".join(cell.split()) for cell in rows[first - 1].cells[1:]]
    while ids and not ids[-1]:
        ids.pop()
    if not ids:
        return None
    header = Header(
        delimiter,
        ["date", *ids],
        [row.text for row in rows[: first - 1]],
        rows[dated[0] - 1].line,
        max(len(row.cells) for row in rows[first - 1 :]),
    )
    coordinates = {kind: rows[kinds.index(kind)] for kind in ("lat", "lon")}
    return CdtHeader(header, coordinates, labels[first - 1 : dated[0]], labels[dated[0]])


def _coordinate_named(row: Row) -> str | None:
    """Return "lat" or "lon" for a row that starts with a label such as "LON" or "DAILY/LAT"."""
    kinds = set(map(kind_of, words_of(row.cells[0]))) & {"lat", "lon"}
    return kinds.pop() if len(kinds) == 1 else None


def _may_be_elevations(row: Row) -> bool:
    has_numbers = all(is_number(cell) or is_missing(cell) for cell in row.cells[1:])
    return has_numbers and kind_of(row.cells[0]) in (None, "other", "index")


def refuse_dekads(cdt: CdtHeader, label: str) -> None:
    """Refuse a table of dekads or pentads, whose dates could be mistaken for days."""
    is_by_date = cdt.first_date.isdecimal() and len(cdt.first_date) == _DIGITS_OF_A_DEKAD
    if is_by_date or any(map(_LONG_STEPS.search, cdt.labels)):
        raise InputError(
            f"{label} is a CDT station table of dekads (10 days) or pentads (5 days), starting at "
            f"{cdt.first_date}. Give the daily table, which has DAILY in its header and dates such as "
            "20011231."
        )


def date_format_of(cdt: CdtHeader) -> str | None:
    """Return the format of the dates if they include the time of day, or else None."""
    return _DATE_FORMATS.get(len(cdt.first_date)) if cdt.first_date.isdecimal() else None


def points_by_column(cdt: CdtHeader, label: str) -> pd.DataFrame:
    """Return "lat" and "lon" for the column of each station. A coordinate that is missing is NaN."""
    names = cdt.header.names
    if "" in names:
        raise InputError(f"{label} has no station id above column {names.index('') + 1}. Fill it in.")
    if len({frozenset(roles) for name in names if (roles := roles_mentioned(name))}) > 1:
        raise InputError(
            f"{label} has the header of a CDT station table, but columns of different variables. Put each "
            "variable in its own file, or delete the rows of coordinates."
        )
    points = pd.DataFrame(np.nan, range(1, len(names)), ["lat", "lon"])
    for kind, row in cdt.coordinates.items():
        cells = row.cells[1:]
        if (len(cells) < len(points) and cdt.header.delimiter == " ") or any(cells[len(points) :]):
            raise InputError(
                f"{label}, line {row.line} does not have one '{row.cells[0]}' for each of the "
                f"{len(points)} station ids. Correct it, and put ids that hold a space or a comma in quotes."
            )
        degrees = np.full(len(points), np.nan)
        for at, cell in enumerate(cells[: len(points)]):
            number = float(cell.replace(",", ".").replace("−", "-")) if is_number(cell) else np.nan
            if is_missing(cell) or number in _MISSING_CODES:
                continue
            if not _LIMITS[kind][0] <= number <= _LIMITS[kind][1]:
                raise InputError(
                    f"{label}, line {row.line}: '{cell[:40]}' is not a valid '{row.cells[0]}' for the "
                    f"station '{names[at + 1]}'. Write it in decimal degrees, such as 2.95."
                )
            degrees[at] = number
        points[kind] = degrees
    return points.mask(points.isna().any(axis=1), axis=0)
