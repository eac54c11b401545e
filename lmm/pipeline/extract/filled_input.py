"""Read one tile of one series with its short gaps filled. The cache keeps the gaps."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from lmm.core.days import MONTHLY, Days
from lmm.core.windows import overlap, within
from lmm.pipeline.extract.cached_input import CachedForcing, CachedInput, TileInput
from lmm.sources.series import SeriesId
from lmm.weather.filling import LONGEST_GAP, fill_year


@dataclass(frozen=True, eq=False)
class FilledInput(CachedInput):
    days: Days  # only these days are used, because the cache may lack the others
    # For each year that was read and had gaps, the number of days filled in each cell.
    filled_by_year: dict[int, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    def read_into(self, days: range, values: np.ndarray) -> None:
        super().read_into(days, values)
        if not np.isnan(values.max()):
            return
        calendar = self.days.calendar
        for year in Days(calendar, days.start, days.stop).years:
            of_year = (Days.of_years(calendar, year, year) & self.days).numbers
            wanted = overlap(of_year, days)
            target = values[within(wanted, days)]
            if _may_have_short_gaps(target):
                whole = target if wanted == of_year else self.unfilled(of_year)
                self.filled_by_year[year] = fill_year(whole, self.id.quantity)
                target[:] = whole[within(wanted, of_year)]

    def unfilled(self, days: range) -> np.ndarray:
        """Return (day, cell) values as the cache has them."""
        values = np.empty((len(days), len(self.rows) * len(self.columns)), np.float32)
        super().read_into(days, values)
        return values

    def discard_damaged(self, days: range) -> None:
        """Check the whole years, because filling reads them."""
        years = Days(self.days.calendar, days.start, days.stop).years
        super().discard_damaged((Days.of_years(self.days.calendar, years[0], years[-1]) & self.days).numbers)


def source_input(
    forcing: CachedForcing, id: SeriesId, days: Days, rows: slice, columns: slice
) -> CachedInput:
    """Return the reader of these days of a source. It fills gaps if the configuration asks for that."""
    cached = CachedInput.of(forcing, id, rows, columns)
    if not forcing.fills_gaps or days.calendar == MONTHLY:
        return cached
    return FilledInput(id, cached.cache, cached.rows, cached.columns, days)


def count_filled(readers: Iterable[TileInput], is_inside: np.ndarray | bool) -> int:
    """Return how many values these readers of one series have filled, at the cells inside the region."""
    by_year: dict[int, np.ndarray] = {}
    for reader in readers:
        if isinstance(reader, FilledInput):
            by_year |= reader.filled_by_year
    return sum(int(counts.sum(where=is_inside)) for counts in by_year.values())


def _may_have_short_gaps(values: np.ndarray) -> bool:
    """Return false if the only missing values are in cells that have none for too long, such as sea."""
    counts = np.isnan(values).sum(axis=0)
    is_empty = (counts == len(values)) & (counts > LONGEST_GAP)
    return bool(counts[~is_empty].any())
