"""Read the titles above the blocks of a sheet, which give each block's year."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmm.core.errors import InputError
from lmm.core.place_names import words_of
from lmm.core.places import name_key
from lmm.sources.files.names import roles_mentioned
from lmm.sources.files.tables.sheet import Sheet

YEAR = re.compile(r"(?<![\d.-])(?:18|19|20|21)\d\d(?![\d.]| ?m\b)")
SUMMARY = re.compile(r"(?i)\W*(total|sum|mean|av|max|min|moy|annual|cumul|med)")
MOST_CELLS_IN_A_TITLE = 10

_NAMED_YEAR = re.compile(r"(?i)\b(?:year|ann[eé]e|a[nñ]o)\W{0,3}(\d{4})\b")
_STATION = re.compile(r"(?i)\b(?:station|site|poste|esta[cç]\w+)\b\W*(.+)")


class BlockYears(NamedTuple):
    of_rows: pd.Series
    is_corrected: bool  # whether 0.2.0 gave some row another year
    unlike_titles: list[str]  # those that differ from the first in more than their year


def block_years(sheet: Sheet, is_data: np.ndarray, file_name: str) -> BlockYears | None:
    """Return each row's year from the title above its block, or else from the file name.

    Return None if neither gives the first block a year.
    """
    first = _year_in(" ".join(sheet.header.titles), sheet.label) or _year_in(file_name, sheet.label)
    if first is None:
        return None
    short_rows, data_lines = _short_rows(sheet), sheet.rows.index[is_data]
    titles: dict[int, str] = {}
    year_of_block = {0: first}  # by the position of the block's first row among the rows of data
    titled_blocks = set()
    earlier_years = pd.Series(None, sheet.rows.index, object)
    for line, text in short_rows.items():
        block, is_plain = int(data_lines.searchsorted(line)), not SUMMARY.match(text)
        if line in data_lines:
            earlier_years[line] = min(_years_in(text), default=None)
            continue
        if block == len(data_lines) and not is_plain:
            continue
        year_above = next(reversed(year_of_block.values()))
        if not is_plain and (block in titled_blocks or not _is_title(text, sheet.header.titles, year_above)):
            continue
        if year := _year_in(text, f"{sheet.label}, line {line},"):
            year_of_block[block] = year
            if block < len(data_lines):
                titles[line] = text
            if is_plain:
                titled_blocks.add(block)
                earlier_years[line] = year
    _refuse_other_variables(sheet, titles)
    years = pd.Series(year_of_block, dtype=object).reindex(range(len(data_lines))).ffill()
    of_rows = years.set_axis(data_lines).reindex(sheet.rows.index)
    is_corrected = bool((of_rows != earlier_years.ffill().fillna(first))[is_data].any())
    first_words = {"year", *_wording(" ".join([*sheet.header.titles, file_name]))}
    unlike_titles = [title for title in titles.values() if not first_words.issuperset(_wording(title))]
    return BlockYears(of_rows, is_corrected, unlike_titles)


def _is_title(text: str, first_titles: list[str], year_above: str) -> bool:
    """Return whether a row that starts like a summary, as "Mean temperature 2002" does, is a title.

    A year's total of rain, such as "Annual rainfall 1987", must not be taken for a year.
    """
    years = _years_in(text)
    if len(years) != 1:
        return False
    if _NAMED_YEAR.search(text) or _wording(text) in map(_wording, first_titles):
        return True
    has_other_number = any(word.isdecimal() and word not in years for word in words_of(text))
    return not has_other_number and abs(int(min(years)) - int(year_above)) == 1


def _wording(title: str) -> list[str]:
    return words_of(YEAR.sub("", title))


def _years_in(text: str) -> set[str]:
    return set(_NAMED_YEAR.findall(text) or YEAR.findall(text))


def _year_in(text: str, label: str) -> str | None:
    years = _years_in(text)
    if len(years) > 1:
        raise InputError(
            f"{label} has a title with the years {' and '.join(sorted(years))}. Add a column 'year'."
        )
    return min(years, default=None)


def _short_rows(sheet: Sheet) -> dict[int, str]:
    """Return the text of the rows that are short enough to be titles, by line number."""
    texts = {}
    for line, row in sheet.rows[sheet.rows.notna().sum(axis=1) <= MOST_CELLS_IN_A_TITLE].iterrows():
        texts[line] = " ".join(str(cell).removesuffix(".0") for cell in row.dropna())
    return texts


def _refuse_other_variables(sheet: Sheet, titles: dict[int, str]) -> None:
    """Refuse a block whose title names another variable than the first title does."""
    first_roles = roles_mentioned(" ".join(sheet.header.titles))
    if not first_roles or "element" in sheet.kinds:
        return
    for line, title in titles.items():
        roles = roles_mentioned(title)
        # "Temperature" alone may be short for an extreme that the first title named.
        is_short_form = roles == {"tas"} and first_roles != {"pr"} and not SUMMARY.match(title)
        if roles and not roles & first_roles and not is_short_form:
            raise InputError(
                f"{sheet.label}, line {line}: the block '{title[:60]}' holds another variable than the "
                "first block. Put each variable in its own file or sheet."
            )


def refuse_other_stations(sheet: Sheet) -> None:
    """Refuse a sheet without a column of sites whose titles name several stations."""
    stations = set()
    for title in [*sheet.header.titles, *_short_rows(sheet).values()]:
        if (match := _STATION.search(title)) and (YEAR.search(title) or not SUMMARY.match(title)):
            stations.add(name_key(YEAR.sub("", match[1])))
    if len(stations - {""}) > 1:
        raise InputError(
            f"{sheet.label} has blocks titled with different stations. Add a column 'site', or split it."
        )
