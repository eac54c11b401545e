"""Runs with `missing: fill`, and the warning of a year without rain."""

import pickle

import numpy as np
import pytest
import shapely
import xarray as xr

import lmm
from lmm.cli.display import show_results
from lmm.config.load import load_config
from lmm.core.windows import split
from lmm.manifest.records import Manifest
from lmm.pipeline.adjust.adjustment import fill_cache
from lmm.pipeline.clusters.in_process import InProcess
from lmm.pipeline.job import execute
from lmm.pipeline.plan.planning import make_plan
from lmm.pipeline.progress import no_progress
from lmm.pipeline.publish.one_at_a_time import Subject
from lmm.pipeline.publish.run_summary import change_table
from lmm.pipeline.simulate.split_sample_tile import pending_split_sample_tasks
from lmm.pipeline.simulate.tile_weather import TileWeather, WeatherReader
from lmm.sources import open_source
from lmm.sources.files.sample import sample_of
from lmm.weather.filling import fill_year
from lmm.weather.units import QUANTITY_OF
from tests.support import adjustment_data, planted
from tests.support.files import csv, gauge_weather, netcdf
from tests.support.gap_study import with_gaps

EVERYWHERE = slice(None), slice(None)
GRID = {"lat": [0.0, 1.0, 2.0], "lon": [30.0, 31.0, 32.0]}


def filled(weather):
    """Return the weather as `fill_year` leaves it."""
    weather = weather.astype("f4").copy(deep=True)
    for name, variable in weather.items():
        values = variable.values.reshape(len(variable), -1).copy()
        for days in weather.groupby("time.year").groups.values():
            of_year = values[days]
            fill_year(of_year, QUANTITY_OF[name])
            values[days] = of_year
        variable.values = values.reshape(variable.shape)
    return weather


def job(folder, file, more=(), **settings):
    entries = dict.fromkeys(("temperature", "precipitation", *more), file)
    source = {"datasets": [{"model": "A", "scenario": "observed", **entries}]}
    return {"source": source, "output": folder / "out", "daily": "none", "missing": "fill", **settings}


def cached_plan(config, **division):
    plan = make_plan(load_config(config), **division)
    fill_cache(plan, InProcess(), no_progress)
    return plan


def read(weather, slab=10**6):
    reader = WeatherReader(pickle.loads(pickle.dumps(weather)))
    slabs = [reader.read(days) for days in split(weather.days.numbers, slab, weather.days.start)]
    return {name: np.concatenate([part[name][0] for part in slabs]) for name in slabs[0]}


def given(config, slab=10**6):
    plan = cached_plan(config)
    return read(TileWeather.of(plan, plan.scenarios[-1].name, plan.layout.members, *EVERYWHERE), slab)


def assert_same(actual, expected):
    for name, values in actual.items():
        np.testing.assert_allclose(values, np.reshape(np.asarray(expected[name]), values.shape), atol=1e-4)


def manifest_of(config, **division):
    return execute(make_plan(load_config(config), **division), no_progress)


def counts_of(manifest):
    return {(row.model, row.variable): (row.filled, row.left_missing) for row in manifest.filling.series}


@pytest.mark.parametrize("file", ["uganda/subregion_daily_2015-2023.nc", "limpopo/limpopo_daily.nc"])
def test_real_weather_that_lacks_2_percent_of_its_days_keeps_every_year_and_its_means(shared, tmp_path, file):
    weather, settings = xr.load_dataset(shared / "data" / file), {"alternatives": []}
    whole = lmm.run(job(tmp_path, shared / "data" / file, **settings), progress=False).mts
    is_kept = np.random.default_rng(0).random(len(weather.time)) >= 0.02
    is_kept[0] = False
    for name, gappy in {"values": with_gaps(weather), "dates": weather.isel(time=is_kept)}.items():
        config = job(tmp_path / name, netcdf(gappy, tmp_path / f"{name}.nc"), **settings)
        seasons = lmm.run(config, progress=False).mts
        for variable in ("r0_mean", "mts_length"):
            np.testing.assert_array_equal(seasons[variable].notnull(), whole[variable].notnull())
            assert float(seasons[variable].mean()) == pytest.approx(float(whole[variable].mean()), rel=0.05)
        np.testing.assert_allclose(seasons.r0_mean.mean("year"), whole.r0_mean.mean("year"), rtol=0.05)


