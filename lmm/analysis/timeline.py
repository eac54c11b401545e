"""Which members ran over which years, and the periods and warming levels that results are given for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from lmm.analysis.weather_origin import has_mixed_sources, history_of
from lmm.core import wording
from lmm.core.periods import Period
from lmm.core.repetition import Repetition
from lmm.core.scenarios import HISTORICAL, forcing_rank, scenario_label, short_scenario_label
from lmm.core.warming_levels import Level, central_years
from lmm.manifest.data_status import History
from lmm.manifest.records import BiasAdjustment, RunDescription
from lmm.storage.layout import Member

Span = Period | Level


class Case(NamedTuple):
    scenario: str
    span: Span

    @property
    def labels(self) -> tuple[str, str]:
        """The scenario and the span, as they are shown to a reader."""
        return scenario_label(self.scenario), span_label(self.span)

    @property
    def short_label(self) -> str:
        """The scenario and the span, for a figure."""
        return f"{short_scenario_label(self.scenario)}, {span_label(self.span)}"

    def __str__(self) -> str:
        return ", ".join(self.labels)


def span_label(span: Span) -> str:
    return wording.period_label(span) if isinstance(span, Period) else f"+{span.degrees:g} °C"


def latest_of(cases: Sequence[Case]) -> list[Case]:
    """Return the cases of the last period, from the lowest radiative forcing to the highest."""
    periods = [case.span for case in cases if isinstance(case.span, Period)]
    last = max(periods, key=lambda period: period[::-1], default=None)
    return sorted((case for case in cases if case.span == last), key=lambda case: forcing_rank(case.scenario))


@dataclass(frozen=True)
class Timeline:
    calendar: str
    years: dict[str, range]  # the complete years, by scenario, in the stores' order
    periods: dict[str, list[Period]]
    members: dict[str, list[Member]]
    every_member: list[Member]  # in the stores' order
    first_year: int  # the first year in the stores
    repetition: Repetition | None = None  # under `adjust: {method: delta}`
    # Under the delta method, the years that are not interpolated, by model and scenario.
    known_years: dict[tuple[str, str], set[int]] = field(default_factory=dict)
    history: History = History.SAME_SOURCE
    has_mixed_sources: bool = False

    @classmethod
    def of(cls, manifest: RunDescription) -> "Timeline":
        calendar, adjustment = manifest.calendar, manifest.adjustment
        days, periods, members = {}, {}, {}
        for scenario in manifest.scenarios:
            days[scenario.name] = scenario.days_in(calendar)
            periods[scenario.name] = scenario.periods
            members[scenario.name] = [
                member for member in manifest.members if member.name in scenario.members
            ]
        repetition, known_years = None, {}
        if adjustment and adjustment.repeats_observed_years:
            repetition, known_years = Repetition(adjustment.observed_years), _known_years(adjustment)
        return cls(
            calendar=calendar,
            years={name: span.whole_years for name, span in days.items()},
            periods=periods,
            members=members,
            every_member=manifest.members,
            first_year=min(span.years[0] for span in days.values()),
            repetition=repetition,
            known_years=known_years,
            history=history_of(manifest),
            has_mixed_sources=has_mixed_sources(manifest),
        )

    def years_in(self, period: Period) -> Period:
        """Return the years that a period's means are taken over."""
        return self.repetition.source_years(period) if self.repetition else period

    @property
    def repeats_every(self) -> int | None:
        """The number of observed years that the delta method repeats, or None.

        A running mean over any other number of years would show cycles that no climate model has.
        """
        return self.repetition.observed.years if self.repetition else None

    def pairs_in(self, case: Case) -> int:
        """Return how many of a case's years can be paired with the baseline's, or 0 if they are unrelated.

        Under the delta method, a period that is shorter than the observed years has only estimates of the
        remaining ones. These add no evidence.
        """
        if not self.repetition:
            return 0
        return min(
            [self.repetition.observed.years, *(period.years for period in self.windows(case).values())]
        )

    def only(self, name: str) -> "Timeline":
        """Return the timeline as if only the named member had run."""
        members = {}
        for scenario, scenario_members in self.members.items():
            members[scenario] = [member for member in scenario_members if member.name == name]
        return replace(self, members=members)

    def windows(self, case: Case) -> dict[Member, Period]:
        """Return the years of the case for each member that covers it."""
        windows = {}
        for member in self.members[case.scenario]:
            span = case.span
            period = (
                span if isinstance(span, Period) else span.period_of(member.temperature_model, case.scenario)
            )
            if not period or not period.lies_in(self._years_with_history(member, case.scenario)):
                continue
            known = (self.known_years.get((model, case.scenario)) for model in member[1:])
            if isinstance(span, Period) or all(map(period.is_mostly_in, filter(None, known))):
                windows[member] = period
        return windows

    def reason_for_no_window(self, member: Member, case: Case) -> str:
        """Return the code of the reason why a member has no window at a warming level."""
        assert isinstance(case.span, Level)
        if central_years(member.temperature_model, case.scenario) is None:
            return "unknown"
        return (
            "years_lacking" if case.span.period_of(member.temperature_model, case.scenario) else "not_reached"
        )

    def when(self, case: Case) -> str:
        """Return the case as a phrase. A run's only scenario is named only if it is a projection."""
        span = span_label(case.span)
        if isinstance(case.span, Level):
            span += " of global warming"
        is_named = forcing_rank(case.scenario) or (len(self.years) > 1 and case.scenario != HISTORICAL)
        return f"{span} under {scenario_label(case.scenario)}" if is_named else span

    def _years_with_history(self, member: Member, scenario: str) -> range:
        years, past = self.years[scenario], self.years.get(HISTORICAL, range(0))
        is_joined = past and past.start < years.start <= past.stop and member in self.members[HISTORICAL]
        return range(past.start, years.stop) if is_joined and self.history == History.SAME_SOURCE else years


def _known_years(adjustment: BiasAdjustment) -> dict[tuple[str, str], set[int]]:
    """Return the years that are observed or that the model has. Its other years are interpolated."""
    known_years: dict[tuple[str, str], set[int]] = {}
    for series in adjustment.series:
        if series.model_variables:
            periods = [adjustment.observed_years, *map(Period.parse, series.model_years.split(","))]
            years = {year for period in periods for year in period.year_range}
            key = series.model, series.scenario
            known_years[key] = known_years.get(key, years) & years
    return known_years
