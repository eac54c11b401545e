"""Train on 30 years and map 30 others, month by month, with whichever lmm is on the path.

As a program, it takes a file for the time in seconds.
"""

import sys
import time
from pathlib import Path

import numpy as np

from lmm.adjust.quantile import Distribution, mapped_temperature, mapped_water

CELLS, DAYS = 64, np.arange(30 * 360)
YEARS, MONTHS = DAYS // 360, DAYS // 30 % 12


def synthetic_weather() -> tuple[np.ndarray, np.ndarray]:
    """Return (day, cell) temperature and rain: the observed, the model's, and the model's in later years."""
    random, shape = np.random.default_rng(0), (3, len(DAYS), CELLS)
    temperature = random.normal(20, 2, shape) + np.reshape([0, 2, 5], (3, 1, 1))
    rain = random.gamma(0.8, 8, shape) * (random.random(shape) < np.reshape([0.4, 0.6, 0.6], (3, 1, 1)))
    return temperature.astype("f4"), rain.astype("f4")


def mapped(temperature: np.ndarray, rain: np.ndarray) -> np.ndarray:
    results = np.empty((2, len(DAYS), CELLS), "f4")
    for month in range(12):
        days = np.flatnonzero(month == MONTHS)
        observed, model, later = (values[days] for values in temperature)
        trained = Distribution.of(model), Distribution.of(observed)
        results[0, days] = mapped_temperature(later, YEARS[days], *trained)
        observed, model, later = (values[days] for values in rain)
        trained = Distribution.of(model), Distribution.of(observed)
        results[1, days] = mapped_water(later, YEARS[days], days, *trained)[0]
    return results


if __name__ == "__main__":
    weather = synthetic_weather()
    mapped(*weather)
    start = time.perf_counter()
    mapped(*weather)
    Path(sys.argv[1]).write_text(str(time.perf_counter() - start))
