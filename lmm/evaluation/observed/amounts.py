"""Find the observations in a malaria programme's table, and parse their numbers."""

import re
from typing import NamedTuple

import numpy as np

from lmm.core.errors import InputError, first_few, suggest
from lmm.evaluation.observed.headings import ELEMENTS, VALUES, column_named, columns_among, is_population
from lmm.evaluation.observed.quantities import Kind, kind_by_name
from lmm.sources.files.tables.columns import key_of, kind_of
from lmm.sources.files.tables.sheet import Sheet, is_number
from lmm.sources.files.tables.thousands import CURLY_APOSTROPHE, GROUPED, without_thousands


class Measure(NamedTuple):
    """A column of values, or only some of its rows if another column names the data element."""

    name: str
    column: int
    row_mask: np.ndarray  # whether each row of the sheet belongs to this measure


def chosen_measures(sheet: Sheet, asked: str | None, taken: list[int]) -> list[Measure]:
    """Return the measures that `asked` names, or the default one.

    `asked` may join several names with +. `taken` lists the columns of places and periods.
    """
    offered = _elements(sheet)
    if not asked:
        return [_default_measure(sheet, offered, taken)]
    if whole := _named(sheet, offered, asked):
        return [whole]
    measures = []
    for name in dict.fromkeys(map(str.strip, asked.split("+"))):
        if not (measure := _named(sheet, offered, name)):
            names = [element.name for element in offered] or sheet.names
            raise InputError(f"{sheet.label} has no '{name}' for --column. {suggest(name, names[:50])}")
        measures.append(measure)
    return measures


def population_measure(sheet: Sheet) -> Measure | None:
    for column, name in enumerate(sheet.names):
        if is_population(name) and _is_numeric(sheet, column):
            return _whole_column(sheet, column)
    return next((element for element in _elements(sheet) if is_population(element.name)), None)


def numbers_of(sheet: Sheet, measure: Measure, kind: Kind | None) -> tuple[np.ndarray, bool]:
    """Return the values in the measure's rows, and whether any has a percent sign."""
    texts = sheet.with_rows(measure.row_mask).texts(measure.column)
    distinct = texts.cat.categories.tolist()
    unsigned = [text.removesuffix("%") for text in distinct]
    plain = without_thousands(unsigned, sheet.label, are_counts=kind == "cases", has_units=kind is not None)
    tidied = sheet.with_columns(
        {measure.name: np.array(plain, object)[texts.cat.codes]}, texts.index.to_numpy()
    )
    return tidied.numbers(0), any(text.endswith("%") for text in distinct)


def _elements(sheet: Sheet) -> list[Measure]:
    """Return a measure for every name and every id of a data element."""
    measures = []
    for values in columns_among(sheet, ("value", "total"))[:1]:
        for column in columns_among(sheet, ELEMENTS):
            texts = sheet.texts(column)
            if (
                len(texts.cat.categories) <= 1000
                and not texts.cat.categories.str.match(r"\d+[-/.]\d+[-/.]").any()
            ):
                names = [name for name in texts.unique() if name]
                measures += [Measure(name, values, (texts == name).to_numpy()) for name in names]
    return measures


def _named(sheet: Sheet, elements: list[Measure], name: str) -> Measure | None:
    same = [element for element in elements if element.name == name]
    alike = [element for element in elements if key_of(element.name) == key_of(name)]
    if same or len(alike) == 1:
        return (same or alike)[0]
    if "+" in name and name not in sheet.names:
        return None
    if (column := column_named(sheet, name)) is None:
        return None
    return (
        _default_measure(sheet, elements, [])
        if elements and column == elements[0].column
        else _whole_column(sheet, column)
    )


def _default_measure(sheet: Sheet, elements: list[Measure], taken: list[int]) -> Measure:
    if elements:
        # The first column of names has each element once.
        covered = np.cumsum([measure.row_mask for measure in elements], axis=0).max(axis=1)
        offered = [measure for measure, times in zip(elements, covered, strict=True) if times == 1]
    else:
        numeric = [at for at in range(len(sheet.names)) if at not in taken and _is_numeric(sheet, at)]
        offered = [_whole_column(sheet, at) for at in numeric]
    offered = [measure for measure in offered if not is_population(measure.name)]
    standard = [measure for measure in offered if key_of(measure.name) in VALUES]
    recognised = [measure for measure in offered if kind_by_name([measure.name])]
    remaining = [measure for measure in offered if elements or kind_of(measure.name) is None]
    for candidates in (standard, recognised, remaining):
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            break
    names = first_few([f"'{measure.name}'" for measure in offered], 12) or "no column of numbers"
    raise InputError(
        f"Say which column of {sheet.label} holds the observations, with --column. It has {names}. To add up "
        "counts, join them with +."
    )


def _whole_column(sheet: Sheet, column: int) -> Measure:
    return Measure(sheet.names[column], column, np.ones(len(sheet.rows), bool))


def _is_numeric(sheet: Sheet, column: int) -> bool:
    """Return whether a column holds numbers, with any separator of thousands, such as a no-break space."""
    texts = [str(value) for value in sheet.rows[column].dropna().head(500)]
    numbers = [
        text
        for text in texts
        if is_number(re.sub(rf"[%,'{CURLY_APOSTROPHE}\s]", "", text)) or GROUPED.fullmatch(text)
    ]
    return len(numbers) > 0.3 * len(texts)
