"""Benchmark `lmm inspect` on an ESGF folder tree of synthetic climate models: 2,000 files against 200."""

import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.measure import Row, at_most, median_seconds
from lmm.sources.files.inspection import inspect

_YEARS = {"historical": (1995, 2014)} | dict.fromkeys(("ssp126", "ssp245", "ssp370", "ssp585"), (2015, 2100))
_UNITS = {"tas": "degC", "pr": "mm/day"}
_GRID = {"lat": [0.0, 1.0, 2.0], "lon": [30.0, 31.0, 32.0]}


def measure(folder: Path) -> Iterator[Row]:
    _weather(pd.date_range("2015", "2020-12-31"), list(_UNITS)).to_netcdf(folder / "observed.nc")
    for files in (200, 2000):
        _write_models(folder / str(files), files // (len(_YEARS) * len(_UNITS)))

    def look_at(name: str) -> None:
        text, problems = inspect([str(folder / "observed.nc"), str(folder / name)], {})
        assert not problems, problems
        assert f"in {int(name):,} series" in text

    # In this process, so that the time of starting Python does not flatter the ratio.
    seconds = median_seconds({name: partial(look_at, name) for name in ("200", "2000")}, rounds=3)
    ratio = seconds["2000"] / seconds["200"]
    yield at_most("`lmm inspect` on 2,000 model files against 200", ratio, 11, f"{seconds['2000']:.0f} s")


def _write_models(root: Path, count: int) -> None:
    for (experiment, (first, last)), variable in itertools.product(_YEARS.items(), _UNITS):
        weather = _weather(pd.date_range(str(first), f"{last}-12", freq="MS"), [variable])
        for model in (f"Model-{number}" for number in range(count)):
            folder = root / model / experiment / "r1i1p1f1/Amon" / variable / "gn/v20200101"
            folder.mkdir(parents=True)
            named = weather.assign_attrs(source_id=model, experiment_id=experiment, variant_label="r1i1p1f1")
            named.to_netcdf(folder / f"{variable}_Amon_{model}_{experiment}_r1i1p1f1_gn.nc")


def _weather(time: pd.DatetimeIndex, variables: list[str]) -> xr.Dataset:
    values = np.random.default_rng(0).uniform(15, 25, (len(time), 3, 3)).astype("f4")
    arrays = {name: (("time", *_GRID), values, {"units": _UNITS[name]}) for name in variables}
    return xr.Dataset(arrays, {"time": time, **_GRID}, {"synthetic": "true"})
