"""Monthly sums of (member, day, cell) values that arrive in slabs of days. Each year is read when it ends."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lmm.core.days import Days, first_day
from lmm.core.jit import kernel


class Year(NamedTuple):
    starts: np.ndarray  # the first day of each month, and of the next year
    month_of_day: np.ndarray  # from 0
    day_of_month: np.ndarray  # from 1
    lengths: np.ndarray  # of the months


class Piece(NamedTuple):
    """The days of a slab that lie in one year."""

    start: int  # the offset of the first in the slab
    months: np.ndarray
    days_of_month: np.ndarray
    sums: np.ndarray  # of that year


@lru_cache(maxsize=4096)
def year_of(calendar: str, year: int) -> Year:
    starts = np.array([first_day(calendar, year, month) for month in range(1, 14)])
    months = np.repeat(np.arange(12), np.diff(starts))
    days_of_month = (np.arange(starts[0], starts[-1]) - starts[months] + 1).astype(np.float32)
    return Year(starts, months, days_of_month, np.diff(starts))


class MonthlySums:
    def __init__(self, days: Days, members: int, cells: int) -> None:
        self._days, self._shape = days, (members, 12, cells)
        self._day, self._year = days.start, days.years[0]
        self._sums: dict[int, np.ndarray] = {}

    def add(self, daily: np.ndarray) -> None:
        daily = np.ascontiguousarray(daily)
        for start, months, _, sums in self.pieces(daily.shape[1]):
            _add_to_months(daily, start, months, sums)

    def of(self, year: int) -> np.ndarray:
        """Return one year's sums as (member, month, cell). A month that is incomplete or has a NaN is NaN."""
        starts = year_of(self._days.calendar, year).starts
        if starts[0] >= self._days.start and starts[-1] <= self._day:
            return self._sums[year]
        is_whole = (starts[:-1] >= self._days.start) & (starts[1:] <= self._day)
        sums = self._sums[year] if is_whole.any() else np.empty(self._shape, np.float32)
        return np.where(is_whole[:, np.newaxis], sums, np.float32("nan"))

    def of_year(self, year: int) -> np.ndarray:
        """Return one year's mean as (member, cell). It is NaN if the year is incomplete or has a NaN day."""
        sums = self.of(year)
        means = np.zeros((len(sums), sums.shape[2]))
        _sum_months(sums, means)
        return means / len(year_of(self._days.calendar, year).month_of_day)

    def of_months(self, year: int) -> np.ndarray:
        """Return one year's monthly means as (member, month, cell)."""
        return self.of(year) / year_of(self._days.calendar, year).lengths[:, np.newaxis].astype(np.float32)

    def forget(self, year: int) -> None:
        self._sums.pop(year, None)

    def pieces(self, count: int) -> Iterator[Piece]:
        """Split the next `count` days by year. The caller adds them to the sums."""
        first = self._day
        while self._day < first + count:
            year = year_of(self._days.calendar, self._year)
            start, end = int(year.starts[0]), int(year.starts[-1])
            in_year = slice(self._day - start, min(first + count, end) - start)
            if self._year not in self._sums:
                self._sums[self._year] = np.zeros(self._shape, np.float32)
            yield Piece(
                self._day - first,
                year.month_of_day[in_year],
                year.day_of_month[in_year],
                self._sums[self._year],
            )
            self._day = start + in_year.stop
            self._year += self._day == end


@kernel
def _add_to_months(daily: np.ndarray, start: int, months: np.ndarray, sums: np.ndarray) -> None:
    # Days are added in date order, so that the sums do not depend on where the slabs end. float32 is
    # precise enough for the sum of one month.
    for member in range(len(daily)):
        for day in range(len(months)):
            total, row = sums[member, months[day]], daily[member, start + day]
            for cell in range(len(total)):
                total[cell] += row[cell]


@kernel
def _sum_months(sums: np.ndarray, out: np.ndarray) -> None:
    for member in range(len(sums)):
        total = out[member]
        for month in range(12):
            row = sums[member, month]
            for cell in range(len(total)):
                total[cell] += row[cell]
