"""Merge the rows of a table that have the same date and site, unless they belong to different series."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lmm.core.days import DAY_SECONDS
from lmm.core.errors import InputError, first_few
from lmm.core.scenarios import HISTORICAL, projection_of, scenario_name
from lmm.core.wording import listing
from lmm.sources.files.ensembles import label_kind
from lmm.sources.files.tables.columns import (
    is_about_models,
    is_about_revisions,
    is_about_values,
    is_place_heading,
    key_of,
)
from lmm.sources.files.tables.dated_rows import DatedRows
from lmm.sources.files.tables.site_columns import site_column_key

_DAYS_IN_A_BLOCK, _DAYS_IN_A_SERIES = 28, 300
_DAYS_IN_A_BREAK = 4
_LEAST_IN_A_SERIES = 3
_LEAST_WET_SHARE = 0.1
_NEARLY_ALL = 0.9
_AXES = {"x", "y", "easting", "northing"}


class Readings(NamedTuple):
    """The values of one column of a table."""

    column: int
    numbers: np.ndarray  # for every row; NaN if it has none
    slots: np.ndarray  # for every row; equal for rows that have the same date and site
    site_count: int
    value_columns: set[int]  # this one, and the others that are known to hold weather


class Merged(NamedTuple):
    rows: np.ndarray  # those whose values are kept
    conversions: list[str]
    warnings: list[str]


class _Repeats(NamedTuple):
    """Pairs of rows with the same date and site."""

    kept: np.ndarray
    dropped: np.ndarray
    disagrees: np.ndarray


class _Cause(NamedTuple):
    explanation: str  # with its fix
    is_sure: bool  # if so, `duplicates` cannot override it


def merged(table: DatedRows, readings: Readings, duplicates: str | None) -> Merged:
    """Return one row for each date and site that has a value.

    Raise an error if the rows disagree, unless `duplicates` says which to keep and they may be corrections.
    """
    rows = np.flatnonzero(~np.isnan(readings.numbers))
    is_repeat = pd.Index(readings.slots[rows]).duplicated(duplicates or "first")
    if not is_repeat.any():
        return Merged(rows, [], [])
    kept, dropped = rows[~is_repeat], rows[is_repeat]
    partners = kept[pd.Index(readings.slots[kept]).get_indexer(readings.slots[dropped])]
    values = readings.numbers.astype(np.float32)
    repeats = _Repeats(partners, dropped, values[partners] != values[dropped])
    rule = f"keeping the {duplicates}" if duplicates else "as they agree"
    conversions = [f"Repeated dates were merged, {rule}."]
    if not repeats.disagrees.any():
        return Merged(kept, conversions, [])

    cause = _cause(table, readings, repeats, len(kept))
    if duplicates and cause is None:
        return Merged(kept, conversions, [])
    if duplicates and cause and not cause.is_sure:
        warning = f"{len(dropped):,} repeated date(s) were merged, {rule}. {cause.explanation}"
        return Merged(kept, conversions, [warning])
    sheet, at = table.sheet, repeats.disagrees.argmax()
    first, second = sorted((partners[at], dropped[at]))
    explanation = (
        cause.explanation
        if cause
        else "If they are from different sites, add a column 'site'. If one corrects the other, add "
        "'duplicates: first' or 'duplicates: last' to that entry."
    )
    raise InputError(
        f"{sheet.label} has the same date twice, on lines {sheet.rows.index[first]} and "
        f"{sheet.rows.index[second]}, with '{sheet.names[readings.column]}' {readings.numbers[first]:g} and "
        f"{readings.numbers[second]:g}. {explanation}"
    )


def _cause(table: DatedRows, readings: Readings, repeats: _Repeats, slot_count: int) -> _Cause | None:
    """Return why the dates repeat, or None if the repeats look like corrections."""
    sheet = table.sheet
    if table.warnings and any("\N{REPLACEMENT CHARACTER}" in name for name in _site_names(table)):
        return _Cause(f"Some letters in the sites' names could not be read, as {table.warnings[0]}", True)
    # A copy with a few corrections mostly agrees. Two series agree on little but their dry days.
    is_dry = ~repeats.disagrees & (readings.numbers[repeats.dropped] == 0)
    is_unlike = repeats.disagrees.sum() > (~is_dry).sum() / 2
    days = _longest_run(table, readings, repeats, is_dry)
    repeated_slots = len(np.unique(repeats.kept))
    is_most = is_unlike and repeated_slots >= max(slot_count / 2, _LEAST_IN_A_SERIES)
    is_series = is_most or days >= _DAYS_IN_A_SERIES
    is_wholesale = is_series or days >= _DAYS_IN_A_BLOCK

    columns = _differing_columns(table, readings, repeats)
    labels = [at for at in columns if not is_about_revisions(sheet.names[at])]
    if not is_wholesale:
        labels = [at for at in labels if not is_about_values(sheet.names[at])]
    if labels:
        return _cause_in_columns(table, labels, repeats, is_series)
    if columns or not is_wholesale:
        return None
    count = f"In all, {repeated_slots:,} dates repeat, so the table holds more than one series."
    if table.has_years_in_titles:
        fix = (
            "Its years were read from the titles of its blocks. Give each block a title with its own year, "
            "such as 'Year 2002', or add a column 'year'. If the blocks are of different stations, add a "
            "column 'site'."
        )
    else:
        fix = (
            "Add a column 'site', 'model' or 'scenario' that tells them apart. If a year or a time of day is "
            "wrong or missing, correct it. If one series replaces the other, delete the old rows."
        )
    return _Cause(f"{count} {fix}", is_series)


def _site_names(table: DatedRows) -> list[str]:
    names = []
    for at, kind in enumerate(table.sheet.kinds):
        if kind == "site" or is_place_heading(table.sheet.names[at]):
            names += table.sheet.texts(at).cat.categories.tolist()
    return names


def _longest_run(table: DatedRows, readings: Readings, repeats: _Repeats, is_dry: np.ndarray) -> int:
    """Return the most days in a row on which one site has two different series.

    Days that are dry in both do not end a run, and nor do a few that agree or are missing.
    """
    counts = repeats.disagrees | is_dry
    rows = repeats.dropped[counts]
    sites, days = readings.slots[rows] % readings.site_count, table.stamps[rows] // DAY_SECONDS
    disagrees = pd.Series(repeats.disagrees[counts]).groupby([sites, days]).any()
    sites, days = (disagrees.index.get_level_values(level).to_numpy() for level in (0, 1))
    is_break = (np.diff(sites) != 0) | (np.diff(days) > _DAYS_IN_A_BREAK)
    runs = disagrees.groupby(np.cumsum([False, *is_break])).agg(["size", "mean"])
    return int(runs["size"].where(runs["mean"] >= _LEAST_WET_SHARE, 0).max())


def _differing_columns(table: DatedRows, readings: Readings, repeats: _Repeats) -> list[int]:
    """Return the columns of labels that differ between the rows that disagree, with the likeliest first.

    A column of labels has few distinct values, unlike one of row numbers or of other weather.
    """
    sheet = table.sheet
    kept, dropped = repeats.kept[repeats.disagrees], repeats.dropped[repeats.disagrees]
    most_labels = 2 * readings.site_count * (np.bincount(repeats.kept).max() + 1)
    shares = {}
    for at, kind in enumerate(sheet.kinds):
        if at in readings.value_columns or kind not in (None, "site", "lat", "lon"):
            continue
        name = sheet.names[at]
        codes, labels = pd.factorize(sheet.rows[at])
        is_known = kind in ("lat", "lon") or is_place_heading(name) or is_about_models(name)
        if is_known or is_about_revisions(name):
            is_label = len(labels) < len(codes) or sheet.holds_names(at) or kind in ("lat", "lon")
        else:
            is_label = len(labels) <= len(codes) / 2 and (len(labels) <= most_labels or sheet.holds_names(at))
        if is_label:
            shares[at] = (codes[kept] != codes[dropped]).mean()
    columns = [at for at, share in shares.items() if share >= _NEARLY_ALL]
    # Several columns, such as a model and a scenario, may tell the rows apart only together.
    return columns or [at for at, share in shares.items() if share >= 1 / 3]


def _cause_in_columns(table: DatedRows, columns: list[int], repeats: _Repeats, is_series: bool) -> _Cause:
    sheet = table.sheet
    pairs = np.concatenate([repeats.kept[repeats.disagrees], repeats.dropped[repeats.disagrees]])
    labels = {at: sheet.texts(at).iloc[pairs].unique().tolist() for at in columns}

    def differ_in(at: int) -> str:
        examples = first_few([label[:40] or "empty" for label in labels[at]], 3)
        return f"The repeated rows differ in the column '{sheet.names[at]}' ({examples})."

    for at in columns:
        if is_about_models(sheet.names[at]):
            fix = f"Put the rows of each {label_kind(sheet.names[at]) or 'of these'} in a separate file."
            return _Cause(f"{differ_in(at)} {fix}", True)
        if all(scenario_name(label) == HISTORICAL or projection_of(label) for label in labels[at]):
            return _Cause(f"{differ_in(at)} These are scenarios, so name that column 'scenario'.", True)
    for at in sorted(columns, key=lambda at: not sheet.holds_names(at)):
        if sheet.kinds[at] == "site" or is_place_heading(sheet.names[at]):
            fix = f"These are different sites, so add {site_column_key(sheet.names[at])} to that entry."
            return _Cause(f"{differ_in(at)} {fix}", True)
    names = [at for at in columns if sheet.holds_names(at)]
    axes = [at for at in columns if sheet.kinds[at] in ("lat", "lon") or key_of(sheet.names[at]) in _AXES]
    if axes and not names:
        fix = (
            "give each its own name"
            if sheet.has_points
            else "name the columns of their degrees 'lat' and 'lon', or add a column 'site'"
        )
        return _Cause(f"{differ_in(axes[0])} These are different places, so {fix}.", True)
    at, *others = names or columns
    also = (
        f" They also differ in {listing(repr(sheet.names[other]) for other in others[:3])}." if others else ""
    )
    fix = (
        f"If it names sites, add {site_column_key(sheet.names[at])} to that entry. If it names models, "
        "scenarios or variables, name it 'model', 'scenario' or 'variable'. Otherwise, delete the rows that "
        "you do not want."
    )
    return _Cause(f"{differ_in(at)} {fix}{also}", is_series or bool(axes))
