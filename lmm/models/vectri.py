"""An independent implementation of VECTRI, in which mosquitoes breed in ponds and people gain immunity."""

import hashlib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from lmm.core.errors import LackingInputError
from lmm.models.base import (
    FALCIPARUM_IN_GAMBIAE,
    SPOROGONY_RANGES,
    Count,
    Model,
    Number,
    Output,
    Parameters,
    Setting,
    Simulation,
    Weather,
)
from lmm.models.kernels import vectri_kernel as kernel
from lmm.models.kernels.development import BAYOH, MARTENS_1, MARTENS_2
from lmm.models.kernels.lanes import aligned_zeros

_CURVES = {"martens": MARTENS_1, "craig": MARTENS_2, "bayoh": BAYOH}
_LARVAL_RATES = {"craig": 0.00554, "jepson": 0.011, "bayoh": 0.005, "constant": -0.08333}
_FURTHEST_LATITUDE = 70
SPIN_UP_YEARS = 3

EIR = Output(
    "eir", "EIR", "entomological inoculation rate: infectious bites on each person", "day-1", "daily"
)
PREVALENCE = Output("prevalence", "prevalence", "share of people who are infected", "1", "daily")
BITING = Output("human_biting_rate", "biting rate", "bites on each person", "day-1")
EIR_THRESHOLD = 0.01


class _Parameters(Parameters):
    # People per km², or the path of a raster of them.
    population_density: Annotated[Number, Field(ge=0, le=1e6)] | str | None = None
    eggs: Number = Field(80.0, ge=0, le=1000)
    larval_threshold: Number = Field(12.16, ge=0, le=40)
    larval_growth: Literal["craig", "jepson", "bayoh", "constant"] = "craig"
    larval_survival: Number = Field(0.987, ge=0, le=1)
    larval_mass: Number = Field(0.45, gt=0, le=100)
    carrying_capacity: Number = Field(300.0, gt=0, le=1e6)
    flushing_survival: Number = Field(0.4, ge=0, le=1)
    flushing_rain: Number = Field(20.0, gt=0, le=1e4)
    water_warming: Number = Field(0.5, ge=-20, le=20)
    indoor_share: Number = Field(0.0, ge=0, le=1)
    gonotrophic_threshold: Number = Field(7.7, ge=0, le=40)
    gonotrophic_degree_days: Number = Field(37.1, gt=0, le=1000)
    sporogonic_threshold: Number = Field(16.0, ge=0, le=40)
    sporogonic_degree_days: Number = Field(111.0, gt=0, le=1000)
    survival: Literal["martens", "craig", "bayoh"] = "craig"
    survival_factor: Number = Field(0.96, ge=0, le=1)
    feeding_chance: Number = Field(0.5, ge=0, le=1)
    zoophily_density: Number = Field(30.0, gt=0, le=1e6)
    least_human_share: Number = Field(0.1, ge=0, le=1)
    unprotected_share: Number = Field(1.0, gt=0, le=1)
    attraction_of_infected: Number = Field(5.0, gt=0, le=100)
    human_inoculation: Number = Field(0.3, ge=0, le=1)
    mosquito_inoculation: Number = Field(0.2, ge=0, le=1)
    mosquito_inoculation_immune: Number = Field(0.04, ge=0, le=1)
    clearance_days: Number = Field(20.0, ge=1, le=1e5)
    immunising_bites: Number = Field(100.0, ge=0, le=1e6)
    immunity_days: Number = Field(365.0, ge=1, le=1e6)
    human_turnover: Number = Field(0.02, ge=0, le=10)
    least_prevalence: Number = Field(0.0, ge=0, le=1)
    first_prevalence: Number = Field(0.1, ge=0, le=1)
    least_vectors: Number = Field(4e-8, ge=1e-15, le=1)
    least_density: Number = Field(0.5, gt=0, le=1e6)
    greatest_water: Number = Field(0.2, gt=0, le=1)
    permanent_water: Number = Field(1e-6, ge=0, le=1)
    pond_geometry: Number = Field(1e-3, ge=0, le=1)
    water_loss: Number = Field(250.0, ge=0, le=1e4)
    temperature_offset: Number = Field(0.0, ge=-30, le=30)
    temperature_trend: Number = Field(0.0, ge=-1, le=1)
    rain_factor: Number = Field(1.0, ge=0, le=100)
    seed: Count | None = Field(None, ge=0, lt=2**32)


