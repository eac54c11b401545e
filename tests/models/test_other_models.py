import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import lmm
from lmm.core.days import Days
from lmm.models import MODELS, smith
from lmm.models.base import Setting
from lmm.weather.sun import hargreaves
from tests.support import other_references as plain
from tests.support.processes import ROOT
from tests.support.weather import random_weather


def steady(temperature, rain=5.0, days=365):
    weather = random_weather(days, site=range(np.size(temperature))).astype(float)
    weather.tas[:], weather.pr[:] = temperature, rain
    return weather


def close(actual, expected, rtol=2e-4):
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=1e-6 * np.nanmax(expected))


@pytest.fixture(scope="module")
def limpopo(shared):
    return xr.load_dataset(shared / "data/limpopo/limpopo_daily.nc").sel(time=slice("2020"))


def test_vectorial_capacity(limpopo):
    day = lmm.simulate("vectorial-capacity", steady(25)).isel(time=0, site=0)
    close([day.survival, 1 / day.sporogonic_rate, day.vector_density], [0.901075, 12.3333, 20], 3e-6)
    assert day.vectorial_capacity == pytest.approx(0.206338, abs=1e-6)
    close(
        lmm.simulate("vectorial-capacity", limpopo).vectorial_capacity,
        plain.vectorial_capacity(limpopo.tas, limpopo.pr),
    )


def test_thermal_r0(limpopo):
    def curve(temperatures):
        return lmm.simulate("thermal-r0", steady(temperatures, days=1)[["tas"]]).relative_r0.values[0]

    np.testing.assert_allclose(
        curve([18, 20, 22, 25, 28, 30, 32]),
        [0.0218, 0.1859, 0.5430, 0.9865, 0.7894, 0.4495, 0.1478],
        atol=6e-5,
    )
    assert curve([25.56]) == pytest.approx(1, abs=1e-5)
    assert (curve([-5, 15.75, 15.77, 33.7, 33.72, 50]) > 0).tolist() == [
        False,
        False,
        True,
        True,
        False,
        False,
    ]
    close(lmm.simulate("thermal-r0", limpopo).relative_r0, plain.thermal(limpopo.tas.values), 1e-3)


def test_smith():
    np.testing.assert_allclose(
        smith.prevalence(np.array([0.1, 1, 10, 100, 1000])),
        [0.04038, 0.22328, 0.50938, 0.71329, 0.83410],
        atol=6e-6,
    )


