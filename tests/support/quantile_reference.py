"""Quantile delta mapping of (day, cell) values in plain NumPy, as the reference for the kernel."""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from lmm.adjust.quantile import _tie_breakers
from lmm.adjust.rain_factors import rain_factors
from lmm.core.periods import period_mean

NODES = (np.arange(50) + 0.5) / 50
_MAX_STRETCH = 4.0
_MAX_TREND = 1.25


class Distribution(NamedTuple):
    quantiles: np.ndarray  # (node, cell)
    mean: np.ndarray

    @classmethod
    def of(cls, values, least_days=1):
        counts = np.isfinite(values).sum(axis=0)
        quantiles = _at(np.sort(values, axis=0), NODES[:, np.newaxis] * np.maximum(counts - 1, 0))
        return cls(np.where(counts >= least_days, quantiles, np.nan), _mean(values))

    def at(self, ranks):
        return _at(self.quantiles, np.clip(ranks * len(NODES) - 0.5, 0, len(NODES) - 1))


def mapped_temperature(values, years, model, observed):
    ranks = _ranks((values - _trend(values, years)).astype(np.float32))
    return values + observed.at(ranks) - model.at(ranks)


def mapped_water(values, years, days, model, observed):
    mean = _mean(values)
    trend = np.clip(1 + _trend(values, years) / np.where(mean > 0, mean, np.inf), 1 / _MAX_TREND, _MAX_TREND)
    values = (values / trend).astype(np.float32)
    ranks = _ranks(np.where(values == 0, -_tie_breakers(days)[:, np.newaxis], values))
    wanted, usual = observed.at(ranks), model.at(ranks)
    ratio = np.where(usual > 0, wanted / np.where(usual > 0, usual, 1), np.where(wanted > 0, np.inf, 1))
    slope = np.where(values > usual, np.minimum(ratio, _MAX_STRETCH), np.where(usual > 0, ratio, 0))
    mapped = np.where(values > 0, np.maximum(wanted + (values - usual) * slope, 0), wanted * (usual == 0))
    mapped *= trend  # which is NaN where the values are
    factors, mean = rain_factors(mean, model.mean), _mean(mapped)
    return mapped * (factors * observed.mean / np.where(mean > 0, mean, np.inf)), factors


def _trend(values, years):
    offsets = np.where(np.isnan(values), np.nan, years[:, np.newaxis])
    offsets -= _mean(offsets)
    variance = _mean(offsets**2)
    slope = _mean(offsets * (values - _mean(values))) / np.where(variance > 0, variance, np.inf)
    return slope * offsets


def _ranks(values):
    """Equal values share their mean rank, and a gap ranks 0."""
    ranks = np.nan_to_num(rankdata(values, axis=0, nan_policy="omit") - 0.5)
    return ranks / np.maximum(np.isfinite(values).sum(axis=0), 1)


def _at(ordered, positions):
    low, high = (
        np.take_along_axis(ordered, rounded(positions).astype(int), 0) for rounded in (np.floor, np.ceil)
    )
    return low + (high - low) * (positions % 1)


def _mean(values):
    return period_mean(values, np.ones(len(values)), axis=0)
