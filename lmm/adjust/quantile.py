"""Quantile delta mapping (Cannon, Sobie and Murdock 2015) of one calendar month's (day, cell) values."""

from typing import NamedTuple

import numpy as np

from lmm.adjust import quantile_kernel as kernel
from lmm.adjust.rain_factors import rain_factors
from lmm.core.days import Days
from lmm.core.periods import mean_of_known

NODES = (np.arange(50) + 0.5) / 50
TRACE = 0.05  # mm; a model's day with less is dry
WINDOW_YEARS = 30


class Distribution(NamedTuple):
    quantiles: np.ndarray  # (node, cell)
    mean: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, least_days: int = 1) -> "Distribution":
        """Estimate each cell's distribution. The quantiles are NaN for a cell that has too few values."""
        ordered = _by_cell(values)
        ordered.sort()
        counts = np.isfinite(ordered).sum(axis=1)
        positions = NODES * np.maximum(counts - 1, 0)[:, np.newaxis]
        low, high = (
            np.take_along_axis(ordered, rounded(positions).astype(int), 1) for rounded in (np.floor, np.ceil)
        )
        quantiles = (low + (high - low) * (positions % 1)).T
        return cls(np.where(counts >= least_days, quantiles, np.nan), _means(ordered))


def mapped_temperature(
    values: np.ndarray, years: np.ndarray, model: Distribution, observed: Distribution
) -> np.ndarray:
    """Shift each day by the bias at its rank. Values are ranked after detrending, which keeps the trend."""
    years, by_cell = years.astype(float), _by_cell(values)
    trends, keys = _trends(values, years), np.empty(by_cell.shape, np.int64)
    kernel.temperature_keys(by_cell, years, trends, keys)
    kernel.shift(by_cell, _ranks(keys, trends), *_quantiles_by_cell(model, observed))
    return by_cell.T


def mapped_water(
    values: np.ndarray, years: np.ndarray, days: np.ndarray, model: Distribution, observed: Distribution
) -> tuple[np.ndarray, np.ndarray]:
    """Scale each day by the bias at its detrended rank. Also return the change factor of each cell's mean.

    Drizzle at a rank that is dry in the observations becomes dry, and a dry day at a rank that is wet gets
    the observed rain. Then all are scaled to keep the model's change of the mean (Pierce et al. 2015).
    """
    years, by_cell = years.astype(float), _by_cell(values)
    trends, keys, mapped = _trends(values, years), np.empty(by_cell.shape, np.int64), np.empty(by_cell.shape)
    kernel.water_keys(by_cell, years, trends, _tie_breakers(days), keys)
    kernel.scale(by_cell, _ranks(keys, trends), years, trends, *_quantiles_by_cell(model, observed), mapped)
    factors, mean = rain_factors(trends[kernel.MEAN], model.mean), _means(mapped)
    mapped *= (factors * observed.mean / np.where(mean > 0, mean, np.inf))[:, np.newaxis]
    return mapped.T, factors


def without_traces(water: np.ndarray) -> np.ndarray:
    return water * (water >= TRACE)  # NaN stays NaN


def windows(days: Days, available: Days) -> list[tuple[Days, Days]]:
    """Return each decade of the days, with the moving window of years in which it is ranked."""
    decades, years = [], available.years
    for decade in range(days.years[0] // 10 * 10, days.years[-1] + 1, 10):
        first = max(min(decade - 10, years.stop - WINDOW_YEARS), years.start)
        window = Days.of_years(days.calendar, first, first + WINDOW_YEARS - 1)
        decades.append((Days.of_years(days.calendar, decade, decade + 9) & days, window & available))
    return decades


def _by_cell(values: np.ndarray) -> np.ndarray:
    """Return a (cell, day) copy of (day, cell) values."""
    return np.array(values.T, np.float32, order="C")


def _quantiles_by_cell(*distributions: Distribution) -> list[np.ndarray]:
    return [np.ascontiguousarray(distribution.quantiles.T) for distribution in distributions]


def _trends(values: np.ndarray, years: np.ndarray) -> np.ndarray:
    trends = np.zeros((kernel.VARIANCE + 1, values.shape[1]))
    kernel.fit_trends(np.ascontiguousarray(values, np.float32), years, trends)
    return trends


def _ranks(keys: np.ndarray, trends: np.ndarray) -> np.ndarray:
    keys.sort()
    ranks = np.empty(keys.shape)
    kernel.rank(keys, trends[kernel.COUNT], ranks)
    return ranks


def _tie_breakers(days: np.ndarray) -> np.ndarray:
    """Return pseudo-random numbers that order dry days. A date gets the same number in any run and cell."""
    mixed: np.ndarray = days.astype(np.uint32)
    for _ in range(2):
        mixed = (mixed ^ (mixed >> 16)) * np.uint32(0x45D9F3B)
    return ((mixed >> 8) / 2**24).astype(np.float32)


def _means(by_cell: np.ndarray) -> np.ndarray:
    """Return the mean of each cell's known values."""
    means = by_cell.mean(axis=1, dtype=float)
    has_gaps = np.isnan(means)
    means[has_gaps] = mean_of_known(by_cell[has_gaps], axis=1)
    return means
