"""Choose the column that names a table's sites, and report the columns of names that were not used."""

import re

import numpy as np
import pandas as pd

from lmm.core.errors import InputError, suggest
from lmm.core.wording import listing
from lmm.sources.files.ensembles import label_kind
from lmm.sources.files.tables.columns import (
    DATE_KINDS,
    SITE_NAMES,
    is_about_models,
    is_about_values,
    is_place_heading,
    key_of,
    kind_of,
)
from lmm.sources.files.tables.sheet import Sheet
from lmm.weather.units import QUANTITY_OF

MOST_DRIFT_DEGREES = 0.05  # between the rows of one site

_LEAST_SHARE_OF_REPEATS = 0.1


def as_site_heading(heading: str) -> str:
    """Return a heading that every later step recognises as that of the sites."""
    return heading if kind_of(heading) == "site" else f"site ({re.sub(r'[][()]', '', heading)})"


def asked_site_column(names: list[str], asked: str, label: str, warnings: list[str]) -> int:
    """Return the column that the key `site_column` names. `warnings` may explain why there is none."""
    columns = [at for at, name in enumerate(names) if name == asked]
    columns = columns or [at for at, name in enumerate(names) if key_of(name) == key_of(asked)]
    if not columns:
        raise InputError(
            f"{label} has no column '{asked}' for site_column. {suggest(asked, filter(None, names[:50]))}"
            + "".join(f" Also, {warning}" for warning in warnings)
        )
    if len(columns) > 1:
        raise InputError(f"{label} has two columns headed '{asked}'. Rename one.")
    if kind_of(names[columns[0]]) in (*DATE_KINDS, *QUANTITY_OF, "lat", "lon", "value"):
        raise InputError(
            f"{label}: the column '{names[columns[0]]}' holds dates, coordinates or weather. Set site_column "
            "to the column of the sites' names or ids."
        )
    return columns[0]


def usual_site_column(sheet: Sheet, ignored: int | None = None) -> int | None:
    """Return the column with a heading that always means sites, such as "station"."""
    columns = [at for at, kind in enumerate(sheet.kinds) if kind == "site" and at != ignored]
    columns = [at for at in columns if sheet.rows[at].notna().any()]
    # An "id" that differs in every row numbers the rows, not the sites.
    columns = [at for at in columns if key_of(sheet.names[at]) != "id" or not sheet.rows[at].is_unique]
    return min(columns, key=lambda at: SITE_NAMES.index(key_of(sheet.names[at])), default=None)


def inferred_site_column(sheet: Sheet, stamps: np.ndarray) -> int | None:
    """Return a column such as "county", if its names tell apart the rows that have the same date.

    A column with a single name is not used, because other files may hold other stations of that county.
    """
    columns = [at for at, name in enumerate(sheet.names) if is_place_heading(name)]
    if not columns or usual_site_column(sheet) is not None:
        return None
    others = [at for at, name in enumerate(sheet.names) if sheet.kinds[at] == "element" or label_kind(name)]
    keys = pd.factorize(stamps)[0]
    for at in others:
        keys = _combined(keys, sheet.rows[at])
    points = sheet.points() if sheet.has_points else None
    has_several_points = points is not None and (points.max() - points.min()).max() > MOST_DRIFT_DEGREES
    repeats = _repeats(keys if points is None else _combined(keys, points.lat + 1j * points.lon))
    are_dates_shared = repeats >= _LEAST_SHARE_OF_REPEATS * len(keys)
    most_repeats = repeats if has_several_points else repeats * _LEAST_SHARE_OF_REPEATS

    ranks = {}
    for at in columns:
        names, is_text = sheet.texts(at), sheet.holds_names(at)
        # Numbers may be the values of a site that is called "Zone", so only repeated dates make them ids.
        is_needed = are_dates_shared or (has_several_points and is_text)
        if not is_needed or (names == "").any() or (count := names.nunique()) < 2:
            continue
        codes = names.cat.codes.to_numpy()
        if points is not None and (drift_of_sites(points, codes) > MOST_DRIFT_DEGREES).any():
            continue
        repeats_left = _repeats(_combined(keys, codes))
        if repeats_left <= most_repeats and (has_several_points or count <= len(keys) / 2):
            ranks[at] = (repeats_left, -count, not is_text)
    return min(ranks, key=lambda at: ranks[at], default=None)


def _combined(keys: np.ndarray, labels: pd.Series | np.ndarray) -> np.ndarray:
    """Return a number for each row that is equal where both the key and the label are."""
    codes, distinct_labels = pd.factorize(labels, use_na_sentinel=False)
    return np.asarray(keys * len(distinct_labels) + codes)


def _repeats(keys: np.ndarray) -> int:
    return int((np.diff(np.sort(keys)) == 0).sum())


def drift_of_sites(points: pd.DataFrame, site_of_row: np.ndarray) -> pd.Series:
    """Return by how many degrees the coordinates of each site differ between its rows."""
    grouped = points.groupby(site_of_row)
    return (grouped.max() - grouped.min()).max(axis=1)


def unused_name_columns(sheet: Sheet, used: set[int | None]) -> list[int]:
    """Return the columns that may name sites, other than those in `used`."""
    columns = []
    for at, name in enumerate(sheet.names):
        if at in used or sheet.kinds[at] not in (None, "site") or is_about_models(name):
            continue
        if sheet.kinds[at] == "site" or is_place_heading(name):
            is_row_number = key_of(name) == "id" and sheet.rows[at].is_unique
            may_name_sites = not is_row_number and sheet.rows[at].notna().any()
        else:
            may_name_sites = not is_about_values(name) and sheet.holds_names(at)
        if may_name_sites:
            columns.append(at)
    return columns


def site_column_key(heading: str) -> str:
    """Return the key that makes a column the sites, as a message quotes it."""
    is_plain = re.fullmatch(r"[^\W\d][\w ()./-]*", heading)
    return f"'site_column: {heading}'" if is_plain else f"site_column: '{heading}'"


def about_unused(sheet: Sheet, columns: list[int]) -> str:
    """Return the words that report unused columns of names, with the key that uses the likeliest."""
    likeliest = max(
        columns, key=lambda at: (is_place_heading(sheet.names[at]), sheet.rows[at].nunique(), -at)
    )
    headings = listing(f"'{sheet.names[at]}'" for at in columns[:5])
    key = site_column_key(sheet.names[likeliest])
    if len(columns) == 1:
        return f"the column {headings} was not used. If it names the sites, add {key}."
    return f"the columns {headings} were not used. If one names the sites, add a key such as {key}."
