import functools
import importlib
import math
import os
import subprocess
import sys
import threading

import numba
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import lmm
from lmm.config.load import load_config
from lmm.models.defined import snapshot
from lmm.pipeline.plan.planning import make_plan
from tests.support import planted, reference
from tests.support.plans import results_of
from tests.support.thermal_in_numpy import relative_r0
from tests.support.weather import random_weather


def define(function, **options):
    return lmm.define_model(function, **{"name": "mine", "threshold": 0.1, **options})


def digest(model, **parameters):
    return model.configured(None, parameters).function_digest


def ten_day_rain(tas, pr):
    totals = np.cumsum(pr, axis=0)
    return (totals - np.roll(totals, 10, axis=0)) * (tas > 18)


def test_thermal_r0_in_numpy_gives_the_built_ins_results_on_any_tiling_and_on_two_workers(
    job, cluster, tmp_path
):
    mine, built_in = define(relative_r0), lmm.run(job(model="thermal-r0"), progress=False)
    whole = lmm.run(job(model=mine), progress=False)
    for store in ("r0", "mts", "ensemble_sd"):
        for name, expected in getattr(built_in, store).items():
            values = getattr(whole, store)[name.replace("relative_r0", "suitability")]
            np.testing.assert_allclose(values, expected, rtol=2e-4, atol=2e-6, err_msg=name)
    tiled = make_plan(load_config(job(model=mine, cluster=cluster)), tile_side=2, slab_days=100)
    assert len(tiled.layout.tiles) > 4
    reference.assert_same_results(results_of(tiled), whole)
    beside = lmm.run(job(alternatives=[mine]), progress=False).alternatives.sel(member=whole.mts.member)
    np.testing.assert_array_equal(beside.yearly_mean.sel(alternative="mine"), whole.mts.suitability_mean)


def test_history_is_the_earlier_days_on_any_tiling_and_a_run_starts_with_its_first_years_end(job, archive):
    config = load_config(job(model=define(ten_day_rain, history_days=10), scenarios="ssp585"))
    results = results_of(make_plan(config, tile_side=3, slab_days=7))
    weather = results.weather("Alpha+Beta").compute()
    tas, pr = (
        np.concatenate([values[355:365], values]).astype(float) for values in (weather.tas, weather.pr)
    )
    daily = results.r0.suitability.sel(member="Alpha+Beta")[0]
    np.testing.assert_allclose(daily, ten_day_rain(tas, pr)[10:], rtol=1e-6)
    assert daily.max() > 50


@settings(max_examples=5)
@given(st.integers(0, 99), st.integers(5, 400), st.integers(1, 3), st.sampled_from([0, 10]))
def test_chunks_change_nothing_and_a_gap_is_never_a_number(seed, days, sites, history):
    weather = random_weather(500, seed, site=range(3))
    weather.tas[:, 0] = weather.pr[400, 1] = np.nan
    model = define(ten_day_rain if history else lambda tas, pr: (tas > 20) & (pr > 1), history_days=history)
    whole = lmm.simulate(model, weather, missing="mask").suitability
    lazy = lmm.simulate(model, weather.chunk(time=days, site=sites), missing="mask").suitability
    xr.testing.assert_allclose(lazy, whole, rtol=1e-7)
    assert whole.isnull().sum("time").values.tolist() == [500, history + 1, 0]


def test_a_function_that_changes_its_input_does_not_change_the_other_models_weather(tmp_path):
    def cooled(tas):
        tas -= 100
        return tas * 0

    config = planted.config(tmp_path, planted.weather(years=(2001, 2002)))
    with_it, without = (
        lmm.run(config, {"alternatives": others}, progress=False) for others in ([define(cooled)], [])
    )
    xr.testing.assert_equal(with_it.mts, without.mts)


