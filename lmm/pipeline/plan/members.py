"""Choose the ensemble members of each scenario, from the configuration and the source's contents."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from lmm.config.schema import Config
from lmm.core.errors import InputError, suggest
from lmm.core.scenarios import in_order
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
    """A candidate is a climate model that provides temperature, rain or, in a matched ensemble, both."""

    model: str
    variables: tuple[str, ...]
    is_named: bool  # by the user, so that it may not be left out

    def series(self, scenario: str) -> list[SeriesId]:
        return [SeriesId(self.model, scenario, variable) for variable in self.variables]


class EnsembleMembers:
    """Holds each scenario's candidates. One that lacks data is dropped, or is an error if it was named."""

    def __init__(self, config: Config, contents: list[SeriesId], model: Model) -> None:
        self._offered = dict.fromkeys(contents)
        self._is_crossed = config.ensemble.is_crossed
        self._models = list(dict.fromkeys(id.model for id in contents))
        ensemble = config.ensemble
        self._main = self._model(ensemble.main, "ensemble.main") if ensemble.main else None
        known = in_order(list(dict.fromkeys(id.scenario for id in contents)))
        asked = [_match(name, known, "scenario", "scenarios") for name in config.scenarios or []]

        temperature_models = self._listed(ensemble.temperature, "temperature") or self._listed(
            ensemble.models, "models"
        )
        rain_models = self._listed(ensemble.precipitation, "precipitation") or self._listed(
            ensemble.models, "models"
        )
        self.left_out: list[LeftOut] = []
        self.notes: list[str] = []
        self.model = model.for_inputs(self._inputs_on_offer(temperature_models, rain_models, asked or known))
        self.rule = config.temperature or self._default_rule(temperature_models, asked or known)
        if "dtr" in self.model.inputs:
            if config.temperature not in (None, "minmax-mean") and not config.adjust:
                self.notes.append(
                    f"{model.name} builds each day from tasmin and tasmax, so 'temperature' is minmax-mean."
                )
            self.rule = "minmax-mean"
        self.notes += self._unused(
            temperature_models, asked or known, is_rule_chosen=config.temperature is not None
        )
        temperature = (
            *TEMPERATURE_RULES[self.rule][0],
            *(name for name in MOISTURE if name in self.model.inputs),
        )
        self._needs_rain = "pr" in self.model.inputs
        self._is_crossed &= self._needs_rain
        if self._is_crossed:
            roles = [
                self._candidates(temperature_models, temperature),
                self._candidates(rain_models, ("pr",)),
            ]
        else:
            roles = [
                self._candidates(
                    temperature_models, (*temperature, "pr") if self._needs_rain else temperature
                )
            ]
        self._roles = roles

        self.scenarios = asked or self._possible(known)
        self.candidates = {scenario: list(itertools.chain(*roles)) for scenario in self.scenarios}
        for scenario in self.scenarios:
            for candidate in list(self.candidates[scenario]):
                if absent := [id for id in candidate.series(scenario) if id not in self._offered]:
                    self.drop(candidate, scenario, *self._absence(absent[0]))

    @property
    def inputs_read(self) -> frozenset[str]:
        """Return the main model's inputs, and the daily temperature range if both extremes are read."""
        return self.model.inputs | ({"dtr"} if self.rule == "minmax-mean" else set())

    def series_ids(self) -> list[SeriesId]:
        ids = []
        for scenario, candidates in self.candidates.items():
            for candidate in candidates:
                ids += candidate.series(scenario)
        return ids

    def drop(self, candidate: Candidate, scenario: str, reason: str, fix: str) -> None:
        """Drop a candidate from a scenario. `reason` is a sentence without its subject and full stop."""
        self.candidates[scenario].remove(candidate)
        if candidate.is_named or not self._members_of(self.candidates[scenario]):
            raise InputError(f"{candidate.model} {reason}. {fix}")
        self.left_out.append(LeftOut(candidate.model, scenario, reason))

    def members(self, scenario: str | None = None) -> tuple[Member, ...]:
        """Return the members of one scenario or, by default, of all scenarios."""
        scenarios = [scenario] if scenario else self.scenarios
        running = {member for name in scenarios for member in self._members_of(self.candidates[name])}
        members = tuple(m for m in self._members_of(itertools.chain(*self._roles)) if m in running)
        if len({member.name for member in members}) < len(members):
            raise InputError("Two members would have the same name. Remove '+' from the models' names.")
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
            return [self._matched(candidate.model) for candidate in candidates]
        temperature_models = [candidate.model for candidate in candidates if candidate.variables != ("pr",)]
        rain_models = [candidate.model for candidate in candidates if candidate.variables == ("pr",)]
        return [Member(t if t == p else f"{t}+{p}", t, p) for t in temperature_models for p in rain_models]

    def _matched(self, model: str) -> Member:
        return Member(model, model, model if self._needs_rain else "none")

    def _inputs_on_offer(
        self, temperature_models: list[str], rain_models: list[str], scenarios: list[str]
    ) -> set[str]:
        """Return the available inputs.

        Rain is available if any model has it. Another input must be in every model that has a temperature.
        """
        having = self._having(temperature_models, scenarios)
        having["dtr"] = having["tasmin"] & having["tasmax"]
        everyone = having["tas"] | having["tasmax"]
        offered = {name for name in ("dtr", *MOISTURE) if having[name] and having[name] >= everyone}
        if self._having(rain_models, scenarios)["pr"]:
            offered.add("pr")
        return {"tas", *offered}

    def _unused(self, temperature_models: list[str], scenarios: list[str], is_rule_chosen: bool) -> list[str]:
        """Return notes on variables that are given but not used, which a user might not expect."""
        notes, having = [], self._having(temperature_models, scenarios)
        if (
            self.rule == "tasmax-offset"
            and not is_rule_chosen
            and having["tasmin"] >= having["tasmax"] > set()
        ):
            notes.append(
                "Temperature is taken as tasmax minus 5 °C, as in the thesis, though tasmin is there too. "
                "Set 'temperature' to minmax-mean to use both, or to tasmax-offset to keep this."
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
        """Return the (model, scenario) pairs that have each variable. An empty `models` means all."""
        models = models or self._models
        relevant = [id for id in self._offered if id.model in models and id.scenario in scenarios]
        return {name: {id[:2] for id in relevant if id.variable == name} for name in QUANTITY_OF}

    def _model(self, name: str, key: str) -> str:
        return _match(name, self._models, "model", key)

    def _listed(self, names: list[str] | None, key: str) -> list[str]:
        """Return the named models, or an empty list for all models."""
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
            able = [
                candidate
                for candidate in everyone
                if all(id in self._offered for id in candidate.series(scenario))
            ]
            return bool(self._members_of(able)) and all(
                candidate in able for candidate in everyone if candidate.is_named
            )

        possible = list(filter(can_run, scenarios))
        if possible and (skipped := [name for name in scenarios if name not in possible]):
            self.notes.append(f"Not running {', '.join(skipped)}, for which the ensemble lacks data.")
        return possible or scenarios  # so that the error says which data are missing

    def _absence(self, id: SeriesId) -> tuple[str, str]:
        of_model = [other for other in self._offered if other.model == id.model]
        variables = [other.variable for other in of_model if other.scenario == id.scenario]
        scenarios = [other.scenario for other in of_model if other.variable == id.variable]
        fix = "Leave out the model or the scenario."
        if not variables:
            offered = ", ".join(dict.fromkeys(other.scenario for other in of_model))
            return f"has no scenario {id.scenario}, only {offered}", fix
        reason = f"has no {id.quantity} ({id.variable}) for {id.scenario}, only {', '.join(variables)}"
        if scenarios:
            reason += f"; it has {id.variable} for {', '.join(scenarios)}"
        usable = [rule for rule, (needs, _) in TEMPERATURE_RULES.items() if set(needs) <= set(variables)]
        if id.quantity == "temperature" and usable:
            fix = f"Set temperature to {' or '.join(usable)}, or leave the model out."
        elif id.quantity == "temperature" and "tasmin" in variables:
            fix = "Give the maximum or the mean too; or, if that is the mean, add 'role: tas' to its entry."
        return reason, fix


def _match(name: str, choices: list[str], kind: str, key: str) -> str:
    for choice in choices:
        if choice.lower() == name.lower():
            return choice
    hint = suggest(name, choices)
    if kind == "scenario":  # scenarios are few and have similar names, so list them all
        hint = f"The source has: {', '.join(choices)}."
    raise InputError(f"Unknown {kind} '{name}' in '{key}'. {hint}")
