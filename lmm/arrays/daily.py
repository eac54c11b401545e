"""`lmm.r0`, and the code that runs any malaria model on xarray weather."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from lmm.arrays.scan import scan_daily
from lmm.arrays.weather_inputs import Inputs, label_of, on_common_axes
from lmm.core.days import Days
from lmm.core.errors import InputError
from lmm.models.base import Model, Setting, Simulation
from lmm.models.lmm_r0 import LmmR0
from lmm.weather.coverage import Gaps, Missing, check_whole_input, gap_error
from lmm.weather.units import Conversion


def r0(
    temperature: xr.DataArray,
    precipitation: xr.DataArray,
    preset: str = "thesis",
    *,
    missing: Missing = "error",
    **parameters: Any,
) -> xr.DataArray:
    """Return the daily basic reproduction number (R0) of malaria, from the model LMM_R0.

    R0 is the number of new cases that one case would cause in a fully susceptible population. Transmission
    can grow when it is above 1.

    Parameters
    ----------
    temperature, precipitation
        Daily mean temperature and daily precipitation on the same days, each with a `units` attribute. They
        may have any CF calendar and dimension order, and are broadcast against each other.
    preset
        A published form of the model ("thesis", "kuehnert" or "accumulated"), or "africa", which is fitted
        to malaria in Africa and is recommended there. Explicit parameters override the preset's.
    missing
        "error" raises an error for a gap in a cell that has data. "mask" returns NaN in the gap and for 30
        days after it.
    **parameters
        Model parameters, such as `human_blood_index=0.6` or `survival="craig"`.

    Returns
    -------
    xarray.DataArray
        R0, dimensionless and float32, with the dimensions of the inputs. The mosquito population starts at
        zero, so the first weeks are too low. The result is lazy if either input is, and invalid values then
        raise an error only when it is computed.

    References
    ----------
    LMM_R0 is the steady-state form of the Liverpool Malaria Model (Hoshen and Morse 2004, Malaria Journal
    3:32; Jones 2007, University of Liverpool). The default preset follows equations 1 to 8 of Hartgers, An
    analysis of future malaria intensity and climatic suitability in Uganda, Utrecht University.

    Examples
    --------
    R0 after a year at 25 °C with 5 mm of rain a day:

    >>> import lmm
    >>> import xarray as xr
    >>> days = {"time": xr.date_range("2001-01-01", periods=365)}
    >>> temperature = xr.DataArray([25.0] * 365, days, attrs={"units": "degC"})
    >>> precipitation = xr.DataArray([5.0] * 365, days, attrs={"units": "mm/day"})
    >>> round(float(lmm.r0(temperature, precipitation)[-1]), 3)
    0.682
    """
    model = LmmR0(preset, parameters)
    results = run_model(model, on_common_axes({"tas": temperature, "pr": precipitation}), {}, missing)
    return results["r0"].assign_attrs(results.attrs)


def run_model(
    model: Model, inputs: Inputs, fields: Mapping[str, xr.DataArray], missing: Missing
) -> xr.Dataset:
    if missing not in ("error", "mask"):
        raise InputError(f"Bad value {missing!r} for 'missing'. Choose 'error' or 'mask'.")
    like = inputs.template.transpose(inputs.time, ...)
    arrays = [array.transpose(*like.dims).data for steps in inputs.arrays.values() for array in steps]
    # Static fields are broadcast along time, so that they are split into the same blocks as the weather.
    arrays += [field.variable.set_dims(dict(like.sizes)).data for field in fields.values()]
    # Checks of the whole input do not apply to one block, which may be all sea or all desert.
    is_whole = all(len(sizes) == 1 for array in arrays for sizes in getattr(array, "chunks", ())[1:])
    names = {name: len(steps) for name, steps in inputs.arrays.items()}
    start = partial(
        _CheckedModel, model, names, list(fields), inputs.conversions, inputs.days, missing, is_whole
    )
    results = scan_daily(start, arrays, len(model.outputs), model.spin_up_days)
    described = {
        output.name: {"long_name": output.long_name, "units": output.units} for output in model.outputs
    }
    variables = {
        name: (like.dims, values, described[name]) for name, values in zip(described, results, strict=True)
    }
    attributes = {"model": model.name, **model.attributes()}
    return xr.Dataset(variables, inputs.template.coords, attributes).transpose(*inputs.template.dims)


class _CheckedModel:
    """A simulation of one ensemble member that converts and checks its input before each step."""

    def __init__(
        self,
        model: Model,
        steps: dict[str, int],
        fields: list[str],
        conversions: dict[str, Conversion],
        days: Days,
        missing: Missing,
        is_whole: bool,
        cells: int,
    ) -> None:
        self._model, self._steps, self._fields, self._conversions = model, steps, fields, conversions
        self._days, self._missing, self._is_whole = days, missing, is_whole
        self._gaps = {name: Gaps(cells) for name in steps}
        self._simulation: Simulation | None = None

    def advance(self, *slabs: np.ndarray) -> np.ndarray:
        remaining = iter(slabs)
        weather = {
            name: self._checked(name, [next(remaining) for _ in range(count)])
            for name, count in self._steps.items()
        }
        if "tasmin" in weather:
            weather["dtr"] = weather.pop("tasmax") - weather.pop("tasmin")
        if self._simulation is None:
            unknown = np.full(slabs[0].shape[1], np.nan)
            fields = {"lat": unknown, "lon": unknown} | {
                name: slab[0] for name, slab in zip(self._fields, remaining, strict=True)
            }
            self._simulation = self._model.start(Setting(np.zeros((1, 2), int), self._days, fields))
            self._simulation.spin_up(
                {name: values[:, : self._model.spin_up_days] for name, values in weather.items()}
            )
        return self._simulation.advance(weather)[:, 0]

    def finish(self) -> None:
        for name, gaps in self._gaps.items() if self._is_whole else ():
            is_daily_rain = name == "pr" and self._steps[name] == 1
            check_whole_input(
                "precipitation" if is_daily_rain else "temperature",
                gaps.highest,
                len(self._days),
                label_of(name),
            )

    def _checked(self, name: str, steps: list[np.ndarray]) -> np.ndarray:
        values = self._conversions[name].apply(
            steps[0] if len(steps) == 1 else np.stack(steps, axis=-1), label_of(name)
        )
        gaps = self._gaps[name]
        gaps.add(values if len(steps) == 1 else values.max(axis=-1))
        if self._missing == "error" and (gap := gaps.first_gap()):
            raise gap_error(label_of(name), self._days.date(self._days.start + gap[0]))
        return values[np.newaxis]
