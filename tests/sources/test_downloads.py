"""Climate-model files as people download them, each case with its right value."""

import os
import shutil

import numpy as np
import pytest
import yaml

import lmm
from lmm.sources.files.inspection import inspect
from tests.support.reading import series_in, weather_by_member


@pytest.fixture
def case(shared, tmp_path, monkeypatch):
    def copied(name):
        folder = shutil.copytree(
            shared / "cases/inputs" / name, tmp_path / name, copy_function=shutil.copyfile
        )
        folder.chmod(0o755)
        monkeypatch.chdir(folder)

    return copied


def proposed(*paths):
    text, problems = inspect(list(paths or ["observed", "cmip6"]), {})
    assert not problems
    return yaml.safe_load(text), text


def changes(config, earlier=(2015, 2023), later=(2082, 2099)):
    """Return each member's warming and its ratio of rain. The later years repeat the observed ones evenly."""
    by_member = {}
    for key, weather in weather_by_member(config).items():
        before, after = (weather.sel(year=slice(*period)).mean() for period in (earlier, later))
        by_member[key] = float(after.tas - before.tas), float(after.pr / before.pr)
    return by_member


def warming(config, **periods):
    return {key: round(change[0], 2) for key, change in changes(config, **periods).items()}


@pytest.mark.parametrize("name", ["atlas-members-by-position", "atlas-rain-mm"])
def test_the_atlas_is_paired_by_name_and_its_rain_is_daily(case, name):
    case(name)
    right = {("MIROC6", "ssp585"): (3.6, 1.048), ("MRI-ESM2-0", "ssp585"): (4.6, 0.960)}
    for config in ("job.yaml", proposed()[0]):
        given = changes(config, (1991, 2010), (2080, 2099))
        assert given.keys() == right.keys()
        for key, (degrees, ratio) in right.items():
            assert given[key] == (pytest.approx(degrees, abs=0.06), pytest.approx(ratio, abs=0.002))


@pytest.mark.parametrize(
    ("name", "remark"),
    [
        ("cds-unzipped", "Skipped 2 file(s) that are not weather data: provenance.json, provenance.png."),
        ("model-subfolders", "MIROC6  r1i1p1f1  ssp585      pr, tas    monthly"),
        ("months-since", "2015-01 to 2100-12"),
        ("historical-merged-with-ssp", "labelled historical, which cannot have the years 1991 to 2100"),
        ("run-differs-between-scenarios", "ssp585 is the run r2i1p2f1, but historical is the run r1i1p1f1"),
    ],
)
def test_miroc6_warms_the_same_in_every_layout(case, name, remark):
    case(name)
    config, text = proposed()
    assert remark in text
    assert warming(config) == {("MIROC6", "ssp585"): 3.70}


def test_a_run_warns_of_different_runs_and_gives_the_right_change(case, caplog):
    case("run-differs-between-scenarios")
    manifest = lmm.run(proposed()[0], {"model": "lmm-r0", "alternatives": []}, progress=False).manifest
    assert "r2i1p2f1, but historical is the run r1i1p1f1" in caplog.text
    assert round(manifest["change"]["rows"][0]["change_percent"]) == -62


def test_the_world_banks_variables_are_recognised(case):
    case("cckp-crash")
    assert warming(proposed()[0]) == {("miroc6", "ssp585"): 3.70}


def test_the_overshoot_scenario_continues_ssp585(case):
    case("ssp534-over")
    assert warming(proposed()[0]) == {("MIROC6", "ssp534-over"): 3.70, ("MIROC6", "ssp585"): 3.70}


def test_cmip7(case):
    case("cmip7-branded-variables")
    config, text = proposed("observed", "cmip7")
    assert "esm-hist (as historical)  pr, tasmax, tasmin  monthly    -        1991-01 to 2021-12" in text
    assert 3.5 <= warming(config, later=(2080, 2099))["EXAMPLE-ESM", "esm-scen7-h"] <= 3.8