def test_the_form_of_the_gaps_and_of_the_files_makes_no_difference(tmp_path):
    weather = planted.weather(years=(2001, 2003), site=["a", "b", "c"]).round(1).convert_calendar("standard")
    is_kept = ~np.isin(np.arange(1095), [0, 1, 50, 51, 52, 363, 364, 365, 700, *range(800, 808), 1094])
    gappy = weather.where(xr.DataArray(is_kept, dims="time"))
    expected, kept = filled(gappy), weather.isel(time=is_kept)
    assert int(expected.pr.isnull().sum()) == 3 * 8
    for number, days in enumerate((slice(0, 48), slice(48, 500), slice(500, None))):
        netcdf(kept.isel(time=days), tmp_path / f"part{number}.nc")
    files = [
        netcdf(gappy, tmp_path / "nan.nc"),
        netcdf(gappy.fillna(-9999), tmp_path / "code.nc"),
        tmp_path / "part*.nc",
        csv(kept, tmp_path / "rows.csv"),
    ]
    for file, slab in zip(files, (2000, 3, 51, 365), strict=True):
        config = job(tmp_path, file, alternatives=[])
        assert_same(given(config, slab), expected)
        source = open_source(load_config(config).source, True)
        assert [sample_of(source.open(id)).fillable for id in source.contents()] == [3 * 10] * 2
    assert_same(
        given(job(tmp_path, files[0], alternatives=[], years=[2002, 2002])), expected.sel(time="2002")
    )


def test_tiles_and_slabs_change_nothing_and_the_summary_counts_the_days(tmp_path, capsys):
    weather = with_gaps(planted.weather(years=(2001, 2004), **GRID))
    weather.pr[:, 0, 0] = weather.tas[:, 0, 0] = np.nan  # sea
    weather.pr[400:420, 1, 1] = np.nan
    weather.tas[730:1000:5, 2, 2] = np.nan  # a poor year
    weather.tas[1000:1095, 2, 2] = 21  # or its last gaps would reach into the next
    file, expected, yearly = netcdf(weather, tmp_path / "gaps.nc"), filled(weather), []
    left = {name: int(values.isnull().sum()) - 4 * 365 for name, values in expected.items()}
    gained = {name: int(expected[name].count() - weather[name].count()) for name in weather}
    for name, division in {"whole": {}, "parts": {"tile_side": 2, "slab_days": 100}}.items():
        manifest = manifest_of(job(tmp_path / name, file, alternatives=[]), **division)
        assert counts_of(manifest) == {("A", name): (gained[name], left[name]) for name in weather}
        yearly.append(lmm.open_results(tmp_path / name / "out").mts.r0_mean.squeeze())
    np.testing.assert_array_equal(*yearly)
    assert yearly[0].count("year").values.tolist() == [[0, 4, 4], [4, 3, 4], [4, 4, 3]]
    show_results(str(tmp_path), manifest, True)
    summary = capsys.readouterr().out
    assert f"{gained['pr']} (" in summary
    assert "longer than 7 days" in summary


def test_only_the_cells_in_the_region_are_counted(tmp_path):
    weather = planted.weather(years=(2001, 2001), **GRID)
    weather.pr[100] = np.nan
    corner = shapely.Polygon([(29.6, -0.4), (32.2, -0.4), (29.6, 2.2)])
    (file := tmp_path / "region.geojson").write_text(shapely.to_geojson(corner))
    config = job(tmp_path, netcdf(weather, tmp_path / "a.nc"), region={"polygons": file}, alternatives=[])
    assert counts_of(manifest_of(config)) == {("A", "pr"): (6, 0)}


