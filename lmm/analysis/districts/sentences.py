"""A few plain sentences on the districts, for one malaria model, scenario and period."""

from collections.abc import Callable

import numpy as np

from lmm.analysis.change import Consensus, Direction
from lmm.analysis.districts.cell_zones import has_town
from lmm.analysis.districts.naming import Naming
from lmm.analysis.districts.results import Choice, Districts
from lmm.analysis.findings import change_words
from lmm.analysis.malaria_model import MalariaModel
from lmm.analysis.period_means import is_above
from lmm.analysis.timeline import Case
from lmm.core import wording
from lmm.core.periods import Period
from lmm.core.wording import counted, listing

_EXAMPLES = 3
_OF_ONE_CHANGE = {
    Direction.RISE: "a statistically significant rise",
    Direction.FALL: "a statistically significant fall",
    Direction.NO_CLEAR_CHANGE: "which is not statistically significant",
    Direction.CLIMATE_MODELS_DISAGREE: "but the climate models disagree on its direction",
    Direction.ZERO_THROUGHOUT: "with almost no transmission in either period",
    Direction.TOO_FEW_YEARS: "but there are too few years to test it",
    Direction.TOO_SMALL_TO_MATTER: "which is too small to matter",
}
_ONLY_MODEL = "No other malaria model was run, and another could give a different answer."


