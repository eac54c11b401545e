"""Published values, on real weather."""

import numpy as np
import pytest
import xarray as xr

import lmm
from tests.support.reference import assert_r0_close


@pytest.fixture(scope="module")
def limpopo(shared):
    return xr.load_dataset(shared / "data/limpopo/limpopo_daily.nc")


@pytest.mark.parametrize("survival", ["martens", "craig"])
def test_every_day_matches_kuehnerts_program(shared, limpopo, survival):
    expected = xr.load_dataset(shared / "reference/limpopo_r0_kuehnert.nc")[f"r0_{survival}"]
    assert_r0_close(lmm.r0(limpopo.tas, limpopo.pr, "kuehnert", survival=survival), expected)


@pytest.mark.parametrize(
    ("preset", "mean", "days", "moment"),
    [
        ("thesis", [0.09035, 0.24310, 0.15675], [2.95, 20.80, 6.70], [41.72, 42.06, 33.87]),
        ("kuehnert", [0.11389, 0.29414, 0.19504], [4.95, 28.95, 12.20], [39.28, 42.37, 42.13]),
        ("accumulated", [1.14641, 2.87227, 1.92328], [93.55, 179.05, 161.25], [56.46, 55.98, 60.45]),
    ],
)
def test_limpopo(limpopo, preset, mean, days, moment):
    daily = lmm.r0(limpopo.tas, limpopo.pr, preset)
    season = lmm.transmission_season(daily).sel(year=slice(2001, 2020))
    np.testing.assert_allclose(
        daily.sel(time=slice("2001", "2020")).astype(float).mean("time"), mean, atol=6e-6
    )
    np.testing.assert_allclose(season.mts_length.sum("season").mean("year"), days, atol=1e-4)
    np.testing.assert_allclose(season.mts_moment.sel(season="spring").mean("year"), moment, atol=0.0051)