def test_a_monthly_table_is_a_models(case):
    case("cmip6-table")
    config, text = proposed()
    assert "fgoals_g3  -    historical  pr, tas    monthly    -        1990-01 to 2016-12" in text
    assert warming(config) == {("fgoals_g3", "ssp585"): pytest.approx(3.07, abs=0.05)}


def test_daily_models_need_no_observations(case):
    case("daily-models-alone")
    config, _ = proposed("cmip6")
    assert config["source"]["datasets"][0].keys() == {"temperature", "precipitation"}
    assert list(weather_by_member(config)) == [("MPI-ESM1-2-HR", "ssp245"), ("MPI-ESM1-2-HR", "ssp585")]


@pytest.mark.parametrize("name", ["weather.nc", "station.nc"])
def test_dimensions_of_length_one_name_the_model(case, name):
    case("one-model-dimension")
    os.rename("observed/weather.nc", f"observed/{name}")
    config, text = proposed()
    assert "miroc6  -    ssp126" in text
    with pytest.raises(lmm.InputError, match="miroc6 has no years near the observed ones.*'historical'"):
        weather_by_member(config)


def test_that_model_alone_does_not_change(case):
    case("one-model-dimension")
    results = lmm.run(proposed("cmip6")[0], {"model": "lmm-r0", "alternatives": []}, progress=False)
    r0 = results.r0.r0.sel(member="miroc6", scenario="ssp126")
    means = [float(r0.sel(time=slice(*years)).mean()) for years in (("2030", "2040"), ("2080", "2099"))]
    assert means == pytest.approx([0.021, 0.021], abs=0.001)


def test_monthly_observations_are_named(case):
    case("monthly-among-observed")
    text, (problem,) = inspect(["observed", "cmip6"], {})
    assert (
        "era5_monthly.nc is monthly, and names no climate model. Observed temperature must be daily"
        in str(problem)
    )
    assert "MIROC6  r1i1p1f1  ssp585" in text


def test_a_file_for_each_day(case):
    case("enacts-file-per-day")
    _, text = proposed("rain")
    assert all(fact in text for fact in ("10 days, 2015-04-11 to 2015-04-20", "20 × 20 cells"))


def test_one_half_hour_of_imerg_is_found_and_not_taken_for_a_day(case):
    case("imerg-hdf5")
    (problem,) = inspect(["*.HDF5"], {})[1]
    facts = ("(group Grid): 'precipitation' (mm/hr, 10 × 10 cells", "covers only 30 minutes", "'units'")
    assert all(fact in str(problem) for fact in facts)
    text, problems = inspect(["*.HDF5"], {"precipitation.units": "mm/hr"})
    assert not problems
    assert all(fact in text for fact in ("from 'precipitation' in the group 'Grid'", "2000-06-01"))


def test_a_small_classic_file(case):
    case("small-netcdf3-damaged")
    series = series_in("*.nc", quantities=["temperature"])["HadGEM2-ES", "rcp85", "tas"]
    assert series.dates == "2299-12 to 2299-12"
    np.testing.assert_allclose(
        np.sort(series.values, None) + 273.15, [264.93, 264.93, 290.79, 296.53], atol=0.01
    )


def test_a_file_with_new_contents_is_read_again_whatever_its_size_and_date(case):
    case("same-size-and-mtime")
    outcomes = []
    for at, name in enumerate(["first.nc", "warmer.nc", "warmer.nc", "first.nc"]):
        shutil.copyfile(name, "w.nc")
        os.utime("w.nc", (1e9, 1e9))
        output = "out" if at < 2 else f"out{at}"
        manifest = lmm.run("job.yaml", {"output": output, "cache": "cache"}, progress=False).manifest
        outcomes.append((round(manifest["weather"][0]["mean_temperature"], 1), manifest["chunks_read"] > 0))
    assert outcomes == [(23.5, True), (26.5, True), (26.5, False), (23.5, False)]
