"""Which days each scenario runs over."""

import functools
import itertools
import operator
from collections.abc import Mapping

from lmm.core.days import Days, describe_gap
from lmm.core.errors import InputError
from lmm.pipeline.plan.members import Roster
from lmm.sources.series import Series, SeriesId

LAST_HISTORICAL_YEAR = 2014  # in CMIP6


def settle_days(
    roster: Roster, opened: Mapping[SeriesId, Series], calendar: str, years: tuple[int, int] | None
) -> dict[str, Days]:
    """Also drops from the roster, or refuses, the candidates that lack a year."""

    def series_of(scenario: str) -> list[Series]:
        return [opened[id] for each in roster.candidates[scenario] for id in each.series(scenario)]

    spans = {}
    for scenario in roster.scenarios:
        if years is None:
            era = [name for name in roster.scenarios if (name == "historical") == (scenario == "historical")]
            spans[scenario] = _shared([series for name in era for series in series_of(name)], roster.notes)
        else:
            spans[scenario] = Days.of_years(calendar, *_own_years(scenario, roster.scenarios, years))
            _drop_short(roster, scenario, opened, spans[scenario])
        for series in series_of(scenario):
            _refuse_gaps(series, spans[scenario])
    return spans


def _own_years(scenario: str, scenarios: list[str], years: tuple[int, int]) -> tuple[int, int]:
    """When `historical` runs beside SSPs, each takes its own side of 2014."""
    first, last = years
    if "historical" in scenarios and any(name.startswith("ssp") for name in scenarios):
        if scenario == "historical":
            last = min(last, LAST_HISTORICAL_YEAR)
        elif scenario.startswith("ssp"):
            first = max(first, LAST_HISTORICAL_YEAR + 1)
    if first > last:
        raise InputError(
            f"The scenario {scenario} has none of the years {years[0]} to {years[1]}: historical ends in "
            f"{LAST_HISTORICAL_YEAR} and the SSPs follow. Widen 'years', or leave the scenario out."
        )
    return first, last


def _shared(everything: list[Series], notes: list[str]) -> Days:
    shared: Days = functools.reduce(operator.and_, (series.days for series in everything))
    if not shared:
        early = min(everything, key=lambda series: series.days.stop)
        late = max(everything, key=lambda series: series.days.start)
        raise InputError(
            f"{early.id} ({early.days}) and {late.id} ({late.days}) share no days. "
            "Choose models and scenarios that overlap, or run them apart."
        )
    note = f"Running {shared}, the days that all members share; some have more."
    if note not in notes and any(series.days != shared for series in everything):
        notes.append(note)
    return shared


def _drop_short(roster: Roster, scenario: str, opened: Mapping[SeriesId, Series], days: Days) -> None:
    for candidate in list(roster.candidates[scenario]):
        short = [opened[id] for id in candidate.series(scenario) if not opened[id].days.covers(days)]
        if short:
            has = short[0].days
            year = next(year for year in days.years if year not in has.whole_years)
            reason = f"lacks the year {year} for {scenario}: its {short[0].id.variable} runs from {has}"
            roster.drop(candidate, scenario, reason, "Narrow 'years', or leave the model out.")


def _refuse_gaps(series: Series, days: Days) -> None:
    for before, after in itertools.pairwise(series.runs):
        if Days(days.calendar, before.stop, after.start) & days:
            raise InputError(
                f"{series.id} has {describe_gap(before, after)}. Supply those days, choose 'years' that "
                "avoid them or, for your own files, set missing to 'mask'."
            )
