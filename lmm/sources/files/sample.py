"""Summary statistics of a series, from all of it or from a sample that is quick to read."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lmm.core.days import MONTHLY, Days
from lmm.core.windows import Window, middle, overlap, within
from lmm.sources.harmonise.whole_years import with_whole_years
from lmm.sources.series import Series
from lmm.weather.coverage import Coverage, Tally
from lmm.weather.filling import count_fillable
from lmm.weather.screening import Findings

_MOST_CELLS, _MOST_SIDE = 40_000, 200
_MOST_VALUES = 50_000_000
_MOST_STORED_BYTES = 10**9


class Sample(NamedTuple):
    tally: Tally
    findings: Findings
    extent: str  # describes the sample; empty if it is the whole series
    fillable: int = 0  # the missing values in the sample that `missing: fill` would fill


def sample_of(series: Series) -> Sample:
    """Summarise a series. If it is large, only its central places and its first days are read."""
    height, width = series.places.shape
    columns = middle(width, width if series.places.size <= _MOST_CELLS else _MOST_SIDE)
    rows = middle(height, _MOST_CELLS // len(columns))
    cells = len(rows) * len(columns)
    coverage, findings, days, bytes_read = Coverage(cells), Findings(), 0, 0
    gaps: list[tuple[range, np.ndarray]] = []
    for stretch in series.stretches:
        window = Window(stretch.days[: _MOST_VALUES // cells - days], rows, columns)
        if not window.days or bytes_read > _MOST_STORED_BYTES:
            break
        read = stretch.reader.read(window)
        coverage.add(read.values.reshape(-1, cells))
        gaps.append((window.days, np.isnan(read.values).reshape(-1, cells)))
        findings += read.findings
        days, bytes_read = days + len(window.days), bytes_read + read.bytes_read
    is_whole = cells == series.places.size and days == len(series.days)
    return Sample(
        coverage.tally,
        findings,
        "" if is_whole else f"the first {days:,} days of {cells:,} places in its middle",
        _count_fillable(series, gaps),
    )


def _count_fillable(series: Series, gaps: list[tuple[range, np.ndarray]]) -> int:
    """Count year by year, from each stretch's days and its missing (day, cell) values."""
    days = with_whole_years(series).days
    if days.calendar == MONTHLY or not gaps:
        return 0
    last_days, last_gaps = gaps[-1]
    if last_days.stop < series.days.stop:
        days = replace(days, stop=last_days.stop)
    count = 0
    for year in days.years:
        of_year = (Days.of_years(days.calendar, year, year) & days).numbers
        is_missing = np.ones((len(of_year), last_gaps.shape[1]), bool)
        for read_days, was_missing in gaps:
            if shared := overlap(read_days, of_year):
                is_missing[within(shared, of_year)] = was_missing[within(shared, read_days)]
        count += count_fillable(is_missing)
    return count
