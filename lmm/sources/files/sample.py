"""A series's weather in figures, from all of it or from as much as is quick to read."""

from typing import NamedTuple

from lmm.core.windows import Window, middle
from lmm.sources.series import Series
from lmm.weather.coverage import Coverage, Tally
from lmm.weather.screening import Findings

_MOST_CELLS, _MOST_SIDE = 40_000, 200
_MOST_VALUES = 50_000_000
_MOST_STORED_BYTES = 10**9


class Sample(NamedTuple):
    tally: Tally
    findings: Findings
    extent: str  # empty if it is the whole


def sample_of(series: Series) -> Sample:
    """Of a large one: the middle of its places, and its days from the first on."""
    height, width = series.places.shape
    columns = middle(width, width if series.places.size <= _MOST_CELLS else _MOST_SIDE)
    rows = middle(height, _MOST_CELLS // len(columns))
    cells = len(rows) * len(columns)
    coverage, findings, days, bytes_read = Coverage(cells), Findings(), 0, 0
    for stretch in series.stretches:
        window = Window(stretch.days[: _MOST_VALUES // cells - days], rows, columns)
        if not window.days or bytes_read > _MOST_STORED_BYTES:
            break
        found = stretch.reader.read(window)
        coverage.add(found.values.reshape(-1, cells))
        findings += found.findings
        days, bytes_read = days + len(window.days), bytes_read + found.bytes_read
    is_whole = cells == series.places.size and days == len(series.days)
    return Sample(
        coverage.tally,
        findings,
        "" if is_whole else f"the first {days:,} days of {cells:,} places in its middle",
    )
