"""Every predictor's score on one measure, and which models beat temperature alone and rain alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lmm.study.skill.predictors import BASELINES
from lmm.study.skill.resampling import Resamples
from lmm.study.skill.scores import ByPlace, Score, between_places

BETWEEN_PLACES, SEASONAL_CYCLE, ANOMALIES = "between_places", "seasonal_cycle", "anomalies"
COLUMNS = (
    "measure predictor value low high places blocks lag_months lags_scored value_in_sample "
    "beats_temperature beats_rain"
)


@dataclass(frozen=True, eq=False)
class Skill:
    measure: str
    scores: dict[str, Score] = field(default_factory=dict)  # by predictor
    resamples: Resamples = field(default_factory=lambda: Resamples(np.empty(0, int)))
    why_not: str = ""  # a clause, if it could not be scored

    @property
    def places(self) -> int:
        return len(self.resamples.blocks)

    @property
    def models(self) -> list[str]:
        """Those that have a score."""
        return [
            name for name, score in self.scores.items() if name not in BASELINES and np.isfinite(score.value)
        ]

    @property
    def baselines(self) -> list[str]:
        return [name for name in BASELINES if name in self.scores]

    def margin(self, model: str, baseline: str) -> tuple[float, float]:
        """The interval of the model's lead. A baseline that runs the other way round tells as much."""
        own, other = self.scores[model], self.scores[baseline]
        if np.isnan(other.value):  # it does not vary
            return self.resamples.interval(own.draws)
        return self.resamples.interval(
            own.draws - np.maximum(other.draws * (-1 if other.value < 0 else 1), 0)
        )

    def beats(self, model: str, baseline: str) -> bool:
        return self.margin(model, baseline)[0] > 0

    @property
    def winners(self) -> list[str]:
        return [model for model in self.models if all(self.beats(model, each) for each in self.baselines)]

    def table(self) -> pd.DataFrame:
        rows = []
        for name, score in self.scores.items():
            is_judged = name in self.models and len(self.resamples.times) > 0
            beats = [
                self.beats(name, each) if is_judged and each in self.scores else None for each in BASELINES
            ]
            interval, lags = self.resamples.interval(score.draws), " ".join(map(str, score.lags_scored))
            sizes = self.places, self.resamples.count
            rows.append(
                [self.measure, name, score.value, *interval, *sizes, score.lag, lags, score.in_sample, *beats]
            )
        return pd.DataFrame(rows, columns=COLUMNS.split()).astype({"lag_months": float})


def skill_between_places(observed: np.ndarray, means: Mapping[str, np.ndarray], blocks: np.ndarray) -> Skill:
    resamples = Resamples(blocks)
    scores = {name: between_places(observed, values, resamples) for name, values in means.items()}
    return Skill(BETWEEN_PLACES, scores, resamples)


def skill_in_time(
    measure: str,
    score: Callable[[np.ndarray, np.ndarray], ByPlace],
    observed: np.ndarray,
    series: Mapping[str, np.ndarray],
    blocks: np.ndarray,
) -> Skill:
    """The median over the places that every predictor has a coefficient for."""
    by_place = {name: score(observed, values) for name, values in series.items()}
    is_scored = np.all([np.isfinite(each.values) for each in by_place.values()], axis=0)
    if not is_scored.any():
        need = "nine months of the year" if measure == SEASONAL_CYCLE else "two years of months"
        return Skill(measure, why_not=f"no place has {need} with values that vary")
    resamples, scores = Resamples(blocks[is_scored]), {}
    for name, (values, lag, lags_scored, in_sample) in by_place.items():
        own = values[is_scored]
        flattered = np.nan if in_sample is None else float(np.nanmedian(in_sample[is_scored]))
        scores[name] = Score(float(np.median(own)), resamples.medians(own), lag, lags_scored, flattered)
    return Skill(measure, scores, resamples)
