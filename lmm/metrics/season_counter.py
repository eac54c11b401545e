"""Count the days on which a trailing mean exceeds a threshold (Hartgers, sections 3.2.3 and 3.2.4)."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from lmm.core.days import Days
from lmm.core.jit import inline, kernel
from lmm.metrics.months import MonthlySums, year_of

LENGTH_ATTRIBUTES = {"long_name": "days in the malaria transmission season", "units": "1"}
MOMENT_ATTRIBUTES = {"long_name": "mean day-of-season of the days in the transmission season", "units": "1"}

Month = Annotated[int, Field(ge=1, le=12)]

# A day in season adds this and its day of the month, so that one float32 holds both sums exactly.
_ONE_DAY = np.float32(1024)
_FOUR_SCORES = tuple(np.float32(32**at) for at in range(4))  # no month has 32 days


class SeasonSettings(BaseModel):
    """The definition of the transmission season.

    Each season is [first month, last month]. A season that crosses New Year belongs to the year in which it
    starts.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    window: int = Field(
        5, ge=1, le=365, description="The days in the trailing mean that is compared with the threshold."
    )
    threshold: float = Field(1.0, ge=0)
    seasons: dict[str, tuple[Month, Month]] = Field(
        {"spring": (1, 6), "fall": (7, 12)},
        min_length=1,
        max_length=24,
        description="The parts of the year, each as its first and last month.",
    )


class _Counter(MonthlySums):
    """A counter that keeps the most recent days, which the next trailing means need."""

    def __init__(self, window: int, days: Days, members: int, cells: int) -> None:
        super().__init__(days, members, cells)
        self._window = window
        self._recent: np.ndarray | None = None

    def _count_days(self, count: Callable[..., None], daily: np.ndarray, thresholds: object) -> None:
        daily = np.ascontiguousarray(daily, np.float32 if daily.dtype == np.float32 else np.float64)
        members, days, cells = daily.shape
        kept = self._window - 1
        if self._recent is None:
            self._recent = np.full((members, kept, cells), np.nan, daily.dtype)
        total = np.empty(cells, daily.dtype)
        for start, months, days_of_month, sums in self._pieces(days):
            count(daily, self._recent, start, months, days_of_month, thresholds, total, sums)
        self._recent = np.concatenate([self._recent[:, days:], daily[:, max(days - kept, 0) :]], axis=1)


class FourThresholdCounter(_Counter):
    """A counter of each year's days in season at four thresholds, which costs little more than one."""

    def __init__(
        self, window: int, thresholds: Sequence[float], days: Days, members: int, cells: int
    ) -> None:
        super().__init__(window, days, members, cells)
        self._thresholds = tuple(map(float, thresholds))

    def add(self, daily: np.ndarray) -> None:
        self._count_days(_count_four, daily, self._thresholds)

    def days_of(self, year: int) -> np.ndarray:
        """Return one year's days in season as (member, threshold, cell)."""
        sums = self.of(year)
        days = np.zeros((len(sums), len(_FOUR_SCORES), sums.shape[2]), np.float32)
        _unpack_four(sums, days)
        return days


class SeasonCounter(_Counter):
    def __init__(self, settings: SeasonSettings, days: Days, members: int, cells: int) -> None:
        super().__init__(settings.window, days, members, cells)
        self._settings = settings

    def add(self, daily: np.ndarray) -> None:
        self._count_days(_count, daily, self._settings.threshold)

    def days_by_month(self, year: int) -> np.ndarray:
        return np.floor(self.of(year) / _ONE_DAY)

    def length_and_moment(self, year: int) -> np.ndarray:
        """Return the length and the mean day of each season, as (2, member, season, cell).

        If a season crosses New Year, the next year's days must be added first.
        """
        spans = [(first - 1, last + 12 * (last < first)) for first, last in self._settings.seasons.values()]
        years = [year, year + 1] if max(stop for _, stop in spans) > 12 else [year]
        sums = self.of(year) if len(years) == 1 else np.concatenate(list(map(self.of, years)), axis=1)
        starts = np.concatenate([year_of(self._days.calendar, number).starts[:12] for number in years])
        out = np.zeros((2, len(sums), len(spans), sums.shape[2]), np.float32)
        _by_season(sums, starts, np.array(spans), out[0], out[1])
        return out


