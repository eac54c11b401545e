"""Read observed malaria by place and period, from long tables and from CHAP and DHIS2 exports."""

import re

import numpy as np
import pandas as pd

from lmm.core.errors import InputError, first_few
from lmm.core.place_names import words_of
from lmm.core.places import Places
from lmm.evaluation.observed import headings, populations, quality_control
from lmm.evaluation.observed.amounts import Measure, chosen_measures, numbers_of, population_measure
from lmm.evaluation.observed.exclusion_log import ExclusionLog
from lmm.evaluation.observed.gazetteer import Gazetteer, is_on_earth
from lmm.evaluation.observed.observations import Observations
from lmm.evaluation.observed.options import Choices
from lmm.evaluation.observed.quantities import Quantity, kind_expected, quantity_of
from lmm.evaluation.observed.reporting_periods import spans_of
from lmm.sources.files.tables.columns import key_of
from lmm.sources.files.tables.sheet import Sheet, is_number
from lmm.storage.location import Location

_NO_PERIOD = re.compile(r"(?i)|#.*|(grand |sub)?total.*|(source|note)s?\b.*")
# Columns whose texts do not divide a place's cases into groups, as an age group or a facility does.
_NO_LABEL = re.compile(
    r"(period|data(element)?)(u?id|code|name|description)?|last((updated|modified)\w*)?|storedby"
    r"|created|comment|followup|deleted|lat(itude?)?|long?(itude?)?"
)
_STEPS = [1.5, 7.5, 32, 100]  # between the lengths of days, weeks, months, quarters and years
_STEP_NAMES = ("days", "weeks", "months", "quarters", "years")


def from_named_places(sheet: Sheet, choices: Choices, places: Places) -> Observations:
    interpretations: list[str] = []
    known = None if places.sites is None else Gazetteer.of_cells(places)
    if choices.zones:
        known = Gazetteer.of_zones(choices, places, interpretations)
    sheet = headings.in_long_format(sheet, choices, known)
    headings.check_size(len(sheet.rows), sheet.label)
    periods, time_columns = headings.period_texts(sheet, choices.time) or (None, [])
    gazetteer, by_row, place_columns = _located(sheet, choices, known, places, time_columns)
    if any(_is_merged(sheet.texts(at)) for at in place_columns[-1:]) and (by_row.place != "").mean() > 0.5:
        interpretations.append(
            "Most cells in the column of places are blank. They were read as merged cells that continue the "
            "name above."
        )
    by_row["line"], by_row["row"] = sheet.rows.index, np.arange(len(by_row))
    by_row["period"] = "" if periods is None else periods.to_numpy()
    by_row["start"] = 0
    if periods is not None:
        by_row[["start", "stop"]] = _spans(
            periods, by_row.unit.to_numpy(), sheet, time_columns[0], interpretations
        )
    if choices.block_column:
        by_row["block"] = sheet.texts(headings.column_for(sheet, choices.block_column, "--block")).to_numpy()

    measures = chosen_measures(sheet, choices.column, [*place_columns, *time_columns])
    rows, names = _values(sheet, measures, by_row, choices)
    log = ExclusionLog(rows)
    unmatched = [name for name in rows.place[rows.unit < 0].unique().tolist() if name]
    log.exclude(rows.unit < 0, "of places that did not match")
    log.exclude(~gazetteer.is_in_run[log.rows.unit], "outside the run")
    log.exclude(log.rows.start.isna(), "without a period")
    log.exclude_missing(choices.missing_numbers, kind_expected(names, choices.units) == "cases")
    quantity = quantity_of(log.rows.observed.to_numpy(), names, choices.units)
    if len(measures) > 1 and quantity.kind != "cases":
        raise InputError(
            f"Only counts can be added up, and '{choices.column}' does not hold counts. Give one --column."
        )
    if len(log.rows):
        quantity = _quality_controlled(
            log, quantity, sheet, by_row, [*time_columns, *(m.column for m in measures)]
        )
    if periods is None:
        log.rows = log.rows.drop(columns="start")
    what = " + ".join(repr(measure.name) for measure in measures)
    when = " and ".join(repr(sheet.names[at]) for at in time_columns)
    dating = f"dated by {when}{_kind_of_period(log.rows)}" if when else "without dates"
    interpretations.insert(0, f"The observations are {what}, {dating}.")
    return Observations("named places", log, gazetteer, quantity, unmatched, interpretations)


