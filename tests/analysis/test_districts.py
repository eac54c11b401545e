"""The table of districts, against plain xarray and planted signals."""

import numpy as np
import pytest
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import lmm
from lmm.analysis import cycles
from lmm.analysis.districts import months
from lmm.analysis.districts.columns import month_columns
from lmm.analysis.districts.results import Districts
from lmm.geo.countries import name_of_region
from tests.support import planted
from tests.support.rasters import raster
from tests.support.zones import geojson

GRID = {"lat": [0.125, 0.375], "lon": [32.125, 32.375]}
PERIODS = [[2001, 2020], [2021, 2040]]


def table_of(results, **options):
    return Districts(lmm.Statistics(results, **options)._analysis).table


@pytest.fixture(scope="module")
def shifted(tmp_path_factory):
    """Two members on a grid, whose rainy months move from March–May to November–February."""
    folder, weathers = tmp_path_factory.mktemp("shifted"), {}
    for seed, model in enumerate("AB"):
        weathers[model, "ssp585"] = planted.weather(
            seed, 25, 1 + seed, lambda is_late: [11, 12, 1, 2] if is_late else [3, 4, 5], **GRID
        )
    alternatives = [{"name": "lmm-r0", "preset": "africa", "label": "africa"}]
    results = planted.run(folder, weathers, periods=PERIODS, alternatives=alternatives)
    return results, weathers, geojson(folder / "zones.json", [("west", shapely.box(32, 0, 32.25, 0.5))])


@pytest.mark.parametrize("baseline", [None, "2003-2012"])
def test_an_alternative_has_the_values_of_its_own_daily_output(shifted, baseline):
    """A baseline that is not one of the run's periods is read from each year's months."""
    results, weathers, zones = shifted
    row = table_of(results, zones=zones, baseline=baseline).query("model == 'africa'").iloc[-1]
    weather = xr.concat(weathers.values(), "member").isel(lon=0)
    daily = xr.concat(
        [
            lmm.r0(member.tas, member.pr, preset="africa")
            for member in (weather.isel(member=at) for at in (0, 1))
        ],
        "member",
    )
    means = {}
    for prefix, period in (("baseline_", baseline or planted.EARLY), ("", planted.LATE)):
        years = slice(*period.split("-"))
        output, given_weather = daily.sel(time=years), weather.sel(time=years)
        means[prefix] = output.mean(["time", "lat"])
        by_month = output.groupby("time.month").mean(...)
        np.testing.assert_allclose(row[month_columns(f"{prefix}mean")].astype(float), by_month, rtol=1e-3)
        assert row[f"{prefix}mean"] == pytest.approx(float(means[prefix].mean()), rel=1e-4)
        assert row[month_columns(f"{prefix}season_days")].sum() == pytest.approx(row[f"{prefix}season_days"])
        assert row[f"{prefix}rain"] == pytest.approx(365.25 * float(given_weather.pr.mean()), rel=1e-3)
        assert row[f"{prefix}temperature"] == pytest.approx(
            given_weather.tas.values.mean(dtype=float), abs=1e-3
        )
    percents = 100 * (means[""] / means["baseline_"] - 1)
    assert [row.low_percent, row.high_percent] == pytest.approx(sorted(percents.values), rel=1e-3)
    assert (row.baseline_season_months, row.season_months) == ("Mar to Jun", "Nov to Mar")  # it lags the rain
    assert (row.baseline_season_start, row.season_start) == ("Mar", "Nov")
    assert (row.baseline_wettest_months, row.baseline_wettest_percent) == ("Mar to May", pytest.approx(100))
    assert row.wettest_percent == pytest.approx(100 * 92 / 120, abs=2)


def test_population_growth_is_not_counted_as_an_effect_of_the_climate(shifted, tmp_path):
    results, _, zones = shifted
    population = {
        period: raster(tmp_path / f"{people}.tif", np.full((48, 48), float(people)))
        for period, people in ((planted.EARLY, 10), (planted.LATE, 30))
    }
    table = table_of(results, zones=zones, population=population, population_kind="counts")
    row = table.query("model == 'africa'").iloc[-1]
    assert min(row.baseline_mean, row["mean"]) > 1.5
    counts = [
        "baseline_people",
        "people",
        "baseline_people_at_risk",
        "people_at_risk",
        "people_at_risk_change",
    ]
    assert list(row[counts]) == pytest.approx([80, 240, 80, 240, 0])


def test_a_cell_that_lacks_one_period_is_left_out_of_both(tmp_path):
    weather = planted.weather(mean=np.array([[27, 20], [20, 20]]), **GRID)
    weather.tas[20 * 365 :, 0, 0] = np.nan
    results = planted.run(tmp_path, weather, periods=PERIODS, alternatives=[], missing="mask")
    zones = geojson(tmp_path / "zones.json", [("all", shapely.box(32, 0, 32.5, 0.5))])
    (row,) = table_of(results, zones=zones).to_dict("records")
    assert (row["direction"], row["baseline_temperature"]) == ("no clear change", pytest.approx(20, abs=0.2))
    assert row["percent_covered"] == pytest.approx(75)
    assert row["baseline_mean_06"] == pytest.approx(row["baseline_mean"], rel=0.25)


@given(st.lists(st.integers(0, 9), min_size=24, max_size=24))
def test_peaks_of_many_cycles_are_those_of_each(values):
    by_place = np.reshape(values, (12, 2)).astype(float)
    for cycle, is_peak in zip(by_place.T, cycles.is_peak(by_place).T, strict=True):
        assert np.flatnonzero(is_peak).tolist() == cycles.peaks_of(cycle)
        assert is_peak[cycle.argmax()] == (np.ptp(cycle) > 0.3 * cycle.mean())


def test_months_in_words():
    days = np.array([[31] * 12, [0] * 12, [np.nan] * 12, [20, 0, 0, 16, 15, 0, 0, 0, 0, 0, 30, 31]]).T
    assert list(months.season_months(days)) == ["all year", "none", "", "Apr, Nov to Jan"]
    assert list(months.season_starts(days)) == ["all year", "none", "", "Apr, Nov"]
    words, percents = months.wettest_three_months(days)
    assert list(words[1:]) == ["none", "", "Nov to Jan"]
    np.testing.assert_allclose(percents[:3], [100 * 92 / 365, np.nan, np.nan])


@pytest.mark.parametrize(
    ("box", "name"),
    [
        ((29, -2, 35, 4.75), "Uganda and the surrounding region"),
        ((32, 1, 33, 2), "part of Uganda"),
        ((34, -3, 36, -0.5), "parts of Tanzania and Kenya"),
        ((177, -18.5, 181, -16), "Fiji"),
        ((-30, -30, -28, -28), None),
    ],
)
def test_a_region_is_named_by_its_countries(box, name):
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.arange(*box[::2], 0.25), np.arange(*box[1::2], 0.25)))
    assert name_of_region(shapely.box(lon, lat, lon + 0.25, lat + 0.25)) == name
