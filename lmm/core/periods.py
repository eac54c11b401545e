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

    @property
    def label(self) -> str:
        return f"{self.first}-{self.last}"


def periods_within(days: Days, wanted: Sequence[tuple[int, int]]) -> tuple[Period, ...]:
    """The wanted periods that the days cover; if there is none, all their whole years."""
    years = days.whole_years
    covered = tuple(period for period in sorted(set(map(Period._make, wanted))) if period.lies_in(years))
    return covered or ((Period(years[0], years[-1]),) if years else ())


def period_mean(yearly: np.ndarray, days: Days, period: Period) -> np.ndarray:
    """The mean over a period's days, from (member, year, cell) means. Years that are NaN are left out."""
    years = slice(period.first - days.years[0], period.last + 1 - days.years[0])
    total, weight = np.zeros((2, yearly.shape[0], yearly.shape[2]))
    for values, length in zip(yearly[:, years].swapaxes(0, 1), days.year_lengths[years], strict=True):
        total += np.nan_to_num(values) * length
        weight += ~np.isnan(values) * length
    with np.errstate(invalid="ignore"):
        return total / weight
