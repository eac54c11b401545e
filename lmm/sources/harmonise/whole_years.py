"""Turn a few absent dates at either end of a series into a gap, so that filling can keep those years."""

from dataclasses import dataclass, replace

import numpy as np

from lmm.core.days import MONTHLY, Days
from lmm.core.windows import Window
from lmm.sources.series import Read, Series, SeriesId, Source, Stretch
from lmm.weather.filling import LONGEST_GAP
from lmm.weather.screening import Findings


def with_whole_years(series: Series) -> Series:
    """Extend a series with NaN to 1 January and to 31 December, where that adds only a short gap.

    The version stays the same, because no day that the series has is changed.
    """
    days = series.days
    if days.calendar == MONTHLY:
        return series
    whole = Days.of_years(days.calendar, days.years[0], days.years[-1])
    runs, stretches = list(series.runs), list(series.stretches)
    # A shorter series has no whole year to keep.
    if len(days) + 2 * LONGEST_GAP < whole.year_lengths[0]:
        return series
    if 0 < days.start - whole.start <= LONGEST_GAP:
        runs[0] = replace(runs[0], start=whole.start)
        stretches.insert(0, Stretch(range(whole.start, days.start), _Absent()))
    if 0 < whole.stop - days.stop <= LONGEST_GAP:
        runs[-1] = replace(runs[-1], stop=whole.stop)
        stretches.append(Stretch(range(days.stop, whole.stop), _Absent()))
    if len(stretches) == len(series.stretches):
        return series
    note = f"The dates run from {days}. The few days that complete the first or last year count as a gap."
    return replace(
        series, runs=tuple(runs), stretches=tuple(stretches), conversions=(*series.conversions, note)
    )


@dataclass(frozen=True)
class _Absent:
    def read(self, window: Window) -> Read:
        return Read(np.full(window.shape, np.nan, np.float32), 0, Findings())

    def passes_screening(self, values: np.ndarray) -> bool:
        return False

    def stored_bytes(self, window: Window) -> int:
        return 0


class WholeYears:
    """A source whose series are opened `with_whole_years`."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.citations, self.outage = source.citations, source.outage

    def save_listing(self) -> list[str]:
        return self._source.save_listing()

    def contents(self) -> list[SeriesId]:
        return self._source.contents()

    def open(self, wanted: SeriesId) -> Series:
        return with_whole_years(self._source.open(wanted))
