"""Decide which days each scenario covers."""

import functools
import itertools
import operator
from collections.abc import Mapping

from lmm.core.days import Days, describe_gap
from lmm.core.errors import InputError
from lmm.core.periods import Period
from lmm.core.scenarios import HISTORICAL, last_historical_year
from lmm.pipeline.plan.members import Candidate, EnsembleMembers
from lmm.sources.series import Series, SeriesId


def scenario_days(
    ensemble: EnsembleMembers,
    opened: Mapping[SeriesId, list[Series]],
    calendar: str,
    years: tuple[int, int] | None,
) -> dict[str, Days]:
    """Return each scenario's days. A candidate that lacks a year is dropped, or raises an InputError.

    `opened` maps each of the ensemble's series to the source series that it is made from.
    """

    def series_of(scenario: str) -> list[Series]:
        candidates = ensemble.candidates[scenario]
        return [series for candidate in candidates for series in _source_series(candidate, scenario, opened)]

    spans = {}
    covered = {name: _years_of(series_of(name)) for name in ensemble.scenarios}
    for scenario in ensemble.scenarios:
        if years is None:
            era = [name for name in ensemble.scenarios if (name == HISTORICAL) == (scenario == HISTORICAL)]
            spans[scenario] = _shared([series for name in era for series in series_of(name)], ensemble.notes)
        else:
            spans[scenario] = Days.of_years(
                calendar, *_scenario_years(scenario, covered, years, ensemble.notes)
            )
            _drop_short(ensemble, scenario, opened, spans[scenario])
        for series in series_of(scenario):
            refuse_gaps(series, spans[scenario], "years")
    return spans


def _source_series(
    candidate: Candidate, scenario: str, opened: Mapping[SeriesId, list[Series]]
) -> list[Series]:
    return [series for id in candidate.series(scenario) for series in opened[id]]


def _years_of(all_series: list[Series]) -> Period:
    """Return the span of whole years over all the series, so that one short model does not limit it."""
    spans = [series.days.whole_years or series.days.years for series in all_series]
    return Period(min(span[0] for span in spans), max(span[-1] for span in spans))


def _scenario_years(
    scenario: str, covered: Mapping[str, Period], years: tuple[int, int], notes: list[str]
) -> tuple[int, int]:
    """Return a scenario's part of `years`, which are split between `historical` and the projections."""
    if HISTORICAL not in covered:
        return years
    history = covered[HISTORICAL]
    ends = {
        name: _end_of_history(name, period, history)
        for name, period in covered.items()
        if last_historical_year(name) or period.first > history.last
    }
    if not ends or scenario not in (HISTORICAL, *ends):
        return years
    first, last = years
    end = ends.get(scenario, max(ends.values()))
    if scenario == HISTORICAL:
        last = min(last, end)
    else:
        first = max(first, end + 1)
        if years[0] <= end and first < covered[scenario].first <= last:
            notes.append(f"Historical ends in {end} and {scenario} starts in {covered[scenario].first}.")
            first = covered[scenario].first
    if first > last:
        raise InputError(
            f"The scenario {scenario} has none of the years {years[0]} to {years[1]}: historical ends in "
            f"{end} and the projections follow. Widen 'years', or leave the scenario out."
        )
    return first, last


def _end_of_history(scenario: str, projection: Period, history: Period) -> int:
    if history.last < projection.first:
        return history.last
    usual = last_historical_year(scenario)  # the data run past it
    if usual and max(projection.first - 1, history.first) <= usual <= history.last:
        return usual
    return projection.first - 1 if projection.first > history.first else history.last


def _shared(all_series: list[Series], notes: list[str]) -> Days:
    shared: Days = functools.reduce(operator.and_, (series.days for series in all_series))
    if not shared:
        early = min(all_series, key=lambda series: series.days.stop)
        late = max(all_series, key=lambda series: series.days.start)
        raise InputError(
            f"{early.id} ({early.days}) and {late.id} ({late.days}) share no days. "
            "Choose models and scenarios that overlap, or run them separately."
        )
    note = f"Running {shared}, the days that all members share; some have more."
    if note not in notes and any(series.days != shared for series in all_series):
        notes.append(note)
    return shared


def _drop_short(
    ensemble: EnsembleMembers, scenario: str, opened: Mapping[SeriesId, list[Series]], days: Days
) -> None:
    for candidate in list(ensemble.candidates[scenario]):
        short = [
            series for series in _source_series(candidate, scenario, opened) if not series.days.covers(days)
        ]
        if short:
            available = short[0].days
            year = next(year for year in days.years if year not in available.whole_years)
            reason = f"lacks the year {year} for {scenario}: its {short[0].id.variable} runs from {available}"
            ensemble.drop(candidate, scenario, reason, "Narrow 'years', or leave the model out.")


def refuse_gaps(series: Series, days: Days, key: str) -> None:
    for before, after in itertools.pairwise(series.runs):
        if Days(days.calendar, before.stop, after.start) & days:
            raise InputError(
                f"{series.id} has {describe_gap(before, after)}. Supply those days, choose '{key}' that "
                "avoid them or, for your own files, set missing to 'fill' or 'mask'."
            )
