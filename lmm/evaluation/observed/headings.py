"""Identify the columns of a programme's table, and reshape it to one row per place and period."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lmm.core.errors import InputError, first_few, suggest
from lmm.core.place_names import words_of
from lmm.evaluation.observed.gazetteer import Gazetteer
from lmm.evaluation.observed.options import Choices
from lmm.evaluation.observed.reporting_periods import span_named, split_heading
from lmm.sources.cf.opening import File
from lmm.sources.files.tables.columns import key_of, kind_of, name_and_units
from lmm.sources.files.tables.dates import looks_like_date, month_number
from lmm.sources.files.tables.sheet import Header, Sheet, find_header, is_number
from lmm.sources.files.tables.text import text_of
from lmm.storage.location import Location

MAX_VALUES = 10_000_000

# Each list is in order of preference.
TIMES = (
    "periodid", "pe", "period", "timeperiod", "periodcode", "periodname", "periode", "periodo", "yearmonth",
    "weekending", "weekstart", "weekstarting", "date", "data", "fecha", "time", "month", "mois", "mes",
    "week", "epiweek", "semaine", "semana", "quarter", "year", "annee", "ano",
)  # fmt: skip
ELEMENTS = (
    "dataname", "dataelementname", "data", "dataelement", "dx", "dataid", "indicator", "variable", "element",
    "metric", "measure",
)  # fmt: skip
VALUES = (
    "pfpr", "pfpr2to10", "pr", "prevalence", "incidence", "observed", "value", "diseasecases", "cases",
    "malariacases", "confirmedcases",
)  # fmt: skip

_PLACE = re.compile(
    r"(organi[sz]ationunit|orgunit|ou|location|district|distrito|zone|(sub)?region|province|county|adm(in)?\d"
    r"|site|place|area|lga|woreda)(level\d|name|u?id|p?code|en|fr)?|name|u?id|code|dhis2id"
)
_POPULATION = re.compile(r"\b(pop|population|populacao|poblacion)\b")
_NO_POPULATION = re.compile(r"\b(per|pour|por|density|rate|incidence|prevalence|cases|growth|10+)\b")
_YEAR = re.compile(r"(epi|iso|report\w*|calendar)?(year|yr|annee|ano)")
_DESCRIPTIONS = ("perioddescription", "datacode", "datadescription")
_LEAST_WIDE_COLUMNS = 2

# A long word may end a run of letters, as in "epiweek". A short one, such as "sem", may not.
_WEEK, _MONTH = r"\w*(week(ly)?|semaine|semana)|(epi|iso)?(wk|sem)", r"\w*(month(ly)?|mois)|mes"
_QUARTER = r"\w*(quarter(ly)?|trimestre)"
END = r"(\w*(week|wk|period|date))?end(ing|ed)?"
_AFTER_A_WORD = (
    r"s|no|nr|num(ber)?|id|code|name|start(ing)?|end(ing)?|of|year|month|week|date|epi\w*|at|on|\d+"
)


def open_table(choices: Choices) -> Sheet | None:
    """Read the table with every cell as text. Return None if no row looks like a header."""
    asked = {key_of(name) for name in (choices.place, choices.time, choices.column) if name}
    usual = {*TIMES, *VALUES, *ELEMENTS, "population", *asked} - {""}

    def header_score(names: list[str]) -> int:
        is_word = [
            key_of(name) in usual or is_place(name) or kind_of(name) in ("lat", "lon") for name in names
        ]
        return sum(is_word) + any(is_word) * sum(bool(split_heading(name)) for name in names)

    def header_of(text: bytes) -> Header | None:
        for least in (2, 1):  # a title may hold one such word
            if header := find_header(text, lambda names, n=least: header_score(names) >= n, _has_cells):  # type: ignore[misc]
                return header
        return None

    file = File(Location(choices.path))
    text, _ = text_of(file, None, None, lambda text: bool(header_of(text)), choices.path)
    if not (header := header_of(text)):
        return None
    sheet = Sheet(text, header, None, choices.path)
    sheet.missing_texts = choices.missing_texts
    return sheet


def has_coordinates(sheet: Sheet) -> bool:
    return {"lat", "lon"} <= set(map(kind_of, sheet.names))


def is_place(heading: str) -> bool:
    return bool(_PLACE.fullmatch(key_of(heading))) or kind_of(heading) == "site"


def is_population(name: str) -> bool:
    words = " ".join(words_of(name))
    return bool(_POPULATION.search(words)) and not _NO_POPULATION.search(words) and "%" not in name


def has_word(heading: str, pattern: str) -> bool:
    """Return whether a heading holds a whole word, so that "case_month" does not hold "sem"."""
    whole = re.compile(f"({pattern})({_AFTER_A_WORD})*")
    return any(whole.fullmatch(word) for word in words_of(heading))


def columns_among(sheet: Sheet, keys: Sequence[str]) -> list[int]:
    """Return the non-empty columns whose headings match the keys, in the order of the keys."""
    column_keys = [key_of(name) for name in sheet.names]
    columns = [at for key in keys for at in range(len(column_keys)) if column_keys[at] == key]
    return [at for at in columns if sheet.rows[at].notna().any()]


def column_named(sheet: Sheet, name: str) -> int | None:
    """Return the column with exactly this name, or else the only one with a similar spelling."""
    alike = [at for at, heading in enumerate(sheet.names) if key_of(heading) == key_of(name)]
    same = [at for at in alike if sheet.names[at] == name.strip()] or alike
    if len(same) > 1:
        names = first_few([f"'{sheet.names[at]}'" for at in same], 5)
        raise InputError(f"{sheet.label} has several columns like '{name}': {names}. Give each its own name.")
    return same[0] if same else None


def column_for(sheet: Sheet, name: str, flag: str) -> int:
    if (column := column_named(sheet, name)) is None:
        raise InputError(
            f"{sheet.label} has no column '{name}' for {flag}. {suggest(name, sheet.names[:50])}"
        )
    return column


def period_texts(sheet: Sheet, asked: str | None) -> tuple[pd.Series, list[int]] | None:
    """Return each row's period and the columns it came from. If there are several, use the finest."""
    years = [at for at, name in enumerate(sheet.names) if _YEAR.fullmatch(key_of(name))]
    if asked:
        return _with_year(sheet, column_for(sheet, asked, "--time"), years)
    columns = [
        at
        for at in columns_among(sheet, TIMES)
        if key_of(sheet.names[at]) != "data" or _has_periods(sheet, at)
    ]
    if set(columns) <= set(years):
        for at, name in enumerate(sheet.names):
            is_part_of_year = years and _names_part_of_year(name)
            if at in years or is_part_of_year or _has_periods(sheet, at):
                columns.append(at)
    candidates = [_with_year(sheet, at, years) for at in columns]
    return max(candidates, key=lambda candidate: candidate[0].nunique(), default=None)


