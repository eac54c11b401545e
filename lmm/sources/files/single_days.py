"""Give a time axis to a NetCDF file that holds one day without one, as the files of ENACTS do."""

import numpy as np
import xarray as xr

from lmm.core.days import is_time
from lmm.core.errors import InputError
from lmm.sources.files.dates_in_names import day_in
from lmm.sources.files.names import named_role

_TIME = "lmm_time"


def with_single_day(dataset: xr.Dataset, file_name: str, date_format: str | None, label: str) -> xr.Dataset:
    """Date the dataset by its scalar time, or else by its file's name. One with a time axis is unchanged."""
    if any(is_time(variable) for variable in dataset.variables.values()):
        return dataset
    stamp = _scalar_time(dataset)
    if stamp is None:
        stamp = _time_in_name(dataset, file_name, date_format, label)
    if stamp is None:
        return dataset
    # The values are read later, from the file. xarray's expand_dims would read them all now.
    maps = {}
    for name, array in dataset.data_vars.items():
        if array.ndim >= 2:
            values = np.broadcast_to(np.zeros((), array.dtype), (1, *array.shape))
            maps[name] = xr.Variable((_TIME, *array.dims), values, array.attrs, array.encoding)
    return dataset.assign(maps).assign_coords({_TIME: stamp})


def _scalar_time(dataset: xr.Dataset) -> xr.Variable | None:
    for name in ("valid_time", "time"):
        if (time := dataset.variables.get(name)) is not None and not time.ndim:
            axis = xr.Variable(_TIME, time.values[np.newaxis], time.attrs)
            return axis if is_time(axis) else None
    return None


def _time_in_name(
    dataset: xr.Dataset, file_name: str, date_format: str | None, label: str
) -> xr.Variable | None:
    # ENACTS names a dekad as 2015041, which could be taken for a day of the year.
    dated = day_in(file_name, date_format, allows_day_of_year=False)
    if dated and not day_in(dated.rest, date_format):
        return xr.Variable(_TIME, np.array([dated.date], "M8[s]"))
    is_a_map = any(named_role(array) and array.squeeze().ndim == 2 for array in dataset.data_vars.values())
    if is_a_map and not any("time" in str(dim).lower() for dim in dataset.dims):
        raise InputError(
            f"{label} has no time coordinate, and its name does not give one date. If the name has the date "
            "of its day, add a date_format such as '%d%m%Y'. Otherwise, give daily data with their dates."
        )
    return None
