"""Every malaria model's projected change, over the region and place by place."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from lmm.analysis.baseline import Baseline
from lmm.analysis.change import NO_RESULT, Change, Consensus, Direction, Votes, votes_of
from lmm.analysis.indicators import MEAN_OUTPUT
from lmm.analysis.malaria_model import MalariaModel, count_distinct
from lmm.analysis.period_means import MeanOf
from lmm.analysis.projection import Projection
from lmm.analysis.region import Region
from lmm.analysis.significance import independent_models
from lmm.analysis.timeline import Case, latest_of
from lmm.core.periods import count_years
from lmm.manifest.records import ModelChange

T = TypeVar("T")


class ProjectedChange:
    """The change in each malaria model's mean output, averaged over a region."""

    def __init__(
        self, models: Sequence[MalariaModel], baseline: Baseline, cases: Sequence[Case], region: Region
    ) -> None:
        self.models, self.baseline, self.cases, self.region = models, baseline, cases, region
        self.model_count = count_distinct(models)

    def without_refits(self, by_model: Sequence[T]) -> list[T]:
        """Return the items of the models that count in a verdict, from one item for each model."""
        return [item for item, model in zip(by_model, self.models, strict=True) if not model.is_refit]

    @cached_property
    def regional(self) -> dict[Case, list[Change]]:
        """For each case, one change for each model."""
        changes: dict[Case, list[Change]] = {case: [] for case in self.cases}
        for case, change in _changes(self.models, self.baseline, self.cases, self.region.mean_of):
            changes[case].append(change)
        return changes

    @cached_property
    def latest(self) -> list[Case]:
        """The last period with enough years for a test, in each scenario. If none has, the last period."""
        cases = list(self.cases)
        while last := latest_of(cases):
            if self.consensus(last[-1]) != Consensus.TOO_FEW_YEARS:
                return last
            cases.remove(last[-1])
        return latest_of(self.cases)

    @cached_property
    def percent_left_out(self) -> float:
        """The share of the region where some models or members lack a mean that the latest change needs."""
        has_means = []
        for model in self.models:
            for sample in Projection(model, self.baseline).before_and_after(MEAN_OUTPUT, self.latest[-1]):
                has_means.append(np.isfinite(sample.means))
        is_known = np.concatenate(has_means)
        return self.region.percent_in(np.where(is_known.any(axis=0), is_known.all(axis=0), np.nan), 0)

    def votes(self, case: Case) -> Votes:
        changes = self.regional[case]
        amounts, directions = [change.amount for change in changes], [change.direction for change in changes]
        return votes_of(amounts, directions, [model.is_refit for model in self.models])

    def has_result(self, case: Case) -> bool:
        """Return whether every model has a change. Gaps in the weather may leave none."""
        return all(np.isfinite(change.amount).all() for change in self.regional[case])

    def consensus(self, case: Case) -> Consensus:
        code = self.votes(case).consensus.item()
        return Consensus.TOO_FEW_YEARS if np.isnan(code) else Consensus(int(code))

    def rows(self, case: Case) -> list[ModelChange]:
        rows = []
        for model, change in zip(self.models, self.regional[case], strict=True):
            percents, code = change.percent_by_member, change.known_direction.item()
            rows.append(
                ModelChange(
                    model=model.label,
                    scenario=case.scenario,
                    period=case.span.label,
                    baseline=self.baseline.period.label,
                    change_percent=change.percent.item(),
                    low_percent=float(np.fmin.reduce(percents, axis=None)),
                    high_percent=float(percents.max()),  # NaN if any member rises from zero
                    direction=NO_RESULT if np.isnan(code) else Direction(int(code)).words,
                    p_value=change.p.item(),
                    members=len(change.members),
                    independent_models=independent_models(change.members),
                    members_rising=int((change.by_member > 0).sum()),
                    members_falling=int((change.by_member < 0).sum()),
                    variable=model.result.variable,
                    baseline_mean=float(change.baseline.means.mean()),
                    period_mean=float(change.later.means.mean()),
                    baseline_years=count_years(change.baseline.yearly).item(),
                    period_years=count_years(change.later.yearly).item(),
                )
            )
        return rows


def votes_by_place(
    models: Sequence[MalariaModel], baseline: Baseline, cases: Sequence[Case], mean_of: MeanOf | None = None
) -> dict[Case, Votes]:
    """Count the models' directions at each cell or, with `mean_of`, in averages over cells."""
    amounts: dict[Case, list[np.ndarray]] = {case: [] for case in cases}
    directions: dict[Case, list[np.ndarray]] = {case: [] for case in cases}
    for case, change in _changes(models, baseline, cases, mean_of):
        amounts[case].append(change.amount)
        directions[case].append(change.direction)
    is_refit = [model.is_refit for model in models]
    return {case: votes_of(amounts[case], directions[case], is_refit) for case in cases}


def _changes(
    models: Sequence[MalariaModel], baseline: Baseline, cases: Sequence[Case], mean_of: MeanOf | None
) -> Iterator[tuple[Case, Change]]:
    """Go through the models one at a time, so that only one model's values are in memory."""
    for model in models:
        projection = Projection(model, baseline, model_count=count_distinct(models))
        for case in cases:
            yield case, projection.change(MEAN_OUTPUT, case, mean_of)