def _names_part_of_year(heading: str) -> bool:
    """Return whether a heading ends in a month or a week, but is not a rate such as "cases per month"."""
    words = [word for word in words_of(name_and_units(heading)[0]) if word not in ("no", "num", "number")]
    is_rate = bool({"per", "par", "por"} & set(words))
    return (
        bool(words)
        and has_word(words[-1], r"\w*(month|week)")
        and not is_rate
        and not words[-1].endswith("s")
    )


def _with_year(sheet: Sheet, column: int, years: list[int]) -> tuple[pd.Series, list[int]]:
    """Return the periods in a column, joined to the year if that is in another column."""
    texts, heading = sheet.texts(column).astype(object), sheet.names[column]
    distinct = pd.Series(texts[texts != ""].unique(), dtype=object)
    is_headed_week = has_word(heading, _WEEK) and not has_word(heading, _MONTH)
    is_week = is_headed_week or distinct.str.match(r"(?i)w(eek)? ?\d").any()
    if is_week and distinct.str.fullmatch(r"\d{4}[-_]?\d\d?").all():
        return texts.str.replace(r"^(\d{4})[-_]?", r"\1W", regex=True).astype("category"), [column]
    if not years or column == years[0] or not distinct.str.fullmatch(r"\D*(\d\d?(\.0)?)?").all():
        return texts.astype("category"), [column]
    letter = "W" if is_week else "Q" if has_word(heading, _QUARTER) else "-"
    within_year = texts.str.replace(r"^\D+(?=\d)|\.0$", "", regex=True)
    joined = sheet.texts(years[0]).astype(object).str.removesuffix(".0") + letter + within_year
    return joined.where(within_year != "", "").astype("category"), [column, years[0]]


