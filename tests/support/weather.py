"""Seeded random weather as xarray objects."""

import numpy as np
import xarray as xr

from lmm.core.days import Days
from lmm.models.base import Setting


def random_weather(days=730, seed=0, calendar="standard", start="2001-01-01", **coords):
    """`tas` and `pr` around the threshold of transmission. Keywords are dimensions with their labels."""
    rng = np.random.default_rng(seed)
    time = xr.date_range(start, periods=days, calendar=calendar, use_cftime=calendar != "standard")
    dims, shape = ("time", *coords), (days, *map(len, coords.values()))
    return xr.Dataset(
        {
            "tas": (dims, rng.normal(24, 3, shape).astype("f4"), {"units": "degC"}),
            "pr": (dims, rng.gamma(0.6, 14, shape).astype("f4"), {"units": "mm day-1"}),
        },
        {"time": time, **coords},
    )


def started(model, pairs, cells):
    """A function from the next temperature and rain to the model's main output."""
    fields = dict.fromkeys(("lat", "lon"), np.zeros(cells))
    simulation = model.start(Setting(pairs, Days("noleap", 0, 10**6), fields))
    return lambda temperature, rain: simulation.advance({"tas": temperature, "pr": rain})[0]
