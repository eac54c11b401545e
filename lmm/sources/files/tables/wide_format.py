"""Convert wide-format sheets, whose columns are days, months or dates, to one row for each value."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmm.core.errors import InputError, first_few
from lmm.sources.files.ensembles import label_kind
from lmm.sources.files.names import roles_mentioned
from lmm.sources.files.tables.block_titles import (
    MOST_CELLS_IN_A_TITLE,
    SUMMARY,
    YEAR,
    BlockYears,
    block_years,
    refuse_other_stations,
)
from lmm.sources.files.tables.columns import is_place_heading, kind_of
from lmm.sources.files.tables.dates import month_number, whole_numbers
from lmm.sources.files.tables.sheet import Header, Sheet, find_header, is_number
from lmm.sources.files.tables.site_columns import as_site_heading

MAX_CELLS = 30_000_000

_DAY = re.compile(r"(?i)(?:d|day|dia|jour|j|x|v|val|value)?[ _.]?(\d\d?)(?:\.0|st|nd|rd|th)?")
_DATE = re.compile(
    r"(?<!\d)(\d{4}[-/._]\d\d?[-/._]\d\d?|\d\d?[-/.]\w{1,3}[-/.]\d{4}|[12]\d{3}[01]\d[0-3]\d)"
    r"(T00:00:00| 00:00:00)?(?!\d)"
)
_KEPT_KINDS = ("site", "lat", "lon", "element", "units", "year", "month", "day")


class WideLayout(NamedTuple):
    kind: str  # "day", "month" or "date": what the columns are
    columns: dict[int, str]  # the day, month or date of each column
    elements: dict[int, str]  # the rest of each date column's heading


class LongFormat(NamedTuple):
    sheet: Sheet
    years: BlockYears | None  # if no column gives them


def wide_layout_of(names: list[str]) -> WideLayout | None:
    kinds = {kind_of(name) for name in names[:50]}
    days = {at: match[1] for at, name in enumerate(names) if (match := _DAY.fullmatch(name))}
    if "month" in kinds and not kinds & {"day", "date"} and set(map(int, days.values())) >= set(range(1, 29)):
        return WideLayout("day", days, {})
    months = {at: str(month) for at, name in enumerate(names) if (month := month_number(name))}
    if kinds & {"day", "date"} and "month" not in kinds and len(set(months.values())) == 12:
        return WideLayout("month", months, {})
    dates = {at: match for at, name in enumerate(names) if (match := _DATE.search(name))}
    if len({match[1] for match in dates.values()}) < 3 or any(
        is_number(name) for at, name in enumerate(names) if at not in dates
    ):
        return None
    elements = {at: _DATE.sub("", names[at], 1).strip(" _-.").removeprefix("X") for at in dates}
    return WideLayout("date", {at: match[1].replace("_", "-") for at, match in dates.items()}, elements)


def wide_header(text: bytes) -> Header | None:
    header = find_header(
        text,
        lambda names: bool(wide_layout_of(names)),
        lambda row: not wide_layout_of(row) and any(map(is_number, row)),
        False,
    )
    return header if header and wide_layout_of(header.names) else None


def to_long_format(sheet: Sheet, layout: WideLayout, file_name: str, conversions: list[str]) -> LongFormat:
    if len(sheet.rows) * len(layout.columns) > MAX_CELLS:
        raise InputError(
            f"{sheet.label} has over {MAX_CELLS:,} cells, with its {layout.kind}s as columns. Split it."
        )
    if layout.kind != "date" and len(set(map(int, layout.columns.values()))) < len(layout.columns):
        raise InputError(
            f"{sheet.label} has two columns for one {layout.kind}. Give each year or variable its own rows."
        )
    conversions.append(f"Each of {len(layout.columns):,} columns is a {layout.kind}.")
    keys = _keys(sheet, layout)
    is_data, years = _is_data(sheet, layout, keys), None
    if layout.kind != "date":
        if "year" not in map(kind_of, keys):
            if not (years := block_years(sheet, is_data, file_name)):
                raise InputError(
                    f"{sheet.label} has its {layout.kind}s as columns, but no year. Add a column 'year'."
                )
            keys["year"] = years.of_rows
            listed_years = first_few(years.of_rows.dropna().unique().tolist(), 5)
            conversions.append(f"The years were read from the titles or the file's name: {listed_years}.")
        _refuse_seasons(sheet, layout, keys, is_data)
        if "site" not in map(kind_of, keys):
            refuse_other_stations(sheet)
    keys |= _other_labels(sheet, layout, keys)
    count = len(layout.columns)
    columns = {name: np.repeat(texts.to_numpy()[is_data], count) for name, texts in keys.items()}
    columns[layout.kind] = np.tile(list(layout.columns.values()), is_data.sum())
    # A prefix that all headings share and that names no weather, such as R's X, is not a variable.
    elements = list(layout.elements.values())
    if len(set(elements)) > 1 or any(map(roles_mentioned, elements[:1])):
        columns["variable"] = np.tile(elements, is_data.sum())
    columns["value"] = sheet.rows[list(layout.columns)].to_numpy(object)[is_data].ravel()
    long_sheet = sheet.with_columns(columns, np.repeat(sheet.rows.index[is_data], count))
    return LongFormat(long_sheet, years)


def _keys(sheet: Sheet, layout: WideLayout) -> dict[str, pd.Series]:
    """Return the columns that identify a row, such as its site and year.

    A merged cell has its text only in its first row, so it is filled downwards.
    """
    keys, others = {}, [at for at in range(len(sheet.names)) if at not in layout.columns]
    for at in others:
        name, kind, texts = sheet.names[at], kind_of(sheet.names[at]), sheet.texts(at).astype(object)
        if kind == "date" and layout.kind == "month":
            name = kind = "day"
        if kind in (_KEPT_KINDS[:5] if layout.kind == "date" else _KEPT_KINDS) or label_kind(name):
            is_merged = kind in ("site", "year", "element", "lat", "lon") and layout.kind != "date"
            keys[name] = _filled_downwards(texts, name) if is_merged else texts
    kinds = set(map(kind_of, keys))
    if layout.kind == "date" and "site" not in kinds and not {"lat", "lon"} <= kinds:
        unique = [at for at in others if sheet.rows[at].is_unique and kind_of(sheet.names[at]) is None]
        if unique:
            keys[as_site_heading(sheet.names[unique[0]])] = sheet.texts(unique[0]).astype(object)
    return keys


def _filled_downwards(texts: pd.Series, heading: str) -> pd.Series:
    return texts.mask((texts == "") | (texts == heading)).ffill().fillna("")


def _other_labels(sheet: Sheet, layout: WideLayout, keys: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """Return the other columns that may name sites or explain repeated dates."""
    labels = {}
    for at, name in enumerate(sheet.names):
        if at in layout.columns or kind_of(name) or name in keys or as_site_heading(name) in keys:
            continue
        if is_place_heading(name):
            labels[name] = _filled_downwards(sheet.texts(at).astype(object), name)
        elif not SUMMARY.match(name):
            labels[name] = sheet.texts(at).astype(object)
    return labels


def _key(keys: dict[str, pd.Series], kind: str) -> pd.Series:
    return next(texts for name, texts in keys.items() if kind_of(name) == kind)


def _is_data(sheet: Sheet, layout: WideLayout, keys: dict[str, pd.Series]) -> np.ndarray:
    """Return which rows hold data, as opposed to a total, a title or a repeated header."""
    if layout.kind == "date":
        return np.asarray(sheet.rows[list(layout.columns)].notna().any(axis=1))
    kind = "month" if layout.kind == "day" else "day"
    texts = _key(keys, kind)
    is_data = np.array(
        [bool(month_number(text)) or (is_number(text) and not YEAR.fullmatch(text)) for text in texts], bool
    )
    is_long = sheet.rows.notna().sum(axis=1) > MOST_CELLS_IN_A_TITLE
    if kind == "month" or not is_data.any():  # rows below the days may hold any kind of summary
        for line, text in texts[~is_data & (is_long | (not is_data.any()))].items():
            is_summary = any(SUMMARY.match(str(cell)) for cell in sheet.rows.loc[line].iloc[:4])
            if not is_data.any() or not (is_summary or kind_of(text) == kind):
                raise InputError(
                    f"{sheet.label}, line {line}: '{text[:40]}' is not a {kind}. Write its number."
                )
    return is_data


def _refuse_seasons(
    sheet: Sheet, layout: WideLayout, keys: dict[str, pd.Series], is_data: np.ndarray
) -> None:
    """Refuse a year that runs past December, such as July to June, because its number could refer to either
    half.
    """
    if layout.kind == "month":
        wraps = (np.diff(list(map(int, layout.columns.values()))) == -11).any()
    else:
        others = pd.DataFrame({name: texts for name, texts in keys.items() if kind_of(name) != "month"})[
            is_data
        ]
        months = whole_numbers(_key(keys, "month")[is_data].astype("category"))
        is_same_year = (others == others.shift()).all(axis=1).to_numpy()[1:]
        # If January also came earlier, the year appears twice, which the check for repeated dates will find.
        wraps = months[0] != 1 and ((np.diff(months) == -11) & is_same_year).any()
    if wraps:
        raise InputError(
            f"{sheet.label} runs from December into January under one year, so it does not show which year "
            "each month belongs to. Give each calendar year its own rows."
        )
