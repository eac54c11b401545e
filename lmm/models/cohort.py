"""Climatic suitability for malaria, as the number of infectious mosquitoes (Brown et al. 2024).

A cohort of mosquitoes emerges every two hours. The parasite is Plasmodium falciparum, and the vector is
Anopheles gambiae sensu stricto.
"""

import copy
from collections.abc import Set
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lmm.core.errors import LackingInputError
from lmm.models.base import (
    FALCIPARUM_IN_GAMBIAE,
    SPOROGONY_RANGES,
    Model,
    Number,
    Output,
    Parameters,
    Setting,
    Simulation,
    Weather,
)
from lmm.models.kernels import cohort_kernel as kernel
from lmm.models.kernels.cohort_kernel import STEPS_A_DAY
from lmm.weather.sun import hargreaves

# The model also accepts "tdps" (dew point, °C), "hurs" (%) and "evaporation" (mm). If HOURLY is among the
# offered inputs, every array has a last axis of two-hour steps, and rain and evaporation are per step.
HOURLY = "hourly"

_OUTPUTS = {
    name: Output(name, f"risk ({letters})", f"infectious mosquitoes, by {factors}", "1", "daily")
    for name, letters, factors in (
        ("risk_thp", "T, H, P", "temperature, humidity and rain"),
        ("risk_th", "T, H", "temperature and humidity"),
        ("risk_t", "T", "temperature"),
    )
}
_WARMEST_HOUR = 14
_CYCLE = (np.cos((np.arange(STEPS_A_DAY) * 2 - _WARMEST_HOUR) * np.pi / 12) / 2).astype(np.float32)[
    :, np.newaxis
]
_MASKED_DAYS = (kernel.LIFESPAN + kernel.EMERGENCE_DELAY) // STEPS_A_DAY
_VALUES_AT_ONCE = 100_000  # so that the steps' arrays stay in the processor's cache


class _Parameters(Parameters):
    """The defaults of the three pond constants and of the exponent come from the authors' program."""

    # The most complete variant to compute. The default is the most complete one that the inputs allow.
    variant: Literal["risk_t", "risk_th", "risk_thp"] | None = None
    sporogonic_threshold: Number = Field(16.0, ge=0, le=40)
    sporogonic_degree_days: Number = Field(111.0, ge=1, le=1000)
    infected_share: Number = Field(0.01, ge=0, le=1)
    cohort_size: Number = Field(100.0, ge=0, le=1e9)
    lethal_humidity: Number = Field(5.0, ge=0, le=100)
    harmless_humidity: Number = Field(42.0, ge=0, le=100)
    humidity_exponent: Number = Field(1 / 12, gt=0, le=1)
    pond_area: Number = Field(1587.401, gt=0, le=1e9)
    pond_volume: Number = Field(11894.16, gt=0, le=1e9)
    cohort_for_area: Number = Field(0.1, ge=0, le=1e6)

    @model_validator(mode="after")
    def _humidities_are_in_order(self) -> Self:
        if self.lethal_humidity >= self.harmless_humidity:
            raise ValueError("lethal_humidity must be below harmless_humidity.")
        return self