class Sentences:
    def __init__(self, districts: Districts, naming: Naming, model: MalariaModel, case: Case) -> None:
        self._districts, self._naming, self._model, self._case = districts, naming, model, case
        self._columns = districts.columns[Choice(model.label, case)]
        voters = [other for other in districts.models if not other.is_refit]
        # A model without any result must not count as one that finds no malaria or no change.
        self._voters = [other for other in voters if np.isfinite(self._of(other)["mean"]).any()]
        self._without_result = [other.title for other in voters if other not in self._voters]
        self._is_known = np.isfinite(self._columns["mean"])
        self._when, self._noun = naming.when(case), naming.noun
        self._during = f"{'in' if isinstance(case.span, Period) else 'at'} {self._when}"

    def all(self) -> list[str]:
        if not self._is_known.any():
            return [f"Gaps in the weather leave no {self._noun} with a result for {self._when}."]
        has_change = self._districts.baseline is not None
        if self._naming.is_one_place:
            sentences = [self._mean_of_one(), self._season_of_one()]
        else:
            sentences = [self._suitable(), self._largest_changes() if has_change else self._extremes()]
        sentences += [*self._other_models(), self._people()]
        if not has_change:
            sentences.append("This run has too few years after a baseline to measure a change.")
        return [sentence for sentence in sentences if sentence]

    def _other_models(self) -> list[str]:
        if self._without_result:
            return [
                f"Gaps in the weather leave no result in {listing(self._without_result)}, so the malaria "
                "models are not compared."
            ]
        if len(self._voters) == 1:
            return [_ONLY_MODEL]
        if self._naming.is_one_place:
            return [self._models_on_one()]
        return self._agreement_on_change() if self._districts.baseline else [self._agreement_on_level()]

    def _suitable(self) -> str:
        columns, threshold = self._columns, self._model.threshold
        is_suitable = columns["mean"] > threshold
        opening = f"According to {self._model.title}, the climate suits malaria in"
        of_all = f"of the {counted(self._is_known.sum(), self._noun)}"
        if not self._districts.baseline:
            return f"{opening} {is_suitable.sum():,} {of_all} {self._during}."
        was_suitable = columns["baseline_mean"] > threshold
        sentence = (
            f"{opening} {was_suitable.sum():,} {of_all} in {self._naming.baseline}, and in "
            f"{is_suitable.sum():,} {self._during}."
        )
        sentence += self._crossing(is_suitable > was_suitable, "newly", Direction.RISE)
        return sentence + self._crossing(is_suitable < was_suitable, "no longer", Direction.FALL)

    def _crossing(self, is_chosen: np.ndarray, adverb: str, direction: Direction) -> str:
        if not (count := int(is_chosen.sum())):
            return ""
        among = "" if count <= _EXAMPLES else f"{counted(count, self._noun)}, such as "
        sentence = f" It is {adverb} suitable in {among}{self._examples(is_chosen)}"
        if unclear := int((self._columns["direction"][is_chosen] != direction).sum()):
            sentence += (
                f", but the change is not clear {'there' if unclear == count else f'in {unclear:,} of them'}"
            )
        return f"{sentence}."

    def _largest_changes(self) -> str:
        percents = self._columns["change_percent"]
        sizes, clauses = np.abs(np.nan_to_num(percents, nan=np.inf)), []
        for direction, verb in ((Direction.RISE, "rises"), (Direction.FALL, "falls")):
            chosen = np.flatnonzero(self._columns["direction"] == direction)
            largest = chosen[np.argsort(-sizes[chosen], kind="stable")][:_EXAMPLES]
            if len(chosen):
                places = [
                    f"{self._naming.in_prose(zone)} ({change_words(percents[zone])})" for zone in largest
                ]
                clauses.append(
                    f"Suitability {verb} clearly in {counted(len(chosen), self._noun)}"
                    f"{', and most in' if len(chosen) > len(largest) else ':'} {listing(places)}."
                )
                means = [self._columns[name][largest] for name in ("baseline_mean", "mean")]
                if np.max(means) <= self._model.threshold:  # a large percentage of very little
                    subject = ("This one stays", "These two stay", "These three stay")[len(largest) - 1]
                    clauses.append(f"{subject} below the threshold of a suitable climate.")
        return " ".join(clauses) or f"In this model, no {self._noun} has a clear rise or fall."

    def _agreement_on_change(self) -> list[str]:
        consensus, count = self._columns["consensus"], len(self._voters)
        everyone = "Both malaria models" if count == 2 else f"All {count} malaria models"
        agreed = []
        for code, noun in ((Consensus.ALL_RISE, "a rise"), (Consensus.ALL_FALL, "a fall")):
            if (consensus == code).any():
                agreed.append(f"{everyone} agree on {noun} in {self._group(consensus == code)}.")
        is_split = consensus == Consensus.MALARIA_MODELS_DISAGREE
        split = (
            f"The malaria models disagree on the direction in {self._group(is_split)}."
            + self._opposed(is_split)
            if is_split.any()
            else "Nowhere does a clear change in one model go against another model."
        )
        is_told = np.isin(consensus, (Consensus.ALL_RISE, Consensus.ALL_FALL)) | is_split
        if rest := int((np.isfinite(consensus) & ~is_told).sum()):
            split += f" In {counted(rest, self._noun)}, at least one model has no clear change."
        return [
            " ".join(agreed) or f"In no {self._noun} do {everyone.lower()} agree on a rise or a fall.",
            split,
        ]

    def _opposed(self, is_split: np.ndarray) -> str:
        """Name the models that have the other sign in most of the places where the models disagree."""
        titles = []
        for model in self._voters:
            if np.mean((self._of(model)["change"] * self._columns["change"])[is_split] < 0) > 0.5:
                titles.append(model.title)
        where = "There" if is_split.sum() == 1 else "In most of them"
        verb = "has" if len(titles) == 1 else "have"
        return f" {where}, {listing(titles)} {verb} the opposite sign to this model." if titles else ""

    def _extremes(self) -> str:
        means, known = self._columns["mean"], np.flatnonzero(self._is_known)
        order = known[np.argsort(-means[known], kind="stable")]
        if means[order[0]] - means[order[-1]] <= self._model.negligible:
            return ""
        count = min(_EXAMPLES, len(order) // 2)
        highest, lowest = (
            [self._naming.in_prose(zone) for zone in end[:count]] for end in (order, order[::-1])
        )
        if means[order[-count - 1]] <= self._model.negligible:  # then many places share the last rank
            return f"Suitability is highest in {self._naming.in_prose(order[0])}."
        return f"Suitability is highest in {listing(highest)}, and lowest in {listing(lowest)}."

    def _agreement_on_level(self) -> str:
        votes = np.sum([is_above(self._of(model)["mean"], model.threshold) for model in self._voters], axis=0)
        is_agreed, is_split = votes == len(self._voters), (votes > 0) & (votes < len(self._voters))
        sentence = f"No {self._noun} is suitable in every malaria model."
        if is_agreed.any():
            sentence = f"Every malaria model finds the climate suitable in {self._group(is_agreed)}."
        return sentence + (f" They disagree in {self._group(is_split)}." if is_split.any() else "")

    def _mean_of_one(self) -> str:
        values = self._in_both_periods("mean", lambda mean: wording.number(mean, 3))
        sentence = (
            f"According to {self._model.title}, the mean {self._model.result.symbol} is {values}. The "
            f"climate counts as suitable above {self._model.threshold:g}."
        )
        if not self._districts.baseline:
            return sentence
        verdict = _OF_ONE_CHANGE[Direction(int(self._columns["direction"][0]))]
        return f"{sentence} The change is {change_words(self._columns['change_percent'][0])}, {verdict}."

    def _season_of_one(self) -> str:
        days = self._in_both_periods("season_days", lambda days: counted(round(days), "day"))
        return f"The season lasts {days}."

    def _models_on_one(self) -> str:
        of_all = f"Of the {len(self._voters)} malaria models,"
        if not self._districts.baseline:
            count = sum(self._of(model)["mean"][0] > model.threshold for model in self._voters)
            return f"{of_all} {count or 'none'} find{'' if count > 1 else 's'} the climate suitable."
        directions = [self._of(model)["direction"][0] for model in self._voters]
        rises, falls = (directions.count(direction) for direction in (Direction.RISE, Direction.FALL))
        sentence = f"{of_all} suitability rises clearly in {rises or 'none'}, "
        sentence += f"and falls clearly in {falls or 'none'}."
        is_split = self._columns["consensus"][0] == Consensus.MALARIA_MODELS_DISAGREE
        return sentence + (" They disagree on the direction." if is_split else "")

    def _people(self) -> str:
        if not (total := self._total(self._model)):
            return ""
        share = f"{wording.people(total['people_at_risk'])} of the {wording.people(total['people'])} people"
        sentence = f"{wording.capitalised(self._during)}, {share} live in a suitable climate."
        if not self._districts.baseline:
            return sentence
        change = total["people_at_risk_change"]
        comparison = f"{_more_or_fewer(change)} than" if round(change) else "as many as"
        sentence += (
            f" That is {comparison} in the climate of {self._naming.baseline}, for the same population."
        )
        sentence += _range(
            "climate models", [total[f"people_at_risk_change_{end}"] for end in ("low", "high")]
        )
        # A model that finds nobody at risk in either period says nothing about the size of the change.
        changes, silent = [], []
        for model in self._voters:
            of_model = self._total(model)
            if of_model["people_at_risk"] or of_model["people_at_risk_change"]:
                changes.append(of_model["people_at_risk_change"])
            else:
                silent.append(model.title)
        if silent and changes:
            sentence += f" In {listing(silent)}, nobody has a suitable climate in either period."
            return sentence + _range("other malaria models", changes)
        return sentence + _range("malaria models", changes)

    def _in_both_periods(self, column: str, write: Callable[[float], str]) -> str:
        later = f"{write(self._columns[column][0])} {self._during}"
        if not self._districts.baseline:
            return later
        return f"{write(self._columns[f'baseline_{column}'][0])} in {self._naming.baseline}, and {later}"

    def _group(self, is_chosen: np.ndarray) -> str:
        """Count some places and their people, and name a few."""
        count, people = int(is_chosen.sum()), ""
        # Overlapping zones would count some people twice.
        if "people" in self._columns and not self._districts.zones.people.zones_overlap:
            people = f" with {wording.people(self._columns['people'][is_chosen].sum())} people"
        if count <= _EXAMPLES:
            return self._examples(is_chosen) + (f",{people}" if people else "")
        return f"{counted(count, self._noun)}{people}, such as {self._examples(is_chosen)}"

    def _examples(self, is_chosen: np.ndarray) -> str:
        """Name those with the most people, or else the most suitable. Cells with a town come first."""
        zones, weights = self._districts.zones, self._columns.get("people", self._columns["mean"])

        def rank(zone: int) -> tuple[bool, float]:
            return self._districts.are_cells and not has_town(zones.names[zone]), -weights[zone]

        chosen = sorted(np.flatnonzero(is_chosen).tolist(), key=rank)
        return listing(self._naming.in_prose(zone) for zone in chosen[:_EXAMPLES])

    def _of(self, model: MalariaModel) -> dict[str, np.ndarray]:
        return self._districts.columns[Choice(model.label, self._case)]

    def _total(self, model: MalariaModel) -> dict[str, float]:
        return self._districts.totals[Choice(model.label, self._case)]


def _range(models: str, changes: list[float]) -> str:
    low, high = _more_or_fewer(min(changes, default=0)), _more_or_fewer(max(changes, default=0))
    return f" The {models} range from {low} to {high}." if low != high else ""


def _more_or_fewer(change: float) -> str:
    return (
        f"{wording.people(abs(change))} {'more' if change > 0 else 'fewer'}" if round(change) else "no change"
    )
