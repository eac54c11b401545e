"""Measure the error of filling real weather: `python -m tests.support.gap_study ../shared/data`."""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import lmm

SEEDS = range(10, 15)
PATTERNS = {"2% in single days": (0.02, 1), "7% in single days": (0.07, 1), "2% in weeks": (0.02, 7)}
MODELS = {
    "lmm-r0": {"name": "lmm-r0"},
    "africa": {"name": "lmm-r0", "preset": "africa"},
    "vectorial-capacity": {"name": "vectorial-capacity"},
    "lmm-2010": {"name": "lmm-2010"},
}


def real_weather(data):
    files = {
        "Uganda": "uganda/subregion_daily_2015-2023.nc",
        "Rwanda": "rwanda/rwanda_daily.nc",
        "Limpopo": "limpopo/limpopo_daily.nc",
    }
    weather = {region: xr.load_dataset(data / file) for region, file in files.items()}
    tas, pr = (
        xr.load_dataset(data / f"okavango/ERA5_day_{name}_1970-2020.nc")[name] for name in ("tas", "pr")
    )
    weather["Okavango"] = xr.merge([tas.assign_coords(time=pr.time), pr], compat="override")
    return weather


def with_gaps(weather, seed=0, share=0.02, length=1):
    """Remove a share of the days at random, separately for each variable and place.

    Gaps of several days are kept apart, so that they do not join into longer ones.
    """
    random, gappy = np.random.default_rng(seed), weather.copy()
    slot = 1 if length == 1 else length + 1
    day = np.arange(len(weather.time))
    for name, values in weather.items():
        is_gap = random.random((len(day) // slot + 1, *values.shape[1:])) < share * slot / length
        gappy[name] = values.where(~(is_gap[day // slot].T & (day % slot < length)).T)
    return gappy


def yearly_results(weather, model):
    with tempfile.TemporaryDirectory() as folder:
        weather.to_netcdf(file := Path(folder, "weather.nc"))
        dataset = {"model": "A", "scenario": "observed", "temperature": file, "precipitation": file}
        settings = {"missing": "fill", "model": model, "alternatives": [], "daily": "none"}
        results = lmm.run({"source": {"datasets": [dataset]}, "output": folder, **settings}, progress=False)
        mean = results.mts[f"{results.manifest['local_result']['variable']}_mean"]
        season = results.mts.mts_days_monthly.sum("month", skipna=False)
        return mean.load(), season.load()


def errors(data):
    rows = []
    for region, weather in real_weather(data).items():
        for label, model in MODELS.items():
            true_mean, true_season = yearly_results(weather, model)
            for pattern, (share, length) in PATTERNS.items():
                for seed in SEEDS:
                    mean, season = yearly_results(with_gaps(weather, seed, share, length), model)
                    kept, by_site = true_mean.where(mean.notnull()), mean.mean("year")
                    is_suitable = true_season.mean("year") > 30
                    site_errors = abs(by_site / kept.mean("year") - 1).where(is_suitable, 0)
                    figures = {
                        "years lost, %": 100 * (1 - mean.count() / true_mean.count()),
                        "mean, %": 100 * (mean.mean() / kept.mean() - 1),
                        "worst site, %": 100 * site_errors.max(),
                        "season, days": (season - true_season).mean(),
                    }
                    keys = {"pattern": pattern, "model": label, "region": region}
                    rows.append(keys | {name: float(value) for name, value in figures.items()})
    return pd.DataFrame(rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    table = errors(Path(sys.argv[1]))
    for keys in (["pattern", "model", "region"], ["pattern", "model"], ["pattern"]):
        print(table.groupby(keys)[list(table)[3:]].agg(["mean", "min", "max"]).round(2).to_string())