def _has_periods(sheet: Sheet, column: int) -> bool:
    """Return whether a column's values look like periods.

    Plain numbers are ambiguous, so they count only if the heading refers to time.
    """
    texts = [str(text).strip() for text in sheet.rows[column].dropna().head(200)]
    may_be_number = has_word(sheet.names[column], rf"{_MONTH}|{_WEEK}|\w*period|\w*date")
    fits = [
        (may_be_number or not is_number(text)) and (span_named(text) or looks_like_date(text))
        for text in texts
    ]
    is_stamp = has_word(sheet.names[column], r"\w*(updated?|created|submi\w+)")
    return sum(map(bool, fits)) > 0.9 * len(texts) and not is_stamp


def in_long_format(sheet: Sheet, choices: Choices, known: Gazetteer | None) -> Sheet:
    """Convert a wide table, whose columns are periods or places, to long format."""
    splits = {at: split for at, name in enumerate(sheet.names) if (split := split_heading(name))}
    reported = {period for period, rest in splits.values() if not is_population(rest)}
    splits = {at: split for at, split in splits.items() if split[0] in reported}
    months = [at for at, name in enumerate(sheet.names) if month_number(name)]
    is_chosen = choices.column and column_named(sheet, choices.column) is not None
    has_periods = bool(period_texts(sheet, choices.time))
    if has_periods and not is_chosen and len(months) >= 6:
        return _melted(sheet, months, {"month": [sheet.names[at] for at in months]})
    if not has_periods and not is_chosen and len(reported) >= _LEAST_WIDE_COLUMNS:
        periods, elements = zip(*splits.values(), strict=True)
        labels = {"period": periods, **({"data name": elements} if any(elements) else {})}
        return _melted(sheet, list(splits), labels)
    if not has_periods or not known or choices.place or is_chosen:
        return sheet
    if (known.find(sheet.names) >= 0).sum() < _LEAST_WIDE_COLUMNS:
        return sheet
    others = {*TIMES, *ELEMENTS, *_DESCRIPTIONS, "", key_of(choices.time or "")}
    places = [at for at, name in enumerate(sheet.names) if key_of(name) not in others]
    return _melted(sheet, places, {"place": [sheet.names[at] for at in places]})


def check_size(count: int, label: str) -> None:
    if count > MAX_VALUES:
        raise InputError(f"{label} has over {MAX_VALUES:,} values. Add them up by district and month first.")


def _melted(sheet: Sheet, wide_columns: list[int], labels: Mapping[str, Sequence[str]]) -> Sheet:
    count = len(sheet.rows)
    check_size(count * len(wide_columns), sheet.label)
    columns = {name: np.repeat(np.array(texts, object), count) for name, texts in labels.items()}
    columns["value"] = np.concatenate([sheet.rows[at].to_numpy(object) for at in wide_columns])
    for at, name in enumerate(sheet.names):
        if at not in wide_columns and key_of(name) != "total":
            columns.setdefault(name, np.tile(sheet.rows[at].to_numpy(object), len(wide_columns)))
    return sheet.with_columns(columns, np.tile(sheet.rows.index, len(wide_columns)))


def _has_cells(row: list[str]) -> bool:
    return len(row) > 1
