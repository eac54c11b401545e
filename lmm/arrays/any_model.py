"""`lmm.simulate`: any model on an xarray Dataset."""

import contextlib
import logging
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from lmm.arrays.daily import run_model
from lmm.arrays.weather_inputs import Inputs, conversion_for, in_two_hour_steps, is_hourly, on_common_axes
from lmm.core.errors import InputError, first_line
from lmm.core.places import Places
from lmm.models import model_named
from lmm.models.base import Model
from lmm.models.cohort import HOURLY
from lmm.sources.files.names import role_of
from lmm.weather.coverage import Missing

# Fewer than a file's entry knows: here no key says that a variable such as "pet" is meant.
_OTHER_NAMES = {
    **dict.fromkeys(("tdps", "d2m", "tdew", "dewpoint", "dew_point"), "tdps"),
    **dict.fromkeys(("hurs", "rh", "relative_humidity"), "hurs"),
    **dict.fromkeys(("evaporation", "evspsbl", "evspsblpot", "evap", "e", "evaow", "pev"), "evaporation"),
}


def simulate(
    model: str,
    weather: xr.Dataset,
    *,
    preset: str | None = None,
    missing: Missing = "error",
    **parameters: Any,
) -> xr.Dataset:
    """Run any of lmm's malaria models.

    Parameters
    ----------
    model
        "lmm-r0", "vectorial-capacity", "cohort-suitability", "vectri", "lmm-2004", "lmm-2010" or
        "thermal-r0".
    weather
        Daily `tas` and `pr`, each with a `units` attribute; `tasmin` and `tasmax` may stand in for `tas`. The
        cohort model also takes hourly data, `tdps` (dew point) or `hurs`, and `evaporation`.
    preset
        The published form, for a model that has several.
    missing
        "error" refuses a gap in a cell that has data. "mask" gives NaN in the gap and for a while after.
    **parameters
        The model's. VECTRI's `population_density` is a number, a DataArray or the path of a raster.

    Returns
    -------
    The model's daily outputs as float32, lazy if the weather is.
    """
    kind = model_named(model)
    if not isinstance(weather, xr.Dataset):
        raise InputError(f"weather must be an xarray.Dataset, not {type(weather).__name__}.")
    given = {name: parameters[name] for name in kind.field_names if name in parameters}
    described = {
        name: "a DataArray"
        if isinstance(value, xr.DataArray)
        else os.fspath(value)
        if isinstance(value, os.PathLike)
        else value
        for name, value in given.items()
    }
    found = _recognised(weather)
    has_hours = is_hourly(found["tas"])
    offered = {*found, *["dtr"] * ({"tasmin", "tasmax"} <= found.keys()), *[HOURLY] * has_hours}
    chosen = kind(preset, parameters | described).given(offered)
    if "pr" in chosen.inputs and "pr" not in found:
        raise InputError(f"{model} needs rain. Add it to the weather as 'pr'.")
    names = [
        name
        for name in found
        if name in chosen.inputs or ("dtr" in chosen.inputs and name in ("tasmin", "tasmax"))
    ]
    if has_hours and not chosen.takes_hours:
        raise InputError(
            f"{model} needs daily weather. Resample it, or give its files to `lmm run`, which does."
        )
    inputs = (in_two_hour_steps if has_hours else on_common_axes)({name: found[name] for name in names})
    return run_model(chosen, inputs, _fields(chosen, inputs, given), missing)


def _recognised(weather: xr.Dataset) -> dict[str, xr.DataArray]:
    """With "tas" first."""
    found: dict[str, xr.DataArray] = {}
    for name, array in weather.data_vars.items():
        if role := _OTHER_NAMES.get(str(name).lower()) or role_of(array):
            if role in found:
                raise InputError(
                    f"Both '{found[role].name}' and '{name}' could be {role}. Drop one from the weather."
                )
            found[role] = array
    if "tas" not in found:
        if not {"tasmin", "tasmax"} <= found.keys():
            raise InputError(
                "The weather has no temperature. Add it as 'tas', or as both 'tasmin' and 'tasmax'."
            )
        both = [(found[name], conversion_for(name, found[name])) for name in ("tasmin", "tasmax")]
        low, high = (array.astype(float) * units.scale + units.offset for array, units in both)
        found["tas"] = ((low + high) / 2).drop_attrs(deep=False).assign_attrs(units="degC")
    return {"tas": found["tas"], **found}


def _fields(model: Model, inputs: Inputs, given: dict[str, Any]) -> dict[str, xr.DataArray]:
    cells = inputs.template.isel({inputs.time: 0}, drop=True)
    axes = {"lat": ("lat", "latitude"), "lon": ("lon", "longitude")}
    fields = {
        axis: cells[name]
        for axis, names in axes.items()
        for name in cells.coords
        if str(name).lower() in names
    }
    if model.needs_latitude and ("lat" not in fields or fields["lat"].isnull().any()):
        raise InputError(
            f"{model.name} needs each place's latitude to estimate evaporation. Add a coordinate 'lat', or "
            "'evaporation'."
        )
    for name, value in given.items():
        if isinstance(value, str | os.PathLike):
            value = _from_raster(os.fspath(value), name, fields)
        elif not isinstance(value, xr.DataArray):
            value = xr.DataArray(float(value))
        try:
            xr.align(cells, value, join="exact")
        except ValueError as error:
            raise InputError(
                f"{name} is not on the weather's coordinates ({first_line(error)}). Put it on them."
            ) from None
        if not set(value.dims) <= set(cells.dims) or (value < 0).any():
            raise InputError(f"{name} must not be negative, and may have only the dimensions {cells.dims}.")
        fields[name] = value
    return {name: field.astype(float).compute() for name, field in fields.items()}


def _from_raster(path: str, name: str, fields: dict[str, xr.DataArray]) -> xr.DataArray:
    from lmm.geo.rasters import open_raster  # an extra

    if fields.keys() < {"lat", "lon"}:
        raise InputError(f"To read {name} from a raster, the weather needs the coordinates 'lat' and 'lon'.")
    lat, lon = fields["lat"], fields["lon"].copy(data=(fields["lon"].values + 180) % 360 - 180)
    with open_raster(path, name.replace("_", " ")) as raster, _logged(raster.warnings):
        if lat.ndim == lon.ndim == 1 and lat.dims != lon.dims:
            means = raster.on(Places(np.sort(lat.values), np.sort(lon.values)))
            return xr.DataArray(
                means[np.ix_(lat.values.argsort().argsort(), lon.values.argsort().argsort())],
                dims=lat.dims + lon.dims,
            )
        lat, lon = xr.broadcast(lat, lon)
        return xr.DataArray(
            raster.at(lon.values.ravel(), lat.values.ravel()).reshape(lat.shape), dims=lat.dims
        )


@contextlib.contextmanager
def _logged(warnings: list[str]) -> Iterator[None]:
    """Those that the list holds by the end."""
    yield
    for warning in warnings:
        logging.getLogger("lmm").warning(warning)
