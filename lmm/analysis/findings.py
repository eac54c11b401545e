"""A projected change in plain sentences. Each has at most two numbers, apart from its years."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lmm.analysis.agreement import ENOUGH_MODELS
from lmm.analysis.change import Consensus, Direction, Votes
from lmm.analysis.consensus import consensus_shares, members_left_out
from lmm.analysis.projected_change import ProjectedChange
from lmm.analysis.significance import LEAST_YEARS, SIGNIFICANCE
from lmm.analysis.timeline import Case, Timeline, latest_of
from lmm.core import wording
from lmm.core.scenarios import scenario_label
from lmm.core.wording import counted, listing, percent
from lmm.manifest.records import ModelChange

SIGNIFICANCE_LEVEL = f"{SIGNIFICANCE:.0%}"
ONE_SOURCE = "These results use one source of weather, so climate uncertainty is not measured."
FROM_SYNTHETIC = "These findings are from SYNTHETIC weather."

# The clause for a place's consensus, with several malaria models and with only one.
_AT_A_PLACE = {
    Consensus.MALARIA_MODELS_DISAGREE: (
        "the malaria models change in opposite directions",
        "the fits change in opposite directions",
    ),
    Consensus.ALL_RISE: ("every malaria model rises significantly", "suitability rises significantly"),
    Consensus.ALL_FALL: ("every malaria model falls significantly", "suitability falls significantly"),
    Consensus.SOME_RISE: ("only some malaria models rise significantly", ""),
    Consensus.SOME_FALL: ("only some malaria models fall significantly", ""),
    Consensus.CLIMATE_MODELS_DISAGREE: ("the climate models disagree",) * 2,
    Consensus.NO_CLEAR_CHANGE: ("no malaria model changes significantly", "the change is not significant"),
    Consensus.TOO_FEW_YEARS: ("there are too few years for a test",) * 2,
    Consensus.TOO_SMALL_TO_MATTER: ("the change is too small to matter",) * 2,
}


class Statements(NamedTuple):
    leading: list[str]  # the findings that a reader must not miss
    further: list[str]

    def opening(self, warnings: Sequence[str], cautions: Sequence[str]) -> list[str]:
        """Return the leading findings, with warnings that undermine the verdict directly after it."""
        return [*self.leading[:1], *warnings, *self.leading[1:], *cautions]


def in_standard_terms(code: str) -> str:
    """Return the words that a page or the terminal shows for a coded direction or consensus."""
    return "not significant" if code == Direction.NO_CLEAR_CHANGE.words else code


def rule_of_change(timeline: Timeline) -> str:
    """Return the sentence that tells a reader when a change counts as a rise or a fall."""
    test = "a paired t-test on the observed years" if timeline.repetition else "a rank-sum test on the years"
    agreement = ", the climate models agree on its sign," if len(timeline.every_member) > 1 else ""
    return (
        f"A change counts as a rise or a fall if it is statistically significant ({test}){agreement} and it "
        "is not too small to matter."
    )


def statements(change: ProjectedChange | None, by_place: Votes | None) -> Statements:
    """Return the findings for the last period under the highest scenario. `by_place` is of that case."""
    if not change or not change.latest:
        return Statements(["No period follows the baseline, so this run cannot measure a change."], [])
    case, models = change.latest[-1], change.models
    rows = change.rows(case)
    if not change.has_result(case):
        return Statements(["Gaps in the weather leave no place with every result that a change needs."], [])
    if change.consensus(case) == Consensus.TOO_FEW_YEARS:
        years = min(row.baseline_years for row in rows), min(row.period_years for row in rows)
        sentences = [
            "This run has too few years to tell a change from year-to-year variation.",
            f"It has {counted(years[0], 'whole year')} in the baseline, and {years[1]} in the last period. "
            f"The test needs {LEAST_YEARS} in each.",
        ]
        return Statements(sentences[:1], sentences[1:])

    since, timeline = wording.period_label(change.baseline.period), models[0].timeline
    leading = [f"From {since} to {timeline.when(case)}, {verdict(change, case)}."]
    if change.consensus(case) == Consensus.NO_CLEAR_CHANGE and not _has_no_transmission(rows):
        is_ruled_out = all(
            of_model.is_paired and of_model.is_small_in_every_member for of_model in change.regional[case]
        )
        leading[0] += "" if is_ruled_out else " Year-to-year variation could hide a real change."
    if details := size_of_change(change, case) + doubts(change, case) + _refits(change, case):
        leading.append(" ".join(details))
    climate, places = _climate_models(rows), _places(change, by_place)
    leading += climate[:1] + _few_climate_models(change, case) + places[:1] + _left_out(change)
    if len(change.latest) > 1:
        mildest = change.latest[0]
        leading.append(f"Under {scenario_label(mildest.scenario)}, {verdict(change, mildest)}.")
    if change.model_count == 1:
        leading.append("No other malaria model was run, and another could give even the opposite sign.")
    return Statements(leading, places[1:] + climate[1:])


def verdict(change: ProjectedChange, case: Case) -> str:
    """Return a clause that states the malaria models' consensus on the regional change."""
    consensus, votes, count = change.consensus(case), change.votes(case), change.model_count
    if not change.has_result(case):
        return "gaps in the weather leave no result"
    if consensus == Consensus.TOO_FEW_YEARS:
        return "there are too few years to tell a change"
    if consensus == Consensus.MALARIA_MODELS_DISAGREE:
        up, down = int(votes.rising.item()), int(votes.falling.item())
        if not (up and down):
            return "the fits of the calibrated model disagree on the sign of the change"
        # Not "rise" and "fall", which mean that a change meets the rule.
        signs = f"it is positive in {up} and negative in {down}"
        return f"the malaria models disagree on the sign of the change: {signs}"
    if consensus == Consensus.CLIMATE_MODELS_DISAGREE:
        return "the climate models disagree on the sign of the change"
    if _has_no_transmission(change.rows(case)):
        return "there is almost no transmission in any malaria model that was run"
    where = "" if change.region.is_one_place else f" in the average over {change.region.noun}"
    if consensus == Consensus.TOO_SMALL_TO_MATTER:
        return f"the change{where} is too small to matter"
    if consensus == Consensus.NO_CLEAR_CHANGE:
        return f"the change{where} is not statistically significant"
    is_rise = consensus in (Consensus.ALL_RISE, Consensus.SOME_RISE)
    verb, opposite = ("rises", "falls") if is_rise else ("falls", "rises")
    subject = f"the climate's {'' if change.region.is_one_place else 'average '}suitability for malaria"
    if count == 1:
        return f"{subject} {verb} in {change.models[0].title}"
    if consensus in (Consensus.ALL_RISE, Consensus.ALL_FALL):
        return f"{subject} {verb} in {'both' if count == 2 else f'all {count}'} malaria models"
    rows = change.without_refits(change.rows(case))
    significant = sum(row.is_significant for row in rows)
    agreed = ", with the climate models in agreement," if rows[0].members > 1 else ""
    return (
        f"{subject} {verb} significantly{agreed} in {significant} of the {count} malaria models, and "
        f"{opposite} in none"
    )


