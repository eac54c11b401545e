"""A value for every zone and every month or year, as CHAP and DHIS2 take them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from lmm.analysis.run import Run
from lmm.analysis.zones import Zones
from lmm.metrics.months import year_of
from lmm.storage.results import load


def zone_series(zones: Zones, scenario: str, arrays: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    """Average a scenario's (year, month, places) or (year, places) arrays over each zone.

    The table has the columns `zone_id`, `year`, perhaps `month`, and one for each array.
    """
    first, population = next(iter(arrays.values())), zones.population_for_series(scenario)
    times = {dim: first[dim].values for dim in ("year", "month") if dim in first.dims}
    table = pd.MultiIndex.from_product([zones.ids, *times.values()], names=["zone_id", *times]).to_frame(
        False
    )
    steps = int(np.prod([len(values) for values in times.values()]))
    for name, array in arrays.items():
        values = load(array).values.reshape(steps, -1)
        zones.warn_of_gaps(np.isfinite(values), population)
        table[name] = zones.mean_of(population)(values).T.ravel()
    return table


def ensemble_mean(array: xr.DataArray, scenario: str, members: list[str]) -> xr.DataArray:
    return array.sel(scenario=scenario, member=members).mean("member", skipna=False)


def month_lengths(run: Run) -> np.ndarray:
    """Return the days in each (year, month) of the stores."""
    years = run.results.mts.year.values.tolist()
    return np.array([year_of(run.manifest.calendar, year).lengths for year in years])
