import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lmm.core.days import Days
from lmm.core.periods import THESIS_PERIODS, period_mean, periods_within
from lmm.metrics.moments import mean_and_sd
from lmm.metrics.months import MonthlySums


@given(st.integers(0, 2**32), st.integers(1, 30), st.sampled_from([0, 1e-4, 1, 100]))
def test_sd_is_accurate_however_small_beside_the_mean(seed, members, spread):
    values = np.random.default_rng(seed).normal(300, spread, (members, 4, 11)).astype("f4")
    mean, sd = mean_and_sd(values)
    np.testing.assert_allclose(mean, values.astype(float).mean(0), rtol=2e-7)
    np.testing.assert_allclose(sd, values.astype(float).std(0), rtol=2e-7)


def test_one_nan_member_makes_the_spread_nan():
    mean, sd = mean_and_sd(np.array([[[1, 1]], [[3, np.nan]]], "f4"))
    np.testing.assert_array_equal([mean[0], sd[0]], [[2, np.nan], [1, np.nan]])


def test_yearly_and_period_means_weigh_leap_years_and_skip_partial_ones():
    whole = Days.of_years("standard", 2003, 2004)
    days = Days("standard", whole.start, whole.stop + 1)
    values = np.random.default_rng(0).random((1, 732, 1), "f4")
    mean = MonthlySums(days, 1, 1)
    for slab in np.split(values, [100, 500], axis=1):
        mean.add(slab)
    exact = values.ravel().astype(float)
    yearly = np.stack([mean.of_year(year) for year in days.years], axis=1)
    np.testing.assert_allclose(yearly.ravel(), [exact[:365].mean(), exact[365:731].mean(), np.nan])
    (period,) = periods_within(days, THESIS_PERIODS)
    assert period.label == "2003-2004"
    years = period.among(days.years)
    np.testing.assert_allclose(period_mean(yearly[:, years], days.year_lengths[years], 1), exact[:731].mean())


def test_periods_that_a_run_does_not_cover_are_left_out():
    assert periods_within(Days.of_years("noleap", 2027, 2099), THESIS_PERIODS) == ((2050, 2070), (2080, 2099))