def test_vectri(limpopo):
    means = lmm.simulate("vectri", limpopo.round(2), population_density=100).astype(float).mean("time")
    expected = {
        "vector_density": [0.0097853, 0.017113, 0.015653],
        "human_biting_rate": [24.254, 39.001, 37.523],
        "eir": [0.22050, 0.18483, 0.28321],
        "prevalence": [0.50715, 0.46998, 0.57780],
        "detectable_prevalence": [0.47065, 0.43301, 0.54053],
        "water_fraction": [0.00077820, 0.0017950, 0.0011856],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(means[name], values, rtol=2e-3, err_msg=name)
    weather = limpopo.isel(site=1, time=slice(800))
    outputs = lmm.simulate("vectri", weather, population_density=35)
    names = [
        "eir",
        "prevalence",
        "detectable_prevalence",
        "human_biting_rate",
        "vector_density",
        "sporozoite_rate",
        "water_fraction",
    ]
    for name, values in zip(names, plain.vectri(weather.tas.values, weather.pr.values, 35), strict=True):
        close(outputs[name], values)


def test_vectris_empty_cells_and_chance():
    weather = steady([25, 25, 25]).assign_coords(lat=("site", [0, 1, 75]), lon=("site", [0, 0, 0]))
    outputs = lmm.simulate("vectri", weather, population_density=xr.DataArray([100, 0.4, 100], dims="site"))
    assert outputs.eir.notnull().any("time").values.tolist() == [True, False, False]
    first, same_seed, other_seed = (
        lmm.simulate("vectri", weather, population_density=100, seed=seed).eir[:, 0] for seed in (1, 1, 2)
    )
    assert first.equals(same_seed)
    assert not first.equals(other_seed)
    assert first.mean() == pytest.approx(float(outputs.eir[:, 0].mean()), rel=0.25)


REGRESSION = {
    2004: [
        (1.868e6, 1.155e6, 8243, 0.972),
        (3.397e6, 1.706e6, 764.9, 0.957),
        (3.737e6, 1.367e6, 0.9231, 0.041),
        (1.807, 0.9793, 0.6837, 0.031),
        (6022, 3337, 1.623, 0.052),
        (5.474e5, 2.97e5, 422.5, 0.388),
        (1.066e5, 6.248e4, 103.5, 0.232),
    ],
    2010: [
        (3.893e4, 3.3e4, 1155, 0.987),
        (3.97e4, 3.119e4, 253.7, 0.952),
        (3.47e4, 2.092e4, 1.37, 0.101),
        (1.269, 1.099, 1.098, 0.082),
        (308.9, 281.1, 1.813, 0.123),
        (5893, 4873, 31.6, 0.506),
        (2846, 2536, 25.05, 0.418),
    ],
}


@pytest.mark.parametrize("year", REGRESSION)
def test_the_full_liverpool_model(limpopo, year):
    cases = (steady([25, 20, 15, 25], [5, 5, 5, 0.5]), limpopo.round(2))
    means = pd.concat(
        [lmm.simulate(f"lmm-{year}", case).astype(float).mean("time").to_dataframe() for case in cases]
    )
    expected = np.transpose(REGRESSION[year])
    np.testing.assert_allclose(
        [means.adults, means.human_biting_rate * 365, means.eir * 365], expected[:3], rtol=1e-3
    )
    np.testing.assert_allclose(means.prevalence, expected[3], atol=6e-4)

    weather = limpopo.isel(site=1, time=slice(500))
    outputs, inputs = lmm.simulate(f"lmm-{year}", weather), (weather.tas.values, weather.pr.values, year)
    rows = plain.liverpool(*inputs)
    for name, values in zip(["eir", "prevalence", "human_biting_rate", "adults"], rows, strict=True):
        close(outputs[name], values, 1e-3)
    imported_only = plain.liverpool(*inputs, lays=False)
    close(outputs.local_eir, rows[0] - imported_only[0], 1e-3)
    close(outputs.local_prevalence, rows[1] - imported_only[1], 1e-3)


@pytest.mark.parametrize(("egg_cycle", "parasite_cycle"), [(0.01, 0.01), (15, 8), (37.1, 111), (500, 300)])
def test_development_from_none_to_a_whole_cycle_in_a_day(egg_cycle, parasite_cycle):
    weather = random_weather(150, site=[0]).isel(site=0)
    weather.tas[:] = np.random.default_rng(0).uniform(7, 35, 150)
    weather.tas[[70, 71, 120]] = [3, 3, 42]  # these kill every adult
    inputs = weather.tas.values, weather.pr.values

    cycles = {"humid_degree_days": egg_cycle, "sporogonic_degree_days": parasite_cycle}
    village = lmm.simulate("lmm-2010", weather, **cycles)
    names = ["eir", "prevalence", "human_biting_rate", "adults"]
    for name, values in zip(names, plain.liverpool(*inputs, 2010, **cycles), strict=True):
        close(village[name], values)

    cycles = {"gonotrophic_degree_days": egg_cycle, "sporogonic_degree_days": parasite_cycle}
    ponds = lmm.simulate("vectri", weather, population_density=5, **cycles)
    names = ["eir", "prevalence", "detectable_prevalence", "human_biting_rate", "vector_density"]
    for name, values in zip(names, plain.vectri(*inputs, 5, **cycles), strict=False):
        close(ponds[name], values)


def test_cohorts_at_steady_temperatures():
    outputs = lmm.simulate("cohort-suitability", steady([21, 26, 31], days=60))
    assert list(outputs) == ["risk_t"]
    np.testing.assert_allclose(outputs.risk_t[-1], [6.04515, 24.45442, 23.85572], atol=6e-6)


def test_cohorts_estimated_from_real_days(shared):
    table = pd.read_csv(next((shared / "data/tables").glob("mozambique*")))[200:500]
    columns = {"tasmin": ("Tmin", "degC"), "tasmax": ("Tmax", "degC"), "pr": ("Rain", "mm")}
    time = pd.to_datetime(table[["Year", "Month", "Day"]]).to_numpy()
    weather = xr.Dataset(
        {name: ("time", table[column], {"units": units}) for name, (column, units) in columns.items()},
        {"time": time, "lat": -15.09},
    )
    outputs = lmm.simulate("cohort-suitability", weather)
    assert "Hargreaves" in outputs.caveats
    low, high, rain = (series.values for series in weather.values())
    steps = (low + high)[:, None] / 2 + (high - low)[:, None] / 2 * np.cos(
        (np.arange(0, 24, 2) - 14) * np.pi / 12
    )
    days = (time - np.datetime64("1850-01-01")).astype("m8[D]").astype(int)
    evaporation = hargreaves(
        (low + high)[:, None] / 2, (high - low)[:, None], np.array([-15.09]), "standard", days
    ).ravel()
    expected = plain.cohorts(
        steps.ravel(), *(np.repeat(series, 12) for series in (low, rain / 12, evaporation / 12))
    )
    close([outputs.risk_t, outputs.risk_th, outputs.risk_thp], expected, 2e-3)
    assert (outputs.risk_th < outputs.risk_t - 0.01).any()


def test_hargreaves_on_faos_example():
    """Example 8 of FAO paper 56: 32.2 MJ m-2 on 3 September at 20°S."""
    evaporation = hargreaves(
        np.array([[22.2]]), np.array([[9.0]]), np.array([-20.0]), "noleap", np.array([245])
    )
    assert evaporation.item() == pytest.approx(0.0023 * 32.2 * 0.408 * 40 * 3, rel=2e-3)


@pytest.mark.parametrize("is_running", [False, True])
def test_cohorts_from_real_hours_with_lethal_ones(shared, is_running):
    tas = xr.load_dataset(shared / "data/formats/t2m_2015_BF.nc").t2m.squeeze()[24 * 60 : 24 * 180]
    rain = np.random.default_rng(0).exponential(1, tas.size) * (np.arange(tas.size) % 17 == 3) * 3
    dew_point, evaporation = np.linspace(-12, 22, tas.size), np.full(tas.size, 0.2)
    water, sums = [rain, -evaporation], [series.reshape(-1, 2).sum(1) for series in (rain, evaporation)]
    if is_running:
        water = [np.r_[0, np.r_[series[1:], 0].reshape(-1, 24).cumsum(1).ravel()[:-1]] for series in water]
        sums = [np.r_[0, series[1:-1].reshape(-1, 2).sum(1)] for series in (rain, evaporation)]
    weather = xr.Dataset(
        {
            "t2m": tas,
            "d2m": ("time", dew_point, {"units": "degC"}),
            **{
                name: ("time", values / 1000, {"units": "m"})
                for name, values in zip(("tp", "e"), water, strict=True)
            },
        }
    )
    outputs = lmm.simulate("cohort-suitability", weather.chunk(time=500))
    assert tas.max() > 273.15 + 40
    close(
        [outputs.risk_t, outputs.risk_th, outputs.risk_thp],
        plain.cohorts(tas.values[::2] - 273.15, dew_point[::2], *sums),
        2e-3,
    )


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=3)
@given(st.integers(0, 99), st.integers(20, 400), st.integers(1, 3))
def test_chunks_change_nothing_and_gaps_are_masked(name, seed, days, sites):
    weather = random_weather(500, seed, site=range(3)).assign_coords(
        lat=("site", [0, 5, 9]), lon=("site", [1, 2, 3])
    )
    weather = weather.assign(
        tasmin=weather.tas.copy(data=weather.tas - 6), tasmax=weather.tas.copy(data=weather.tas + 6)
    )
    weather.tas[:, 0] = weather.tas[400, 1] = np.nan
    options = {"population_density": 80, "seed": 3} if name == "vectri" else {}
    whole = lmm.simulate(name, weather, missing="mask", **options)
    lazy = lmm.simulate(name, weather.chunk(time=days, site=sites).transpose(), missing="mask", **options)
    assert lazy.chunks
    xr.testing.assert_equal(lazy.transpose(), whole)
    masked = {"vectorial-capacity": 1, "thermal-r0": 1, "cohort-suitability": 37}.get(name, 31)
    for values in whole.values():
        assert values.isnull().sum("time").values.tolist() == [500, masked, 0]