class CohortSuitability(Model):
    name = "cohort-suitability"
    species = FALCIPARUM_IN_GAMBIAE
    citations = (
        (
            "Brown, Flegg, Weiss and Golding (2024), A global mathematical model of climatic suitability for "
            "Plasmodium falciparum malaria, Malaria Journal, doi:10.1186/s12936-024-05122-7"
        ),
    )
    schema = _Parameters
    threshold = 1.0
    fitting_ranges = SPOROGONY_RANGES
    fitted_by_default = tuple(SPOROGONY_RANGES)
    cell_days_a_second = 2.2e6
    takes_hours = True
    outputs = tuple(_OUTPUTS.values())

    def for_inputs(self, offered: Set[str]) -> Self:
        is_hourly, asked = HOURLY in offered, self.parameters.variant
        humidity_sources = ("tdps", "hurs") if is_hourly else ("tdps", "hurs", "dtr")
        humidity = next((name for name in humidity_sources if name in offered), None)
        can_evaporate = is_hourly or bool({"evaporation", "dtr"} & offered)
        best = "risk_t" if not humidity else "risk_thp" if "pr" in offered and can_evaporate else "risk_th"
        names = list(_OUTPUTS)
        if asked and names.index(asked) < names.index(best):
            if not humidity:
                lack, fix = "humidity", "Give tasmin and tasmax or measured humidity"
            elif "pr" not in offered:
                lack, fix = "rain", "Give precipitation"
            else:
                lack, fix = "evaporation", "Give tasmin and tasmax or measured evaporation"
            raise LackingInputError(
                f"{self.name} cannot compute {asked} without {lack}. {fix}, or set 'variant' to {best}.", lack
            )
        model, variant = copy.copy(self), asked or best
        model.outputs = tuple(_OUTPUTS[name] for name in names[names.index(variant) :])
        used = {"tas", "dtr"}
        if humidity and variant != "risk_t":
            used.add(humidity)
        if variant == "risk_thp":
            used |= {"pr", "evaporation"}
        model.inputs = frozenset(
            name for name in offered if name in used and not (is_hourly and name == "dtr")
        )
        model.needs_latitude = variant == "risk_thp" and "evaporation" not in offered
        estimates = {
            "the day's temperatures as a sine wave between its minimum and maximum": "dtr" in model.inputs,
            "temperature as constant through the day": not is_hourly and "dtr" not in model.inputs,
            "the dew point as the day's minimum": humidity == "dtr" and variant != "risk_t",
            "evaporation by Hargreaves's formula": model.needs_latitude,
        }
        caveats = []
        if applied := [text for text, applies in estimates.items() if applies]:
            caveats.append(f"These results use estimated inputs: {'; '.join(applied)}.")
        caveats.append(
            "These are the article's equations. Its authors' program differs from them, and gives other "
            "numbers."
        )
        model.caveats = tuple(caveats)
        return model

    def start(self, setting: Setting) -> Simulation:
        return _Cohorts(setting, self.parameters, len(self.outputs))


