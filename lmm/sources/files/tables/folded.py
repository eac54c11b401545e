"""Sheets with the days, the months or the dates as columns, unfolded into a row for each value."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmm.core.errors import InputError
from lmm.sources.files.ensembles import label_kind
from lmm.sources.files.names import roles_mentioned
from lmm.sources.files.tables.columns import kind_of
from lmm.sources.files.tables.dates import month_number
from lmm.sources.files.tables.sheet import Header, Sheet, find_header, is_number

MAX_CELLS = 30_000_000

_DAY = re.compile(r"(?i)(?:d|day|dia|jour|j|x|v|val|value)?[ _.]?(\d\d?)(?:\.0|st|nd|rd|th)?")
_DATE = re.compile(
    r"(?<!\d)(\d{4}[-/._]\d\d?[-/._]\d\d?|\d\d?[-/.]\w{1,3}[-/.]\d{4}|[12]\d{3}[01]\d[0-3]\d)"
    r"(T00:00:00| 00:00:00)?(?!\d)"
)
_YEAR = re.compile(r"(?<![\d.-])(?:18|19|20|21)\d\d(?![\d.])")
_KEPT_KINDS = ("site", "lat", "lon", "element", "units", "year", "month", "day")


class Fold(NamedTuple):
    kind: str  # "day", "month" or "date": what the columns are
    columns: dict[int, str]  # each one's day, month or date
    elements: dict[int, str]  # what else a date's heading says


def fold_of(names: list[str]) -> Fold | None:
    kinds = {kind_of(name) for name in names[:50]}
    days = {at: match[1] for at, name in enumerate(names) if (match := _DAY.fullmatch(name))}
    if "month" in kinds and not kinds & {"day", "date"} and set(map(int, days.values())) >= set(range(1, 29)):
        return Fold("day", days, {})
    months = {at: str(month) for at, name in enumerate(names) if (month := month_number(name))}
    if kinds & {"day", "date"} and "month" not in kinds and len(set(months.values())) == 12:
        return Fold("month", months, {})
    dates = {at: match for at, name in enumerate(names) if (match := _DATE.search(name))}
    if len({match[1] for match in dates.values()}) < 3 or any(
        is_number(name) for at, name in enumerate(names) if at not in dates
    ):
        return None
    elements = {at: _DATE.sub("", names[at], 1).strip(" _-.").removeprefix("X") for at in dates}
    return Fold("date", {at: match[1].replace("_", "-") for at, match in dates.items()}, elements)


def folded_header(text: bytes) -> Header | None:
    header = find_header(
        text,
        lambda names: bool(fold_of(names)),
        lambda row: not fold_of(row) and any(map(is_number, row)),
        False,
    )
    return header if header and fold_of(header.names) else None


def unfolded(sheet: Sheet, file_name: str, done: list[str]) -> Sheet:
    fold = fold_of(sheet.names)
    assert fold
    if len(sheet.rows) * len(fold.columns) > MAX_CELLS:
        raise InputError(
            f"{sheet.label} has over {MAX_CELLS:,} cells, with its {fold.kind}s as columns. Split it."
        )
    if fold.kind != "date" and len(set(map(int, fold.columns.values()))) < len(fold.columns):
        raise InputError(
            f"{sheet.label} has two columns for one {fold.kind}. Give each year or variable its own rows."
        )
    done.append(f"Each of {len(fold.columns):,} columns is a {fold.kind}.")
    keys = _keys(sheet, fold, file_name)
    is_data = _is_data(sheet, fold, keys)
    count = len(fold.columns)
    columns = {name: np.repeat(texts.to_numpy()[is_data], count) for name, texts in keys.items()}
    columns[fold.kind] = np.tile(list(fold.columns.values()), is_data.sum())
    # A prefix that is alike in all headings and names no weather, such as R's X, is no variable.
    elements = list(fold.elements.values())
    if len(set(elements)) > 1 or any(map(roles_mentioned, elements[:1])):
        columns["variable"] = np.tile(elements, is_data.sum())
    columns["value"] = sheet.rows[list(fold.columns)].to_numpy(object)[is_data].ravel()
    return sheet.with_columns(columns, np.repeat(sheet.rows.index[is_data], count))


def _keys(sheet: Sheet, fold: Fold, file_name: str) -> dict[str, pd.Series]:
    """The columns that say whose a row's values are. A merged cell has its text only in its first row."""
    keys, others = {}, [at for at in range(len(sheet.names)) if at not in fold.columns]
    for at in others:
        name, kind, texts = sheet.names[at], kind_of(sheet.names[at]), sheet.texts(at).astype(object)
        if kind == "date" and fold.kind == "month":
            name = kind = "day"
        if kind in (_KEPT_KINDS[:5] if fold.kind == "date" else _KEPT_KINDS) or label_kind(name):
            is_merged = kind in ("site", "year", "element", "lat", "lon") and fold.kind != "date"
            keys[name] = (
                texts.mask((texts == "") | (texts == name)).ffill().fillna("") if is_merged else texts
            )
    kinds = set(map(kind_of, keys))
    if fold.kind == "date" and "site" not in kinds and not {"lat", "lon"} <= kinds:
        unique = [at for at in others if sheet.rows[at].is_unique and kind_of(sheet.names[at]) is None]
        if unique:
            keys["site"] = sheet.texts(unique[0]).astype(object)
    if fold.kind != "date" and "year" not in kinds:
        keys["year"] = _years_above(sheet, fold, file_name)
    return keys


def _years_above(sheet: Sheet, fold: Fold, file_name: str) -> pd.Series:
    """From a title above each year's block."""

    def year_in(text: str) -> str | None:
        years = set(_YEAR.findall(text))
        return years.pop() if len(years) == 1 else None

    first = next(filter(None, map(year_in, [*reversed(sheet.header.titles), file_name])), None)
    if first is None:
        raise InputError(f"{sheet.label} has its {fold.kind}s as columns, but no year. Add a column 'year'.")
    years = pd.Series(None, sheet.rows.index, object)
    for line, row in sheet.rows[sheet.rows.notna().sum(axis=1) <= 4].iterrows():
        years[line] = year_in(" ".join(str(cell).removesuffix(".0") for cell in row.dropna()))
    return years.ffill().fillna(first)


def _is_data(sheet: Sheet, fold: Fold, keys: dict[str, pd.Series]) -> np.ndarray:
    """Not a total, a title or a repeated header."""
    if fold.kind == "date":
        return np.asarray(sheet.rows[list(fold.columns)].notna().any(axis=1))
    own = next(
        texts for name, texts in keys.items() if kind_of(name) == ("month" if fold.kind == "day" else "day")
    )
    return np.array(
        [bool(month_number(text)) or (is_number(text) and not _YEAR.fullmatch(text)) for text in own], bool
    )
