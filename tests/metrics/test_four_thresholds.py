import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lmm.core.days import Days
from lmm.metrics.months import year_of
from lmm.metrics.season_counter import SeasonCounter, SeasonSettings

THRESHOLDS = (0.5, 0.75, 1.0, 2.0)


@given(st.integers(0, 1000), st.sampled_from([1, 2, 5, 9]), st.integers(1, 729))
def test_each_count_is_that_of_plain_numpy_even_on_ties_and_after_gaps(seed, window, cut):
    daily = np.random.default_rng(seed).choice(np.float32([0, 0.5, 1, 2, 3]), (2, 730, 4))
    daily[:, :, 0], daily[0, 363, 1] = 9, np.nan  # whole months in season, and a gap just before New Year
    counter = SeasonCounter(
        SeasonSettings(window=window), Days.of_years("noleap", 2001, 2002), 2, 4, THRESHOLDS
    )
    counter.add(daily[:, :cut])
    counter.add(daily[:, cut:])

    padded = np.pad(daily.astype(float), [(0, 0), (window - 1, 0), (0, 0)], constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(padded, window, axis=1)
    means = np.nansum(windows, axis=-1) / np.maximum(np.isfinite(windows).sum(axis=-1), 1)
    for at, threshold in enumerate(THRESHOLDS):
        expected = np.where(np.isnan(daily), np.nan, means > threshold).reshape(2, 2, 365, 4).sum(axis=2)
        for year in (0, 1):
            np.testing.assert_array_equal(counter.days_by_threshold(2001 + year)[:, at], expected[:, year])
    months = np.add.reduceat(daily[:, :365], np.cumsum([0, *year_of("noleap", 2001).lengths[:11]]), axis=1)
    np.testing.assert_array_equal(counter.means.of(2001), months)
