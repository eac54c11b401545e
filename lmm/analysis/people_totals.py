"""The people at risk in all zones together."""

import numpy as np
import pandas as pd

from lmm.analysis import people
from lmm.analysis.change import Direction
from lmm.analysis.indicators import MEAN_OUTPUT, SEASON_LENGTH
from lmm.analysis.people import LEADING_COUNT, SEASON_DAYS
from lmm.analysis.period_means import is_above
from lmm.analysis.region import Region
from lmm.analysis.regional import RegionalAnalysis
from lmm.analysis.timeline import Case
from lmm.analysis.zone_table import population_of


class PeopleTotals:
    """The counts for each case that has a population. A case is left out if gaps leave nobody in it."""

    def __init__(self, regional: RegionalAnalysis) -> None:
        assert regional.zones
        self._regional, self._projection = regional, regional.projection
        self.populations = {
            case: population_of(self._projection, regional.zones, case)
            for case in [*regional.cases, *self._projection.changing]
        }
        self._everyone: dict[Case, np.ndarray] = {}  # (1, cell) people
        self.totals: dict[Case, dict[str, float]] = {}
        for case, population in self.populations.items():
            if population:
                self._everyone[case] = regional.zones.people.everyone(population)
                counts = people.totals(self._projection, self._everyone[case], case)
                if counts["population"]:
                    self.totals[case] = counts

    def with_season_at(self, case: Case, factor: float) -> float:
        """Return the leading count at a multiple of the threshold, or NaN if the run does not store it."""
        days = self._projection.season_days_at(factor, case)
        if np.isnan(days).all():
            return np.nan
        return people.by_season(self._everyone[case], days)[LEADING_COUNT].mean()

    def above_mean_at(self, case: Case, factor: float) -> float:
        """Return `people_at_risk` at a multiple of the threshold."""
        means = self._projection.means(MEAN_OUTPUT, case)
        is_at_risk = is_above(means, factor * self._projection.model.threshold)
        return people.count(self._everyone[case], is_at_risk).mean()

    def by_malaria_model(self, case: Case) -> pd.DataFrame:
        """Return each malaria model's counts by length of season, at that model's threshold."""
        rows = []
        for model in self._regional.run.models:
            days = self._projection.sample(model.yearly(SEASON_LENGTH), case).means
            if not np.isnan(days).all():
                counts = people.ensemble_means(people.by_season(self._everyone[case], days))
                rows.append({"model": model.label, "threshold": model.threshold, **counts})
        return pd.DataFrame(rows)

    def climate_effect(self, case: Case) -> Direction | None:
        """Return the direction of the change in the leading count, with the population held constant."""
        least_days = np.nextafter(SEASON_DAYS[LEADING_COUNT], 0)
        by_people = Region(self._everyone[case][0], "people")
        return self._regional.regional_mean(SEASON_LENGTH, case, least_days, by_people).direction
