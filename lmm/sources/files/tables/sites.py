"""Find the site of each row, and the coordinates of the sites."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmm.core.errors import InputError
from lmm.core.places import name_key, rows_named
from lmm.sources.cf.opening import File
from lmm.sources.files.tables.columns import is_place_heading, kind_of
from lmm.sources.files.tables.sheet import Header, Sheet, find_header, is_number
from lmm.sources.files.tables.site_columns import (
    MOST_DRIFT_DEGREES,
    about_unused,
    drift_of_sites,
    unused_name_columns,
    usual_site_column,
)
from lmm.sources.files.tables.text import is_utf8, text_of
from lmm.storage.location import Location

_IN_TITLE = re.compile(
    r"\blat\w*\W{1,6}?(-?\d+\.?\d*)\s*°?\s*([NS]\b)?\W+lon\w*\W{1,6}?(-?\d+\.?\d*)\s*°?\s*([EW]\b)?",
    re.IGNORECASE,
)


class Sites(NamedTuple):
    of_rows: np.ndarray
    points: pd.DataFrame  # "lat" and "lon", by name; sorted, so that the rows' order is immaterial
    respelt: dict[str, str]  # maps each merged spelling to the one that was kept
    column: int | None  # that names them


def sites_of_rows(sheet: Sheet, stamps: np.ndarray, chosen_column: int | None) -> Sites:
    """Return the sites, by `chosen_column`, or else by a column such as "station", or else by coordinates."""
    respelt = {}
    points = sheet.points() if sheet.has_points else None
    column = usual_site_column(sheet) if chosen_column is None else chosen_column
    if column is not None:
        texts = sheet.texts(column).cat.remove_unused_categories()
        if (texts == "").any():
            raise InputError(
                f"{sheet.label}, line {(texts == '').idxmax()} has no '{sheet.names[column]}'. Fill it in."
            )
        if respelt := _other_spellings(texts, stamps):
            texts = texts.astype(object).replace(respelt).astype("category")
        names = sorted(texts.cat.categories, key=_in_natural_order)
        codes = texts.cat.reorder_categories(names).cat.codes.to_numpy(np.int64)
    elif points is not None:
        if points.isna().any(axis=None):
            raise InputError(
                f"{sheet.label}, line {points.isna().any(axis=1).idxmax()} lacks a coordinate. Fill it in."
            )
        codes = _numbered_points(points)
        names = [f"site{number + 1}" for number in range(codes.max() + 1)]
    else:
        codes, names = np.zeros(len(sheet.rows), np.int64), ["site1"]
    if points is None:
        points = pd.DataFrame(_in_titles(sheet) if len(names) == 1 else np.nan, names, ["lat", "lon"])
        return Sites(codes, points, respelt, column)
    if (moved := drift_of_sites(points, codes) > MOST_DRIFT_DEGREES).any():
        unused = unused_name_columns(sheet, {column})
        raise InputError(
            f"{sheet.label} has the site '{names[moved.idxmax()]}' at several places. Give each its own name."
            + (f" Also, {about_unused(sheet, unused)}" if unused else "")
        )
    return Sites(codes, points.groupby(codes).min().set_axis(names), respelt, column)


def _numbered_points(points: pd.DataFrame) -> np.ndarray:
    return np.asarray(points.groupby(["lon", "lat"]).ngroup())


def is_regrouped(sheet: Sheet, sites: Sites, renamed_column: int | None) -> bool:
    """Return whether the number or the order of the sites differs from that in the caches of 0.2.0.

    That release knew only the usual headings, and read ids as numbers, so that 007 was 7 and 1.10 was 1.1.
    """
    column = usual_site_column(sheet, renamed_column)
    if column != sites.column:
        if column is None:
            earlier = _numbered_points(sheet.points()) if sheet.has_points else 0
        else:
            texts = sheet.texts(column).cat.remove_unused_categories()
            earlier = _earlier_ranks(texts.cat.categories.tolist())[texts.cat.codes]
        return bool((sites.of_rows != earlier).any())
    names = sites.points.index.tolist()
    return column is not None and bool((_earlier_ranks(names) != np.arange(len(names))).any())


def _earlier_ranks(names: list[str]) -> np.ndarray:
    numbers = pd.to_numeric(pd.Series(names, dtype=object), errors="coerce")
    earlier_names = names if numbers.isna().any() else [str(number) for number in numbers]
    ranks = {name: rank for rank, name in enumerate(sorted(set(earlier_names), key=_in_natural_order))}
    return np.array([ranks[name] for name in earlier_names])


def _other_spellings(texts: pd.Series, stamps: np.ndarray) -> dict[str, str]:
    """Map each variant spelling of a site to its most common spelling.

    Two spellings that mostly share their dates stay separate sites, because ids may differ only in case.
    """
    groups = defaultdict(list)
    for name in texts.value_counts().index:
        groups[name_key(name)].append(name)
    respelt = {}
    for commonest, *others in groups.values():
        for other in others:
            if np.isin(stamps[texts == other], stamps[texts == commonest]).mean() <= 0.5:
                respelt[other] = commonest
    return respelt


def read_coordinates(path: str, encoding: str | None) -> Sheet:
    label, location = f"The coordinates in {path}", Location(path)
    if not location.matches():
        raise InputError(f"{label} do not exist. Check the path.")
    file = File(location)
    # The entry's encoding is that of its weather. This table may well have been saved as UTF-8.
    text, header = _text_of_points(file, None if is_utf8(bytes(file.mapped())) else encoding, label)
    return Sheet(text, header, None, label)


def read_points(file: File, encoding: str | None, label: str) -> Sheet:
    """Read a table that has a latitude and a longitude in each row."""
    text, header = _text_of_points(file, encoding, label)
    return Sheet(text, header, lambda name: kind_of(name) != "site", label, is_place_heading)


def _text_of_points(file: File, encoding: str | None, label: str) -> tuple[bytes, Header]:
    def is_header(names: list[str]) -> bool:
        return {"lat", "lon"} <= set(map(kind_of, names))

    def header_of(text: bytes) -> Header | None:
        return find_header(text, is_header, lambda row: any(map(is_number, row)), by_words=False)

    text, _ = text_of(file, encoding, None, lambda text: bool(header_of(text)), label)
    if not (header := header_of(text)) or not is_header(header.names):
        raise InputError(f"{label} has no columns of latitude and longitude. Name them 'lat' and 'lon'.")
    return text, header


def rows_of_sites(names: list[str], sheet: Sheet) -> np.ndarray | None:
    """Return the row of each site in a table of points, or None if no column names each of them once."""
    columns = [
        sheet.texts(at).astype(object) for at, kind in enumerate(sheet.kinds) if kind not in ("lat", "lon")
    ]
    # An exact match in any column comes first, since 007 may be an id in one column and 7 a row's number.
    for texts in sorted(columns, key=lambda texts: not set(names) <= set(texts)):
        rows = rows_named(texts, names)
        if rows.min() >= 0 and not texts[texts.isin(texts.iloc[rows])].duplicated().any():
            return rows
    return None


def located(names: list[str], sheet: Sheet, conversions: list[str]) -> pd.DataFrame:
    """Look up sites in a table of points, by any column that has their names, or else by their numbers."""
    points = sheet.points()
    if (rows := rows_of_sites(names, sheet)) is not None:
        return points.iloc[rows].set_axis(names)
    if names == ["site1"] and len(points) == 1:
        return points.set_axis(names)
    numbers = [int(match[0]) if (match := re.search(r"\d+$", name)) else 0 for name in names]
    if (
        usual_site_column(sheet) is not None
        or min(numbers) < 1
        or max(numbers) > len(points)
        or len(set(numbers)) < len(names)
    ):
        raise InputError(
            f"{sheet.label} does not name each of the sites {', '.join(names[:5])} once. Add a column 'site' "
            "that does."
        )
    conversions.append(
        f"The number in each site's name was used as its row in {sheet.label.rpartition('/')[2]}, which "
        "gives its coordinates."
    )
    return points.iloc[np.array(numbers) - 1].set_axis(names)


def _in_titles(sheet: Sheet) -> list[list[float]]:
    if not (match := _IN_TITLE.search(" ".join(sheet.header.titles))):
        return [[np.nan, np.nan]]
    return [[float(match[at]) * (-1 if (match[at + 1] or "").upper() in ("S", "W") else 1) for at in (1, 3)]]


def _in_natural_order(name: str) -> list[str | int]:
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d{1,18})", name))] + [name]