def test_every_variable_is_filled_and_the_minimum_never_passes_the_maximum(tmp_path):
    plain = planted.weather(years=(2001, 2002), **GRID)
    weather = xr.Dataset({"tasmin": plain.tas - 0.2, "tasmax": plain.tas + 0.2, "pr": plain.pr})
    weather = weather.assign(hurs=plain.tas * 3, evaporation=plain.tas / 5)
    for name, units in zip(weather, ("degC", "degC", "mm", "%", "mm"), strict=True):
        weather[name].attrs["units"] = units
    expected = filled(weather := with_gaps(weather))
    assert (expected.tasmin > expected.tasmax).any()
    file = netcdf(weather, tmp_path / "gaps.nc")
    actual = given(job(tmp_path, file, ("humidity", "evaporation"), model="cohort-suitability"), 200)
    assert {"dtr", "hurs", "evaporation"} < set(actual)
    low, high = expected.tasmin, expected.tasmax
    assert_same(actual, expected.assign(tas=(low + high) / 2, dtr=abs(high - low)))
    assert all(np.isfinite(values).all() for values in actual.values())


def test_a_regridded_input_is_filled_on_the_grid_of_the_run(tmp_path):
    weather = planted.weather(years=(2001, 2001), lat=[0.25, 0.75], lon=[30.25, 30.75, 31.25, 31.75])
    weather.pr[10] = weather.pr[40:43, 0, 0] = np.nan
    coarse = weather.coarsen(lat=2, lon=2).reduce(np.mean)
    actual = given(job(tmp_path, netcdf(weather, tmp_path / "fine.nc"), grid=1.0, alternatives=[]))
    np.testing.assert_allclose(actual["pr"], filled(coarse).pr[:, 0], rtol=1e-3)
    assert np.isfinite(actual["pr"]).all()


def test_clean_files_give_the_same_results_from_the_same_cache(tmp_path):
    file, daily = netcdf(gauge_weather(400), tmp_path / "clean.nc"), []
    for missing in ("error", "mask", "fill"):
        results = lmm.run(job(tmp_path, file, missing=missing, daily="all", alternatives=[]), progress=False)
        assert (results.manifest["chunks_read"] > 0) == (missing != "fill")
        daily.append(results.r0.r0.values)
    np.testing.assert_array_equal(daily[0], daily[2])
    assert results.manifest["filling"]["series"] == []


def test_the_cache_keeps_the_gaps_and_an_error_names_both_choices(tmp_path):
    weather = with_gaps(planted.weather(years=(2001, 2001)))
    config = job(tmp_path, netcdf(weather, tmp_path / "gaps.nc"), alternatives=[])
    assert_same(given(config), filled(weather))
    assert_same(given(config | {"missing": "mask"}), weather)
    keys = {Subject.of(cached_plan(config | {"missing": missing})).key for missing in ("mask", "fill")}
    assert len(keys) == 2
    with pytest.raises(lmm.InputError, match=r"'fill' to fill short gaps, or to 'mask'"):
        given(config | {"missing": "error"})


@pytest.mark.parametrize("method", ["delta", "quantile"])
def test_an_adjustment_and_its_test_see_the_weather_as_if_the_files_were_filled(tmp_path, method):
    observed = with_gaps(adjustment_data.observed((2001, 2006)))
    model = with_gaps(adjustment_data.daily((2001, 2020), places=adjustment_data.SITES), seed=1)
    versions = []
    for name, change in {"fill": lambda weather: weather, "error": filled}.items():
        config = adjustment_data.config(
            tmp_path / name, change(observed), {("A", "ssp585"): change(model)}, method, missing=name
        )
        plan = cached_plan(config)
        (test,) = pending_split_sample_tasks(plan)
        tiles = Subject.of(plan).weather(*EVERYWHERE), test.earlier, test.later, *test.members[0][:2]
        versions.append([read(tile, 500) for tile in tiles])
        if name == "fill":
            counts = counts_of(execute(plan, no_progress))
    for actual, expected in zip(*versions, strict=True):
        assert np.isfinite(actual["pr"]).all()
        assert_same(actual, expected)
    for name, weather in {"observed": observed, "A": model}.items():
        assert counts[name, "pr"] == (weather.pr.isnull().sum(), 0)


