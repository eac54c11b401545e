"""`lmm.simulate`, which runs any malaria model on an xarray Dataset."""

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
from lmm.models import model_kind
from lmm.models.base import Model
from lmm.models.cohort import HOURLY
from lmm.models.defined.definition import ModelDefinition
from lmm.sources.files.names import role_of
from lmm.weather.coverage import Missing

# The file reader accepts more names, such as "pet", because there a configuration key states the quantity.
_OTHER_NAMES = {
    **dict.fromkeys(("tdps", "d2m", "tdew", "dewpoint", "dew_point"), "tdps"),
    **dict.fromkeys(("hurs", "rh", "relative_humidity"), "hurs"),
    **dict.fromkeys(("evaporation", "evspsbl", "evspsblpot", "evap", "e", "evaow", "pev"), "evaporation"),
}


def simulate(
    model: str | ModelDefinition,
    weather: xr.Dataset,
    *,
    preset: str | None = None,
    missing: Missing = "error",
    **parameters: Any,
) -> xr.Dataset:
    """Run a malaria model on your own arrays, and return its daily outputs.

    Parameters
    ----------
    model
        "lmm-r0", "vectorial-capacity", "cohort-suitability", "vectri", "lmm-2004", "lmm-2010",
        "thermal-r0", "thermal-niche", a model that a package offers, or the result of `lmm.define_model`.
    weather
        Daily mean temperature `tas` and daily precipitation `pr`, each with a `units` attribute. `tasmin` and
        `tasmax` may replace `tas`. The cohort model also accepts hourly data, `tdps` (dew point) or `hurs`
        (relative humidity), and `evaporation`.
    preset
        The published form of the model, for a model that has several.
    missing
        "error" raises an error for a gap in a cell that has data. "mask" returns NaN in the gap. Models that
        depend on earlier weather also return NaN for 30 days after it (36 days for the cohort model).
    **parameters
        Model parameters. VECTRI needs `population_density`, in people per km²: a number, a DataArray or the
        path of a raster.

    Returns
    -------
    xarray.Dataset
        One float32 variable for each daily output, with `long_name` and `units` attributes. The result is
        lazy if the weather is. The first variable is the model's main output, which is listed below.

    Notes
    -----
    The main output, its units and its source are:

    - "lmm-r0": `r0`, the basic reproduction number (R0), dimensionless. See `lmm.r0`.
    - "vectorial-capacity": `vectorial_capacity` of Anopheles mosquitoes, per day. Yamba et al., undated
      manuscript.
    - "cohort-suitability": `risk_thp`, `risk_th` or `risk_t`, depending on the inputs. It is a dimensionless
      index of Anopheles gambiae that are infectious with Plasmodium falciparum. Brown et al. (2024),
      doi:10.1186/s12936-024-05122-7.
    - "vectri": `eir`, the entomological inoculation rate, in infectious bites per person per day. Tompkins
      and Ermert (2013), Malaria Journal 12:65.
    - "lmm-2004" and "lmm-2010": `eir`, in the same units. Hoshen and Morse (2004), Malaria Journal 3:32, and
      Ermert et al. (2011), Malaria Journal 10:35 and 10:62.
    - "thermal-r0": `relative_r0`, R0 divided by its peak, from 0 to 1. Mordecai et al. (2013), Ecology
      Letters 16:22.
    - "thermal-niche": `suitability`, which is 1 on a day whose temperature allows transmission and 0
      otherwise. Villena et al. (2022), doi:10.1002/ecy.3685.

    Examples
    --------
    The vectorial capacity at 25 °C with 5 mm of rain a day:

    >>> import lmm
    >>> import xarray as xr
    >>> weather = xr.Dataset(
    ...     {
    ...         "tas": ("time", [25.0] * 10, {"units": "degC"}),
    ...         "pr": ("time", [5.0] * 10, {"units": "mm/day"}),
    ...     },
    ...     coords={"time": xr.date_range("2001-01-01", periods=10)},
    ... )
    >>> capacity = lmm.simulate("vectorial-capacity", weather).vectorial_capacity
    >>> round(float(capacity[-1]), 3), capacity.attrs["units"]
    (0.206, 'day-1')
    """
    kind = model_kind(model)
    if not isinstance(weather, xr.Dataset):
        raise InputError(f"weather must be an xarray.Dataset, not {type(weather).__name__}.")
    field_values = {name: parameters[name] for name in kind.field_names if name in parameters}
    described = {
        name: "a DataArray"
        if isinstance(value, xr.DataArray)
        else os.fspath(value)
        if isinstance(value, os.PathLike)
        else value
        for name, value in field_values.items()
    }
    variables = _recognised(weather)
    has_hours = is_hourly(variables["tas"])
    offered = set(variables)
    if {"tasmin", "tasmax"} <= variables.keys():
        offered.add("dtr")
    if has_hours:
        offered.add(HOURLY)
    chosen = kind.configured(preset, parameters | described).for_inputs(offered)
    if "pr" in chosen.inputs and "pr" not in variables:
        raise InputError(f"{model} needs rain. Add it to the weather as 'pr'.")
    names = [
        name
        for name in variables
        if name in chosen.inputs or ("dtr" in chosen.inputs and name in ("tasmin", "tasmax"))
    ]
    if has_hours and not chosen.takes_hours:
        raise InputError(
            f"{model} needs daily weather. Resample it to days, or give the files to `lmm run`, which "
            "resamples them."
        )
    inputs = (in_two_hour_steps if has_hours else on_common_axes)({name: variables[name] for name in names})
    return run_model(chosen, inputs, _fields(chosen, inputs, field_values), missing)


