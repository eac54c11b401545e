import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import lmm
from tests.support import reference


def series(values, start="2001-01-01", calendar="standard"):
    time = xr.date_range(start, periods=len(values), calendar=calendar, use_cftime=calendar != "standard")
    return xr.DataArray(values, dims=("time", "site")[: np.ndim(values)], coords={"time": time})


def test_a_known_pulse():
    values = np.zeros(365)
    values[9:19] = 2  # days 10 to 19; three of five lift the mean above 1, on days 12 to 21
    season = lmm.transmission_season(series(values)).sel(year=2001)
    assert season.mts_length.values.tolist() == [10, 0]
    np.testing.assert_array_equal(season.mts_moment, [16.5, np.nan])


@pytest.mark.parametrize(
    ("calendar", "lengths"), [("standard", [182, 184]), ("noleap", [181, 184]), ("360_day", [180, 180])]
)
def test_a_whole_year_in_season_and_none_at_exactly_the_threshold(calendar, lengths):
    values = np.tile([1.5, 1.0], (sum(lengths), 1))
    season = lmm.transmission_season(series(values, "2004-01-01", calendar)).sel(year=2004)
    assert season.mts_length.values.T.tolist() == [lengths, [0, 0]]
    assert season.mts_moment[:, 0].values.tolist() == [(length + 1) / 2 for length in lengths]


def test_seasons_that_are_partial_or_hold_nan_are_nan_and_no_others():
    values = np.full(729, 2.0)  # from 2 January 2001 to 31 December 2002
    daily = series(values, "2001-01-02")
    daily.loc["2002-06-30"] = np.nan
    np.testing.assert_array_equal(lmm.transmission_season(daily).mts_length, [[np.nan, 184], [np.nan, 184]])


def test_seasons_may_cross_new_year_and_overlap():
    seasons = {"wet": (11, 4), "year": (1, 12)}
    length = lmm.transmission_season(series(np.full(3 * 365, 2.0)), seasons=seasons).mts_length
    np.testing.assert_array_equal(length, [[181, 365], [181, 365], [np.nan, 365]])


@given(
    st.integers(0, 2**32),
    st.integers(1, 15),
    st.floats(0, 2),
    st.integers(30, 800),
    st.sampled_from([{"a": (1, 6), "b": (7, 12)}, {"late": (10, 12), "early": (3, 5), "all": (1, 12)}]),
)
def test_matches_numpy_whatever_the_chunks(seed, window, threshold, chunk, seasons):
    daily = series(np.random.default_rng(seed).gamma(2, 0.5, (731, 3)).astype("f4"), "2003-01-01")
    settings = {"window": window, "threshold": threshold, "seasons": seasons}
    season = lmm.transmission_season(daily.T.chunk(time=chunk, site=2), **settings)
    assert season.mts_length.dims == ("site", "year", "season")
    length, moment = reference.season(daily, **settings)
    np.testing.assert_array_equal(season.mts_length.transpose(..., "site"), length)
    np.testing.assert_allclose(season.mts_moment.transpose(..., "site"), moment, rtol=1e-6)


@pytest.mark.parametrize(
    "settings", [{"window": 0}, {"threshold": float("nan")}, {"seasons": {"wet": (0, 3)}}]
)
def test_bad_settings_are_named(settings):
    with pytest.raises(lmm.InputError, match=next(iter(settings))):
        lmm.transmission_season(series(np.ones(10)), **settings)
