"""Score every predictor on one measure, and test which models beat the simple baselines."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lmm.evaluation.skill.baselines import BASELINES, EITHER_SIGN
from lmm.evaluation.skill.resampling import BlockBootstrap
from lmm.evaluation.skill.scores import ByPlace, Score, between_places

BETWEEN_PLACES, SEASONAL_CYCLE, ANOMALIES = "between_places", "seasonal_cycle", "anomalies"
COLUMNS = (
    "measure predictor value low high places blocks lag_months lags_scored value_in_sample value_reversed "
    "beats_temperature beats_rain beats_mara"
)
_MONTHS_TOGETHER = 3  # months are resampled in runs, since anomalies persist
_MOST_PLACES_FOR_SHARED_ERROR = 1000


@dataclass(frozen=True, eq=False)
class Skill:
    measure: str
    scores: dict[str, Score] = field(default_factory=dict)  # by predictor
    bootstrap: BlockBootstrap = field(default_factory=lambda: BlockBootstrap(np.empty(0, int)))
    reversed_scores: dict[str, Score] = field(default_factory=dict)  # of temperature and rain
    why_not: str = ""  # a clause that says why the measure could not be scored

    @property
    def places(self) -> int:
        return len(self.bootstrap.blocks)

    @property
    def models(self) -> list[str]:
        """Return the malaria models that have a score."""
        return [
            name for name, score in self.scores.items() if name not in BASELINES and np.isfinite(score.value)
        ]

    @property
    def baselines(self) -> list[str]:
        return [name for name in BASELINES if name in self.scores and np.isfinite(self.scores[name].value)]

    @property
    def best_baseline(self) -> str | None:
        return max(self.baselines, key=lambda name: self.stronger_score(name).value, default=None)

    def stronger_score(self, baseline: str) -> Score:
        """Return a baseline's score. Temperature and rain count with whichever sign scores better."""
        score = self.scores[baseline]
        return max(score, self.reversed_scores.get(baseline, score), key=lambda candidate: candidate.value)

    def beats(self, model: str, baseline: str) -> bool:
        """Return whether the model scores significantly higher than the baseline, and than zero."""
        to_beat = np.fmax(self.stronger_score(baseline).draws, 0)
        return self.bootstrap.interval(self.scores[model].draws - to_beat)[0] > 0

    def is_significantly_worse(self, model: str, baseline: str) -> bool:
        return self.bootstrap.interval(self.scores[model].draws - self.stronger_score(baseline).draws)[1] < 0

    @property
    def winners(self) -> list[str]:
        """Return the models that are significantly better than every baseline."""
        return [
            model for model in self.models if all(self.beats(model, baseline) for baseline in self.baselines)
        ]

    def table(self) -> pd.DataFrame:
        rows = []
        for name, score in self.scores.items():
            is_judged = name in self.models and len(self.bootstrap.block_counts) > 0
            beats = [
                self.beats(name, baseline) if is_judged and baseline in self.scores else None
                for baseline in BASELINES
            ]
            interval, lags = self.bootstrap.interval(score.draws), " ".join(map(str, score.lags_scored))
            reversed_value = self.reversed_scores[name].value if name in EITHER_SIGN else np.nan
            sizes = self.places, self.bootstrap.count
            rows.append(
                [
                    self.measure,
                    name,
                    score.value,
                    *interval,
                    *sizes,
                    score.lag,
                    lags,
                    score.in_sample,
                    reversed_value,
                    *beats,
                ]
            )
        return pd.DataFrame(rows, columns=COLUMNS.split()).astype({"lag_months": float})


def skill_between_places(observed: np.ndarray, means: Mapping[str, np.ndarray], blocks: np.ndarray) -> Skill:
    bootstrap = BlockBootstrap(blocks)
    scores = {name: between_places(observed, values, bootstrap) for name, values in means.items()}
    reversed_scores = {
        name: between_places(observed, -means[name], bootstrap) for name in EITHER_SIGN if name in means
    }
    return Skill(BETWEEN_PLACES, scores, bootstrap, reversed_scores)


def skill_in_time(
    measure: str,
    score: Callable[[np.ndarray, np.ndarray], ByPlace],
    observed: np.ndarray,
    series: Mapping[str, np.ndarray],
    blocks: np.ndarray,
) -> Skill:
    """Score each predictor by its median coefficient over the places where all predictors have one."""
    by_place = {name: score(observed, values) for name, values in series.items()}
    is_scored = np.all([np.isfinite(result.values) for result in by_place.values()], axis=0)
    if not is_scored.any():
        need = "nine months of the year" if measure == SEASONAL_CYCLE else "two years of months"
        return Skill(measure, why_not=f"no place has {need} with values that vary")
    bootstrap, places = BlockBootstrap(blocks[is_scored]), np.flatnonzero(is_scored)

    def median_of(coefficients: ByPlace) -> Score:
        at_places = coefficients.values[places]
        draws = bootstrap.medians(at_places) + _shared_error(coefficients, places, bootstrap, measure)
        in_sample = (
            np.nan if coefficients.in_sample is None else float(np.nanmedian(coefficients.in_sample[places]))
        )
        return Score(
            float(np.median(at_places)),
            draws.clip(-1, 1),
            coefficients.lag,
            coefficients.lags_scored,
            in_sample,
        )

    reversed_scores = {
        name: median_of(score(observed, -series[name])) for name in EITHER_SIGN if name in series
    }
    return Skill(
        measure, {name: median_of(result) for name, result in by_place.items()}, bootstrap, reversed_scores
    )


def _shared_error(
    coefficients: ByPlace, places: np.ndarray, bootstrap: BlockBootstrap, measure: str
) -> np.ndarray:
    """Return, for each bootstrap draw, the sampling error that all blocks share.

    A national stock-out is one cause of such error. Months are resampled once in the same way for all blocks,
    and once separately for each block. The extra variance of the first is the shared part (Cameron, Gelbach
    and Miller 2011).
    """
    draws, step = len(bootstrap.block_counts), -(-len(places) // _MOST_PLACES_FOR_SHARED_ERROR)
    if not draws:
        return np.empty(0)
    stretch_of = np.arange(len(coefficients.scored[0][0])) // (
        1 if measure == SEASONAL_CYCLE else _MONTHS_TOGETHER
    )
    count = stretch_of[-1] + 1
    month_counts = (
        np.random.default_rng(1).multinomial(count, [1 / count] * count, draws)[:, stretch_of].astype(float)
    )
    values = coefficients.weighted(month_counts, places[::step])
    rows = (np.arange(draws)[:, np.newaxis] + bootstrap.blocks[::step]) % draws
    jointly, separately = (
        np.median(sample, axis=1) for sample in (values, np.take_along_axis(values, rows, axis=0))
    )
    shared = max(jointly.var() - separately.var(), 0) / (jointly.var() or 1)
    return np.asarray((jointly - jointly.mean()) * np.sqrt(shared))