def _recognised(weather: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the weather variables by their standard names, with "tas" first."""
    variables: dict[str, xr.DataArray] = {}
    for name, array in weather.data_vars.items():
        if role := _OTHER_NAMES.get(str(name).lower()) or role_of(array):
            if role in variables:
                raise InputError(
                    f"Both '{variables[role].name}' and '{name}' could be {role}. Drop one from the weather."
                )
            variables[role] = array
    if "tas" not in variables:
        if not {"tasmin", "tasmax"} <= variables.keys():
            raise InputError(
                "The weather has no temperature. Add it as 'tas', or as both 'tasmin' and 'tasmax'."
            )
        extremes = [(variables[name], conversion_for(name, variables[name])) for name in ("tasmin", "tasmax")]
        low, high = (array.astype(float) * units.scale + units.offset for array, units in extremes)
        variables["tas"] = ((low + high) / 2).drop_attrs(deep=False).assign_attrs(units="degC")
    return {"tas": variables["tas"], **variables}


def _fields(model: Model, inputs: Inputs, field_values: dict[str, Any]) -> dict[str, xr.DataArray]:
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
    for name, value in field_values.items():
        if isinstance(value, str | os.PathLike):
            value = _from_raster(os.fspath(value), name, fields)
        elif not isinstance(value, xr.DataArray):
            value = xr.DataArray(float(value))
        try:
            xr.align(cells, value, join="exact")
        except ValueError as error:
            raise InputError(
                f"{name} is not on the weather's coordinates ({first_line(error)}). Put it on the same grid "
                "or sites as the weather."
            ) from None
        if not set(value.dims) <= set(cells.dims) or (value < 0).any():
            raise InputError(f"{name} must not be negative, and may have only the dimensions {cells.dims}.")
        fields[name] = value
    return {name: field.astype(float).compute() for name, field in fields.items()}


def _from_raster(path: str, name: str, fields: dict[str, xr.DataArray]) -> xr.DataArray:
    from lmm.geo.rasters import open_raster  # needs the optional 'geo' extra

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
    """Log the warnings that are in the list when the block ends."""
    yield
    for warning in warnings:
        logging.getLogger("lmm").warning(warning)
