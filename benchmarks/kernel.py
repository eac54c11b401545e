"""The kernel against a plain scalar numba loop, on one core."""

import math
from collections.abc import Iterator
from pathlib import Path

import numba
import numpy as np
import xarray as xr

import lmm
from benchmarks.measure import Row, at_least, median_costs, median_seconds, run_python
from lmm.core.days import Days
from lmm.demo.synthetic_archive import GLOBAL_LAT, GLOBAL_LON
from lmm.demo.synthetic_weather import synthetic_year
from lmm.metrics.moments import mean_and_sd
from lmm.metrics.season_counter import SeasonCounter, SeasonSettings
from lmm.models.base import Setting
from lmm.models.lmm_r0 import LmmR0

YEARS = range(2015, 2035)
STEP_DAYS = 73


@numba.njit
def scalar_loop(temperature: np.ndarray, rain: np.ndarray) -> np.ndarray:
    """The thesis's equations, cell by cell, on (cell, day) arrays: the layout that suits this loop."""
    r0 = np.empty_like(temperature)
    for cell in range(temperature.shape[0]):
        mosquitoes = recent_rain = 0.0
        for day in range(temperature.shape[1]):
            t = temperature[cell, day]
            survival = 0.0 if t > 40 else min(max(0.45 + 0.054 * t - 0.0016 * t * t, 0.0), 1.0)
            potential = 0.0
            if t > 18 and survival > 0:
                mortality = -math.log(survival)
                biting = 0.5 / (1 + 37 / (t - 9))
                lives_to_infect = math.exp(-mortality * (1 + 111 / (t - 18)) - 0.0284 * 15)
                potential = biting * biting * 0.5 * lives_to_infect / (mortality * 0.0284)
            r0[cell, day] = mosquitoes * potential
            recent_rain += rain[cell, day]
            if day >= 10:
                recent_rain -= rain[cell, day - 10]
            mosquitoes = mosquitoes * survival + recent_rain / min(day + 1, 10)
    return r0


def _weather(variable: str, models: str, years: range) -> np.ndarray:
    """(model, day, cell), in °C or mm a day."""
    lat, lon = GLOBAL_LAT[352:379], GLOBAL_LON[836:860]
    values = [
        [synthetic_year(model, "ssp245", variable, year, lat, lon).astype("f4") for year in years]
        for model in models
    ]
    return np.reshape(values, (len(models), -1, 648)) - np.float32(0 if variable == "pr" else 278.15)


def measure(folder: Path) -> Iterator[Row]:
    temperature, rain = (_weather(name, "A", range(2015, 2100))[0] for name in ("tasmax", "pr"))
    by_cell = temperature.T.copy(), rain.T.copy()
    time = {"time": xr.date_range("2015-01-01", periods=len(rain), calendar="noleap", use_cftime=True)}
    arrays = [
        xr.DataArray(values, time, ("time", "site"), attrs={"units": units})
        for values, units in ((temperature, "degC"), (rain, "mm"))
    ]
    np.testing.assert_allclose(lmm.r0(*arrays), scalar_loop(*by_cell).T, rtol=1e-4, atol=1e-5)

    # As a job's task has them: one tile, in steps of a few months.
    model, cells, days = LmmR0(None, {}), 168, Days.of_years("noleap", YEARS[0], YEARS[-1])
    crossed = {
        key: _weather(name, "ABCDE", YEARS)[..., :cells] for key, name in (("tas", "tasmax"), ("pr", "pr"))
    }
    steps = [
        {key: values[:, day : day + STEP_DAYS].copy() for key, values in crossed.items()}
        for day in range(0, len(days), STEP_DAYS)
    ]
    setting = Setting(np.array(list(np.ndindex(5, 5))), days, {"lat": np.zeros(cells)})

    def five_by_five(with_metrics: bool) -> None:
        simulation, seasons = model.start(setting), SeasonCounter(SeasonSettings(), days, 25, cells)
        for weather in steps:
            (r0,) = simulation.advance(weather)
            if with_metrics:
                seasons.add(r0)
                mean_and_sd(r0)
        for year in YEARS if with_metrics else ():
            seasons.length_and_moment(year)

    seconds = median_seconds(
        {
            "loop": lambda: scalar_loop(*by_cell),
            "r0": lambda: lmm.r0(*arrays),
            "alone": lambda: five_by_five(False),
            "all": lambda: five_by_five(True),
        }
    )
    each = {
        name: value * 1e9 / (rain.size if name in ("loop", "r0") else 25 * cells * len(days))
        for name, value in seconds.items()
    }
    yield Row("Plain scalar numba loop, per cell-day", f"{each['loop']:.1f} ns")
    for name, measure, target in (
        ("r0", "`lmm.r0` on 648 cells × 85 years, checks included, against that loop", 4),
        ("alone", "The 5 × 5 kernel, per member", 12),
        ("all", "The same with season metrics and moments", 20),
    ):
        yield at_least(measure, each["loop"] / each[name], target, f"{each[name]:.2f} ns")
    help_cost = median_costs({"help": lambda: run_python("-m", "lmm", "--help")})["help"]
    yield Row("`lmm --help`", f"{help_cost.seconds:.2f} s", "under 0.5 s", help_cost.seconds < 0.5)
