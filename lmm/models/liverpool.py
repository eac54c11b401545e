"""A reconstruction of the full Liverpool Malaria Model, in its versions of 2004 and 2010."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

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
from lmm.models.kernels import liverpool_kernel as kernel
from lmm.models.kernels.development import MARTENS_1, MARTENS_2
from lmm.models.kernels.lanes import aligned_zeros
from lmm.models.vectri import BITING, EIR, EIR_THRESHOLD, PREVALENCE, SPIN_UP_YEARS

_FIRST_IMMATURES = 10  # at every age, since a single cohort would lay all its eggs on the same days


class _Parameters2004(Parameters):
    """The defaults are from the table in Ermert et al. 2011 (10:62), except for the last two.

    `trickle` is the number of infectious mosquitoes that are imported every `trickle_days` days.
    """

    humid_degree_days: Number = Field(37.1, gt=0, le=1000)
    humid_threshold: Number = Field(7.7, ge=0, le=40)
    dry_degree_days: Number = Field(65.4, gt=0, le=1000)
    dry_threshold: Number = Field(4.5, ge=0, le=40)
    humid_rain: Number = Field(10.0, ge=0, le=1e4)
    eggs: Number = Field(1.0, ge=0, le=1000)
    most_layers: Number = Field(10_000.0, ge=0, le=1e9)
    immature_days: Count = Field(15, ge=1, le=100)
    survival: Literal["martens", "craig"] = "martens"
    dry_survival_change: Number = Field(0.0, ge=-1, le=0)
    sporogonic_degree_days: Number = Field(111.0, gt=0, le=1000)
    sporogonic_threshold: Number = Field(18.0, ge=0, le=40)
    human_blood_index: Number = Field(0.5, ge=0, le=1)
    human_inoculation: Number = Field(0.5, ge=0, le=1)
    mosquito_inoculation: Number = Field(0.5, ge=0, le=1)
    child_biting: Number = Field(1.0, ge=0, le=1)
    human_latency: Count = Field(14, ge=2, le=365)
    recovery_rate: Number = Field(0.0284, ge=0, le=1)
    gametocyte_share: Number = Field(1.0, ge=0, le=1)
    trickle: Number = Field(1.01, ge=0, le=1e4)
    trickle_days: Count = Field(4, ge=1, le=365)
    people: Number = Field(100.0, ge=1, le=1e9)


class _Parameters2010(_Parameters2004):
    eggs: Number = Field(120.0, ge=0, le=1000)
    least_rain: Number = Field(0.0, ge=0)
    best_rain: Number = 10.0
    most_rain: Number = 500.0
    most_layers: Number = Field(400.0, ge=0, le=1e9)
    immature_days: Count = Field(12, ge=1, le=100)
    immature_survival: Number = Field(0.825, ge=0, le=1)
    survival: Literal["martens", "craig"] = "craig"
    dry_survival_change: Number = Field(-0.1, ge=-1, le=0)
    sporogonic_threshold: Number = Field(16.0, ge=0, le=40)
    human_blood_index: Number = Field(0.8, ge=0, le=1)
    human_inoculation: Number = Field(0.3, ge=0, le=1)
    mosquito_inoculation: Number = Field(0.2, ge=0, le=1)
    child_biting: Number = Field(0.5, ge=0, le=1)
    human_latency: Count = Field(20, ge=2, le=365)
    recovery_rate: Number = Field(0.005, ge=0, le=1)
    gametocyte_share: Number = Field(0.5, ge=0, le=1)

    @model_validator(mode="after")
    def _rain_is_in_order(self) -> Self:
        if not self.least_rain < self.best_rain < self.most_rain:
            raise ValueError("least_rain, best_rain and most_rain must rise in that order.")
        return self


class Lmm2004(Model):
    name = "lmm-2004"
    species = FALCIPARUM_IN_GAMBIAE
    citations = (
        "Hoshen and Morse (2004), A weather-driven model of malaria transmission, Malaria Journal 3:32",
        (
            "Ermert et al. (2011), Development of a new version of the Liverpool Malaria Model, Malaria "
            "Journal 10:35 and 10:62"
        ),
    )
    schema = _Parameters2004
    threshold = EIR_THRESHOLD
    fitting_ranges = {"survival": ("martens", "craig"), **SPOROGONY_RANGES}
    fitted_by_default = ("survival", "sporogonic_threshold")
    cell_days_a_second = 2.8e6
    spin_up_days = 365
    local_eir_name = "local_eir"
    outputs = (
        EIR,
        PREVALENCE,
        Output(
            "local_eir", "local EIR", "EIR less that of a run in which no eggs are laid", "day-1", "monthly"
        ),
        BITING,
        Output("adults", "adults", "adult female mosquitoes in the cell", "1"),
        Output("cases", "cases", "share of people who are newly infected", "day-1"),
        Output(
            "local_prevalence",
            "local prevalence",
            "prevalence less that of a run in which no eggs are laid",
            "1",
            "yearly",
        ),
    )
    caveats = (
        (
            "This is a reconstruction of the Liverpool Malaria Model: the parameters are published, but the "
            "equations have not been checked against the original program."
        ),
        (
            "The model imports infectious mosquitoes. They alone give an EIR of up to about "
            "0.005 a day and infect up to about an eighth of people. The variables eir and prevalence "
            "include them. local_eir, local_prevalence and the season do not."
        ),
    )

    def start(self, setting: Setting) -> Simulation:
        return _Village(setting, self.parameters)


class Lmm2010(Lmm2004):
    name = "lmm-2010"
    schema = _Parameters2010


class _Village(Simulation):
    def __init__(self, setting: Setting, parameters: _Parameters2004) -> None:
        super().__init__(setting)
        unused = dict.fromkeys(("least_rain", "best_rain", "most_rain", "immature_survival"), 0.0)
        numbers = unused | {name: value for name, value in parameters if name in kernel.Constants._fields}
        self._constants = kernel.Constants(
            **numbers | {"survival": MARTENS_1 if parameters.survival == "martens" else MARTENS_2},
            is_rain_fuzzy=isinstance(parameters, _Parameters2010),
        )
        shape = (len(self.pairs), setting.cells)
        self._state = kernel.State(
            uninfected=aligned_zeros((*shape, 2, 2 * kernel.EGG_WIDTH), np.float32),
            infected=aligned_zeros((*shape, 2, (kernel.SPARE_ROW + 2) * kernel.PARASITE_WIDTH), np.float32),
            imported=aligned_zeros((*shape, 2 * kernel.EGG_WIDTH), np.float32),
            immatures=np.full((*shape, 2, parameters.immature_days), _FIRST_IMMATURES, float),
            people=np.zeros((*shape, 2, kernel.LATENT + parameters.human_latency - 1)),
            recent_rain=np.zeros((*shape, kernel.RAIN_DAYS)),
            counters=np.zeros((*shape, 4), np.int64),
            totals=np.zeros((*shape, 2)),
            occupied=np.ones((*shape, 2), np.int64),
        )

    def spin_up(self, weather: Weather) -> None:
        for _ in range(SPIN_UP_YEARS):
            self.advance(weather)
            self._state.counters[..., [kernel.RAIN_SEEN, kernel.MASKED]] = 0

    def _advance(self, weather: Weather) -> np.ndarray:
        results = self._results(len(Lmm2004.outputs), weather)
        kernel.advance(weather["tas"], weather["pr"], self.pairs, self._constants, self._state, results)
        return results
