"""Period means of yearly results, which are taken while the years go by."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from lmm.core.jit import kernel
from lmm.core.periods import Period
from lmm.core.repetition import Repetition
from lmm.metrics.months import year_of


class RunningMean:
    """A weighted running mean over years, which skips NaN."""

    total: np.ndarray
    weight: np.ndarray

    def add(self, values: np.ndarray, weight: int) -> None:
        if not hasattr(self, "total"):
            self.total, self.weight = np.zeros((2, *values.shape), values.dtype)
        _add_known(values.ravel(), values.dtype.type(weight), self.total.ravel(), self.weight.ravel())

    @property
    def mean(self) -> np.ndarray:
        return self.total / np.where(self.weight, self.weight, np.nan)


class RunningPeriodMeans:
    """The running mean of each named result in each period. Years must come in order.

    The results in `weighted_by_days` weight each year by its length, and the others weight the years equally.
    """

    def __init__(
        self,
        periods: Sequence[Period],
        calendar: str,
        repetition: Repetition | None,
        weighted_by_days: Collection[str] = (),
    ) -> None:
        self.periods: dict[Period, dict[str, RunningMean]] = {
            period: defaultdict(RunningMean) for period in periods
        }
        self._calendar, self._repetition, self._weighted_by_days = calendar, repetition, weighted_by_days
        # When observed years are repeated, this holds the years that unfinished periods still need.
        self._kept: dict[int, Mapping[str, np.ndarray]] = {}

    def add(self, year: int, values: Mapping[str, np.ndarray]) -> None:
        if self._repetition:
            self._keep(self._repetition, year, values)
            return
        for period in self.periods:
            if year in period.year_range:
                self._add_to(period, year, values)

    def _add_to(self, period: Period, year: int, values: Mapping[str, np.ndarray]) -> None:
        days = year_of(self._calendar, year).lengths.sum()
        for name, yearly in values.items():
            self.periods[period][name].add(yearly, days if name in self._weighted_by_days else 1)

    def _keep(self, repetition: Repetition, year: int, values: Mapping[str, np.ndarray]) -> None:
        """Keep one year's values.

        When a period ends, take its means with equal weight for each observed year.
        """
        self._kept[year], observed = values, repetition.observed.year_range
        for period in self.periods:
            if period.last != year:
                continue
            years = repetition.source_years(period).year_range
            for name in values:
                in_period = np.array([self._kept[kept_year][name] for kept_year in period.year_range])
                past = np.array([self._kept[kept_year][name] for kept_year in years])
                for source, row in zip(years, repetition.reweighted(in_period, period, past), strict=True):
                    self._add_to(period, source, {name: row})
        first = min((period.first for period in self.periods if period.last > year), default=year + 1)
        self._kept = {
            kept_year: results
            for kept_year, results in self._kept.items()
            if kept_year >= first or kept_year in observed
        }


@kernel
def _add_known(values: np.ndarray, weight: float, total: np.ndarray, weights: np.ndarray) -> None:
    for at in range(len(values)):
        is_known = not np.isnan(values[at])
        total[at] += values[at] * weight if is_known else weight - weight
        weights[at] += weight if is_known else weight - weight