@kernel
def _count(
    daily: np.ndarray,
    recent: np.ndarray,
    start: int,
    months: np.ndarray,
    days_of_month: np.ndarray,
    threshold: float,
    total: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add the days in season to the monthly sums.

    Windows are summed in the precision of the data. Those that are too close to the threshold, or contain a
    gap, are recomputed exactly.
    """
    low, high = _rounding_bounds(threshold, recent.shape[1] + 1)
    for member in range(len(daily)):
        slab, before = daily[member], recent[member]
        for step in range(len(months)):
            day, score, counts = start + step, _ONE_DAY + days_of_month[step], sums[member, months[step]]
            _sum_window(slab, before, day, total)
            is_unsure = False
            for cell in range(len(total)):
                counts[cell] += score if total[cell] > high else np.float32(0)
                is_unsure |= not ((total[cell] > high) | (total[cell] < low))
            if is_unsure:
                _count_exactly(slab, before, day, threshold, high, score, counts)


@kernel
def _count_four(
    daily: np.ndarray,
    recent: np.ndarray,
    start: int,
    months: np.ndarray,
    days_of_month: np.ndarray,
    thresholds: tuple[float, float, float, float],
    total: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Count days as `_count` does, for four thresholds. A month's four counts are packed into one float32."""
    window, zero = recent.shape[1] + 1, np.float32(0)
    spans = (
        _rounding_bounds(thresholds[0], window),
        _rounding_bounds(thresholds[1], window),
        _rounding_bounds(thresholds[2], window),
        _rounding_bounds(thresholds[3], window),
    )
    for member in range(len(daily)):
        slab, before = daily[member], recent[member]
        for step in range(len(months)):
            counts, is_unsure = sums[member, months[step]], False
            _sum_window(slab, before, start + step, total)
            for cell in range(len(total)):
                value, score = total[cell], zero
                for at in range(4):
                    low, high = spans[at]
                    score += _FOUR_SCORES[at] if value > high else zero
                    is_unsure |= not ((value > high) | (value < low))
                counts[cell] += score
            for at in range(4 if is_unsure else 0):
                _count_exactly(
                    slab, before, start + step, thresholds[at], spans[at][1], _FOUR_SCORES[at], counts
                )


@kernel
def _unpack_four(sums: np.ndarray, days: np.ndarray) -> None:
    for member in range(len(sums)):
        for at in range(4):
            total, share = days[member, at], np.float32(1) / _FOUR_SCORES[at]
            for month in range(12):
                row = sums[member, month]
                for cell in range(len(row)):
                    upper = np.floor(row[cell] * share)
                    total[cell] += upper - np.floor(upper / _FOUR_SCORES[1]) * _FOUR_SCORES[1]


@inline
def _rounding_bounds(threshold: float, window: int) -> Any:
    """Return the range of window sums that rounding errors could put on either side of the threshold."""
    level, margin = window * threshold, window * 2e-7
    return np.float32(level * (1 - margin)), np.float32(level * (1 + margin))


@inline
def _sum_window(slab: np.ndarray, before: np.ndarray, day: int, total: np.ndarray) -> None:
    today = slab[day]
    if len(before) == 4:  # the usual window, in a single pass
        a, b = _row(slab, before, day - 1), _row(slab, before, day - 2)
        c, d = _row(slab, before, day - 3), _row(slab, before, day - 4)
        for cell in range(len(today)):
            total[cell] = today[cell] + a[cell] + b[cell] + c[cell] + d[cell]
    else:
        for cell in range(len(today)):
            total[cell] = today[cell]
        for back in range(1, len(before) + 1):
            row = _row(slab, before, day - back)
            for cell in range(len(today)):
                total[cell] += row[cell]


@kernel
def _count_exactly(
    slab: np.ndarray,
    before: np.ndarray,
    day: int,
    threshold: float,
    high: Any,
    score: Any,
    counts: np.ndarray,
) -> None:
    """Count one day for the cells that the fast sum did not count, using the mean of the available days."""
    for cell in range(len(counts)):
        rough = slab[day, cell]
        if np.isnan(rough):
            counts[cell] = np.nan
            continue
        exact, days = np.float64(rough), 1
        for back in range(1, len(before) + 1):
            value = _row(slab, before, day - back)[cell]
            rough += value
            if not np.isnan(value):
                exact, days = exact + value, days + 1
        if not rough > high and exact / days > threshold:
            counts[cell] += score


@inline
def _row(slab: np.ndarray, before: np.ndarray, day: int) -> np.ndarray:
    return slab[day] if day >= 0 else before[len(before) + day]


@kernel
def _by_season(
    sums: np.ndarray, starts: np.ndarray, spans: np.ndarray, length: np.ndarray, moment: np.ndarray
) -> None:
    for member in range(len(sums)):
        for season in range(len(spans)):
            days, dates = length[member, season], moment[member, season]
            for month in range(spans[season, 0], spans[season, 1]):
                row, offset = sums[member, month], np.float32(starts[month] - starts[spans[season, 0]])
                for cell in range(len(row)):
                    count = np.floor(row[cell] / _ONE_DAY)
                    days[cell] += count
                    dates[cell] += row[cell] + count * (offset - _ONE_DAY)
            for cell in range(len(days)):
                dates[cell] /= days[cell]
