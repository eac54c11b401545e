"""Test the preset `africa`: its parameters, where it is proposed, and its skill on the real data."""

import numpy as np
import pytest
import yaml

import lmm
from lmm.config.load import BUNDLED, load_config
from lmm.core.places import Places
from lmm.demo.setup import CONFIG
from lmm.geo.africa import is_mostly_in_africa
from lmm.geo.rotation import Pole, to_rotated
from lmm.models.lmm_r0 import LmmR0
from lmm.sources.files.inspection import inspect
from scripts import fit_africa, skill_tables
from tests.support import planted, reference
from tests.support.findings import page_of

AFRICA = {"name": "lmm-r0", "preset": "africa"}
YEARS = (2001, 2012)


def test_explicit_parameters_override_the_preset_and_the_thesis_stays_the_default():
    weather = planted.weather(mean=24, years=(2001, 2002))
    thesis = {"survival": "martens", "sporogonic_threshold": 18, "rainfall_loss": 0, "rainfall_multiplier": 1}
    default = lmm.r0(weather.tas, weather.pr)
    np.testing.assert_array_equal(lmm.r0(weather.tas, weather.pr, "africa", **thesis), default)
    reference.assert_r0_close(default, reference.r0(weather.tas, weather.pr, "thesis"))
    reference.assert_r0_close(
        lmm.r0(weather.tas, weather.pr, "africa"), reference.r0(weather.tas, weather.pr, "africa")
    )


@pytest.mark.parametrize("preset", ["thesis", "africa"])
@pytest.mark.parametrize("parameters", [{}, {"rainfall_loss": 0}, {"rainfall_loss": 1}])
def test_recorded_settings_build_the_same_model(preset, parameters):
    model = LmmR0(preset, parameters)
    assert LmmR0(**model.settings()).constants() == model.constants()


@pytest.mark.parametrize("preset", ["africa", "accumulated"])
def test_the_sensitivity_analysis_loses_the_same_rain(preset):
    weather = planted.weather(mean=24, years=(2001, 2002)).isel(site=0)
    means = LmmR0(preset, {}).time_means(weather.tas.values, weather.pr.values, [{"rainfall_loss": 6}])
    assert means[0] == pytest.approx(
        reference.r0(weather.tas, weather.pr, preset, rainfall_loss=6).mean(), 1e-4
    )


def test_its_alternatives_include_the_thesis_with_its_own_threshold(tmp_path):
    weather = planted.weather(mean=24, years=YEARS)
    results = planted.run(tmp_path, weather, model=AFRICA, season={"threshold": 3})
    thesis, *others = results.manifest["alternatives"]
    assert (thesis["label"], thesis["preset"], thesis["threshold"], len(others)) == ("thesis", "thesis", 1, 2)
    stored = results.alternatives.yearly_mean.sel(alternative="thesis").mean()
    assert float(stored) == pytest.approx(reference.r0(weather.tas, weather.pr).mean(), 1e-4)


@pytest.mark.parametrize("config", [*BUNDLED, yaml.safe_load(CONFIG)])
def test_the_bundled_configurations_run_it_beside_the_thesis(config):
    config = load_config(config)
    assert config.model.preset == "thesis"
    assert "africa" in [alternative.preset for alternative in config.alternatives]


@pytest.mark.parametrize(
    ("mean", "model", "advice"),
    [(21, "lmm-r0", ["preset: africa", "lmm calibrate"]), (14, AFRICA, ["lmm calibrate"]), (24, AFRICA, [])],
)
def test_a_run_that_finds_almost_nothing_suitable_says_what_to_do(tmp_path, mean, model, advice):
    weather = planted.weather(mean=mean, years=YEARS, site=["a", "b"])
    results = planted.run(tmp_path, weather, model=model, alternatives=[])
    for text in (
        " ".join(results.manifest["change"]["findings"]),
        page_of(results, ("ssp585", "2007-2012")).opening,
    ):
        assert ("finds none of the sites suitable" in text) == bool(advice)
        assert [words for words in ("preset: africa", "lmm calibrate") if words in text] == advice


