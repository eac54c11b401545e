"""Define the variables of a run's stores."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lmm.metrics import seasonality
from lmm.metrics.ensemble_pass import WEATHER
from lmm.metrics.season_counter import LENGTH_ATTRIBUTES, MOMENT_ATTRIBUTES
from lmm.models.base import Model, Output
from lmm.weather.units import UNITS

DAILY, SEASONS, SPREAD = "r0.zarr", "mts.zarr", "ensemble_sd.zarr"
ALTERNATIVES = "alternatives.zarr"  # runs of 0.1.0 do not have this store
STORES = (DAILY, SEASONS, SPREAD, ALTERNATIVES)

_WEATHER_NAMES = {
    "temperature": "daily mean air temperature as given to the model",
    "precipitation": "precipitation",
}
_CLIMATOLOGY = "period mean of the monthly mean of {}"
_DAYS_OF_MONTH = "days of the month in the transmission season"
_DAYS_CLIMATOLOGY = "period mean of the days of the month in season"
_SEASONALITY_NAMES = (
    "first month in the year in which a season starts",
    "last month in the year in which a season ends",
    "month with the most transmission",
    "months in season",
    "fewest months that hold 75% of the year's transmission",
)


class Variable(NamedTuple):
    """A float32 array over scenario, `axes` and the cells. Each chunk covers one scenario and one tile."""

    store: str
    name: str
    axes: tuple[str, ...]
    attributes: dict[str, Any]


def variables_of(model: Model, has_bands: bool) -> Iterator[Variable]:
    main = model.main
    weather = [
        Output(name, "", _WEATHER_NAMES[name], UNITS[name])
        for name, key in WEATHER.items()
        if key in model.inputs
    ]
    for output in model.outputs:
        if output.kept == "daily":
            yield _derived(DAILY, output, "", ("member", "time"), "{}")
        if output.kept in ("daily", "monthly"):
            yield _derived(SEASONS, output, "_monthly", ("member", "year", "month"), "monthly mean of {}")
            yield _derived(SEASONS, output, "_climatology", ("member", "period", "month"), _CLIMATOLOGY)
    kept_outputs = [output for output in model.outputs if output.kept]
    for output in (*kept_outputs, *weather):
        yield _derived(SEASONS, output, "_mean", ("member", "year"), "yearly mean of {}")
    for output in weather:
        yield _derived(
            SEASONS, output, "_monthly", (f"{output.name}_input", "year", "month"), "monthly mean of {}"
        )
        if output.name == "precipitation":
            yield _derived(
                SEASONS, output, "_climatology", ("precipitation_input", "period", "month"), _CLIMATOLOGY
            )

    yield _derived(SPREAD, main, "_ensemble_mean", ("time",), "ensemble mean of {}")
    for output in (main, *weather):
        yield _derived(SPREAD, output, "_sd", ("time",), "ensemble standard deviation of {}")
        yield _derived(
            SPREAD, output, "_sd_yearly_mean", ("year",), "yearly mean of the daily ensemble SD of {}"
        )
        yield _derived(
            SPREAD, output, "_sd_of_period_means", ("period",), "ensemble SD of the period means of {}"
        )

    yield Variable(SEASONS, "mts_length", ("member", "year", "season"), LENGTH_ATTRIBUTES)
    yield Variable(SEASONS, "mts_moment", ("member", "year", "season"), MOMENT_ATTRIBUTES)
    yield _plain("mts_days_monthly", ("member", "year", "month"), _DAYS_OF_MONTH)
    yield _plain("mts_days_climatology", ("member", "period", "month"), _DAYS_CLIMATOLOGY)
    for side in ("lower", "upper") if has_bands else ():
        band = f"{side} error band of the main member's "
        yield _plain(f"mts_length_{side}", ("year", "season"), band + LENGTH_ATTRIBUTES["long_name"])
        yield _derived(SEASONS, main, f"_mean_{side}", ("year",), band + "yearly mean of {}")

    for name, long_name in zip(seasonality.YEARLY, _SEASONALITY_NAMES, strict=True):
        yield _plain(name, ("member", "year"), long_name)
    flags = {
        "flag_values": np.arange(len(seasonality.CATEGORIES), dtype="f4"),
        "flag_meanings": " ".join(seasonality.CATEGORIES),
        "units": "1",
    }
    for event in seasonality.EVENTS:
        yield _plain(
            f"typical_{event}", ("member", "period", "season_number"), f"typical month of a season's {event}"
        )
        yield Variable(
            SEASONS,
            f"typical_{event}_category",
            ("member", "period"),
            {"long_name": f"whether the season has a typical {event}", **flags},
        )
    if model.local_eir_name:
        yield _plain(
            "smith_prevalence",
            ("member", "year"),
            "prevalence in children, from the annual EIR by Smith et al. 2005",
        )


def alternative_variables(has_other_models: bool, has_months: bool) -> Iterator[Variable]:
    in_season = "days of the calendar year in the transmission season"
    attributes = {"long_name": f"{in_season}, at other thresholds", "units": "1"}
    yield Variable(
        ALTERNATIVES, "season_days_by_threshold", ("member", "year", "threshold_factor"), attributes
    )
    if not has_other_models:
        return
    output = "the model's output, in the units that the manifest gives"
    axes: tuple[str, ...] = ("member", "year", "alternative")
    yield Variable(ALTERNATIVES, "yearly_mean", axes, {"long_name": f"yearly mean of {output}"})
    yield Variable(ALTERNATIVES, "season_days", axes, {"long_name": in_season, "units": "1"})
    axes = ("member", "period", "month", "alternative")
    yield Variable(ALTERNATIVES, "climatology", axes, {"long_name": _CLIMATOLOGY.format(output)})
    yield Variable(
        ALTERNATIVES, "season_days_climatology", axes, {"long_name": _DAYS_CLIMATOLOGY, "units": "1"}
    )
    if has_months:
        axes = ("member", "year", "month", "alternative")
        yield Variable(ALTERNATIVES, "monthly_mean", axes, {"long_name": f"monthly mean of {output}"})
        yield Variable(ALTERNATIVES, "season_days_monthly", axes, {"long_name": _DAYS_OF_MONTH, "units": "1"})


def _derived(store: str, output: Output, suffix: str, axes: tuple[str, ...], wording: str) -> Variable:
    return Variable(
        store,
        output.name + suffix,
        axes,
        {"long_name": wording.format(output.long_name), "units": output.units},
    )


def _plain(name: str, axes: tuple[str, ...], long_name: str) -> Variable:
    return Variable(SEASONS, name, axes, {"long_name": long_name, "units": "1"})
