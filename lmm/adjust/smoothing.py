"""A climate from the years of a model, by local regression (Cleveland 1979)."""

from bisect import bisect
from functools import lru_cache, partial

import numpy as np

LEAST_YEARS = 10
_LEAST_FOR_A_CURVE = 30


def smoothed(values: np.ndarray, years: np.ndarray, wanted: np.ndarray, neighbours: int) -> np.ndarray:
    """From (year, ...) values, which may be NaN, to those of the wanted years, each by its neighbours."""
    columns = values.reshape(len(years), -1)
    found = np.full((len(wanted), columns.shape[1]), np.nan)
    patterns, pattern_of = np.unique(np.packbits(np.isfinite(columns), axis=0), axis=1, return_inverse=True)
    for number, pattern in enumerate(patterns.T):
        is_known, own = np.unpackbits(pattern, count=len(years)).astype(bool), pattern_of.ravel() == number
        if is_known.sum() >= LEAST_YEARS:
            known = columns[np.ix_(is_known, own)]
            weights = _weights(tuple(years[is_known].tolist()), tuple(wanted.tolist()), neighbours)
            found[:, own] = known[0] + weights @ (known - known[0])  # so that a constant comes back exactly
    return found.reshape(len(wanted), *values.shape[1:])


@lru_cache(maxsize=64)
def _weights(years: tuple[int, ...], wanted: tuple[int, ...], neighbours: int) -> np.ndarray:
    """A running mean would flatten a trend's end, and a line would cut its bends. A parabola does neither.

    It would run wild where there are no years, so gaps are bridged by lines, and so is what lies beyond.
    """
    fit = partial(_fit, years, neighbours)
    degree, rows = 2 if len(years) >= _LEAST_FOR_A_CURVE else 1, []
    for year in wanted:
        if year in years:
            rows.append(fit(year, degree))
        elif years[0] < year < years[-1]:
            before, after = years[bisect(years, year) - 1], years[bisect(years, year)]
            share = (year - before) / (after - before)
            rows.append((1 - share) * fit(before, degree) + share * fit(after, degree))
        else:
            rows.append(fit(year, 1))
    return np.array(rows)


def _fit(years: tuple[int, ...], neighbours: int, year: int, degree: int) -> np.ndarray:
    """Each year's weight in the value at one."""
    offsets = np.array(years) - year
    offsets = offsets / (np.sort(np.abs(offsets))[:neighbours][-1] + 1)
    roots = np.clip(1 - np.abs(offsets) ** 3, 0, None) ** 1.5  # of the tricube
    terms = np.vander(offsets, degree + 1, increasing=True)
    return np.linalg.pinv(terms * roots[:, np.newaxis])[0] * roots
