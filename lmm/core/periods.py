"""Spans of years over which results are averaged."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lmm.core.days import Days
from lmm.core.errors import InputError

THESIS_PERIODS = ((2020, 2040), (2050, 2070), (2080, 2099))


class Period(NamedTuple):
    """Both end years are included."""

    first: int
    last: int

    @classmethod
    def parse(cls, text: str) -> "Period":
        match = re.fullmatch(r"\s*(\d{1,4})(?:\s*[-–]\s*(\d{1,4}))?\s*", text)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f"'{text}' is not a period. Write its first and last year, as in 2020-2040.")
        return cls(int(match[1]), int(match[2] or match[1]))

    def lies_in(self, years: range) -> bool:
        return self.first in years and self.last in years

    def among(self, years: range) -> slice:
        """Where it lies along an axis of these years."""
        return slice(self.first - years[0], self.last + 1 - years[0])

    @property
    def label(self) -> str:
        return f"{self.first}-{self.last}"


def periods_within(days: Days, wanted: Sequence[tuple[int, int]]) -> tuple[Period, ...]:
    """The wanted periods that the days cover; if there is none, all their whole years."""
    years = days.whole_years
    covered = tuple(period for period in sorted(set(map(Period._make, wanted))) if period.lies_in(years))
    return covered or ((Period(years[0], years[-1]),) if years else ())


def period_mean(yearly: np.ndarray, year_lengths: np.ndarray, axis: int) -> np.ndarray:
    """The mean over a period's days, from the means of its years along `axis`. NaN years are left out."""
    shape = [1] * yearly.ndim
    shape[axis] = len(year_lengths)
    weights = year_lengths.reshape(shape)
    days = (np.isfinite(yearly) * weights).sum(axis=axis)
    return np.nansum(yearly * weights, axis=axis) / np.where(days, days, np.nan)