def change_words(change_percent: float, has_result: bool = True) -> str:
    """Return a change in words. Its percentage is NaN both for a rise from near zero and without a result."""
    if not has_result:
        return "–"
    return "a rise from near zero" if np.isnan(change_percent) else percent(change_percent, signed=True)


def size_of_change(change: ProjectedChange, case: Case) -> list[str]:
    """Return a sentence on the size of the change in the models that have any transmission."""
    if not change.has_result(case):
        return []
    sizes = [
        (row.change_percent, model)
        for model, row in zip(change.models, change.rows(case), strict=True)
        if row.direction != Direction.ZERO_THROUGHOUT.words and not model.is_refit
    ]
    sizes.sort(key=lambda pair: np.nan_to_num(pair[0], nan=np.inf))  # a rise from zero comes last
    words = [f"{change_words(size)} in {model.title}" for size, model in sizes]
    if len(words) < 2:
        return [f"The change is {phrase}." for phrase in words]
    if change_words(sizes[0][0]) == change_words(sizes[-1][0]):
        return [f"The change is {change_words(sizes[0][0])} in each."]
    return [f"The changes range from {words[0]} to {words[-1]}."]


def doubts(change: ProjectedChange, case: Case) -> list[str]:
    """Return sentences on the models that neither rise nor fall, unless `verdict` already covers them."""
    models, rows = change.without_refits(change.models), change.without_refits(change.rows(case))
    reasons = {
        Direction.CLIMATE_MODELS_DISAGREE: "the climate models disagree on the sign",
        Direction.NO_CLEAR_CHANGE: "the change is not statistically significant",
        Direction.TOO_SMALL_TO_MATTER: "the change is too small to matter",
        Direction.ZERO_THROUGHOUT: "there is almost no transmission in either period",
    }
    sentences = []
    for direction, words in reasons.items():
        titles = [
            model.title for model, row in zip(models, rows, strict=True) if row.direction == direction.words
        ]
        is_said = len(titles) == len(rows) and direction.name in (
            change.consensus(case).name,
            "ZERO_THROUGHOUT",
        )
        if titles and not is_said:
            sentences.append(f"In {listing(titles)}, {words}.")
    return sentences


