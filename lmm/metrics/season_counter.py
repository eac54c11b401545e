"""Count the days on which a trailing mean exceeds a threshold (Hartgers, sections 3.2.3 and 3.2.4)."""

from collections.abc import Sequence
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
# No month has 32 days, so one float32 also holds its counts at four thresholds, which is 3× as fast.
_FOUR_SCORES = tuple(np.float32(32**at) for at in range(4))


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


class SeasonCounter(MonthlySums):
    """Counts the days in season. The same pass gives the days' `means`, in a third of the time of two passes.

    With four `other_thresholds`, it also counts the days above each of those.
    """

    def __init__(
        self,
        settings: SeasonSettings,
        days: Days,
        members: int,
        cells: int,
        other_thresholds: Sequence[float] = (),
    ) -> None:
        super().__init__(days, members, cells)
        self.means = MonthlySums(days, members, cells)
        self._settings, self._thresholds = settings, np.array([settings.threshold, *other_thresholds])
        self._other_counts = MonthlySums(days, members if other_thresholds else 0, cells)
        self._recent: np.ndarray | None = None  # the days that the next trailing means need

    def add(self, daily: np.ndarray) -> None:
        daily = np.ascontiguousarray(daily, np.float32 if daily.dtype == np.float32 else np.float64)
        members, days, cells = daily.shape
        kept = self._settings.window - 1
        if self._recent is None:
            self._recent = np.full((members, kept, cells), np.nan, daily.dtype)
        work = np.zeros((3, cells), daily.dtype)
        pieces = (sums.pieces(days) for sums in (self, self.means, self._other_counts))
        for piece, of_means, of_others in zip(*pieces, strict=True):
            start, months, days_of_month, counts = piece
            arrays = (work, of_means.sums, counts, of_others.sums)
            _count(daily, self._recent, start, months, days_of_month, self._thresholds, *arrays)
        self._recent = np.concatenate([self._recent[:, days:], daily[:, max(days - kept, 0) :]], axis=1)

    def forget(self, year: int) -> None:
        super().forget(year)
        self.means.forget(year)
        self._other_counts.forget(year)

    def days_by_threshold(self, year: int) -> np.ndarray:
        """Return one year's days above the other thresholds as (member, threshold, cell)."""
        sums = self._other_counts.of(year)
        days = np.zeros((len(sums), len(_FOUR_SCORES), sums.shape[2]), np.float32)
        _unpack_four(sums, days)
        return days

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
    thresholds: np.ndarray,
    work: np.ndarray,
    sums: np.ndarray,
    counts: np.ndarray,
    other_counts: np.ndarray,
) -> None:
    """Add each day to its month's sum and, if it is in season, to its month's counts.

    Windows are summed in the precision of the data. Those that are too close to a threshold, or contain a
    gap, are recomputed exactly.
    """
    low, high = _rounding_bounds(thresholds[0], recent.shape[1] + 1)
    total = work[0]
    for member in range(len(daily)):
        slab, before = daily[member], recent[member]
        for step in range(len(months)):
            day, month, score = start + step, months[step], _ONE_DAY + days_of_month[step]
            today, sum_of_month, count_of_month = slab[day], sums[member, month], counts[member, month]
            a, b, c, d = _earlier_days(slab, before, day, work)
            is_unsure = False
            for cell in range(len(today)):
                value = today[cell]
                window = value + a[cell] + b[cell] + c[cell] + d[cell]
                total[cell] = window
                sum_of_month[cell] += value
                count_of_month[cell] += score if window > high else _zero_or_nan(value)
                is_unsure |= _is_unsure(window, low, high) & (value == value)
            if is_unsure:
                _count_exactly(slab, before, day, total, thresholds[0], score, count_of_month)
            if len(other_counts):
                _count_four(slab, before, day, total, thresholds[1:], other_counts[member, month])


@inline
def _count_four(
    slab: np.ndarray,
    before: np.ndarray,
    day: int,
    total: np.ndarray,
    thresholds: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Count one day at four thresholds, from its window sums."""
    window, today, is_unsure = len(before) + 1, slab[day], False
    bounds = (
        _rounding_bounds(thresholds[0], window),
        _rounding_bounds(thresholds[1], window),
        _rounding_bounds(thresholds[2], window),
        _rounding_bounds(thresholds[3], window),
    )
    for cell in range(len(total)):
        score, is_close = _zero_or_nan(today[cell]), False
        for at in range(4):
            low, high = bounds[at]
            score += _FOUR_SCORES[at] if total[cell] > high else np.float32(0)
            is_close |= _is_unsure(total[cell], low, high)
        counts[cell] += score
        is_unsure |= is_close & (score == score)
    for at in range(4 if is_unsure else 0):
        _count_exactly(slab, before, day, total, thresholds[at], _FOUR_SCORES[at], counts)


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
def _is_unsure(total: Any, low: Any, high: Any) -> Any:
    return not ((total > high) | (total < low))


@inline
def _zero_or_nan(value: Any) -> Any:
    return np.float32(0) if value == value else np.float32(np.nan)


@inline
def _earlier_days(slab: np.ndarray, before: np.ndarray, day: int, work: np.ndarray) -> Any:
    """Return four rows that add up to the window's days before this one. The usual window has four."""
    if len(before) == 4:
        a, b = _row(slab, before, day - 1), _row(slab, before, day - 2)
        return a, b, _row(slab, before, day - 3), _row(slab, before, day - 4)
    total, zeros = work[1], work[2]
    for cell in range(len(total)):
        total[cell] = 0
    for back in range(1, len(before) + 1):
        row = _row(slab, before, day - back)
        for cell in range(len(total)):
            total[cell] += row[cell]
    return total, zeros, zeros, zeros


@kernel
def _count_exactly(
    slab: np.ndarray,
    before: np.ndarray,
    day: int,
    total: np.ndarray,
    threshold: float,
    score: Any,
    counts: np.ndarray,
) -> None:
    """Count one day for the cells whose window sum left it unsure, using the mean of the available days."""
    low, high = _rounding_bounds(threshold, len(before) + 1)
    for cell in range(len(counts)):
        if _is_unsure(total[cell], low, high):
            exact, days = np.float64(slab[day, cell]), 1
            for back in range(1, len(before) + 1):
                value = _row(slab, before, day - back)[cell]
                if not np.isnan(value):
                    exact, days = exact + value, days + 1
            if exact / days > threshold:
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