def _kind_of_period(rows: pd.DataFrame) -> str:
    if rows.empty:
        return ""
    days = (rows.stop - rows.start).median()
    kind = f"periods of {days:.0f} days" if 7 < days < 28 else _STEP_NAMES[np.searchsorted(_STEPS, days)]
    return f" in {kind}"


def _located(
    sheet: Sheet, choices: Choices, known: Gazetteer | None, places: Places, time_columns: list[int]
) -> tuple[Gazetteer, pd.DataFrame, list[int]]:
    """Return the gazetteer, each row's `place` and `unit`, and the columns that name places."""
    others = [at for at in range(len(sheet.names)) if at not in time_columns]
    usual = [at for at in others if headings.is_place(sheet.names[at])]
    if choices.place:
        usual, others = [headings.column_for(sheet, choices.place, "--place")], []
    for columns in (usual, [at for at in others if not _has_numbers(sheet, at)]) if known else ():
        assert known
        texts = [_unmerged(sheet.texts(at)) for at in columns]
        matches = [known.find(names.cat.categories.tolist()) for names in texts]
        counts = [len(set(indices) - {-1}) for indices in matches]
        if any(counts):
            best = int(np.argmax(counts))
            by_row = pd.DataFrame({"place": texts[best].array, "unit": matches[best][texts[best].cat.codes]})
            return known, by_row, [*usual, columns[best]]
    if headings.has_coordinates(sheet) and not choices.zones:
        return *_by_coordinates(sheet, usual, bool(choices.place), places), usual
    if not known:
        raise InputError(
            f"{sheet.label} has no latitude and longitude, and the run is a grid. Give the outlines of its "
            "places with --zones."
        )
    raise _no_place_matches(sheet, choices, known, usual, time_columns)


def _no_place_matches(
    sheet: Sheet, choices: Choices, known: Gazetteer, usual: list[int], time_columns: list[int]
) -> InputError:
    """Return the error for a table without any known place. It advises --place only if that would work."""
    run_places = f"the zones of {choices.zones}" if choices.zones else "the run's sites"
    message = f"No place in {sheet.label} is among {run_places}, such as {first_few(known.names.tolist(), 3)}"
    names = {
        at: [name for name in sheet.texts(at).unique() if name]
        for at in range(len(sheet.names))
        if at not in time_columns
    }
    finest_first = sorted(usual, key=lambda at: -len(names[at]))
    message += "".join(f"; '{sheet.names[at]}' has {first_few(names[at], 3)}" for at in finest_first[:3])
    for at, texts in names.items():
        if (known.find(texts) >= 0).sum() > len(texts) / 2:
            return InputError(f'{message}. Give --place "{sheet.names[at]}", whose values do match.')
    if choices.zones:
        fix = "Give --zone-name or --zone-id with the property of the zones that the table uses."
    else:
        fix = (
            "Use the sites' names in the table, or give --zones with the table's names. A site is named in "
            "its weather file, or else after the file's name. To change it, rename the file or give its "
            "entry a 'site', and run again."
        )
    return InputError(f"{message}. {fix}")


def _is_merged(texts: pd.Series) -> bool:
    """Return whether a column looks like merged cells, which leave blanks below each name."""
    return bool((texts == "").mean() > 0.5 and texts.iloc[0] != "")


def _unmerged(texts: pd.Series) -> pd.Series:
    return texts.where(texts != "").ffill() if _is_merged(texts) else texts


def _by_coordinates(
    sheet: Sheet, columns: list[int], is_asked: bool, places: Places
) -> tuple[Gazetteer, pd.DataFrame]:
    """Treat each pair of coordinates as a place, unless --place names a column that groups them."""
    points = sheet.points().reset_index(drop=True)
    is_valid = is_on_earth(points)
    names = points.lat.astype(str) + ", " + points.lon.astype(str)
    for column in columns:
        texts = sheet.texts(column).astype(object).set_axis(names.index)
        if is_asked or texts.nunique() == names.nunique() == (texts + names).nunique():
            names = texts
            break
    centres = points[is_valid].groupby(names[is_valid]).mean()
    gazetteer = Gazetteer.of_points(
        centres.index.to_numpy(str), centres.lat.to_numpy(), centres.lon.to_numpy(), places
    )
    return gazetteer, pd.DataFrame({"place": names, "unit": centres.index.get_indexer(names)})


