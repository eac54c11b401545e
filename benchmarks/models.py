"""Benchmark every model on one core. Two are compared with scalar numba versions."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numba
import numpy as np

from benchmarks.measure import Row, at_least, median_seconds
from lmm.core.days import Days
from lmm.demo.synthetic_archive import GLOBAL_LAT, GLOBAL_LON
from lmm.demo.synthetic_weather import synthetic_year
from lmm.models import MODELS
from lmm.models.base import Setting

CELLS, DAYS = 64, 3650


@numba.njit
def _shift(x: np.ndarray, fraction: float, share: float, out: np.ndarray) -> None:
    if fraction > 1e-10:
        whole = int(25 * fraction)
        part = 25 * fraction - whole
        out[:] = 0
        out[0] = (1 - share) * x[0]
        for i in range(26):
            moving = x[i] * (share if i == 0 else 1)
            out[min(i + whole, 25)] += (1 - part) * moving
            out[min(i + whole + 1, 25)] += part * moving
        for i in range(26):
            x[i] = out[i]


@numba.njit
def scalar_vectri(temperature: np.ndarray, rain: np.ndarray) -> np.ndarray:
    """Return the daily EIR at 100 people per km², computed step by step as the equations are written."""
    eir, spare, z = np.empty(rain.shape), np.empty(26), 1 - 0.9 * math.exp(-100 / 30)
    for cell in range(rain.shape[1]):
        v, larvae, h, water = np.zeros((26, 26)), np.zeros(26), np.zeros(22), 1e-6
        v[:, 0], v[:, 25], h[0], h[20] = 4e-7, 4e-8, 0.9, 0.1
        for day in range(len(rain)):
            t, p, biomass = temperature[day, cell], min(rain[day, cell], 200), 0.0
            for g in range(26):
                v[g, 0] = max(v[g, 0], 4e-8)
                biomass += larvae[g] * 0.45 * g / 25
            eir[day, cell] = bites = 0.5 * z * v[0, 25] / 1e-4
            infected = 0.25 * z * 5 * (0.2 * h[20] + 0.04 * h[21]) / (1 + 4 * (h[20] + h[21])) * v[0, 0]
            mean = bites / (1 + 4 * (1 - h[0]))
            term = math.exp(-mean)
            rest, chance = 1 - term, 0.0
            for n in range(1, 5):
                term *= mean / n
                chance, rest = chance + term * (1 - 0.7**n), rest - term
            chance += max(rest, 0) * (1 - 0.7**5)
            h[20] += h[19]
            for k in range(19, 1, -1):
                h[k] = h[k - 1]
            h[0], h[1] = h[0] * (1 - chance), h[0] * chance
            immune = h[20] * (1 - 20 ** (-bites / 100))
            h[20], h[21] = (h[20] - immune) * 0.95, (h[21] + immune) * (1 - 1 / 365)
            h[1:] *= 1 - 0.02 / 365
            h[0] = 1 - h[1:].sum()
            v[0, 0], v[0, 1] = v[0, 0] - infected, v[0, 1] + infected
            x = max(t - 7.7, 0) / 37.1
            for g in range(26):
                _shift(v[g], min((t - 16) / 111, 1), 0.0, spare)
            for s in range(26):
                _shift(v[:, s], x / (x + 1), 0.5, spare)
            v *= 0.96 * math.exp(-1 / (-4.4 + 1.31 * t - 0.03 * t * t)) if 5 < t < 39.9 else 0
            larvae[0] = 80 * v[25].sum()
            for s in range(26):
                v[0, s], v[25, s] = v[0, s] + v[25, s], 0
            water = min(1e-6 + (water - 1e-6 + 2e-4 * p) / (1 + 1e-3 * (p + 250)), 0.2)
            _shift(larvae, 0.00554 * (t + 0.5 - 12.16), 1.0, spare)
            flushing = 0.4 + 0.6 * math.exp(-p / 20)
            survival = (0.7 + 0.287 / (1 + math.exp((t - 32.6) / 2.75))) * max(
                1 - biomass / (300 * water), 0.01
            )
            for i in range(26):
                larvae[i] *= survival * (flushing + (1 - flushing) * i / 25)
            v[0, 0], larvae[25] = v[0, 0] + larvae[25], 0
    return eir


@numba.njit
def cohort_loop(temperature: np.ndarray) -> np.ndarray:
    """Return daily risk_t by following each cohort. Each step's survival is computed only once."""
    risk = np.zeros((temperature.shape[1], 12 * len(temperature)))
    for cell in range(len(risk)):
        t = np.repeat(temperature[:, cell], 12).astype(np.float64)
        survival, gain, cell_risk = (
            np.exp(-1 / (12 * (-4.4 + 1.31 * t - 0.03 * t * t))),
            np.maximum(t - 16, 0) / 12,
            risk[cell],
        )
        for born in range(len(t)):
            size, degree_days = 1.0, 0.0
            for now in range(born, min(born + 397, len(t))):
                if degree_days >= 111 - 1e-7:
                    cell_risk[now] += size
                size *= survival[now]
                if now - born > 23:
                    degree_days += gain[now]
    return risk.reshape(len(risk), -1, 12).sum(axis=2).T / 12


def _years_of(variable: str) -> np.ndarray:
    lat, lon = GLOBAL_LAT[360:368], GLOBAL_LON[846:854]
    years = [synthetic_year("A", "ssp245", variable, 2015 + year, lat, lon) for year in range(DAYS // 365)]
    return np.reshape(years, (DAYS, CELLS)).astype("f4")


def measure(folder: Path) -> Iterator[Row]:
    temperature, rain = _years_of("tasmax") - np.float32(278.15), _years_of("pr")
    weather = {"tas": temperature, "pr": rain, "dtr": np.full_like(rain, 10)}
    fields = {"lat": np.zeros(CELLS), "lon": np.zeros(CELLS), "population_density": np.full(CELLS, 100)}

    def run(name: str, offered: tuple[str, ...] = tuple(weather)) -> np.ndarray:
        model = MODELS[name](None, dict.fromkeys(MODELS[name].field_names, 100)).for_inputs(set(offered))
        simulation = model.start(Setting(np.zeros((1, 2), int), Days("noleap", 0, DAYS), fields))
        return simulation.advance({key: weather[key][np.newaxis] for key in model.inputs})[0, 0]

    contenders = {name: partial(run, name) for name in MODELS} | {
        "scalar": partial(scalar_vectri, temperature, rain),
        "risk_t": partial(run, "cohort-suitability", ("tas",)),
        "loop": partial(cohort_loop, temperature),
    }
    for ours, plain in (("vectri", "scalar"), ("risk_t", "loop")):
        np.testing.assert_allclose(contenders[ours](), contenders[plain](), rtol=1e-3, atol=1e-6)
    rates = {name: CELLS * DAYS / seconds for name, seconds in median_seconds(contenders).items()}
    yield from (
        Row(f"`{name}`, cell-days a second", f"{float(f'{rates[name]:.2g}'):,.0f}") for name in MODELS
    )
    yield at_least(
        "`vectri` against a plain scalar version",
        rates["vectri"] / rates["scalar"],
        5,
        f"that version does {rates['scalar']:,.0f} cell-days a second",
    )
    yield at_least(
        "`risk_t` against a direct loop over cohorts",
        rates["risk_t"] / rates["loop"],
        20,
        f"that loop does {rates['loop']:,.0f} cell-days a second",
    )
