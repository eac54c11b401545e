"""A programme's table: which column is which, and one row for each place and period."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lmm.core.errors import InputError, first_few, suggest
from lmm.sources.cf.opening import File
from lmm.sources.files.tables.columns import key_of, kind_of
from lmm.sources.files.tables.sheet import Header, Sheet, find_header
from lmm.sources.files.tables.text import text_of
from lmm.storage.location import Location
from lmm.study.observed.choices import Choices
from lmm.study.observed.gazetteer import Gazetteer
from lmm.study.observed.spans import split_heading

MAX_VALUES = 10_000_000

# Each in order of preference.
TIMES = [
    "periodid",
    "pe",
    "period",
    "timeperiod",
    "periodcode",
    "periodname",
    "periode",
    "periodo",
    "yearmonth",
    "weekending",
    "weekstart",
    "weekstarting",
    "date",
    "data",
    "fecha",
    "time",
    "month",
    "mois",
    "mes",
    "week",
    "epiweek",
    "semaine",
    "semana",
    "quarter",
    "year",
    "annee",
    "ano",
]
ELEMENTS = [
    "dataname",
    "dataelementname",
    "data",
    "dataelement",
    "dx",
    "dataid",
    "indicator",
    "variable",
    "element",
]
POPULATIONS = ["population", "pop", "totalpopulation", "populationatrisk", "populacao", "poblacion"]
VALUES = [
    "pfpr",
    "pfpr2to10",
    "pr",
    "prevalence",
    "incidence",
    "observed",
    "value",
    "diseasecases",
    "cases",
    "malariacases",
    "confirmedcases",
]

_PLACE = re.compile(
    r"(organi[sz]ationunit|orgunit|ou|location|district|distrito|zone|(sub)?region|province|county|adm(in)?\d"
    r"|site|place|area|lga|woreda)(level\d|name|u?id|p?code|en|fr)?|name|u?id|code|dhis2id"
)
_DESCRIPTIONS = ("perioddescription", "datacode", "datadescription")
_LEAST_FOLDED = 2


def open_table(choices: Choices) -> Sheet | None:
    """With every cell as text. None if no row looks like its header."""
    asked = {key_of(name) for name in (choices.place, choices.time, choices.column) if name}
    usual = {*TIMES, *VALUES, *ELEMENTS, *POPULATIONS, *asked} - {""}

    def signs(names: list[str]) -> int:
        is_word = [
            key_of(name) in usual or is_place(name) or kind_of(name) in ("lat", "lon") for name in names
        ]
        return sum(is_word) + any(is_word) * sum(bool(split_heading(name)) for name in names)

    def header_of(text: bytes) -> Header | None:
        for least in (2, 1):  # a title may hold one such word
            if header := find_header(text, lambda names, n=least: signs(names) >= n, _has_cells):  # type: ignore[misc]
                return header
        return None

    file = File(Location(choices.path))
    text, _ = text_of(file, None, None, lambda text: bool(header_of(text)), choices.path)
    if not (header := header_of(text)):
        return None
    sheet = Sheet(text, header, None, choices.path)
    sheet.missing_texts = choices.missing_texts
    return sheet


def is_place(heading: str) -> bool:
    return bool(_PLACE.fullmatch(key_of(heading))) or kind_of(heading) == "site"


def columns_among(sheet: Sheet, keys: Sequence[str]) -> list[int]:
    """That hold anything, in the order of the keys."""
    own = [key_of(name) for name in sheet.names]
    found = [at for key in keys for at in range(len(own)) if own[at] == key]
    return [at for at in found if sheet.rows[at].notna().any()]


def column_named(sheet: Sheet, name: str) -> int | None:
    """As it is written, or else in the only column that is spelt much the same."""
    alike = [at for at, each in enumerate(sheet.names) if key_of(each) == key_of(name)]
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
    """Each row's period, and the columns that gave it. Months or weeks may have their year beside them."""
    columns = [column_for(sheet, asked, "--time")] if asked else columns_among(sheet, TIMES)
    years = columns_among(sheet, ("year", "annee", "ano"))
    for column in columns:
        texts, key = sheet.texts(column), key_of(sheet.names[column])
        distinct = pd.Series(texts.cat.categories.drop(""), dtype=object)
        if key == "data" and not distinct.str.match(r"\d+[-/.]\d+[-/.]\d+").any():
            continue  # DHIS2's, and not the Portuguese for a date
        if years and column != years[0] and distinct.str.fullmatch(r"[WwQq]?\d\d?|\D+").all():
            is_week = bool(re.search("week|sem", key)) or distinct.str.match(r"[Ww]\d").any()
            letter = "W" if is_week else "Q" if key == "quarter" else "-"
            own = texts.astype(object).str.replace(r"^[WwQq](?=\d)", "", regex=True)
            joined = (sheet.texts(years[0]).astype(object) + letter + own).where(own != "", "")
            return joined.astype("category"), [column, years[0]]
        return texts, [column]
    return None


def unfolded(sheet: Sheet, choices: Choices, known: Gazetteer | None) -> Sheet:
    """Periods or places that head columns go into rows."""
    splits = {at: split for at, name in enumerate(sheet.names) if (split := split_heading(name))}
    is_chosen = choices.column and column_named(sheet, choices.column) is not None
    has_periods = bool(period_texts(sheet, choices.time))
    if not has_periods and not is_chosen and len({period for period, _ in splits.values()}) >= _LEAST_FOLDED:
        periods, elements = zip(*splits.values(), strict=True)
        labels = {"period": periods, **({"data name": elements} if any(elements) else {})}
        return _melted(sheet, list(splits), labels)
    if not has_periods or not known or choices.place or is_chosen:
        return sheet
    if (known.find(sheet.names) >= 0).sum() < _LEAST_FOLDED:
        return sheet
    others = {*TIMES, *ELEMENTS, *_DESCRIPTIONS, "", key_of(choices.time or "")}
    places = [at for at, name in enumerate(sheet.names) if key_of(name) not in others]
    return _melted(sheet, places, {"place": [sheet.names[at] for at in places]})


def check_size(count: int, label: str) -> None:
    if count > MAX_VALUES:
        raise InputError(f"{label} has over {MAX_VALUES:,} values. Add them up by district and month first.")


def _melted(sheet: Sheet, folded: list[int], labels: Mapping[str, Sequence[str]]) -> Sheet:
    count = len(sheet.rows)
    check_size(count * len(folded), sheet.label)
    columns = {name: np.repeat(np.array(texts, object), count) for name, texts in labels.items()}
    columns["value"] = np.concatenate([sheet.rows[at].to_numpy(object) for at in folded])
    for at, name in enumerate(sheet.names):
        if at not in folded and key_of(name) != "total":
            columns.setdefault(name, np.tile(sheet.rows[at].to_numpy(object), len(folded)))
    return sheet.with_columns(columns, np.tile(sheet.rows.index, len(folded)))


def _has_cells(row: list[str]) -> bool:
    return len(row) > 1