def _spans(periods: pd.Series, units: np.ndarray, sheet: Sheet, column: int, notes: list[str]) -> np.ndarray:
    distinct, heading = periods.cat.categories.tolist(), sheet.names[column]
    spans = spans_of(distinct, headings.has_word(heading, headings.END), sheet.label, notes)
    is_unread = np.isnan(spans[:, 0]) & [not _NO_PERIOD.fullmatch(text) for text in distinct]
    if (is_bad := is_unread[periods.cat.codes] & (units >= 0)).any():
        at = is_bad.argmax()
        raise InputError(
            f"{sheet.label}, line {periods.index[at]}: '{periods.iloc[at][:40]}' in column '{heading}' is "
            "not a period. Write it as 2021-03, 202103 or 2021W10, or name another column with --time."
        )
    return spans[periods.cat.codes]


def _values(
    sheet: Sheet, measures: list[Measure], by_row: pd.DataFrame, choices: Choices
) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each value, and the names that may indicate what the values measure."""
    names = [measures[0].name, *sheet.header.titles, Location(choices.path).name]
    kind = kind_expected(names, choices.units)
    tables = []
    for number, measure in enumerate(measures):
        values, is_matched = np.full(len(by_row), np.nan), measure.row_mask & (by_row.unit >= 0).to_numpy()
        values[is_matched], has_sign = numbers_of(sheet, measure._replace(row_mask=is_matched), kind)
        if has_sign:
            names[0] += " %"
        tables.append(by_row.assign(observed=values, measure=number)[measure.row_mask])
    return pd.concat(tables), names


def _quality_controlled(
    log: ExclusionLog, quantity: Quantity, sheet: Sheet, by_row: pd.DataFrame, used: list[int]
) -> Quantity:
    """Apply quality control and return the quantity, which becomes incidence if counts have a population."""
    are_counts, is_dated = quantity.kind == "cases", "stop" in log.rows
    if is_dated:
        steps = np.searchsorted(_STEPS, log.rows.stop - log.rows.start)
        log.exclude(steps != np.bincount(steps).argmax(), "of another length of period than most")
    texts = {
        name: sheet.texts(at).astype(object).to_numpy()
        for at, name in enumerate(sheet.names)
        if at not in used and _may_label_groups(name) and not _has_numbers(sheet, at)
    }
    labels = pd.DataFrame(texts, by_row.index)
    quality_control.resolve_duplicates(log, labels, are_counts, sheet.label)
    if is_dated:
        quality_control.exclude_outliers(log, are_counts)
    if are_counts and is_dated:
        quality_control.exclude_partial_totals(log)
    if not are_counts or not (measure := population_measure(sheet)):
        return quantity
    is_element = not measure.row_mask.all()
    measure = measure._replace(row_mask=measure.row_mask & (by_row.unit >= 0).to_numpy())
    people = numbers_of(sheet, measure, "cases")[0]
    stated = by_row[measure.row_mask].assign(observed=np.where(people > 0, people, np.nan))
    interpretation = f"They were read as counts of cases, and divided by '{measure.name}'."
    if is_element:
        people = populations.from_data_element(log.rows, stated, labels, sheet.label)
    else:
        people, how = populations.from_column(log.rows, stated, labels)
        interpretation += how
    log.rows = log.rows.assign(population=people)
    log.exclude(~np.isfinite(people), "without a population")
    if not is_dated:
        interpretation += " They were assumed to be yearly totals."
    return Quantity("incidence", 1000, True, interpretation)


def _may_label_groups(heading: str) -> bool:
    return not any(_NO_LABEL.fullmatch(word) for word in (key_of(heading), *words_of(heading)[:1]))


def _has_numbers(sheet: Sheet, column: int) -> bool:
    texts = [text for text in sheet.texts(column).cat.categories[:200] if text]
    return sum(map(is_number, texts)) > len(texts) / 2
