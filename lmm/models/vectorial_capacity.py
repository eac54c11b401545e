"""The vectorial capacity of Anopheles mosquitoes (Yamba et al., equations 2 to 5).

The number of mosquitoes per person is proportional to the day's rain.
"""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from lmm.core.jit import kernel
from lmm.models.base import (
    SPOROGONY_RANGES,
    Model,
    Number,
    Output,
    Parameters,
    Setting,
    Simulation,
    Species,
    Weather,
)
from lmm.models.kernels.vector_math import exp, f32


class _Parameters(Parameters):
    """The defaults are from table 1 of Yamba et al."""

    human_blood_index: Number = Field(0.8, ge=0, le=1)
    gonotrophic_threshold: Number = Field(7.7, ge=0, le=40)
    gonotrophic_degree_days: Number = Field(37.1, gt=0, le=1000)
    sporogonic_threshold: Number = Field(16.0, ge=0, le=40)
    sporogonic_degree_days: Number = Field(111.0, gt=0, le=1000)
    human_inoculation: Number = Field(0.3, ge=0, le=1)
    mosquito_inoculation: Number = Field(0.2, ge=0, le=1)
    vectors_per_person: Number = Field(4.0, ge=0, le=1e6)


class _Constants(NamedTuple):
    human_blood_index: np.float32
    gonotrophic_threshold: np.float32
    gonotrophic_degree_days: np.float32
    sporogonic_threshold: np.float32
    sporogonic_degree_days: np.float32
    human_inoculation: np.float32
    mosquito_inoculation: np.float32
    vectors_per_person: np.float32


class VectorialCapacity(Model):
    name = "vectorial-capacity"
    citations = (
        "Yamba, Badu, Haddawy, Kyeimiah, Abrokwa, Asare, Asiedu-Bekoe and Amekudzi (undated manuscript), "
        "Modeling climate-induced changes in vectorial capacity of malaria vectors for enhanced vector "
        "surveillance and control",
    )
    species = Species("Plasmodium falciparum", "Anopheles in general")
    schema = _Parameters
    threshold = 0.0284  # LMM_R0's recovery rate: above it, each case causes more than one other
    fitting_ranges = SPOROGONY_RANGES
    fitted_by_default = tuple(SPOROGONY_RANGES)
    cell_days_a_second = 4.7e8
    outputs = (
        Output("vectorial_capacity", "vectorial capacity", "vectorial capacity", "day-1", "daily"),
        Output("survival", "survival", "daily survival of adult mosquitoes", "1", "monthly"),
        # Its inverse, the incubation period, is infinite on a cold day, and so has no mean.
        Output(
            "sporogonic_rate",
            "sporogonic rate",
            "inverse of the extrinsic incubation period",
            "day-1",
            "monthly",
        ),
        Output("vector_density", "vector density", "mosquitoes for each person", "1", "monthly"),
    )
    caveats = ("Vectorial capacity is zero on every dry day, since the model has no memory of earlier rain.",)

    def start(self, setting: Setting) -> Simulation:
        return _Capacity(setting, _Constants(**{name: f32(value) for name, value in self.parameters}))


class _Capacity(Simulation):
    def __init__(self, setting: Setting, constants: _Constants) -> None:
        super().__init__(setting)
        self._constants = constants

    def advance_one(self, weather: Weather, output: int) -> np.ndarray:
        return self._outputs(self._checked(weather), only_capacity=output == 0)[output]

    def _advance(self, weather: Weather) -> np.ndarray:
        return self._outputs(weather, only_capacity=False)

    def _outputs(self, weather: Weather, only_capacity: bool) -> np.ndarray:
        """Members with the same temperature share the costly terms. A 5 × 5 ensemble is 2 to 3× as fast."""
        results = self._results(1 if only_capacity else len(VectorialCapacity.outputs), weather)
        terms = np.empty((3, results[0, 0].size), np.float32)
        for source, temperature in enumerate(weather["tas"]):
            _temperature_terms(temperature.ravel(), self._constants, *terms)
            for member in np.flatnonzero(self.pairs[:, 0] == source):
                rain = weather["pr"][self.pairs[member, 1]].ravel()
                capacity, *others = (output.ravel() for output in results[:, member])
                _capacity(rain, self._constants.vectors_per_person, terms[0], capacity)
                if others:
                    _other_outputs(rain, self._constants.vectors_per_person, terms, capacity, *others)
        return results


@kernel
def _capacity(rain: np.ndarray, vectors_a_mm: float, per_vector: np.ndarray, capacity: np.ndarray) -> None:
    for index in range(len(rain)):
        capacity[index] = rain[index] * vectors_a_mm * per_vector[index]


@kernel
def _other_outputs(
    rain: np.ndarray,
    vectors_a_mm: float,
    terms: np.ndarray,
    capacity: np.ndarray,
    survival: np.ndarray,
    sporogonic_rate: np.ndarray,
    density: np.ndarray,
) -> None:
    """A gap in either input is a gap in every output."""
    chance, rate = terms[1], terms[2]
    for index in range(len(rain)):
        missing = capacity[index] * f32(0)  # NaN or 0
        survival[index] = chance[index] + missing
        sporogonic_rate[index] = rate[index] + missing
        density[index] = rain[index] * vectors_a_mm + missing


@kernel
def _temperature_terms(
    temperature: np.ndarray,
    constants: _Constants,
    per_vector: np.ndarray,
    survival: np.ndarray,
    sporogonic_rate: np.ndarray,
) -> None:
    """Fill the capacity of one mosquito for each person, and the two outputs that need no rain."""
    efficiency = constants.human_inoculation * constants.mosquito_inoculation
    for index in range(len(temperature)):
        t = temperature[index]
        lifetime = f32(-4.4) + t * (f32(1.31) - f32(0.03) * t)  # −1 / ln P
        lives = (t >= f32(4)) & (t <= f32(39.9))
        warmth = t - constants.gonotrophic_threshold
        biting = constants.human_blood_index * warmth / (warmth + constants.gonotrophic_degree_days)
        rate = (t - constants.sporogonic_threshold) / constants.sporogonic_degree_days
        value = biting * biting * efficiency * exp(f32(-1) / (lifetime * rate)) * lifetime
        chance = exp(f32(-1) / lifetime)
        per_vector[index] = (value if lives & (rate > 0) & (warmth > 0) else f32(0)) + t * f32(0)
        survival[index] = chance if lives else f32(0)
        sporogonic_rate[index] = rate if rate > 0 else f32(0)
