"""Benchmark what a notebook does: a job with a model of one's own, and reading one place's weather."""

import json
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import lmm
from benchmarks.measure import Cost, Row, at_most, bundled, median_costs, run_python
from lmm.demo import synthetic_archive
from lmm.sources.series import SeriesId

_JOB = """
import sys, lmm
from tests.support.thermal_in_numpy import relative_r0
job, name = sys.argv[1:]
model = lmm.define_model(relative_r0, name=name, threshold=0.1) if name == "mine" else name
lmm.run(job, {"model": model, "daily": "none", "output": f"{job}.{name}"}, progress=False)
"""
# Only the tests' packages bring pyarrow, so an install of lmm does not have it.
_NO_PYARROW = "import sys; sys.modules['pyarrow'] = None; "
_OPEN = "import sys, lmm; results = lmm.open_results(sys.argv[1])"
_WEATHER = f"""{_OPEN}
weather = results.weather("A", "ssp585").sel(lat=0.3, lon=32.6, method="nearest").compute()
assert weather.pr.count() == weather.tas.count() == 85 * 365
"""


def measure(folder: Path) -> Iterator[Row]:
    scenarios = ["ssp126", "ssp245", "ssp370", "ssp585"]
    series = [SeriesId(model, scenario, "tasmax") for model in "ABCDE" for scenario in scenarios]
    series.append(SeriesId("A", "ssp585", "pr"))
    config = bundled("uganda", synthetic_archive.write_archive(folder / "archive", series, range(2015, 2100)))
    job = folder / "job.yaml"
    job.write_text(json.dumps(config | {"ensemble": {}, "cluster": {"workers": 2}, "alternatives": []}))

    def run(name: str) -> Cost:
        shutil.rmtree(f"{job}.{name}", ignore_errors=True)
        return run_python("-c", _JOB, job, name)

    run("thermal-r0")  # this fills the cache
    costs = median_costs({name: partial(run, name) for name in ("thermal-r0", "mine")})
    built_in, mine = costs["thermal-r0"].seconds, costs["mine"].seconds
    title = "A job with `thermal-r0` written in NumPy, against the built-in"
    yield at_most(title, mine / built_in, 1.5, f"{mine:.1f} s against {built_in:.1f} s")
    expected, stores = (lmm.open_results(f"{job}.{name}").mts for name in ("thermal-r0", "mine"))
    np.testing.assert_allclose(stores.suitability_mean, expected.relative_r0_mean, rtol=1e-4, atol=1e-6)

    with_rain = {"scenarios": "ssp585", "ensemble.models": "A", "daily": "none", "output": folder / "out"}
    lmm.run(job, with_rain | {"cluster": "local"}, progress=False)
    programs = {"open": _NO_PYARROW + _OPEN, "weather": _NO_PYARROW + _WEATHER, "with pyarrow": _WEATHER}
    costs = median_costs(
        {name: partial(run_python, "-c", program, folder / "out") for name, program in programs.items()}
    )
    peaks = {name: cost.peak_bytes / 1e6 for name, cost in costs.items()}
    seconds = costs["weather"].seconds
    yield Row(
        "A new process that reads one cell's temperature and rain for 85 years",
        f"{peaks['weather']:.0f} MB ({peaks['open']:.0f} MB to open the run), {seconds:.1f} s",
        "under 200 MB",
        peaks["weather"] < 200,
    )
    yield Row(
        "The same if pyarrow is installed, which pandas then imports", f"{peaks['with pyarrow']:.0f} MB"
    )
