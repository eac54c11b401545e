import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely
import xarray as xr

import lmm
from tests.support import adjustment_data, planted
from tests.support.zones import geojson

TEMPERATURE = lmm.define_model(lambda tas, pr: tas + 0 * pr, name="as-given", threshold=20)


def assert_is_what_the_model_got(results, member, scenario):
    weather, chosen = results.weather(member, scenario), {"member": member, "scenario": scenario}
    assert weather.tas.chunks
    xr.testing.assert_equal(
        weather.tas.reset_coords(drop=True),
        results.r0.suitability.sel(chosen).sel(time=weather.time).reset_coords(drop=True),
    )
    yearly_rain = weather.pr.compute().astype(float).groupby("time.year").mean(skipna=False)
    stored = results.mts.precipitation_mean.sel(chosen).sel(year=yearly_rain.year)
    np.testing.assert_allclose(yearly_rain, stored, rtol=1e-5)
    return weather


@pytest.mark.parametrize(
    ("method", "make"), [("delta", adjustment_data.monthly), ("quantile", adjustment_data.daily)]
)
def test_it_is_the_adjusted_weather_and_needs_no_source(tmp_path, method, make):
    observed = adjustment_data.observed()
    observed.tas[100:102, 0] = np.nan
    warming = {"warming": lambda year: 0.1 * (year - 2000)}
    models = {
        ("A", "historical"): make((2005, 2014), **warming),
        ("A", "ssp585"): make((2015, 2034), **warming),
    }
    config = adjustment_data.config(
        tmp_path, observed, models, method, model=TEMPERATURE, daily="all", missing="fill"
    )
    results = lmm.run(config, progress=False)
    for file in tmp_path.glob("*.nc"):
        file.unlink()
    moved = lmm.open_results(shutil.move(tmp_path / "out", tmp_path / "moved"))
    weather = assert_is_what_the_model_got(moved, "A", "ssp585")
    assert weather.tas.notnull().all()
    assert (
        abs(weather.tas.sel(time=slice("2015", "2023")).mean() - observed.tas.mean()) < 0.2
    )  # raw: 5 warmer
    assert "adjustment" in weather.attrs
    assert results.manifest["adjustment"]["method"] == method


def test_a_crossed_member_in_polygons_from_blob_storage(job, container, archive, tmp_path):
    triangle = geojson(
        tmp_path / "region.geojson", [("A", shapely.Polygon([(32.3, -0.4), (33, -0.4), (33, 0.7)]))]
    )
    results = lmm.run(job(model=TEMPERATURE, output=container, region=triangle), progress=False)
    weather = assert_is_what_the_model_got(results, "Beta+Alpha", "ssp126")
    assert 0 < weather.tas.isnull().all("time").sum() < weather.tas[0].size
    rain = archive.weather("Alpha", "ssp126", "pr").sel(lat=weather.lat[0], lon=weather.lon[-1])
    np.testing.assert_allclose(weather.pr[:, 0, -1], rain, rtol=1e-6)
    assert weather.synthetic == "true"


def test_what_is_left_out_becomes_a_dimension_and_is_missing_where_it_did_not_run(tmp_path):
    weathers = {
        ("A", "historical"): planted.weather(1, years=(2013, 2014)),
        ("A", "ssp585"): planted.weather(2, years=(2015, 2016)),
        ("B", "ssp585"): planted.weather(3, years=(2015, 2016)),
    }
    results = planted.run(tmp_path, weathers, model="thermal-r0")
    weather = results.weather().compute()
    assert (list(weather), weather.tas.dims) == (["tas"], ("scenario", "member", "time", "site"))
    assert weather.tas.count(["time", "site"]).values.tolist() == [[730, 0], [730, 730]]
    for (member, scenario), given in weathers.items():
        np.testing.assert_array_equal(
            weather.tas.sel(member=member, scenario=scenario, time=given.time), given.tas
        )
    assert results.weather("b", "SSP5-8.5").tas.dims == ("time", "site")
    with pytest.raises(lmm.InputError, match="`member` B did not run under .* one of: A."):
        results.weather("B", "historical")


@pytest.mark.parametrize("loss", ["deleted", "damaged"])
def test_a_lost_cache_says_how_to_rebuild_it_and_that_works(tmp_path, loss):
    models = adjustment_data.runs() | adjustment_data.runs(model="B")
    config = adjustment_data.config(
        tmp_path, adjustment_data.observed(), models, model=TEMPERATURE, years=[2015, 2030]
    )
    results, cache = lmm.run(config, progress=False), tmp_path / "out/cache"
    before = results.weather("B").compute()
    if loss == "deleted":
        shutil.rmtree(cache)
    for file in cache.glob("v2/*/*.f32"):
        file.write_bytes(file.read_bytes()[::-1])
    with pytest.raises(lmm.InputError, match="missing or damaged in the cache.*rebuild=True"):
        results.weather("B").compute()
    xr.testing.assert_identical(results.weather("B", rebuild=True).compute(), before)
    assert bool(list(cache.glob("v2/A_*"))) == (
        loss == "damaged"
    )  # only the member that was asked for is read


def test_weather_is_not_rebuilt_from_a_source_that_has_changed(tmp_path):
    results = planted.run(tmp_path, planted.weather(years=(2001, 2002)), alternatives=[])
    planted.config(tmp_path, planted.weather(mean=30, years=(2001, 2002)))
    assert abs(results.weather().tas.mean() - 21) < 1
    shutil.rmtree(tmp_path / "out/cache")
    with pytest.raises(lmm.InputError, match="The source has changed"):
        results.weather(rebuild=True)


def test_a_run_without_the_record_says_what_to_do_and_a_rerun_writes_it(tmp_path):
    config = planted.config(tmp_path, planted.weather(years=(2001, 2002)), alternatives=[])
    results = lmm.run(config, progress=False)
    (Path(results.path) / "forcing.json").unlink()
    with pytest.raises(lmm.InputError, match="Run its configuration again"):
        results.weather()
    assert lmm.run(config, progress=False).weather().sizes["time"] == 730


def test_the_keys_of_the_record_are_those_of_format_1(study):
    record = json.loads((Path(study.results.path) / "forcing.json").read_text())
    spec = record["adjusted"][0]["spec"]
    assert (record["format_version"], *record) == (
        *(
            1,
            "format_version",
            "adjustment_version",
            "filling_version",
            "cells",
            "inside",
            "sources",
            "adjusted",
        ),
    )
    assert list(record["sources"][0]) == ["id", "key", "is_screened", "cells"]
    assert list(spec) == ["id", "method", "days", "observed", "model", "ranked"]
    days = {"calendar": "standard", "start": 60265, "stop": 63552}
    assert spec["observed"] == [[["observed", "weather", "tas"], days]]