LOCK = threading.Lock()


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda tas: tas.mean(axis=0), {}, r"returned the shape \(12,\) for weather of shape \(500, 12\)"),
        (lambda tas: 1.0, {}, r"returned the shape \(\)"),
        (lambda tas: tas[9:], {"history_days": 9}, "returned the shape"),
        (lambda tas: None, {}, "real numbers, but gave None"),
        (lambda tas: tas.astype(complex), {}, "real numbers, but gave complex"),
        (lambda tas: np.sqrt(34 - tas), {}, r"gives NaN on a day when tas is 3\d.\d °C. .*np.where"),
        (lambda tas: np.ma.masked_less(tas, 16), {}, "gives NaN"),
        (lambda tas, pr: 1 / pr, {}, "gives inf on a day when .* pr is 0.0 mm"),
        (lambda tas: pd.DataFrame(tas).rolling(5).mean(), {"history_days": 3}, "NaN .*set history_days"),
        (lambda tas: np.cumsum(tas, axis=0), {"history_days": 300}, "depends on how the days are split"),
        (ten_day_rain, {"history_days": 9}, "how the days are split.*history_days=9"),
        (lambda tas: np.roll(tas, -1, axis=0), {"history_days": 5}, "cannot use later days"),
        (lambda tas: tas / tas.max(), {}, "depends on how the days are split"),
        (lambda tas: tas / tas.mean(axis=1, keepdims=True), {}, "depends on how the places are split"),
        (lambda tas: np.random.default_rng().random(tas.shape), {}, "different results each time"),
        (lambda tas: 1 if tas > 18 else 0, {}, "failed with ValueError.*np.where in place of `if`"),
        (lambda tas: math.exp(tas), {}, "failed with TypeError"),
        (lambda t: t, {}, r"takes \(t\). Name its temperature tas"),
        (lambda tas, rain: tas, {}, r"takes \(tas, rain\)"),
        (np.exp, {}, "Name its temperature tas"),
        (numba.vectorize(lambda tas: tas), {}, "is a ufunc.*lambda tas: curve"),
        (numba.guvectorize("(n)->(n)")(lambda tas, out=None: None), {}, "cannot use numba's GUFunc"),
        (np.vectorize(lambda tas: 0.5 if tas > 18 else 0), {}, r"are split.*otypes=\[float\]"),
        (lambda tas: tas * (LOCK is not None), {}, "cannot be sent to a worker"),
        ("os.system", {}, "must be a function"),
        (relative_r0, {"name": ""}, "name must be a text"),
        (relative_r0, {"threshold": np.nan}, "threshold must be a number"),
        (relative_r0, {"history_days": 731}, "from 0 to 730"),
        (relative_r0, {"vector": None}, "vector must be a text"),
    ],
)
def test_a_bad_function_is_refused_before_any_work(function, options, message):
    with pytest.raises(lmm.InputError, match=message):
        define(function, **options)


def test_too_many_values_and_the_name_of_a_built_in_model_are_refused(monkeypatch):
    with pytest.raises(lmm.InputError, match="already has a model 'Vectri'"):
        load_config({"model": define(relative_r0, name="Vectri")})
    monkeypatch.setattr(snapshot, "MAX_BYTES", 10**6)
    table = np.ones(250_000)
    with pytest.raises(lmm.InputError, match="uses 2 MB of values"):
        define(lambda tas: tas * table[0])


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda tas: tas - 21, "needs values of 0 or more"),
        (lambda tas: np.sqrt(44 - tas), "NaN .* tas is 45.0"),
    ],
)
def test_a_bad_value_that_only_the_real_weather_shows_stops_the_run(tmp_path, function, message):
    weather = planted.weather(years=(2001, 2002))
    weather.tas[400] = 45
    with pytest.raises(lmm.InputError, match=message):
        planted.run(tmp_path, weather, alternatives=[define(function)])


def test_a_changed_value_gives_a_new_run_and_the_same_function_does_not(tmp_path):
    optimum, config = [25.0], planted.config(tmp_path, planted.weather(years=(2001, 2002)))

    def run(model):
        return lmm.run(config, {"model": model}, progress=False)

    model = define(lambda tas: np.exp(-abs(tas - optimum[0])))
    first = run(model)
    assert run(define(lambda tas: np.exp(-abs(tas - optimum[0])))).path == first.path
    optimum[0] = 21.0  # without defining it again
    assert run(model).mts.suitability_mean.mean() > 5 * first.mts.suitability_mean.mean()
    assert run(load_config(config, {"model": model}).model.name).path == run(model).path != first.path


# Each changes only what happens above 50 °C, which the sample cannot show.
SCRIPTS = {
    "a constant": "def f(tas): return tas < LIMIT",
    "a global": "K = LIMIT\ndef f(tas): return tas < K",
    "a default": "def f(tas, limits=(LIMIT,)): return tas < limits[0]",
    "a closure": "f = (lambda k: lambda tas: tas < k)(LIMIT)",
    "a helper": "def g(): return [LIMIT for _ in 'a'][0]\ndef f(tas): return tas < g()",
    "a global in a lambda": "K = LIMIT\ndef f(tas): return (lambda: tas < K)()",
    "a recursive helper": "def g(n): return g(n - 1) if n else LIMIT\ndef f(tas): return tas < g(2)",
    "a cached helper": "K = LIMIT\n@functools.cache\ndef g(): return K\ndef f(tas): return tas < g()",
    "a long array": "A = np.full(5000, 60); A[2500] = LIMIT\ndef f(tas): return tas < A.min()",
    "a set": "S = {'a', 'b', str(LIMIT)}\ndef f(tas): return tas < int(min(S))",
    "a table": "T = pd.DataFrame({'k': [LIMIT]})\ndef f(tas): return tas < T.k[0]",
    "a partial": "f = functools.partial(lambda k, tas: tas < k, LIMIT)",
    "an object": "class C:\n def __call__(self, tas): return tas < self.k\nf = C(); f.k = LIMIT",
    "a class": "class C:\n K = LIMIT\n def m(self, tas): return tas < self.K\nf = C().m",
    "a vectorized function": "g = np.vectorize(lambda t: t < LIMIT)\ndef f(tas): return g(tas)",
    "a vectorized model": "f = np.vectorize(lambda tas: tas < LIMIT, otypes=[float])",
    "a function's attribute": "def f(tas): return tas < f.k\nf.k = LIMIT",
    "a decorator's state": "class C:\n def __call__(self, tas): return tas < self.k\n"
    "f = functools.update_wrapper(C(), lambda tas: 0); f.k = LIMIT",
    "a module as a value": "traits.K = LIMIT\ndef g(m): return m.K\ndef f(tas): return tas < g(traits)",
    "a name in a text": "traits.K = LIMIT\ndef f(tas): return tas < getattr(traits, 'K')",
    "an interpolation": "from scipy.interpolate import interp1d\n"
    "g = interp1d([0, 45, LIMIT], [1, 1, 0])\ndef f(tas): return g(tas)",
}


