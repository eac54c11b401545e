"""Yearly and period results for alternative malaria models."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lmm.core.periods import Period
from lmm.core.repetition import Repetition
from lmm.metrics.running_means import RunningPeriodMeans
from lmm.metrics.season_counter import SeasonCounter, SeasonSettings
from lmm.models.base import Model, Setting, Weather

THRESHOLD_FACTORS = (0.5, 0.9, 1.1, 2.0)  # the main model's seasons are also counted at these multiples
_CLIMATOLOGIES = {"climatology": "monthly_mean", "season_days_climatology": "season_days_monthly"}


class Alternative(NamedTuple):
    """A malaria model that runs beside the main one."""

    label: str
    model: Model
    threshold: float


class AlternativePass:
    """A simulation of all ensemble members with one alternative model, on the main model's weather."""

    def __init__(
        self,
        alternative: Alternative,
        setting: Setting,
        seasons: SeasonSettings,
        periods: Sequence[Period],
        repetition: Repetition | None,
        has_months: bool,
    ) -> None:
        self._has_months = has_months
        self._period_means = RunningPeriodMeans(periods, setting.days.calendar, repetition)
        self._model = model = alternative.model
        # If the model ignores rain, members with the same temperature input have the same result.
        used = setting.pairs if "pr" in model.inputs else setting.pairs * [1, 0]
        pairs, rows = np.unique(used, axis=0, return_inverse=True)
        self._row_of_member = rows.ravel()
        self._simulation = model.start(setting._replace(pairs=pairs))
        whole_year = SeasonSettings(
            window=seasons.window, threshold=alternative.threshold, seasons={"year": (1, 12)}
        )
        self._seasons = SeasonCounter(whole_year, setting.days, len(pairs), setting.cells)

    def spin_up(self, weather: Weather) -> None:
        self._simulation.spin_up({name: weather[name] for name in self._model.inputs})

    def advance(self, weather: Weather) -> None:
        inputs = {name: weather[name] for name in self._model.inputs}
        self._seasons.add(self._simulation.advance_one(inputs, self._model.outputs.index(self._model.local)))

    def take(self, year: int) -> dict[str, np.ndarray]:
        """Return one year's results by their names in the store, and free that year.

        The first axis is member.
        """
        days = self._seasons.length_and_moment(year)[0, :, 0]
        results = {"yearly_mean": self._seasons.means.of_year(year), "season_days": days}
        monthly = {
            "monthly_mean": self._seasons.means.of_months(year),
            "season_days_monthly": self._seasons.days_by_month(year),
        }
        self._period_means.add(year, monthly)
        if self._has_months:
            results |= monthly
        self._seasons.forget(year)
        return {name: values[self._row_of_member] for name, values in results.items()}

    def by_period(self) -> dict[str, np.ndarray]:
        """Return the (period, member, month, cell) climatologies by their names in the store."""
        periods, results = self._period_means.periods.values(), {}
        for name, monthly in _CLIMATOLOGIES.items() if periods else ():
            results[name] = np.stack([running[monthly].mean[self._row_of_member] for running in periods])
        return results