def rainless_warnings(manifest):
    return [warning for warning in manifest.warnings if "no rain at all" in warning]


def test_a_year_without_rain_is_found_in_one_tile_but_not_in_a_desert(tmp_path):
    weather = planted.weather(years=(2001, 2004), **GRID)
    weather.pr[:, 0] *= 0.02
    weather.pr[300:900, 0] = 0
    weather.pr[546:911, 2, 2] = weather.pr[365:726, 2, 0] = 0
    config = job(tmp_path, netcdf(weather, tmp_path / "a.nc"), missing="error", alternatives=[])
    (warning,) = rainless_warnings(manifest_of(config, tile_side=2))
    assert "from 2002-07-01 to 2003-06-30 at latitude 2, longitude 32" in warning
    assert "2 wet places" in warning


@pytest.mark.parametrize(
    ("method", "make"), [("delta", adjustment_data.monthly), ("quantile", adjustment_data.daily)]
)
def test_a_year_without_rain_is_found_in_the_sources_of_an_adjustment(tmp_path, method, make):
    observed, model = adjustment_data.observed((2001, 2006)), make((2001, 2020)).copy(deep=True)
    observed.pr.loc[{"time": "2003", "site": "b"}] = 0
    model.pr.loc[{"time": "2018"}] = 0
    plan = make_plan(
        load_config(adjustment_data.config(tmp_path, observed, {("A", "ssp585"): model}, method))
    )
    warnings = rainless_warnings(execute(plan, no_progress))
    assert [warning.partition(" has ")[0] for warning in warnings] == ["observed weather pr", "A ssp585 pr"]
    assert "at site b" in warnings[0]
    assert "from 2018-01" in warnings[1]

    # Release 0.2.0 noted nothing about rainless years beside its adjusted pieces.
    for spec in plan.adjustment.all_specs:
        cache = plan.cache_for(spec)
        for piece in cache.listing().ready:
            cache.note(
                piece, {key: value for key, value in cache.findings(piece).items() if key != "rainless"}
            )
    plan.run.remove_folder()
    assert rainless_warnings(execute(plan, no_progress)) == warnings


def test_a_half_downloaded_file_gets_a_warning(shared, tmp_path):
    file = shared / "cases/inputs/half-downloaded-netcdf3/w.nc"
    (warning,) = rainless_warnings(manifest_of(job(tmp_path, file, missing="error", alternatives=[])))
    assert "to 2017-12-31" in warning
    assert "12 wet places" in warning


def test_scattered_gaps_give_no_change_when_masked_and_the_true_one_when_filled(shared, tmp_path):
    folder = shared / "cases/inputs/gaps-rise-from-near-zero"
    models = {"temperature": folder / "cmip6/tas_*.nc", "precipitation": folder / "cmip6/pr_*.nc"}
    config = {
        "source": {"datasets": [models]},
        "adjust": {"method": "delta", "observed": dict.fromkeys(models, folder / "observed/weather.nc")},
        "alternatives": ["thermal-r0"],
        "daily": "none",
        "output": tmp_path / "out",
    }
    masked = manifest_of(config | {"missing": "mask"})
    assert [row[2:] for row in change_table(masked).rows] == [["no result", "–"], ["fall", "−22%"]]
    assert "Set missing to 'fill'" in masked.warnings[-1]
    old = masked.to_json()
    old["change"]["rows"][0]["direction"] = "too few years"
    del old["filling"]
    assert change_table(Manifest.from_json(old)) == change_table(masked)

    manifest = manifest_of(config | {"missing": "fill"})
    assert counts_of(manifest) == {("observed", "pr"): (43, 0)}
    change = manifest.change.rows[0]
    assert (change.baseline_years, change.direction) == (9, "fall")
    assert (change.baseline_mean, change.change_percent) == pytest.approx((0.505, -62), rel=0.03)
