"""Filling one year, against a plain version that walks through each gap."""

import itertools

import numpy as np
import pytest

from lmm.weather.filling import count_fillable, fill_year


def plainly_filled(series, is_rain):
    missing, filled, length = np.isnan(series), series.copy(), len(series)
    if missing.sum() > length / 10:
        return filled
    for is_gap, run in itertools.groupby(range(length), lambda day: missing[day]):
        gap = list(run)
        for day in gap if is_gap and len(gap) <= 7 else ():
            measured = np.flatnonzero(~missing)
            if is_rain:
                back, ahead = day - gap[0], gap[-1] - day
                if day % 4 >= 2:
                    target = day + 7 if day % 2 else day - 7
                elif back < ahead or (back == ahead and day % 2 == 0):
                    target = gap[0] - 1 - back
                else:
                    target = gap[-1] + 1 + ahead
                filled[day] = series[measured[abs(measured - target).argmin()]]
            else:
                filled[day] = np.interp(day, measured, series[measured])
    return filled


@pytest.mark.parametrize("quantity", ["temperature", "precipitation", "humidity", "evaporation"])
@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_a_plain_version(quantity, seed):
    random = np.random.default_rng(seed)
    days = (365, 366, 360, 40, 12, 1)[seed]
    values = random.gamma(1, 8, (days, 40)).astype(np.float32)
    for cell in range(values.shape[1]):
        for start in random.integers(-3, days, random.integers(0, 12)):
            values[max(start, 0) : max(start + random.integers(1, 10), 0), cell] = np.nan
    values[:, 3] = np.nan
    expected = np.transpose([plainly_filled(series, quantity == "precipitation") for series in values.T])
    was_missing = np.isnan(values)
    counts = fill_year(values, quantity)
    np.testing.assert_allclose(values, expected, rtol=1e-5)
    np.testing.assert_array_equal(counts, (was_missing & ~np.isnan(expected)).sum(axis=0))
    assert count_fillable(was_missing) == counts.sum()


def test_the_limits_are_seven_days_and_a_tenth_of_the_year():
    values = np.ones((365, 4), np.float32)
    values[100:107, 0] = values[100:108, 1] = values[:360:10, 2] = values[::10, 3] = np.nan
    assert fill_year(values, "temperature").tolist() == [7, 0, 36, 0]
    assert np.isnan(values).sum(axis=0).tolist() == [0, 8, 0, 37]


def test_filled_rain_keeps_the_mean_the_dry_days_and_the_storms():
    random = np.random.default_rng(0)
    chance = 0.35 + 0.3 * np.sin(np.arange(365) / 58)[:, np.newaxis]
    true = (random.gamma(0.7, 14, (365, 4000)) * (random.random((365, 4000)) < chance)).astype(np.float32)
    is_removed = random.random(true.shape) < 0.04
    values = np.where(is_removed, np.nan, true)
    fill_year(values, "precipitation")
    for statistic in (np.mean, np.std, np.count_nonzero):
        assert statistic(values[is_removed]) == pytest.approx(statistic(true[is_removed]), rel=0.04)