class _Track:
    """The cohorts of one ensemble member under one survival function."""

    def __init__(self, cells: int, constants: kernel.Constants) -> None:
        self._constants, self._step = constants, 0
        self._rings, self._running = np.zeros((cells, kernel.RING, 3)), np.zeros((cells, 6))
        self._rings[..., 2] = constants.pond_area * 0.5 ** (2 / 3)  # the pond starts half full
        self._running[:, kernel.PRODUCT] = 1

    def follow(self, temperature: np.ndarray, survival: np.ndarray, areas: np.ndarray) -> np.ndarray:
        risks = np.empty((2, len(survival) // STEPS_A_DAY, survival.shape[1]), np.float32)
        kernel.follow_cohorts(
            temperature, survival, areas, self._step, self._constants, self._rings, self._running, *risks
        )
        self._step += len(survival)
        return risks


class _Cohorts(Simulation):
    def __init__(self, setting: Setting, parameters: _Parameters, outputs: int) -> None:
        super().__init__(setting)
        self._constants = kernel.Constants(**parameters.model_dump(exclude={"variant"}))
        self._outputs, self._day, cells = outputs, setting.days.start, setting.cells
        self._dry = {
            temperature_index: _Track(cells, self._constants) for temperature_index in set(self.pairs[:, 0])
        }
        self._humid = [_Track(cells, self._constants) for _ in self.pairs if outputs > 1]
        self._volumes = np.full((len(self.pairs), cells), parameters.pond_volume / 2, np.float32)
        self._last_gap = np.full((len(self.pairs), cells), -(2**40))

    def _advance(self, weather: Weather) -> np.ndarray:
        results, step = (
            self._results(self._outputs, weather),
            max(_VALUES_AT_ONCE // (STEPS_A_DAY * self.setting.cells), 1),
        )
        for start in range(0, results.shape[2], step):
            days = slice(start, start + step)
            self._some_days({name: values[:, days] for name, values in weather.items()}, results[:, :, days])
        return results

    def _some_days(self, weather: Weather, results: np.ndarray) -> None:
        days = np.arange(self._day, self._day + results.shape[2])
        self._day += len(days)
        for temperature_index, track in self._dry.items():
            forcing = {name: values[temperature_index] for name, values in weather.items() if name != "pr"}
            temperature = _in_steps(
                forcing["tas"], _CYCLE * forcing["dtr"][:, np.newaxis] if "dtr" in forcing else None
            )
            kernel.survival_by_temperature(
                temperature.ravel(), (survival := np.empty(temperature.shape)).ravel()
            )
            risk = track.follow(temperature, survival, temperature)[0]
            if self._outputs > 1:
                kernel.apply_humidity(
                    _humidity(forcing, temperature).ravel(), self._constants, survival.ravel()
                )
            evaporation = self._evaporation(forcing, days) if self._outputs > 2 else temperature
            for member in np.flatnonzero(self.pairs[:, 0] == temperature_index).tolist():
                results[-1, member], inputs, areas = risk, list(forcing.values()), temperature
                if self._outputs > 2:
                    inputs.append(rain := weather["pr"][self.pairs[member, 1]])
                    areas = np.empty_like(temperature)
                    kernel.pond_areas(
                        _amounts(rain), evaporation, self._constants, self._volumes[member], areas
                    )
                if self._outputs > 1:
                    results[:-1, member] = self._humid[member].follow(temperature, survival, areas)[
                        : self._outputs - 1
                    ][::-1]
                self._mask(member, inputs, days, results[:, member])

    def _evaporation(self, weather: Weather, days: np.ndarray) -> np.ndarray:
        if "evaporation" in weather:
            return _amounts(weather["evaporation"])
        t = weather["tas"]
        mean, daily_range = (t.mean(axis=2), np.ptp(t, axis=2)) if t.ndim == 3 else (t, weather["dtr"])
        return _amounts(
            hargreaves(mean, daily_range, self.setting.fields["lat"], self.setting.days.calendar, days)
        )

    def _mask(self, member: int, inputs: list[np.ndarray], days: np.ndarray, results: np.ndarray) -> None:
        """Set the results to NaN from a gap until every cohort that lived through the gap has died."""
        if (
            any(np.isnan(values.max()) for values in inputs)
            or self._last_gap[member].max() + _MASKED_DAYS >= days[0]
        ):
            is_gap = np.any(
                [np.isnan(values).reshape(*values.shape[:2], -1).any(axis=2) for values in inputs], axis=0
            )
            last = np.maximum.accumulate(
                np.where(is_gap, days[:, np.newaxis], self._last_gap[member]), axis=0
            )
            results[:, days[:, np.newaxis] - last <= _MASKED_DAYS], self._last_gap[member] = np.nan, last[-1]


def _in_steps(values: np.ndarray, departures: np.ndarray | None = None) -> np.ndarray:
    """Return a (two-hour step, cell) array, from a (day, cell) or (day, cell, step of the day) array."""
    by_day = values.swapaxes(1, 2) if values.ndim == 3 else values[:, np.newaxis]
    steps = np.empty((len(values), STEPS_A_DAY, values.shape[1]), np.float32)
    np.add(by_day, 0 if departures is None else departures, out=steps)
    return steps.reshape(-1, values.shape[1])


def _amounts(water: np.ndarray) -> np.ndarray:
    return _in_steps(water if water.ndim == 3 else water / STEPS_A_DAY)


def _humidity(weather: Weather, temperature: np.ndarray) -> np.ndarray:
    if "hurs" in weather:
        return _in_steps(weather["hurs"])
    dew_point = _in_steps(weather["tdps"] if "tdps" in weather else weather["tas"] - weather["dtr"] / 2)
    humidity = np.empty_like(dew_point)
    kernel.humidity_from_dew_point(temperature.ravel(), dew_point.ravel(), humidity.ravel())
    return humidity
