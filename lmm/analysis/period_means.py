"""Period means: the one place where yearly values become the mean of a period or of a warming level."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from lmm.analysis.array_cache import MOST_BYTES, RecentArrays
from lmm.analysis.significance import LEAST_YEARS
from lmm.analysis.timeline import Case, Timeline
from lmm.core.periods import Period, lengths_of_years, mean_of_known, period_mean
from lmm.core.repetition import Repetition
from lmm.core.scenarios import HISTORICAL
from lmm.storage.layout import Member
from lmm.storage.results import load

MeanOf = Callable[[np.ndarray], np.ndarray]  # averages the last axis into other places, leaving out NaN


class Sample(NamedTuple):
    """Some members' values in one period."""

    members: list[Member]
    yearly: np.ndarray  # (member, year, place)
    means: np.ndarray  # (member, place), over the days of the years that have a value

    def averaged(self, mean_of: MeanOf) -> "Sample":
        """Average over places.

        With gaps, each place's difference from its own mean is averaged. Otherwise a missing place would bias
        that year's average.
        """
        is_known = np.isfinite(self.yearly)
        if (is_known == np.isfinite(self.means)[:, np.newaxis]).all():
            return Sample(self.members, mean_of(self.yearly), mean_of(self.means))
        normal = mean_of_known(self.yearly, axis=1)[:, np.newaxis]
        return Sample(self.members, mean_of(normal) + mean_of(self.yearly - normal), mean_of(self.means))

    def above(self, threshold: float) -> "Sample":
        """Return 100 where a value is above the threshold and 0 elsewhere, so that means are percentages."""
        yearly = np.float32(100) * is_above(self.yearly, threshold)
        return Sample(self.members, yearly, 100 * is_above(self.means, threshold))

    def only_at(self, is_kept: np.ndarray) -> "Sample":
        if not np.isfinite(self.means[:, ~is_kept]).any():
            return self
        return Sample(
            self.members, np.where(is_kept, self.yearly, np.nan), np.where(is_kept, self.means, np.nan)
        )


def is_above(values: np.ndarray, threshold: float) -> np.ndarray:
    """Return 1 where a value exceeds the threshold, 0 where it does not, and NaN where it is missing."""
    return np.where(np.isnan(values), values, values > threshold)


def comparable(*samples: Sample) -> list[Sample]:
    """Keep the places where every member has a mean in every sample.

    A place that only one sample has would look like a change in the average over places.
    """
    has_all = np.all([np.isfinite(sample.means).all(axis=0) for sample in samples], axis=0)
    return [sample.only_at(has_all) for sample in samples]


class YearlyValues:
    """Reads samples from a store's (scenario, member, year, places) array.

    An array without members, such as the ensemble's standard deviation, gives samples of one row.
    """

    def __init__(self, timeline: Timeline, array: xr.DataArray, cache: RecentArrays | None = None) -> None:
        self._timeline, self._array, self._cache = timeline, array, cache or RecentArrays()
        self._stored_years = Period(timeline.first_year, timeline.first_year + array.sizes["year"] - 1)
        # A small run is fastest with few reads, and a large run needs small ones.
        self._reads_all_years = array.nbytes // array.sizes["scenario"] <= MOST_BYTES // 4

    def sample(self, case: Case, members: Sequence[Member] | None = None) -> Sample:
        """Return a case's years and means. Under the delta method, each observed year counts once."""
        return self._sample(case, members, self._timeline.repetition)

    def year_by_year(self, case: Case, members: Sequence[Member] | None = None) -> Sample:
        """Return a case's calendar years in order, without the delta method's reweighting."""
        return self._sample(case, members, None)

    def _sample(self, case: Case, members: Sequence[Member] | None, repetition: Repetition | None) -> Sample:
        periods = self._timeline.windows(case)
        if members is not None:
            periods = {member: period for member, period in periods.items() if member in members}
        if "member" not in self._array.dims:
            periods = dict(list(periods.items())[:1])
        source_periods, source_values = periods, {}
        if repetition:
            source_periods = {member: repetition.source_years(period) for member, period in periods.items()}
            source_values = self._years(case.scenario, source_periods)

        yearly, means = [], []
        for member, values in self._years(case.scenario, periods).items():
            period, averaged = periods[member], values
            if repetition:
                averaged = repetition.reweighted(values, period, source_values[member]).astype(np.float32)
            # Most reweighted years of a short period are estimates, which must not enter a test.
            yearly.append(averaged if period.years >= LEAST_YEARS else values)
            year_lengths = lengths_of_years(self._timeline.calendar, source_periods[member])
            means.append(period_mean(averaged, year_lengths, axis=0))
        return Sample(list(periods), np.stack(yearly), np.stack(means))

    def _years(self, scenario: str, periods: dict[Member, Period]) -> dict[Member, np.ndarray]:
        """Return each member's (year, place) values. Years before the scenario come from `historical`."""
        firsts, lasts = zip(*periods.values(), strict=True)
        span, start = Period(min(firsts), max(lasts)), self._timeline.years[scenario].start
        values = self._read(scenario, span)
        if span.first < start:
            past = self._read(HISTORICAL, Period(span.first, min(span.last, start - 1)))
            values = np.concatenate([past, values[:, past.shape[1] :]], axis=1)
        by_member = {}
        for member, period in periods.items():
            row = self._timeline.every_member.index(member) if "member" in self._array.dims else 0
            by_member[member] = values[row, period.among(span.year_range)]
        return by_member

    def _read(self, scenario: str, span: Period) -> np.ndarray:
        """Return the (member, year, place) values."""
        years = self._stored_years if self._reads_all_years else span

        def read() -> np.ndarray:
            # By position, because publishing opens the stores without indexes.
            position = list(self._timeline.years).index(scenario)
            array = self._array.isel(scenario=position, year=years.among(self._stored_years.year_range))
            return load(array).values.reshape(array.sizes.get("member", 1), years.years, -1)

        return self._cache.get(self._array, (scenario, years), read)[:, span.among(years.year_range)]
