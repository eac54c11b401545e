"""Read a joined series on one tile. Each variable's segments are concatenated, and variables averaged."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lmm.core.days import Days
from lmm.core.periods import FEW_YEARS
from lmm.core.windows import overlap
from lmm.metrics.months import year_of
from lmm.pipeline.extract.cached_input import CachedForcing, CachedInput
from lmm.pipeline.extract.filled_input import source_input
from lmm.pipeline.plan.adjustment_spec import JoinedSeries, all_segments
from lmm.pipeline.plan.segments import years_of
from lmm.sources.series import SeriesId

_YEARS_IN_A_READ = 30


@dataclass(frozen=True, eq=False)
class JoinedInput:
    id: SeriesId
    series: JoinedSeries
    sources: dict[SeriesId, CachedInput]

    @classmethod
    def of(
        cls, forcing: CachedForcing, id: SeriesId, series: JoinedSeries, rows: slice, columns: slice
    ) -> "JoinedInput":
        spans: dict[SeriesId, Days] = {}
        for source_id, days in all_segments(series):
            spans[source_id] = spans.get(source_id, days) | days
        sources = {
            source_id: source_input(forcing, source_id, days, rows, columns)
            for source_id, days in spans.items()
        }
        return cls(id, series, sources)

    def read(self, days: range) -> np.ndarray:
        """Return (day, cell) values for those days that exist. All segments must have one calendar."""
        by_variable = []
        for segments in self.series:
            parts = []
            for segment in segments:
                if wanted := overlap(segment.days.numbers, days):
                    parts.append(self.sources[segment.id].read(wanted))
            by_variable.append(np.concatenate(parts))
        return by_variable[0] if len(by_variable) == 1 else np.mean(by_variable, axis=0)

    def monthly_means(self) -> np.ndarray:
        """Return (year, month, cell) means of the whole years. A month that lacks many days is NaN."""
        years, by_variable = years_of(self.series), []
        for segments in self.series:
            means: dict[int, np.ndarray] = {}
            for id, days in segments:
                for part in parts_of(days):
                    means |= _monthly_means(self.sources[id].read(part.numbers), part)
            by_variable.append([means[year] for year in years])
        return np.mean(by_variable, axis=0)

    def read_into(self, days: range, values: np.ndarray) -> None:
        values[:] = self.read(days)

    def findings(self, days: range) -> dict[str, dict[str, int]]:
        return {}

    def discard_damaged(self, days: range | None = None) -> None:
        for segment in all_segments(self.series):
            self.sources[segment.id].discard_damaged(segment.days.numbers)

    def discard(self, days: range) -> None:
        for source in self.sources.values():
            source.discard(days)


def parts_of(days: Days) -> Iterator[Days]:
    """Split the days into parts that are small enough to hold in memory."""
    for first in days.years[::_YEARS_IN_A_READ]:
        yield Days.of_years(days.calendar, first, first + _YEARS_IN_A_READ - 1) & days


def _monthly_means(values: np.ndarray, days: Days) -> dict[int, np.ndarray]:
    starts = np.concatenate([year_of(days.calendar, year).starts[:12] for year in days.years]) - days.start
    totals = np.add.reduceat(np.nan_to_num(values), starts, dtype=float)
    counts = np.add.reduceat(np.isfinite(values), starts, dtype=int)
    lengths = np.diff(starts, append=len(days))[:, np.newaxis]
    means = totals / np.where(counts >= FEW_YEARS * lengths, counts, np.nan)
    return dict(zip(days.years, means.reshape(len(days.years), 12, -1), strict=True))