def notebook_with(text, monkeypatch):
    notebook, traits = type(sys)("notebook_of_a_user"), type(sys)("traits_of_a_user")
    for module in (notebook, traits):
        monkeypatch.setitem(sys.modules, module.__name__, module)
    vars(notebook).update(np=np, pd=pd, numba=numba, functools=functools, traits=traits, unused=text)
    exec(compile(text, f"cell {len(text)}", "exec"), vars(notebook))
    return notebook


@pytest.mark.parametrize("script", SCRIPTS.values(), ids=SCRIPTS)
def test_the_digest_follows_what_a_function_refers_to_and_not_where_it_stands(script, monkeypatch):
    def digest_with(limit, blank_lines=0):
        text = "\n" * blank_lines + script.replace("LIMIT", str(limit))
        return digest(define(notebook_with(text, monkeypatch).f))

    assert digest_with(55) == digest_with(55, blank_lines=3) != digest_with(56)


REMEMBERING = {
    "numba": "@numba.njit\ndef g(tas): return 0 * tas + K\n@numba.njit\ndef f(tas): return g(tas)",
    "a numba ufunc": "g = numba.vectorize(lambda t: K)\ndef f(tas): return g(tas)",
    "a cache": "@functools.cache\ndef g(): return K\ndef f(tas): return 0 * tas + g()",
    "a class": "class C:\n def __call__(self, tas): return 0 * tas + K\nf = C()",
}


@pytest.mark.parametrize("script", REMEMBERING.values(), ids=REMEMBERING)
def test_a_changed_value_reaches_a_function_that_has_already_run(script, monkeypatch, job, cluster):
    notebook = notebook_with(f"K = 2.0\n{script}", monkeypatch)
    model, weather = define(notebook.f), random_weather(5)
    config = job(model=model, cluster=cluster, scenarios="ssp585", daily="none")
    for level in (2.0, 3.0):
        notebook.K = level
        assert (lmm.simulate(model, weather).suitability == level).all()
        if script == REMEMBERING["numba"]:
            assert (lmm.run(config, progress=False).mts.suitability_mean == level).all()


def test_an_installed_package_without_a_version_counts_by_its_files(tmp_path, monkeypatch):
    package = tmp_path / "site-packages/unversioned"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("from .traits import K\ndef f(tas): return tas < K\n")
    monkeypatch.syspath_prepend(package.parent)
    digests = set()
    for limit in (55, 55, 155):
        (package / "traits.py").write_text(f"K = {limit}")
        for name in ("unversioned", "unversioned.traits"):
            sys.modules.pop(name, None)
        digests.add(digest(define(importlib.import_module("unversioned").f)))
    assert len(digests) == 2


def test_a_numpy_default_is_a_parameter_and_a_number_is_no_species():
    days = np.int64(3)
    model = define(lambda tas, days=days, vector=2.0: tas * days * vector, vector="Anopheles funestus")
    configured = model.configured(None, {"days": 4})
    assert dict(configured.parameters) == {"days": 4, "vector": 2.0}
    assert configured.species.vector == "Anopheles funestus"


def test_the_digest_is_the_same_in_another_process():
    program = (
        "import lmm, numpy as np; KINDS = {'a', 'b', 'c'}\n"
        "model = lmm.define_model(lambda tas: np.exp(tas / 9) * ('a' in KINDS), name='a', threshold=1)\n"
        "print(model.configured(None, {}).function_digest)"
    )
    seeds = [os.environ | {"PYTHONHASHSEED": seed} for seed in "12"]
    first, second = (subprocess.check_output([sys.executable, "-c", program], env=seed) for seed in seeds)
    assert first == second


