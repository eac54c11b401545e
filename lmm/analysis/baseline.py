"""The years that change is measured from. Every sentence, figure and export uses the same baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from lmm.analysis.timeline import Case, Timeline
from lmm.core.errors import InputError
from lmm.core.periods import Period
from lmm.core.scenarios import HISTORICAL
from lmm.core.warming_levels import Level
from lmm.manifest.data_status import History
from lmm.storage.layout import Member

_YEARS = 20


@dataclass(frozen=True)
class Baseline:
    period: Period
    scenario_of: dict[str, str]  # which scenario holds each scenario's baseline: itself, or `historical`

    def case_for(self, scenario: str) -> Case:
        return Case(self.scenario_of[scenario], self.period)

    def part_after(self, period: Period) -> Period:
        """Return the period's years after the baseline. If it has none, `first` is later than `last`."""
        return Period(max(period.first, self.period.last + 1), period.last)

    def periods_after(self, timeline: Timeline, wanted: Sequence[Period] = ()) -> dict[str, list[Period]]:
        """Return each scenario's periods, cut to the years after the baseline.

        These are the `wanted` periods that the scenario covers. If it covers none, they are the run's
        periods.
        """
        by_scenario = {}
        for name in self.scenario_of:
            covered = [period for period in wanted if period.lies_in(timeline.years[name])]
            periods = covered or timeline.periods[name]
            later = [self.part_after(period) for period in periods]
            if later := [period for period in later if period.first <= period.last]:
                by_scenario[name] = sorted(set(later))
        return by_scenario

    def periods_to_show(self, timeline: Timeline) -> dict[str, list[Period]]:
        """Return the baseline and the periods before and after it, by scenario.

        A period that overlaps the baseline is cut or left out, because a reader could mistake it for the
        baseline.
        """
        later = self.periods_after(timeline)
        holders, shown = {self.scenario_of[name] for name in later}, {}
        for name, periods in timeline.periods.items():
            is_whole_run = len(periods) == 1 and not (name == HISTORICAL and name in holders - set(later))
            kept = [
                period
                for period in periods
                if is_whole_run or period.last < self.period.first or name not in holders
            ]
            shown[name] = sorted({*kept, *later.get(name, ()), *([self.period] if name in holders else [])})
        return shown

    def cases_after(
        self, timeline: Timeline, levels: Sequence[Level] = (), wanted: Sequence[Period] = ()
    ) -> list[Case]:
        """Return the cases for which at least one member has a change from the baseline."""
        later = self.periods_after(timeline, wanted)
        cases = [Case(name, span) for name in self.scenario_of for span in (*later.get(name, ()), *levels)]
        return [case for case in cases if self.members_of(timeline, case)]

    def members_of(self, timeline: Timeline, case: Case) -> list[Member]:
        """Return the members that ran in the baseline and whose years in the case end after it."""
        in_baseline = timeline.members[self.scenario_of[case.scenario]]
        windows = timeline.windows(case)
        return [
            member for member in in_baseline if member in windows and windows[member].last > self.period.last
        ]


def choose_baseline(timeline: Timeline, asked: Period | None = None) -> Baseline | None:
    """Return the baseline that was asked for, or else the first of these that the run covers.

    The candidates are the observed years that the delta method repeats, the last 20 historical years, the
    run's first period, and its first 20 years or first half.
    """
    usable = (History.SAME_SOURCE, History.UNKNOWN) if asked else (History.SAME_SOURCE,)
    if timeline.has_mixed_sources or timeline.history not in usable:
        return _baseline_within_projections(timeline, asked)
    if timeline.repetition:
        asked = asked or timeline.repetition.observed
        if any(asked.lies_in(years) for years in timeline.years.values()):
            require_all_observed_years(timeline, asked)
    years, periods = next(iter(timeline.years.values())), next(iter(timeline.periods.values()))
    past = timeline.years.get(HISTORICAL, range(0)) if len(timeline.years) > 1 else range(0)
    spans = [past[-_YEARS:], years[: min(_YEARS, len(years) // 2)]]
    recent, opening = (Period(span[0], span[-1]) if span else None for span in spans)
    first = periods[0] if len(periods) > 1 else None
    for period in filter(None, [asked] if asked else [recent, first, opening]):
        covering = [name for name, span in timeline.years.items() if period.lies_in(span)]
        holders = {name: name if name in covering else HISTORICAL for name in timeline.years}
        if asked and covering and HISTORICAL not in covering:
            holders.pop(HISTORICAL, None)  # it has no later period to measure
        if set(holders.values()) <= set(covering):
            return Baseline(period, holders)
    if asked:
        covered = "; ".join(f"{name} {span[0]}-{span[-1]}" for name, span in timeline.years.items() if span)
        raise InputError(
            f"The run does not cover the baseline {asked.label}. Choose years within: {covered}."
        )
    return None


def require_all_observed_years(timeline: Timeline, baseline: Period) -> None:
    """Under the delta method, refuse a baseline that has only some of the observed years.

    Every later period has all of them, so the two would not be comparable.
    """
    if timeline.repetition and timeline.years_in(baseline) != (observed := timeline.repetition.observed):
        raise InputError(
            f"The baseline {baseline.label} is a part of the observed years, {observed.label}. Later "
            "periods repeat all of those years, so the weather of the remaining years would appear as a "
            "false change. Choose all the observed years or a later period, or run with other 'adjust.years'."
        )


def _baseline_within_projections(timeline: Timeline, asked: Period | None) -> Baseline | None:
    """Choose a baseline in the projections. A past from another source differs by the models' bias."""
    later = [name for name in timeline.years if name != HISTORICAL and not timeline.has_mixed_sources]
    if asked and not any(asked.lies_in(timeline.years[name]) for name in later):
        raise InputError(
            f"A change from {asked.label} would include the climate models' bias, because the files do not "
            "show that the past and the future come from the same model. Use 'adjust' for bias adjustment, "
            "or choose a baseline within the model's own years."
        )
    years = {name: timeline.years[name] for name in later}
    periods = {name: timeline.periods[name] for name in later}
    projections = replace(timeline, years=years, periods=periods, history=History.SAME_SOURCE)
    return choose_baseline(projections, asked) if later else None
