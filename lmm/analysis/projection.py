"""The period means and changes of one malaria model. Every output of lmm gets its numbers from here."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lmm.analysis.baseline import Baseline
from lmm.analysis.change import Change, Criteria, change_between
from lmm.analysis.indicators import (
    LEAST_PERCENTAGE_POINTS,
    LEAST_WEATHER_CHANGES,
    MEAN_OUTPUT,
    SEASON_LENGTH,
)
from lmm.analysis.malaria_model import MalariaModel, Quantity
from lmm.analysis.monthly import climatology
from lmm.analysis.period_means import MeanOf, Sample, YearlyValues, comparable, is_above
from lmm.analysis.timeline import Case
from lmm.core.periods import Period, YearsUsed, count_years
from lmm.core.scenarios import HISTORICAL
from lmm.core.warming_levels import Level
from lmm.storage.layout import Member


class Projection:
    """One malaria model's results at every cell or site.

    `model_count` is the number of distinct malaria models in the run, which share one significance level.
    """

    def __init__(
        self,
        model: MalariaModel,
        baseline: Baseline | None = None,
        levels: Sequence[Level] = (),
        model_count: int = 1,
    ) -> None:
        self.model, self.baseline, self.levels, self.model_count = model, baseline, levels, model_count
        self.timeline = model.timeline

    @cached_property
    def cases(self) -> list[Case]:
        """Each scenario's periods, the parts of them that follow the baseline, and its warming levels."""
        later_periods = self.baseline.periods_after(self.timeline) if self.baseline else {}
        cases = []
        for scenario, periods in self.timeline.periods.items():
            cases += [
                Case(scenario, period) for period in sorted({*periods, *later_periods.get(scenario, ())})
            ]
            cases += filter(self.timeline.windows, (Case(scenario, level) for level in self.levels))
        return cases

    @cached_property
    def changing(self) -> list[Case]:
        """The cases that have a change from the baseline."""
        return self.baseline.cases_after(self.timeline, self.levels) if self.baseline else []

    @property
    def baseline_cases(self) -> list[Case]:
        """The cases from which some change is measured."""
        baselines = (self.baseline.case_for(case.scenario) for case in self.changing if self.baseline)
        return list(dict.fromkeys(baselines))

    @property
    def level_cases(self) -> list[Case]:
        """Every warming level in every scenario, whether or not any member reaches it."""
        scenarios = [name for name in self.timeline.years if name != HISTORICAL]
        return [Case(scenario, level) for scenario in scenarios for level in self.levels]

    def members(self, case: Case) -> list[Member]:
        """Return the members that enter a case's means."""
        return list(self.timeline.windows(case))

    def sample(self, values: YearlyValues, case: Case) -> Sample:
        """Return a case's years and means. `LikeForLike` also removes the places that the baseline lacks."""
        return values.sample(case, self.members(case))

    def means(self, quantity: Quantity, case: Case) -> np.ndarray:
        """Return the (member, place) period means of that sample."""
        return self.sample(self.model.yearly(quantity), case).means

    def ensemble_mean(self, quantity: Quantity, case: Case) -> np.ndarray:
        """Return the mean of the members' period means at each place."""
        return self.model.yearly(quantity).sample(case, self.members(case)).means.mean(axis=0)

    def climatology(self, output: str, case: Case) -> np.ndarray:
        """Return the (member, month, place) means of a stored output, such as "r0" or "mts_days"."""
        return climatology(self.model, output, case, self.members(case))

    def share_suitable(self, case: Case, mean_of: MeanOf | None = None) -> np.ndarray:
        """Return the share of the members whose mean output exceeds the threshold."""
        means = self.means(MEAN_OUTPUT, case)
        return is_above(mean_of(means) if mean_of else means, self.model.threshold).mean(axis=0)

    def season_days_at(self, factor: float, case: Case) -> np.ndarray:
        """Return the (member, place) season lengths at a multiple of the threshold, or NaN if not stored."""
        if factor == 1 or not self.model.has("season_days_by_threshold"):
            days = self.means(SEASON_LENGTH, case)
            return days if factor == 1 else days * np.nan
        array = self.model.variables["season_days_by_threshold"].sel(threshold_factor=factor)
        return self.sample(YearlyValues(self.timeline, array), case).means

    def year_counts(self, case: Case, quantity: Quantity = MEAN_OUTPUT) -> np.ndarray:
        """Return how many whole years enter each place's means, in the member that has the fewest."""
        return count_years(self.model.yearly(quantity).year_by_year(case).yearly)

    @cached_property
    def years_used(self) -> list[YearsUsed]:
        """The range of those counts for each period and for the baseline."""
        return [
            YearsUsed.of(case.scenario, case.span, self.year_counts(case))
            for case in dict.fromkeys([*self.cases, *self.baseline_cases])
            if isinstance(case.span, Period)
        ]

    def before_and_after(self, quantity: Quantity, case: Case) -> tuple[Sample, Sample]:
        """Return the samples of the baseline and of the case, for the members that have both."""
        return self._before_and_after(self.model.yearly(quantity), case)

    def change(
        self, quantity: Quantity, case: Case, mean_of: MeanOf | None = None, above: float | None = None
    ) -> Change:
        """Return the change from the baseline at each place or, with `mean_of`, in averages over places.

        The quantity is an indicator or a weather mean. With `above`, the change is that of the percentage of
        places whose value exceeds it.
        """
        samples = self.before_and_after(quantity, case)
        assert self.baseline
        pairs = min(map(self.timeline.pairs_in, (self.baseline.case_for(case.scenario), case)))
        criteria = Criteria(self.model_count, pairs=pairs)
        if above is not None:
            samples = samples[0].above(above), samples[1].above(above)
            criteria = criteria._replace(least=LEAST_PERCENTAGE_POINTS)
        elif isinstance(quantity, str):
            criteria = criteria._replace(tests=1, least=LEAST_WEATHER_CHANGES[quantity])
        else:
            negligible = self.model.negligible if quantity == MEAN_OUTPUT else 0
            criteria = criteria._replace(least=quantity.least_change, negligible=negligible)
        return change_between(*samples, criteria, mean_of)

    def _before_and_after(self, values: YearlyValues, case: Case) -> tuple[Sample, Sample]:
        assert self.baseline
        members = self.baseline.members_of(self.timeline, case)
        return values.sample(self.baseline.case_for(case.scenario), members), values.sample(case, members)


class LikeForLike(Projection):
    """A projection whose periods can be shown beside the baseline without suggesting a false change.

    Each period has only the members, and its averages only the places, that the baseline also has. If
    several scenarios share a baseline, the baseline has the members and places of the `lead` case, which is
    the one that the findings describe.
    """

    def __init__(self, model: MalariaModel, projection: Projection, lead: Case | None) -> None:
        super().__init__(model, projection.baseline, projection.levels, projection.model_count)
        self._lead = lead

    def members(self, case: Case) -> list[Member]:
        if self.baseline and (compared := self._compared_in(case)):
            return self.baseline.members_of(self.timeline, compared)
        return super().members(case)

    def sample(self, values: YearlyValues, case: Case) -> Sample:
        if compared := self._compared_in(case):
            before, after = comparable(*self._before_and_after(values, compared))
            return after if case == compared else before
        return comparable(values.sample(case))[0]

    def _compared_in(self, case: Case) -> Case | None:
        """Return this case if it follows the baseline, or the lead case if it is the baseline."""
        if not self.baseline or not self._lead:
            return None
        if case in self.changing:
            return case
        return self._lead if case == self.baseline.case_for(self._lead.scenario) else None
