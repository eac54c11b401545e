"""The parameters, presets and state of LMM_R0, the steady-state form of the Liverpool Malaria Model.

Its output is the basic reproduction number (R0): the number of new cases that one case would cause in a fully
susceptible population.
"""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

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
from lmm.models.kernels import lmm_r0_kernel as kernel
from lmm.models.kernels.lmm_r0_kernel import Constants, State


class _Parameters(Parameters):
    """The defaults are from Hartgers, appendix B. The bounds allow every meaningful value."""

    rainfall_multiplier: Number = Field(1.0, ge=0, le=1e6)
    rainfall_offset: Number = Field(0.0, ge=0, le=1e6)
    rainfall_loss: Number = Field(0.0, ge=0, le=100)
    human_inoculation: Number = Field(0.5, ge=0, le=1)
    mosquito_inoculation: Number = Field(1.0, ge=0, le=1)
    human_blood_index: Number = Field(0.5, ge=0, le=1)
    recovery_rate: Number = Field(0.0284, ge=1e-6, le=1)
    human_latency: Number = Field(15.0, ge=0, le=365)
    gonotrophic_threshold: Number = Field(9.0, ge=0, le=40)
    gonotrophic_degree_days: Number = Field(37.0, gt=0, le=1000)
    sporogonic_threshold: Number = Field(18.0, ge=0, le=40)
    sporogonic_degree_days: Number = Field(111.0, gt=0, le=1000)
    survival: Literal["martens", "craig"] = "martens"


class Preset(NamedTuple):
    """A form of the model's equations, and the parameters whose defaults it replaces."""

    extra_sporogonic_days: int
    rain_days: int
    rain_is_summed: bool
    is_lagged: bool
    parameters: Mapping[str, Any] = {}


THESIS, AFRICA = "thesis", "africa"

# The last two come from scripts/fit_africa.py.
_AFRICAN_PARAMETERS = {
    "survival": "craig",
    "sporogonic_threshold": 16.0,
    "rainfall_loss": 2.5,
    "rainfall_multiplier": 0.47,
}
_AFRICAN_CAVEATS = (
    "The preset “africa” is for Plasmodium falciparum in Africa. It was fitted to the prevalence that the "
    "Malaria Atlas Project estimated for 2000, before most bed nets, on synthetic days made from monthly "
    "normals. It is untested outside Africa.",
    "That preset ranks places well, which does not prove its response to warming. Its transmission still "
    "rises above 25 °C, where laboratory curves fall.",
)

PRESETS = {
    THESIS: Preset(1, 10, rain_is_summed=False, is_lagged=True),
    "kuehnert": Preset(0, 11, rain_is_summed=False, is_lagged=True),
    "accumulated": Preset(0, 10, rain_is_summed=True, is_lagged=False),
    AFRICA: Preset(1, 10, rain_is_summed=False, is_lagged=True, parameters=_AFRICAN_PARAMETERS),
}


# Hartgers, appendix B: the units of each parameter, and the range that was tested.
_UNITS_AND_RANGES: dict[str, tuple[str, tuple[Any, ...]]] = {
    "rainfall_multiplier": ("mosquitoes for each mm", (0, 100)),
    "rainfall_offset": ("mosquitoes a day", (0, 10)),
    "human_inoculation": ("probability", (0, 1)),
    "mosquito_inoculation": ("probability", (0, 1)),
    "human_blood_index": ("share of bites", (0.5, 1)),
    "recovery_rate": ("share a day", (0.022, 0.038)),
    "human_latency": ("days", (10, 20)),
    "gonotrophic_threshold": ("°C", (9, 9.9)),
    "gonotrophic_degree_days": ("°C days", (36.5, 37)),
    "sporogonic_threshold": ("°C", SPOROGONY_RANGES["sporogonic_threshold"]),
    "sporogonic_degree_days": ("°C days", SPOROGONY_RANGES["sporogonic_degree_days"]),
    "survival": ("", ("martens", "craig")),
}
PARAMETER_UNITS = {name: units for name, (units, _) in _UNITS_AND_RANGES.items()}


def survival_curve(temperature: np.ndarray, name: str) -> np.ndarray:
    """Return the daily survival probability of adult mosquitoes at each temperature, in °C."""
    survival, potential = np.empty((2, len(temperature)), np.float32)
    constants = LmmR0(None, {"survival": name}).constants()
    kernel.temperature_terms(temperature.astype(np.float32), constants, survival, potential)
    return survival


