"""Which models run in which scenario, from what the configuration asks and the source offers."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from lmm.config.schema import Config
from lmm.core.errors import InputError, suggest
from lmm.models.base import Model
from lmm.sources.series import SeriesId
from lmm.storage.layout import Member
from lmm.weather.units import QUANTITY_OF, VARIABLES

# Temperature is the mean of these variables, plus this many degrees.
TEMPERATURE_RULES = {
    "tas": (("tas",), 0.0),
    "tasmax-offset": (("tasmax",), -5.0),
    "minmax-mean": (("tasmin", "tasmax"), 0.0),
}
MOISTURE = (*VARIABLES["humidity"], *VARIABLES["evaporation"])  # these go with a model's temperature


class LeftOut(NamedTuple):
    model: str
    scenario: str
    reason: str


@dataclass(frozen=True)
class Candidate:
    """A model in one role: for its temperature, its rain or, when matched, both."""

    model: str
    variables: tuple[str, ...]
    is_named: bool  # by the user, so that it may not be left out

    def series(self, scenario: str) -> list[SeriesId]:
        return [SeriesId(self.model, scenario, variable) for variable in self.variables]


class Roster:
    """The candidates of each scenario. Those that fall short are dropped, or refused if they were named."""

    def __init__(self, config: Config, contents: list[SeriesId], model: Model) -> None:
        self._offered = dict.fromkeys(contents)
        self._is_crossed = config.ensemble.is_crossed
        self._models = list(dict.fromkeys(id.model for id in contents))
        ensemble = config.ensemble
        self._main = self._model(ensemble.main, "ensemble.main") if ensemble.main else None
        known = list(dict.fromkeys(id.scenario for id in contents))
        asked = [_match(name, known, "scenario", "scenarios") for name in config.scenarios or []]

        warm = self._listed(ensemble.temperature, "temperature") or self._listed(ensemble.models, "models")
        wet = self._listed(ensemble.precipitation, "precipitation") or self._listed(ensemble.models, "models")
        self.left_out: list[LeftOut] = []
        self.notes: list[str] = []
        self.model = model.given(self._inputs_on_offer(warm, wet, asked or known))
        self.rule = config.temperature or self._default_rule(warm, asked or known)
        if "dtr" in self.model.inputs:
            self.notes += [
                f"{model.name} builds each day from tasmin and tasmax, so 'temperature' is minmax-mean."
            ] * (config.temperature not in (None, "minmax-mean") and not config.adjust)
            self.rule = "minmax-mean"
        self.notes += self._unused(warm, asked or known, is_rule_chosen=config.temperature is not None)
        temperature = (
            *TEMPERATURE_RULES[self.rule][0],
            *(name for name in MOISTURE if name in self.model.inputs),
        )
        self._needs_rain = "pr" in self.model.inputs
        self._is_crossed &= self._needs_rain
        if self._is_crossed:
            roles = [self._candidates(warm, temperature), self._candidates(wet, ("pr",))]
        else:
            roles = [self._candidates(warm, (*temperature, *["pr"] * self._needs_rain))]
        self._roles = roles

        self.scenarios = asked or self._possible(known)
        self.candidates = {scenario: [each for role in roles for each in role] for scenario in self.scenarios}
        for scenario in self.scenarios:
            for candidate in list(self.candidates[scenario]):
                if absent := [id for id in candidate.series(scenario) if id not in self._offered]:
                    self.drop(candidate, scenario, *self._absence(absent[0]))

    @property
    def inputs_read(self) -> frozenset[str]:
        """The main model's, and what comes with them."""
        return self.model.inputs | ({"dtr"} if self.rule == "minmax-mean" else set())

    def series_ids(self) -> list[SeriesId]:
        return [id for name, each in self.candidates.items() for one in each for id in one.series(name)]

    def drop(self, candidate: Candidate, scenario: str, reason: str, mend: str) -> None:
        """`reason` is a sentence, less its subject and full stop."""
        self.candidates[scenario].remove(candidate)
        if candidate.is_named or not self._members_of(self.candidates[scenario]):
            raise InputError(f"{candidate.model} {reason}. {mend}")
        self.left_out.append(LeftOut(candidate.model, scenario, reason))

    def members(self, scenario: str | None = None) -> tuple[Member, ...]:
        """Those of one scenario, or of any."""
        scenarios = [scenario] if scenario else self.scenarios
        running = {member for name in scenarios for member in self._members_of(self.candidates[name])}
        members = tuple(m for m in self._members_of(itertools.chain(*self._roles)) if m in running)
        if len({member.name for member in members}) < len(members):
            raise InputError("Two members would have one name. Take the '+' out of the models' names.")
        return members

    def main(self) -> Member | None:
        if self._main is None:
            return None
        main = self._matched(self._main)
        if main not in self.members():
            raise InputError(
                f"ensemble.main is {self._main}, which is not a member. List it for both temperature and "
                "precipitation, or change ensemble.main (null for none)."
            )
        return main

    def _members_of(self, candidates: Iterable[Candidate]) -> list[Member]:
        candidates = list(candidates)
        if not self._is_crossed:
            return [self._matched(each.model) for each in candidates]
        warm = [each.model for each in candidates if each.variables != ("pr",)]
        wet = [each.model for each in candidates if each.variables == ("pr",)]
        return [Member(t if t == p else f"{t}+{p}", t, p) for t in warm for p in wet]

    def _matched(self, model: str) -> Member:
        return Member(model, model, model if self._needs_rain else "none")

    def _inputs_on_offer(self, warm: list[str], wet: list[str], scenarios: list[str]) -> set[str]:
        """Rain counts if any model has it, and the rest if every model with a temperature has."""
        having = self._having(warm, scenarios)
        having["dtr"] = having["tasmin"] & having["tasmax"]
        everyone = having["tas"] | having["tasmax"]
        offered = {name for name in ("dtr", *MOISTURE) if having[name] and having[name] >= everyone}
        return {"tas", *offered, *["pr"] * bool(self._having(wet, scenarios)["pr"])}

    def _unused(self, warm: list[str], scenarios: list[str], is_rule_chosen: bool) -> list[str]:
        """Notes of weather that is there, and that a user would think the model gets."""
        notes, having = [], self._having(warm, scenarios)
        if (
            self.rule == "tasmax-offset"
            and not is_rule_chosen
            and having["tasmin"] >= having["tasmax"] > set()
        ):
            notes.append(
                "Temperature is taken as tasmax less 5 °C, as in the thesis, though tasmin is there too. Set "
                "'temperature' to minmax-mean to use both, or to tasmax-offset to keep this."
            )
        used = {QUANTITY_OF[name] for name in MOISTURE if name in self.model.inputs}
        given = {id.quantity for id in self._offered if id.variable in MOISTURE and id.scenario in scenarios}
        if unused := sorted(given - used):
            notes.append(
                f"This run does not use the {' or '.join(unused)} that is given. Only cohort-suitability "
                "can, as the main model, when every dataset with a temperature has the same variables."
            )
        return notes

    def _having(self, models: list[str], scenarios: list[str]) -> dict[str, set[tuple[str, str]]]:
        """For each variable, the models and scenarios that have it. No models means all."""
        models = models or self._models
        relevant = [id for id in self._offered if id.model in models and id.scenario in scenarios]
        return {name: {id[:2] for id in relevant if id.variable == name} for name in QUANTITY_OF}

    def _model(self, name: str, key: str) -> str:
        return _match(name, self._models, "model", key)

    def _listed(self, names: list[str] | None, key: str) -> list[str]:
        """Empty for all."""
        if names is None or [name.lower() for name in names] == ["all"]:
            return []
        return [self._model(name, f"ensemble.{key}") for name in names]

    def _candidates(self, named: list[str], variables: tuple[str, ...]) -> list[Candidate]:
        return [
            Candidate(model, variables, bool(named) or model == self._main) for model in named or self._models
        ]

    def _default_rule(self, models: list[str], scenarios: list[str]) -> str:
        having = self._having(models, scenarios)
        return "tas" if having["tas"] and having["tas"] >= having["tasmax"] else "tasmax-offset"

    def _possible(self, scenarios: list[str]) -> list[str]:
        def can_run(scenario: str) -> bool:
            everyone = list(itertools.chain(*self._roles))
            able = [each for each in everyone if all(id in self._offered for id in each.series(scenario))]
            return bool(self._members_of(able)) and all(each in able for each in everyone if each.is_named)

        possible = list(filter(can_run, scenarios))
        if possible and (skipped := [name for name in scenarios if name not in possible]):
            self.notes.append(f"Not running {', '.join(skipped)}, for which the ensemble lacks data.")
        return possible or scenarios  # so that the refusal says what is lacking

    def _absence(self, id: SeriesId) -> tuple[str, str]:
        own = [each for each in self._offered if each.model == id.model]
        variables = [each.variable for each in own if each.scenario == id.scenario]
        scenarios = [each.scenario for each in own if each.variable == id.variable]
        mend = "Leave out the model or the scenario."
        if not variables:
            offered = ", ".join(dict.fromkeys(each.scenario for each in own))
            return f"has no scenario {id.scenario}, only {offered}", mend
        reason = f"has no {id.quantity} ({id.variable}) for {id.scenario}, only {', '.join(variables)}"
        if scenarios:
            reason += f"; it has {id.variable} for {', '.join(scenarios)}"
        usable = [rule for rule, (needs, _) in TEMPERATURE_RULES.items() if set(needs) <= set(variables)]
        if id.quantity == "temperature" and usable:
            mend = f"Set temperature to {' or '.join(usable)}, or leave the model out."
        elif id.quantity == "temperature" and "tasmin" in variables:
            mend = "Give the maximum or the mean too; or, if that is the mean, add 'role: tas' to its entry."
        return reason, mend


def _match(name: str, choices: list[str], kind: str, key: str) -> str:
    for choice in choices:
        if choice.lower() == name.lower():
            return choice
    hint = suggest(name, choices)
    if kind == "scenario":  # there are few, and their names are all alike
        hint = f"The source has: {', '.join(choices)}."
    raise InputError(f"Unknown {kind} '{name}' in '{key}'. {hint}")
