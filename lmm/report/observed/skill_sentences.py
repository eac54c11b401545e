"""Say which malaria models, if any, are significantly better than the best simple baseline."""

from collections.abc import Collection, Mapping

import numpy as np

from lmm.core import wording
from lmm.evaluation.skill.measures import ANOMALIES, BETWEEN_PLACES, SEASONAL_CYCLE, Skill
from lmm.evaluation.skill.resampling import LEAST_BLOCKS

TITLES = {BETWEEN_PLACES: "Ranking of places", SEASONAL_CYCLE: "Seasonal cycle", ANOMALIES: "Anomalies"}
_TOPICS = {
    BETWEEN_PLACES: "the ranking of places",
    SEASONAL_CYCLE: "the seasonal cycle",
    ANOMALIES: "anomalies, the months that are unusual for their season",
}


def coefficient(value: float) -> str:
    return f"{value:.2f}".replace("-0.00", "0.00").replace("-", "−") if np.isfinite(value) else "–"


def verdict(skill: Skill, titles: Mapping[str, str], refits: Collection[str], are_counts: bool) -> str:
    """Return the verdict and the main scores. The main model's other fits take no part in it."""
    topic, models = _TOPICS[skill.measure], [name for name in skill.models if name not in refits]
    if not skill.scores:
        return f"There is no score for {topic.partition(',')[0]}: {skill.why_not}."
    if not models:
        return f"For {topic}, no malaria model has a score: each gives the same value everywhere."
    is_judged = not (are_counts and skill.measure == BETWEEN_PLACES)
    conclusion = "no verdict is given: counts without a population mostly rank the places' sizes"
    if is_judged:
        conclusion = _conclusion(skill, models, titles)
    scores = _model_scores(skill, models, titles, is_judged) + _baseline_scores(skill, titles)
    return " ".join([f"For {topic}, {conclusion}.", *scores])


def _conclusion(skill: Skill, models: list[str], titles: Mapping[str, str]) -> str:
    if (best := skill.best_baseline) is None:
        return "no verdict is given: each simple baseline has the same value everywhere"
    is_reversed = skill.stronger_score(best) is not skill.scores[best]
    baseline = f"the best simple baseline, which is {titles[best]}"
    baseline += " with its sign reversed" if is_reversed else ""
    if not len(skill.bootstrap.block_counts):
        need = f"at least {LEAST_BLOCKS} blocks of places are needed"
        return f"{need} to test whether a model is better than {baseline}"
    winners = [name for name in skill.winners if name in models]
    if not (better := winners or [name for name in models if skill.beats(name, best)]):
        return f"no malaria model is significantly better than {baseline}"
    names, verb = wording.listing(titles[name] for name in better), "is" if len(better) == 1 else "are"
    limit = "" if winners else ", but not than every baseline"
    return f"{names} {verb} significantly better than {baseline}{limit}"


def _model_scores(skill: Skill, models: list[str], titles: Mapping[str, str], is_judged: bool) -> list[str]:
    def score_of(name: str) -> str:
        return coefficient(skill.scores[name].value)

    main, best = next(iter(skill.scores)), max(models, key=lambda name: skill.scores[name].value)
    if main not in models:
        sentences = [f"The main model, {titles[main]}, gives the same value everywhere."]
    else:
        is_worse = (
            is_judged and skill.best_baseline and skill.is_significantly_worse(main, skill.best_baseline)
        )
        comparison = ", significantly below that baseline" if is_worse else ""
        sentences = [f"{titles[main]} scores {score_of(main)}{comparison}."]
    if score_of(best) != score_of(main):
        sentences.append(f"The highest of the models is {titles[best]}, at {score_of(best)}.")
    return sentences


def _baseline_scores(skill: Skill, titles: Mapping[str, str]) -> list[str]:
    scores = [f"{coefficient(skill.scores[name].value)} for {titles[name]}" for name in skill.baselines]
    sentences = [f"The baseline score is {wording.listing(scores)}."] if scores else []
    for name, score in skill.reversed_scores.items():
        if score.value > max(skill.scores[name].value, 0):
            sentences.append(f"With its sign reversed, {titles[name]} scores {coefficient(score.value)}.")
    return sentences