class Vectri(Model):
    name = "vectri"
    species = FALCIPARUM_IN_GAMBIAE
    citations = (
        "Tompkins and Ermert (2013), A regional-scale, high resolution dynamical malaria model that accounts "
        "for population density, climate and surface hydrology, Malaria Journal 12:65",
    )
    schema = _Parameters
    threshold = EIR_THRESHOLD
    fitting_ranges = {"survival": tuple(_CURVES), **SPOROGONY_RANGES}
    fitted_by_default = ("survival", "sporogonic_threshold")
    cell_days_a_second = 4.7e6
    spin_up_days = 365
    field_names = ("population_density",)
    local_eir_name = "eir"
    outputs = (
        EIR,
        PREVALENCE,
        Output(
            "detectable_prevalence",
            "detectable prevalence",
            "share of people whom a survey would find infected",
            "1",
            "yearly",
        ),
        BITING,
        Output("vector_density", "vector density", "adult female mosquitoes", "m-2"),
        Output("sporozoite_rate", "sporozoite rate", "share of mosquitoes that are infectious", "1"),
        Output("cases", "cases", "share of people who turn infectious", "day-1"),
        Output("immunity", "immunity", "share of people who are immune carriers", "1"),
        Output("larval_density", "larval density", "immature female mosquitoes", "m-2"),
        Output("water_fraction", "water fraction", "share of the cell that is breeding water", "1"),
    )
    caveats = (
        (
            "This is an independent implementation of VECTRI's equations of July 2017 (v1.3.5), not "
            "endorsed by its authors. Other releases give very different values."
        ),
        "Unless 'seed' is set, it leaves out the original's random noise, which sustains transmission at "
        "the cold limit of malaria's range.",
    )

    def __init__(self, preset: str | None, parameters: Mapping[str, Any], prefix: str = "") -> None:
        super().__init__(preset, parameters, prefix)
        if self.parameters.population_density is None:
            raise LackingInputError(
                f"vectri needs the population density. Set {prefix}population_density to a number of people "
                "per km², or to the path of a population density raster.",
                "population_density among its parameters",
            )

    def start(self, setting: Setting) -> Simulation:
        return _Ponds(setting, self.parameters)


class _Ponds(Simulation):
    def __init__(self, setting: Setting, parameters: _Parameters) -> None:
        super().__init__(setting)
        numbers = {name: value for name, value in parameters if name in kernel.Constants._fields}
        self._constants = kernel.Constants(
            **numbers
            | {
                "survival": _CURVES[parameters.survival],
                "seed": -1 if parameters.seed is None else parameters.seed,
            },
            larval_rate=_LARVAL_RATES[parameters.larval_growth],
        )
        density, lat, lon = (
            np.asarray(setting.fields[name], float) for name in ("population_density", "lat", "lon")
        )
        self._density = np.where(
            (density < parameters.least_density) | (np.abs(lat) > _FURTHEST_LATITUDE), np.nan, density
        )
        places = (
            hashlib.sha256(f"{y:.4f} {x:.4f}".encode()).digest()[:8] for y, x in zip(lat, lon, strict=True)
        )
        self._keys = np.frombuffer(b"".join(places), np.uint64).copy()

        shape, seeded = (
            (len(self.pairs), setting.cells),
            parameters.first_prevalence * parameters.least_vectors,
        )
        uninfected = aligned_zeros((*shape, 2, kernel.WIDTH), np.float32)
        infected = aligned_zeros((*shape, kernel.LAST + 2, kernel.WIDTH), np.float32)
        uninfected[..., 1, : kernel.LAST + 1], infected[..., 1:, :] = 100 * seeded, 10 * seeded
        people, totals = np.zeros((*shape, kernel.WIDTH)), np.zeros((*shape, 3))
        people[..., kernel.INFECTIOUS] = parameters.first_prevalence
        totals[..., kernel.WATER] = 1e-6
        self._state = kernel.State(
            uninfected=uninfected.reshape(*shape, -1),
            infected=infected.reshape(*shape, -1),
            larvae=aligned_zeros((*shape, 2 * kernel.WIDTH), np.float64),
            people=people,
            totals=totals,
            occupied=np.full(shape, 2 ** (kernel.LAST + 1) - 1, np.int64),
        )

    def spin_up(self, weather: Weather) -> None:
        for _ in range(SPIN_UP_YEARS):
            self.advance(weather)
            self._state.totals[..., [kernel.MASKED, kernel.DAY]] = 0

    def _advance(self, weather: Weather) -> np.ndarray:
        results = self._results(len(Vectri.outputs), weather)
        kernel.advance(
            weather["tas"],
            weather["pr"],
            self.pairs,
            self._density,
            self._keys,
            self._constants,
            self._state,
            results,
        )
        return results