@pytest.mark.parametrize(
    ("name", "variables", "options", "message"),
    [
        ("vectri", ["tas", "pr"], {}, "needs the population density. Set population_density"),
        ("lmm-2010", ["tas"], {}, "needs rain. Add it to the weather as 'pr'"),
        ("thermal-r0", ["pr"], {}, "no temperature"),
        (
            "cohort-suitability",
            ["tas", "pr"],
            {"variant": "risk_th"},
            "without humidity. Give tasmin and tasmax",
        ),
        ("lmm-2004", ["tas", "pr"], {"preset": "thesis"}, "has no presets. Remove the preset"),
        ("lmm-2010", ["tas", "pr"], {"best_rain": 900}, "must rise"),
        ("vectry", ["tas", "pr"], {}, "Did you mean 'vectri'"),
    ],
)
def test_refusals(name, variables, options, message):
    with pytest.raises(lmm.InputError, match=message):
        lmm.simulate(name, steady(25)[variables], **options)


def test_kernels_give_the_same_bits_without_avx2(tmp_path):
    script = (
        "import hashlib, lmm; from tests.support.weather import random_weather\n"
        "weather = random_weather(400, site=range(37))\n"
        "r0 = lmm.r0(weather.tas, weather.pr)\n"
        "others = lmm.transmission_season(r0).mts_moment, lmm.simulate('thermal-r0', weather).relative_r0\n"
        "others += lmm.simulate('lmm-2010', weather).eir, "
        "lmm.simulate('vectri', weather, population_density=50).eir\n"
        "print([hashlib.sha256(series.fillna(0).values.tobytes()).hexdigest() for series in (r0, *others)])"
    )
    plainest = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    here, there = (
        subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=env)
        for env in (os.environ, plainest)
    )
    assert here == there


@given(st.integers(0, 2**32), st.integers(0, 3))
def test_members_that_share_a_temperature_get_their_own_capacity(seed, output):
    random, pairs = np.random.default_rng(seed), np.array([[1, 0], [0, 2], [1, 1], [0, 0]])
    weather = {"tas": random.uniform(0, 45, (2, 20, 5)), "pr": random.exponential(5, (3, 20, 5))}
    weather["tas"][1, 3, 0] = weather["pr"][2, 4, 1] = np.nan
    fields = {"lat": np.zeros(5), "lon": np.zeros(5)}
    simulation = MODELS["vectorial-capacity"](None, {}).start(Setting(pairs, Days("noleap", 0, 20), fields))
    results = simulation.advance(weather)
    temperature, rain = weather["tas"][pairs[:, 0]], weather["pr"][pairs[:, 1]]
    has_gap = np.isnan(temperature + rain)
    close(results[0], np.where(has_gap, np.nan, plain.vectorial_capacity(temperature, rain)))
    np.testing.assert_array_equal(np.isnan(results[output]), has_gap)
    np.testing.assert_array_equal(simulation.advance_one(weather, output), results[output])
