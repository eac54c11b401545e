"""Runs of different malaria models on the same places, combined into one projected change."""

from collections import Counter
from dataclasses import replace

import numpy as np

from lmm.analysis.baseline import choose_baseline, require_all_observed_years
from lmm.analysis.indicators import MEAN_OUTPUT, SEASON_LENGTH
from lmm.analysis.period_means import is_above
from lmm.analysis.projected_change import ProjectedChange
from lmm.analysis.projection import Projection
from lmm.analysis.region import Region
from lmm.analysis.run import Run
from lmm.analysis.timeline import Case, Timeline
from lmm.core.errors import InputError
from lmm.core.periods import Period
from lmm.manifest.data_status import History


class Comparison:
    """A comparison of the main model of each run, over the years that all the runs share."""

    def __init__(self, runs: list[Run], asked_baseline: Period | None = None) -> None:
        self.runs, self.timeline = runs, _shared_timeline(runs)
        self.models = [
            replace(run.models[0], label=name, is_refit=_is_refit(run, runs[:position]))
            for position, (run, name) in enumerate(zip(runs, _names(runs), strict=True))
        ]
        self.region, self.projected_change = Region.of(runs[0].places), None
        baseline = choose_baseline(self.timeline, asked_baseline)
        if baseline:
            cases = baseline.cases_after(self.timeline)
            for run in runs:
                require_all_observed_years(run.timeline, baseline.period)
                later = baseline.cases_after(replace(self.timeline, members=run.timeline.members))
                cases = [case for case in cases if case in later]
            self.projected_change = ProjectedChange(self.models, baseline, cases, self.region)
        self.periods = baseline.periods_to_show(self.timeline) if baseline else self.timeline.periods
        self.cases = [Case(name, period) for name, periods in self.periods.items() for period in periods]

        # Each model has a (case, place) array, based on its ensemble mean.
        self.season_days: list[np.ndarray] = []
        self.is_suitable: list[np.ndarray] = []
        for model in self.models:
            ensemble_mean = Projection(model).ensemble_mean
            self.season_days.append(np.array([ensemble_mean(SEASON_LENGTH, case) for case in self.cases]))
            means = np.array([ensemble_mean(MEAN_OUTPUT, case) for case in self.cases])
            self.is_suitable.append(is_above(means, model.threshold))

    @property
    def has_same_weather(self) -> bool:
        """Whether all the runs had the same temperature, and all those that use rain had the same rain."""
        for name in ("temperature_mean", "precipitation_mean"):
            inputs = [Projection(model) for model in self.models if model.has(name)]
            for case in self.cases:
                means = [projection.ensemble_mean(name, case) for projection in inputs]
                if not all(np.allclose(mean, means[0], rtol=1e-4, equal_nan=True) for mean in means):
                    return False
        return True


def _shared_timeline(runs: list[Run]) -> Timeline:
    if len(runs) < 2:
        raise InputError("Give two or more outputs, or run folders, to compare.")
    for run in runs[1:]:
        if not run.places.is_same_as(runs[0].places):
            raise InputError(
                f"{run.results.path} has {run.places}, but {runs[0].results.path} has {runs[0].places}. Run "
                "them on the same region and grid."
            )
    years, periods = {}, {}
    for name, first_run_periods in runs[0].timeline.periods.items():
        spans = [run.timeline.years.get(name, range(0)) for run in runs]
        if shared := range(max(span.start for span in spans), min(span.stop for span in spans)):
            years[name] = shared
            covered = [period for period in first_run_periods if period.lies_in(shared)]
            periods[name] = covered or [Period(shared[0], shared[-1])]
    if not years:
        raise InputError(
            "The runs share no scenario and year. Run them with the same 'scenarios' and 'years'."
        )
    repetitions = [
        repetition
        for run in runs
        if (repetition := run.timeline.repetition) and all(map(repetition.observed.lies_in, years.values()))
    ]
    return replace(
        runs[0].timeline,
        years=years,
        periods=periods,
        repetition=max(repetitions, key=lambda repetition: repetition.observed[::-1], default=None),
        history=History.worst_of([run.timeline.history for run in runs]),
        has_mixed_sources=any(run.timeline.has_mixed_sources for run in runs),
    )


def _is_refit(run: Run, earlier_runs: list[Run]) -> bool:
    """Return whether an earlier run has the same model and preset, and either of the two is calibrated."""
    config = run.manifest.config
    for earlier in (earlier_run.manifest.config for earlier_run in earlier_runs):
        is_same_model = (earlier.model.name, earlier.model.preset) == (config.model.name, config.model.preset)
        if is_same_model and (earlier.calibration or config.calibration):
            return True
    return False


def _names(runs: list[Run]) -> list[str]:
    names = [run.main_model.name for run in runs]
    return [f"{name} ({at + 1})" if Counter(names)[name] > 1 else name for at, name in enumerate(names)]
