"""Members' yearly values at some places, be they cells or zones, and what they say about change."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np

from lmm.config.section import HISTORICAL
from lmm.core.periods import Period, YearsUsed, period_mean, years_behind
from lmm.storage.results import load
from lmm.study import confidence
from lmm.study.baseline import Baseline
from lmm.study.summary import Summary


class Projection:
    """`reduce` turns the last axis, of cells, into other places."""

    def __init__(
        self,
        summary: Summary,
        baseline: Baseline | None,
        reduce: Callable[[np.ndarray], np.ndarray] = lambda values: values,
    ) -> None:
        self.summary, self.baseline, self._reduce = summary, baseline, reduce
        self.yearly = cache(self._yearly)
        self.later = baseline.periods_after(summary) if baseline else {}

    def pairs(self) -> Iterator[tuple[str, Period]]:
        """Each scenario's own periods, and the parts of them that follow the baseline."""
        for scenario, own in self.summary.periods.items():
            yield from ((scenario, period) for period in sorted({*own, *self.later.get(scenario, ())}))

    def has_change(self, scenario: str, period: Period) -> bool:
        return period in self.later.get(scenario, ()) and bool(self._shared(scenario))

    def means(self, name: str, scenario: str, period: Period) -> np.ndarray:
        """(member, place), over the period's days."""
        lengths = self.summary.year_lengths.sel(year=slice(*period)).values
        return period_mean(self._in(name, scenario, period), lengths, axis=1)

    def years_behind(self, scenario: str, period: Period) -> np.ndarray:
        """For each place's mean."""
        return years_behind(self._in(self.summary.mean, scenario, period))

    @cached_property
    def years_used(self) -> list[YearsUsed]:
        """For each period, and for the baseline."""
        pairs = list(self.pairs())
        if self.baseline and self.later:
            pairs += [(name, self.baseline.period) for name in self.baseline.scenario_of.values()]
        return [YearsUsed.of(*pair, self.years_behind(*pair)) for pair in dict.fromkeys(pairs)]

    def before_and_after(
        self, name: str, scenario: str, period: Period, as_means: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """For the members that ran in both the baseline and the period."""
        assert self.baseline
        take, members = self.means if as_means else self._in, self._shared(scenario)
        sides = ((self.baseline.scenario_of[scenario], self.baseline.period), (scenario, period))
        before, after = (
            take(name, *side)[[*map(self.summary.members[side[0]].index, members)]] for side in sides
        )
        return before, after

    def share_suitable(self, scenario: str, period: Period) -> np.ndarray:
        means = self.means(self.summary.mean, scenario, period)
        return np.where(np.isnan(means), np.nan, means > self.summary.threshold).mean(axis=0)

    def agreement(self, scenario: str, period: Period) -> np.ndarray:
        return confidence.agreement(
            *self.before_and_after(self.summary.mean, scenario, period, as_means=False)
        )

    def year_suitable(self, scenario: str) -> np.ndarray:
        mean = self.yearly(self.summary.mean, scenario).mean(axis=0)
        return confidence.year_suitable_for_good(
            mean, self.summary.years[scenario][0], self.summary.threshold
        )

    @cached_property
    def variances(self) -> tuple[range, dict[str, np.ndarray]]:
        """Years, and each source's (year, place) variance, from the members of every projection."""
        summary = self.summary
        scenarios = [name for name in summary.scenarios if name != HISTORICAL] or summary.scenarios
        years = range(
            max(summary.years[name].start for name in scenarios),
            min(summary.years[name].stop for name in scenarios),
        )
        members = [
            each
            for each in summary.manifest["members"]
            if all(each["name"] in summary.members[name] for name in scenarios)
        ]
        if len(years) < confidence.LEAST_YEARS_TO_SPLIT or len(members) * len(scenarios) < 2:
            return years, {}
        whole = Period(years[0], years[-1])
        yearly = np.stack(
            [
                self._in(summary.mean, name, whole)[
                    [summary.members[name].index(each["name"]) for each in members]
                ]
                for name in scenarios
            ]
        )
        warm, wet = (
            len({each[f"{role}_model"] for each in members}) for role in ("temperature", "precipitation")
        )
        own = (
            self.baseline.period
            if self.baseline and self.baseline.period.lies_in(years)
            else Period(years[0], years[0] + min(len(years) // 3, 20))
        )
        crossed = (
            (warm, wet)
            if warm * wet == len(members) > 1 and "precipitation_mean" in summary.results.mts
            else None
        )
        return years, confidence.split_variance(yearly, own.among(years), crossed)

    def variance_shares(self) -> Iterator[tuple[Period, dict[str, np.ndarray]]]:
        years, variances = self.variances
        for period in sorted({period for _, period in self.pairs() if variances and period.lies_in(years)}):
            means = {name: values[period.among(years)].mean(axis=0) for name, values in variances.items()}
            total = np.sum(list(means.values()), axis=0)
            yield (
                period,
                {name: values / np.where(total > 0, total, np.nan) for name, values in means.items()},
            )

    def _shared(self, scenario: str) -> list[str]:
        assert self.baseline
        return [
            name
            for name in self.summary.members[scenario]
            if name in self.summary.members[self.baseline.scenario_of[scenario]]
        ]

    def _in(self, name: str, scenario: str, period: Period) -> np.ndarray:
        return self.yearly(name, scenario)[:, period.among(self.summary.years[scenario])]

    def _yearly(self, name: str, scenario: str) -> np.ndarray:
        summary, years = self.summary, self.summary.years[scenario]
        array = summary.of_members(name).sel(scenario=scenario, year=slice(years[0], years[-1]))
        values = load(array).sel(member=summary.members[scenario]).values
        return self._reduce(values.reshape(*values.shape[:2], -1))
