"""Which row of a table of people belongs to which zone or site."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmm.analysis.zone_matching import MOST_NAMED
from lmm.core.census import Census
from lmm.core.errors import first_few
from lmm.core.place_names import find_names

_ROWS_OF_WEATHER = 365  # a site with this many rows is in a table of days


class CensusMatch(NamedTuple):
    """The values of each place, which are NaN where it has no row or its rows differ."""

    people: np.ndarray
    altitudes: np.ndarray
    rows_found: int
    problem: str  # empty if every place that is needed has its people
    unused: list[str]  # the names in the table that match no place
    repeated: str  # the places that have the same number in a few rows


def match_census(
    census: Census, names: Sequence[str], ids: Sequence[str], is_needed: np.ndarray
) -> CensusMatch:
    """Match the rows to places, by the column that names the most of them."""
    by_text: list[CensusMatch] = []
    by_number: list[CensusMatch] = []
    for column in census.name_columns or [[""] * len(census.people)]:
        is_numeric = all(text.isdigit() for text in column if text)
        (by_number if is_numeric else by_text).append(_by_column(census, column, names, ids, is_needed))

    def merit(match: CensusMatch) -> tuple[bool, int]:
        return not match.problem, match.rows_found

    # Numbers may only count the rows, so they are not taken for ids if the names say otherwise.
    if best := max(by_text, key=merit, default=None):
        by_number = [match for match in by_number if not (np.abs(match.people - best.people) > 0).any()]
    return max([*by_text, *by_number], key=merit)


def _by_column(
    census: Census, column: list[str], names: Sequence[str], ids: Sequence[str], is_needed: np.ndarray
) -> CensusMatch:
    altitudes = np.nan if census.altitudes is None else census.altitudes
    rows = pd.DataFrame({"name": column, "people": census.people, "altitude": altitudes}).dropna(
        subset="people"
    )
    spellings = [name for name in dict.fromkeys(rows.name) if name]
    positions = find_names(names, spellings, ids) if spellings else np.zeros(0, int)
    rows["place"] = rows.name.map(dict(zip(spellings, positions, strict=True))).fillna(-1)
    by_place = rows[rows.place >= 0].groupby("place")
    places = range(len(names))
    people = by_place.people.first().reindex(places).to_numpy(float)
    # A table of daily weather repeats a site's people in every row. Rows that differ may be years or groups.
    is_ambiguous = by_place.people.nunique().reindex(places).to_numpy(float) > 1

    problem = ""
    if (is_ambiguous & is_needed).any():
        problem = (
            f"has several different numbers for {_some(names, is_ambiguous & is_needed)}. Keep one row for "
            "each place, with all its people."
        )
    elif (is_lacking := np.isnan(people) & is_needed).any():
        problem = f"has no number for {_some(names, is_lacking)}. Fill those in, under the same names."
    unused = [name for name, position in zip(spellings, positions, strict=True) if position < 0]
    unused += ["a row without a name"] * bool((rows.name == "").any())
    sizes = by_place.size().reindex(places).to_numpy(float)
    is_repeated = (sizes > 1) & (sizes < _ROWS_OF_WEATHER)
    metres = by_place.altitude.first().reindex(places).to_numpy(float)
    return CensusMatch(
        np.where(is_ambiguous, np.nan, people),
        metres,
        int(np.isfinite(people).sum()),
        problem,
        unused,
        _some(names, is_repeated),
    )


def _some(names: Sequence[str], is_chosen: np.ndarray) -> str:
    return first_few([names[position] for position in np.flatnonzero(is_chosen).tolist()], MOST_NAMED)
