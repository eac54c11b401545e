"""The loops of quantile delta mapping. Each cell's results depend on that cell alone."""

from typing import Any

import numpy as np

from lmm.core.jit import inline, kernel

_MAX_STRETCH = 4.0
_MAX_TREND = 1.25  # up or down, within a window; a steeper trend comes from a few showers in a dry month

_DAY_BITS = 32
_MISSING = np.int32(0x7FFFFFFF)  # sorts after every number

# The rows of a cell's linear trend. `ORIGIN` is the mean of the years, where the trend is zero.
COUNT, MEAN, ORIGIN, SLOPE, VARIANCE = range(5)


@kernel
def fit_trends(values: np.ndarray, years: np.ndarray, trends: np.ndarray) -> None:
    """Fit a line to each cell's known (day, cell) values. `trends` must start as zeros."""
    count, mean, origin = trends[COUNT], trends[MEAN], trends[ORIGIN]
    slope, variance = trends[SLOPE], trends[VARIANCE]
    for day in range(len(values)):
        row, year = values[day], years[day]
        for cell in range(len(row)):
            is_known = not np.isnan(row[cell])
            count[cell] += 1.0 if is_known else 0.0
            mean[cell] += np.float64(row[cell]) if is_known else 0.0
            origin[cell] += year if is_known else 0.0
    for cell in range(len(count)):
        mean[cell] /= count[cell]
        origin[cell] /= count[cell]
    for day in range(len(values)):
        row, year = values[day], years[day]
        for cell in range(len(row)):
            is_known, offset = not np.isnan(row[cell]), year - origin[cell]
            slope[cell] += offset * (row[cell] - mean[cell]) if is_known else 0.0
            variance[cell] += offset * offset if is_known else 0.0
    for cell in range(len(count)):
        slope[cell] = slope[cell] / variance[cell] if variance[cell] > 0 else 0.0


@kernel
def temperature_keys(values: np.ndarray, years: np.ndarray, trends: np.ndarray, keys: np.ndarray) -> None:
    """Fill the sort keys of (cell, day) temperatures, with their trend subtracted."""
    for cell in range(len(values)):
        row, out, slope, origin = values[cell], keys[cell], trends[SLOPE, cell], trends[ORIGIN, cell]
        for day in range(len(row)):
            out[day] = _sort_key(np.float32(row[day] - slope * (years[day] - origin)), day)


@kernel
def water_keys(
    values: np.ndarray, years: np.ndarray, trends: np.ndarray, tie_breakers: np.ndarray, keys: np.ndarray
) -> None:
    """Divide (cell, day) amounts by their trend, in place, and fill their sort keys."""
    for cell in range(len(values)):
        row, out, growth, origin = values[cell], keys[cell], _growth(trends, cell), trends[ORIGIN, cell]
        for day in range(len(row)):
            row[day] = row[day] / _trend_factor(growth, years[day] - origin)
            out[day] = _sort_key(-tie_breakers[day] if row[day] == 0 else row[day], day)


@kernel
def rank(ordered_keys: np.ndarray, counts: np.ndarray, ranks: np.ndarray) -> None:
    """Fill (cell, day) ranks from 0 to 1. `counts` are each cell's known values, and the others rank 0.

    Equal values share their mean rank. Otherwise later days would rank higher, which would add a false trend.
    """
    for cell in range(len(ordered_keys)):
        keys, out, count = ordered_keys[cell], ranks[cell], int(counts[cell])
        first, step = 0, 0.5 / counts[cell]
        for stop in range(1, count + 1):
            if stop == count or keys[stop] >> _DAY_BITS != keys[first] >> _DAY_BITS:
                for position in range(first, stop):
                    out[np.uint32(keys[position])] = (first + stop) * step
                first = stop
        for position in range(count, len(keys)):
            out[np.uint32(keys[position])] = 0


@kernel
def shift(values: np.ndarray, ranks: np.ndarray, model: np.ndarray, observed: np.ndarray) -> None:
    """Shift (cell, day) temperatures, in place, by the bias of the (cell, node) quantiles at their ranks."""
    for cell in range(len(values)):
        row, wanted, usual, of_cell = values[cell], observed[cell], model[cell], ranks[cell]
        for day in range(len(row)):
            row[day] = row[day] + _quantile(wanted, of_cell[day]) - _quantile(usual, of_cell[day])


@kernel
def scale(
    values: np.ndarray,
    ranks: np.ndarray,
    years: np.ndarray,
    trends: np.ndarray,
    model: np.ndarray,
    observed: np.ndarray,
    mapped: np.ndarray,
) -> None:
    """Scale detrended (cell, day) amounts by the bias at their ranks, and give them their trend again.

    The ranks are overwritten.
    """
    for cell in range(len(values)):
        row, out, growth, origin = values[cell], mapped[cell], _growth(trends, cell), trends[ORIGIN, cell]
        of_observed, of_model, usual = observed[cell], model[cell], ranks[cell]
        for day in range(len(row)):
            out[day], usual[day] = _quantile(of_observed, usual[day]), _quantile(of_model, usual[day])
        for day in range(len(row)):  # as a loop of its own it vectorises, and the kernel is 3× as fast
            out[day] = _scaled(row[day], out[day], usual[day]) * _trend_factor(growth, years[day] - origin)


@inline
def _scaled(amount: Any, wanted: Any, usual: Any) -> Any:
    """Return one day's amount, from the observed and the modelled quantile at its rank. NaN stays NaN."""
    ratio = wanted / usual if usual > 0 else (np.inf if wanted > 0 else 1.0)
    # Where a model is far too dry, the whole ratio would make a flood of a little more rain.
    slope = min(ratio, _MAX_STRETCH) if amount > usual else (ratio if usual > 0 else 0.0)
    wet = wanted + (amount - usual) * slope
    dry = wanted * (usual == 0) + amount
    return (0.0 if wet < 0 else wet) if amount > 0 else dry


@inline
def _growth(trends: np.ndarray, cell: int) -> Any:
    """Return the trend in one year, as a share of the mean."""
    return trends[SLOPE, cell] / trends[MEAN, cell] if trends[MEAN, cell] > 0 else 0.0


@inline
def _trend_factor(growth: Any, years_from_origin: Any) -> Any:
    return min(max(1 + growth * years_from_origin, 1 / _MAX_TREND), _MAX_TREND)


@inline
def _quantile(quantiles: np.ndarray, rank: Any) -> Any:
    """Interpolate the quantiles at a rank. They are constant beyond the first and the last node."""
    last = len(quantiles) - 1
    position = min(max(rank * len(quantiles) - 0.5, 0.0), last)
    below = np.uint32(position)
    low = quantiles[below]
    return low + (quantiles[min(int(below) + 1, last)] - low) * (position - below)


@inline
def _sort_key(value: np.float32, day: int) -> Any:
    """Return an integer that sorts as the value does, with the day in its low bits.

    NumPy sorts such keys in half the time that `argsort` takes for the values.
    """
    bits = np.float32(value + np.float32(0)).view(np.int32)  # adding 0 turns −0 into 0
    ordered = _MISSING if np.isnan(value) else (bits ^ _MISSING if bits < 0 else bits)
    return (np.int64(ordered) << _DAY_BITS) | day
