"""The basic reproduction number (R0) from temperature alone, relative to its peak (Mordecai et al. 2013)."""

import numpy as np

from lmm.core.jit import inline, kernel
from lmm.models.base import Model, Output, Parameters, Setting, Simulation, Species, Weather
from lmm.models.kernels.vector_math import exp, f32, log

_PEAK = f32(87.1331)  # at 25.56 °C


class ThermalR0(Model):
    name = "thermal-r0"
    citations = (
        "Mordecai et al. (2013), Optimal temperature for malaria transmission is dramatically lower than "
        "previously predicted, Ecology Letters 16:22",
    )
    species = Species("Plasmodium falciparum", "several species of Anopheles")
    schema = Parameters
    threshold = 0.1
    cell_days_a_second = 3.5e8
    outputs = (
        Output("relative_r0", "relative R₀", "temperature suitability, as R0 over its peak", "1", "daily"),
    )
    inputs = frozenset({"tas"})
    caveats = (
        "The thermal curves were measured at constant temperatures, and are applied here to daily means.",
    )

    def start(self, setting: Setting) -> Simulation:
        return _Curve(setting)


class _Curve(Simulation):
    def _advance(self, weather: Weather) -> np.ndarray:
        results = self._results(1, weather)
        for member, (source, _) in enumerate(self.pairs):
            _relative_r0(weather["tas"][source].ravel(), results[0, member].ravel())
        return results


@kernel
def _relative_r0(temperature: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(out)):
        t = temperature[index]
        biting = _briere(t, f32(2.03e-4), f32(11.7), f32(42.3))
        competence = f32(-206) + t * (f32(25.2) - f32(0.54) * t)
        mortality = -log(f32(0.522) + t * (f32(0.0367) - f32(8.28e-4) * t))
        parasite_development = _briere(t, f32(1.11e-4), f32(14.7), f32(34.4))
        egg_to_adult = f32(-4.77) + t * (f32(0.453) - f32(9.24e-3) * t)
        mosquito_development = _briere(t, f32(1.11e-4), f32(14.7), f32(34))
        eggs = f32(-97.7) + t * (f32(8.61) - f32(0.153) * t)
        mosquitoes = eggs * egg_to_adult * mosquito_development / (mortality * mortality * mortality)
        r0 = biting * np.sqrt(competence * exp(-mortality / parasite_development) * mosquitoes) / _PEAK
        # These three reach zero before any other trait does.
        is_viable = (eggs > 0) & (egg_to_adult > 0) & (t < f32(34))
        out[index] = (r0 if r0 < 1 else f32(1)) if is_viable else (t if np.isnan(t) else f32(0))


@inline
def _briere(t: np.float32, scale: np.float32, lowest: np.float32, highest: np.float32) -> np.float32:
    return scale * t * (t - lowest) * np.sqrt(abs(highest - t))