def _refits(change: ProjectedChange, case: Case) -> list[str]:
    rows = [row for model, row in zip(change.models, change.rows(case), strict=True) if model.is_refit]
    if not rows:
        return []
    sizes = np.sort([row.change_percent for row in rows])  # a rise from zero comes last
    span = " to ".join(dict.fromkeys([change_words(sizes[0]), change_words(sizes[-1])]))
    return [f"With the calibration's other fits, the change is {span}."]


def _few_climate_models(change: ProjectedChange, case: Case) -> list[str]:
    """Warn of a small ensemble under the delta method, where its agreement decides the verdict."""
    rows = change.rows(case)
    is_decisive = change.regional[case][0].is_paired and any(row.is_significant for row in rows)
    if is_decisive and rows[0].members > 1 and rows[0].independent_models < ENOUGH_MODELS:
        return ["There are too few climate models to rule out that they agree by chance."]
    return []


def _has_no_transmission(rows: list[ModelChange]) -> bool:
    return all(row.direction == Direction.ZERO_THROUGHOUT.words for row in rows)


def _climate_models(rows: list[ModelChange]) -> list[str]:
    members, independent = min(row.members for row in rows), min(row.independent_models for row in rows)
    if members == 1:
        return [ONE_SOURCE]
    if not (rows := [row for row in rows if row.direction != Direction.ZERO_THROUGHOUT.words]):
        return []
    low = np.fmin.reduce([row.low_percent for row in rows])
    high = np.max([row.high_percent for row in rows])
    lowest, highest = change_words(low), change_words(high)
    span = f"the change is {lowest}" if lowest == highest else f"the range is {lowest} to {highest}"
    sentences = [f"Across all malaria models and ensemble members, {span}."]
    if independent < members:
        worth = counted(independent, "independent climate model")
        sentences.append(f"The {members} members share their inputs, and are equivalent to about {worth}.")
    return sentences


def _left_out(change: ProjectedChange) -> list[str]:
    case, timeline, sentences = change.latest[-1], change.models[0].timeline, []
    if left_out := members_left_out(change, case):
        sentences.append(f"This leaves out {counted(left_out, 'member')} without the baseline's years.")
    if not change.region.is_one_place and change.percent_left_out > 0:
        share = percent(change.percent_left_out)
        sentences.append(f"Some result is missing for {share} of {change.region.noun}, which is left out.")
    if case != latest_of(change.cases)[-1]:
        sentences.append(
            f"For {timeline.when(latest_of(change.cases)[-1])}, too few years have results to tell a change."
        )
    return [" ".join(sentences)] if sentences else []


def clauses_for(amounts: Mapping[Consensus, float], models: int) -> list[tuple[str, float]]:
    """Return a clause and the amount for each consensus that occurs, the most common first.

    Disagreement between the malaria models comes first if it is more common than chance would make it.
    """
    order, split = (
        sorted(amounts, key=lambda consensus: -amounts[consensus]),
        Consensus.MALARIA_MODELS_DISAGREE,
    )
    if amounts.get(split, 0) > SIGNIFICANCE * sum(amounts.values()):
        order.sort(key=lambda consensus: consensus != split)
    return [
        (_AT_A_PLACE[consensus][models == 1], amounts[consensus])
        for consensus in order
        if amounts[consensus] > 0
    ]


def agreement_rule(amounts: Mapping[Consensus, float], members: int) -> list[str]:
    """Return the sentence that must follow those clauses if they report a rise or a fall in an ensemble."""
    changes = (Consensus.ALL_RISE, Consensus.ALL_FALL, Consensus.SOME_RISE, Consensus.SOME_FALL)
    if members > 1 and any(amounts.get(consensus, 0) > 0 for consensus in changes):
        return ["A significant change is counted only where the climate models agree on its sign."]
    return []


def _places(change: ProjectedChange, by_place: Votes | None) -> list[str]:
    if by_place is None or change.region.is_one_place:
        return []
    shares = consensus_shares(by_place, change.region)
    on = "at" if change.region.noun.endswith("sites") else "on"
    clauses = [f"{clause} {on} {percent(share)}" for clause, share in clauses_for(shares, change.model_count)]
    sentences, when = [], change.models[0].timeline.when(change.latest[-1])
    for at in range(0, len(clauses), 2):
        text = ", and ".join([f"{clauses[at]} of {change.region.noun}", *clauses[at + 1 : at + 2]])
        sentences.append(f"Also in {when}, {text}." if at else f"Place by place, {text}.")
    if rule := agreement_rule(shares, change.rows(change.latest[-1])[0].members):
        sentences[0] += f" {rule[0]}"
    return sentences
