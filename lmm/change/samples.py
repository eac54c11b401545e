"""The members' years in a period or at a warming level."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from lmm.change.baseline import Baseline
from lmm.change.significance import LEAST_YEARS
from lmm.change.timeline import Case, Timeline
from lmm.config.section import HISTORICAL
from lmm.core.periods import Period, lengths_of_years, mean_of_known, period_mean
from lmm.core.repetition import Repetition
from lmm.storage.layout import Member
from lmm.storage.results import load

MeanOf = Callable[[np.ndarray], np.ndarray]  # turns the last axis into other places, leaving out NaN


class Sample(NamedTuple):
    members: list[Member]
    yearly: np.ndarray  # (member, year, place)
    means: np.ndarray  # (member, place), over the days of the years that have a value

    def averaged(self, mean_of: MeanOf) -> "Sample":
        """A place that lacks a year must not move that year's average, so it is of departures."""
        is_known = np.isfinite(self.yearly)
        if (is_known == np.isfinite(self.means)[:, np.newaxis]).all():
            return Sample(self.members, mean_of(self.yearly), mean_of(self.means))
        usual = mean_of_known(self.yearly, axis=1)[:, np.newaxis]
        return Sample(self.members, mean_of(usual) + mean_of(self.yearly - usual), mean_of(self.means))

    def above(self, threshold: float) -> "Sample":
        """100 where it is, and 0 where it is not."""
        yearly, means = (np.where(np.isnan(each), np.nan, 100.0 * (each > threshold)) for each in self[1:])
        return Sample(self.members, yearly, means)

    def only_at(self, is_kept: np.ndarray) -> "Sample":
        if not np.isfinite(self.means[:, ~is_kept]).any():
            return self
        return Sample(
            self.members, np.where(is_kept, self.yearly, np.nan), np.where(is_kept, self.means, np.nan)
        )


def comparable(*samples: Sample) -> list[Sample]:
    """At the places where every member has a mean in each. Others would pass for a change in an average."""
    has_all = np.all([np.isfinite(each.means).all(axis=0) for each in samples], axis=0)
    return [each.only_at(has_all) for each in samples]


class YearlyValues:
    """From a store's (scenario, member, year, places) array, which is read by position."""

    def __init__(
        self,
        timeline: Timeline,
        array: xr.DataArray,
        reduce: MeanOf = lambda values: values,
        scenarios_kept: int | None = 2,  # one and its history
    ) -> None:
        self._timeline = timeline

        @lru_cache(scenarios_kept)
        def of_scenario(name: str) -> np.ndarray:
            values = load(array.isel(scenario=list(timeline.years).index(name))).values
            return reduce(values.reshape(*values.shape[:2], -1))

        self._of_scenario = of_scenario

    def sample(self, case: Case, among: Sequence[Member] | None = None) -> Sample:
        """Where the observed years repeat, it has each of those once, in the case's climate."""
        return self._sample(case, among, self._timeline.repetition)

    def year_by_year(self, case: Case, among: Sequence[Member] | None = None) -> Sample:
        """Of the case's own years, in order."""
        return self._sample(case, among, None)

    def before_and_after(self, baseline: Baseline, case: Case) -> tuple[Sample, Sample]:
        """Of the members that have both."""
        members = baseline.members_of(self._timeline, case)
        return self.sample(baseline.case_for(case.scenario), members), self.sample(case, members)

    def _sample(self, case: Case, among: Sequence[Member] | None, repetition: Repetition | None) -> Sample:
        timeline, members, yearly, means = self._timeline, [], [], []
        for member, period in timeline.windows(case).items():
            if among is None or member in among:
                own = averaged = self._years(case.scenario, member, period)
                behind = repetition.behind(period) if repetition else period
                if repetition:
                    past = self._years(case.scenario, member, behind)
                    averaged = repetition.folded(own, period, past).astype(np.float32)
                members.append(member)
                yearly.append(
                    averaged if period.years >= LEAST_YEARS else own
                )  # or estimates would pass a test
                means.append(period_mean(averaged, lengths_of_years(timeline.calendar, behind), axis=0))
        return Sample(members, np.stack(yearly), np.stack(means))

    def _years(self, scenario: str, member: Member, period: Period) -> np.ndarray:
        timeline = self._timeline
        row, start = timeline.every_member.index(member), timeline.years[scenario].start
        own = self._of_scenario(scenario)[row]
        stored = range(timeline.first_year, timeline.first_year + len(own))
        if period.first >= start:
            return own[period.among(stored)]
        past = self._of_scenario(HISTORICAL)[row]
        return np.concatenate([past[: stored.index(start)], own[stored.index(start) :]])[period.among(stored)]