INSIDE = {
    "Kampala": (0.3, 32.6), "Dakar": (14.7, 342.5), "Praia": (14.9, -23.5), "Tunis": (36.8, 10.2),
    "Djibouti": (11.6, 43.1), "Massawa": (15.6, 39.5), "Bosaso": (11.3, 49.2), "Toamasina": (-18.1, 49.4),
    "Cape Town": (-33.9, 18.4), "Tangier": (35.8, -5.8),
}  # fmt: skip
OUTSIDE = {
    "Aden": (12.8, 45), "Hodeidah": (14.8, 42.95), "Jeddah": (21.5, 39.2), "Malaga": (36.7, -4.4),
    "Palermo": (38.1, 13.4), "Mumbai": (19.1, 72.9), "Recife": (-8.1, 325.1), "Amman": (31.9, 35.9),
}  # fmt: skip


def test_towns_on_either_side_of_the_seas_are_told_apart():
    pole = Pole(39.25, -162)
    for name, (lat, lon) in (INSIDE | OUTSIDE).items():
        point = np.array([lat], float), np.array([lon], float)
        assert is_mostly_in_africa(Places(*point, np.array([name]))) == (name in INSIDE), name
        assert is_mostly_in_africa(Places(*to_rotated(*point, pole)), pole) == (name in INSIDE), name
    assert is_mostly_in_africa(Places(np.arange(-35.0, 38), np.arange(-20.0, 55)))
    assert not is_mostly_in_africa(Places(np.arange(-89.0, 90), np.arange(360.0)))


@pytest.mark.parametrize(
    ("places", "preset", "is_mentioned"),
    [
        ({"lat": [0.0, 1], "lon": [32.0, 33]}, "africa", True),
        ({"lat": [20.0, 21], "lon": [78.0, 79]}, None, False),
        ({}, None, True),
    ],
)
def test_inspect_proposes_it_in_africa_only(tmp_path, places, preset, is_mentioned):
    planted.weather(years=(2001, 2001), **places).to_netcdf(file := tmp_path / "weather.nc")
    text, problems = inspect([str(file)], {})
    assert (load_config(yaml.safe_load(text)).model.preset, problems) == (preset, [])
    assert any("Africa" in line for line in text.splitlines() if line.startswith("#")) == is_mentioned


def test_the_script_gives_the_presets_numbers(shared):
    folder = shared / "data/africa"
    fit = fit_africa.fit_both(
        fit_africa.read_cells(folder / "grid_daily_synthetic.nc", folder / "grid_prevalence.csv")
    )
    parameters = LmmR0("africa", {}).parameters
    assert fit_africa.LOSSES[fit.loss_index] == parameters.rainfall_loss
    assert round(fit.multiplier, 2) == parameters.rainfall_multiplier


def test_it_ranks_and_classifies_real_places(shared, tmp_path):
    scales = skill_tables.scales_of(shared / "data", tmp_path)
    grid, presence, surveys, districts = (
        skill_tables.validation_at(scales[name], shared / "data", tmp_path, [])[1]
        for name in ("grid", "presence", "surveys", "districts")
    )
    scores = [validation.skills[0].scores["lmm-r0"].value for validation in (grid, surveys, districts)]
    assert np.mean(scores) >= 0.62
    assert min(scores) >= 0.54
    assert np.greater_equal(skill_tables.shares_right(presence, "lmm-r0", 1), (0.85, 0.5)).all()
    assert skill_tables.shares_right(districts, "lmm-r0", 1)[0] >= 0.9


def test_the_laptop_projection_finds_most_of_uganda_suitable_and_the_highlands_least(shared, tmp_path):
    folder = shared / "data/uganda"
    text, _ = inspect([str(folder / "district_daily_2015-2023.nc"), str(folder / "cmip6_monthly")], {})
    settings = {"output": tmp_path, "daily": "none", "alternatives": [], "scenarios": ["ssp245"]}
    results = lmm.run(yaml.safe_load(text) | settings, progress=False)
    today = results.mts.r0_mean.sel(year=slice(2015, 2023)).mean(["scenario", "member", "year"]).load()
    assert (today > 1).mean() > 0.8
    lowest = {name.split()[0] for name in today.to_series().nsmallest(5).index}
    assert {"Kabale", "Kisoro", "Rubanda"} <= lowest