class LmmR0(Model):
    name = "lmm-r0"
    schema = _Parameters
    presets = tuple(PRESETS)
    species = FALCIPARUM_IN_GAMBIAE
    threshold = 1.0
    cell_days_a_second = 2e8
    outputs = (Output("r0", "R₀", "basic reproduction number of malaria", "1", "daily"),)
    sensitivity_ranges = {name: span for name, (_, span) in _UNITS_AND_RANGES.items()}
    # The loss of rain has no published range. Potential evaporation in the tropics is up to about 6 mm.
    fitting_ranges = sensitivity_ranges | {"rainfall_loss": (0, 6)}
    fitted_by_default = ("survival", "sporogonic_threshold", "rainfall_offset")
    citations = (
        "Hoshen and Morse (2004), A weather-driven model of malaria transmission, Malaria Journal 3:32",
        "Jones (2007), Seasonal ensemble prediction of malaria in Africa, University of Liverpool",
        "Hartgers, An analysis of future malaria intensity and climatic suitability in Uganda, "
        "Utrecht University",
    )

    def __init__(self, preset: str | None, parameters: Mapping[str, Any], prefix: str = "") -> None:
        defaults = PRESETS[preset].parameters if preset in self.presets else {}
        super().__init__(preset, {**defaults, **parameters}, prefix)
        if self.preset == AFRICA:
            self.caveats = _AFRICAN_CAVEATS

    def settings(self) -> dict[str, Any]:
        settings = super().settings()
        # The published forms lose no rain. Without this key, their records match those of older runs.
        if self.preset != AFRICA and not self.parameters.rainfall_loss:
            del settings["parameters"]["rainfall_loss"]
        return settings

    def start(self, setting: Setting) -> Simulation:
        return _Mosquitoes(setting, self.constants())

    def has_scale_of(self, other: Model) -> bool:
        return super().has_scale_of(other) and (self.preset == AFRICA) == (other.preset == AFRICA)

    def default_alternatives(self) -> list[dict[str, Any]]:
        if self.preset == AFRICA:
            variant: dict[str, Any] = {"preset": THESIS, "label": THESIS}
        else:
            curve = "craig" if self.parameters.survival == "martens" else "martens"
            parameters = self.parameters.model_dump() | {"survival": curve}
            variant = {"preset": self.preset, "parameters": parameters, "label": curve}
        return [{"name": self.name, **variant}, {"name": "thermal-r0"}, {"name": "vectorial-capacity"}]

    def time_means(
        self, temperature: np.ndarray, rain: np.ndarray, changes: list[dict[str, Any]]
    ) -> np.ndarray:
        parameters, (survival, potential) = self.parameters.model_dump(), np.empty((2, len(rain)), np.float32)
        means = np.empty(len(changes))
        for index, change in enumerate(changes):
            constants = LmmR0(self.preset, parameters | change).constants()
            kernel.temperature_terms(temperature, constants, survival, potential)
            means[index] = kernel.mean_of_one_cell(temperature, rain, constants, survival, potential)
        return means

    def constants(self) -> Constants:
        parameters, preset, f32 = self.parameters, PRESETS[str(self.preset)], np.float32
        human_factor = (
            parameters.human_blood_index**2
            * parameters.human_inoculation
            * parameters.mosquito_inoculation
            * math.exp(-parameters.recovery_rate * parameters.human_latency)
            / parameters.recovery_rate
        )
        return Constants(
            human_factor=f32(human_factor),
            gonotrophic_threshold=f32(parameters.gonotrophic_threshold),
            gonotrophic_degree_days=f32(parameters.gonotrophic_degree_days),
            sporogonic_threshold=f32(parameters.sporogonic_threshold),
            sporogonic_degree_days=f32(parameters.sporogonic_degree_days),
            extra_sporogonic_days=f32(preset.extra_sporogonic_days),
            rainfall_multiplier=f32(parameters.rainfall_multiplier),
            rainfall_offset=f32(parameters.rainfall_offset),
            rainfall_loss=f32(parameters.rainfall_loss),
            rain_days=preset.rain_days,
            rain_is_summed=preset.rain_is_summed,
            is_lagged=preset.is_lagged,
            is_craig=parameters.survival == "craig",
        )


class _Mosquitoes(Simulation):
    """The mosquito population of every member and cell, and the recent rain that drives its growth."""

    def __init__(self, setting: Setting, constants: Constants) -> None:
        super().__init__(setting)
        self._constants = constants
        pairs, cells, inputs = self.pairs, setting.cells, self.pairs.max(axis=0) + 1
        self._day = 0
        self._state = State(
            population=np.zeros((len(pairs), cells), np.float32),
            recent_rain=np.zeros((inputs[1], constants.rain_days, cells), np.float32),
            restart_day=np.zeros((len(pairs), cells), np.int32),
            survival=np.empty((inputs[0], cells), np.float32),
            potential=np.empty((inputs[0], cells), np.float32),
            inflow=np.empty((inputs[1], cells), np.float32),
        )

    def _advance(self, weather: Weather) -> np.ndarray:
        results = self._results(1, weather)
        kernel.advance(
            weather["tas"], weather["pr"], self.pairs, self._constants, self._state, self._day, results[0]
        )
        self._day += results.shape[2]
        return results