def test_workers_get_a_module_that_they_cannot_import_as_it_is_now(job, cluster, tmp_path, monkeypatch):
    (tmp_path / "my_traits.py").write_text("LEVEL = 2.0\n")
    (tmp_path / "my_curves.py").write_text(
        "import my_traits\ndef flat(tas): return 0 * tas + my_traits.LEVEL\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    curves = importlib.import_module("my_curves")
    config = job(model=define(curves.flat), cluster=cluster, scenarios="ssp585", daily="none")
    curves.my_traits.LEVEL = 3.0
    assert (lmm.run(config, progress=False).mts.suitability_mean == 3).all()

    elsewhere = define(lambda tas: 0 * tas + os.getpid() % 1000 * 1000 + os.getpid())
    with pytest.raises(lmm.InputError, match="gives other results on a worker"):
        lmm.run(config | {"model": elsewhere}, progress=False)

    def importing(tas):
        import my_traits

        return 0 * tas + my_traits.LEVEL

    with pytest.raises(lmm.InputError, match="No module named 'my_traits'"):
        lmm.run(config | {"model": define(importing)}, progress=False)


def test_parameters_labels_and_two_functions_of_one_name(tmp_path):
    bell = define(lambda tas, optimum=25.0: np.exp(-abs(tas - optimum)))
    config = planted.config(tmp_path, planted.weather(years=(2001, 2002)), model=bell)
    cooler = {"name": bell, "parameters": {"optimum": 21}}
    both = lmm.run(config, {"alternatives": [cooler]}, progress=False)
    alone = lmm.run(config, {"model.parameters.optimum": 21}, progress=False)
    beside = both.alternatives.yearly_mean.sel(alternative="mine (optimum 21)")
    np.testing.assert_array_equal(beside, alone.mts.suitability_mean)
    for overrides, message in (
        ({"model.parameters.optimun": 21}, "Unknown key 'model.parameters.optimun'. Did you mean 'optimum'"),
        ({"model.parameters.optimum": "21"}, "give a number"),
        ({"alternatives": [define(relative_r0)]}, "Two malaria models are labelled 'mine'"),
    ):
        with pytest.raises(lmm.InputError, match=message):
            lmm.run(config, overrides)


@pytest.mark.parametrize(
    ("vector", "parasite", "lowest", "highest"),
    [
        ("gambiae", "falciparum", 19.1, 30.1),
        ("gambiae", "vivax", 19.2, 31.7),
        ("stephensi", "falciparum", 15.3, 37.2),
        ("stephensi", "vivax", 15.7, 32.5),
    ],
)
def test_the_thermal_niche(vector, parasite, lowest, highest):
    weather = random_weather(6)
    weather.tas[:] = [lowest - 0.01, lowest, 25, highest, highest + 0.01, np.nan]
    daily = lmm.simulate("thermal-niche", weather, missing="mask", vector=vector, parasite=parasite)
    np.testing.assert_array_equal(daily.suitability, [0, 1, 1, 1, 0, np.nan])
    with pytest.raises(lmm.InputError, match=r"no vector 'stephensy'. Did you mean 'stephensi'\?$"):
        load_config({"model": "thermal-niche"}, {"model.parameters.vector": "stephensy"})


def test_an_installed_package_offers_models_by_name(tmp_path, monkeypatch, caplog):
    packages = tmp_path / "site-packages"
    (packages / "offers-1.0.dist-info").mkdir(parents=True)
    (packages / "offers-1.0.dist-info/METADATA").write_text("Name: offers\nVersion: 1.0\n")
    (packages / "offers-1.0.dist-info/entry_points.txt").write_text(
        "[lmm.models]\nwarm = offered:WARM\nbare = offered:warm\nbroken = absent:A\nvectri = offered:WARM\n"
    )
    (packages / "offered.py").write_text(
        "import lmm\ndef warm(tas, limit=21): return tas > limit\n"
        "WARM = lmm.define_model(warm, name='other', threshold=0.5, parasite='Plasmodium vivax')\n"
    )
    monkeypatch.syspath_prepend(packages)
    weather = planted.weather(years=(2001, 2001))
    results = planted.run(tmp_path, weather, model={"name": "warm", "parameters": {"limit": 22}})
    assert results.mts.suitability_mean.values.item() == pytest.approx((weather.tas > 22).mean())
    assert lmm.run(results.manifest["config"]).path == results.path

    models = lmm.list_models()
    assert (models.index[-1], models.parasite["warm"], models.output["vectri"]) == (
        "warm",
        "Plasmodium vivax",
        "eir",
    )
    assert "offered:warm is not a model" in caplog.text
    assert "Cannot load the model 'broken' from absent:A" in caplog.text
    with pytest.raises(lmm.InputError, match="Unknown model.name 'offered:WARM'"):
        load_config({"model": "offered:WARM"})
