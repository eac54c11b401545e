"""The malaria model that runs a NumPy function."""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from pydantic import ConfigDict

from lmm.core.errors import InputError, suggest
from lmm.models.base import Model, Output, Parameters, Setting, Simulation, Species, Weather
from lmm.models.defined.daily_function import DailyFunction
from lmm.models.defined.sample_check import are_close, check_on_sample, sample_means
from lmm.models.defined.snapshot import Snapshot
from lmm.models.defined.wrappers import wrapper_of

_WEATHER = ("tas", "pr")
_GENERA = {
    "gambiae": "Anopheles",
    "stephensi": "Anopheles",
    "falciparum": "Plasmodium",
    "vivax": "Plasmodium",
}
_KINDS = {bool: "true or false", int: "a number", float: "a number", str: "a text"}


class ModelFacts(NamedTuple):
    """What `define_model` was told about a function."""

    name: str
    threshold: float
    history_days: int
    units: str
    species: Species
    citation: str
    caveat: str


class _AnyParameters(Parameters):
    model_config = ConfigDict(extra="allow")


class FunctionModel(Model):
    """It holds a snapshot of the function, which has passed the check on a sample."""

    schema = _AnyParameters
    cell_days_a_second = 5e7  # assumed, because a job's tiles must not depend on a measurement

    def __init__(
        self,
        function: Callable[..., Any],
        facts: ModelFacts,
        preset: str | None,
        parameters: Mapping[str, Any],
        prefix: str = "",
    ) -> None:
        self.name, self.threshold, self._facts = facts.name, facts.threshold, facts
        self.inputs, defaults = _arguments_of(function, facts.name)
        super().__init__(preset, _with_defaults(parameters, defaults, facts.name, prefix), prefix)
        self.outputs = (Output("suitability", "suitability", "suitability", facts.units, "daily"),)
        self.citations, self.caveats = (
            tuple(filter(None, [facts.citation])),
            tuple(filter(None, [facts.caveat])),
        )
        self.species = facts.species
        for key, value in self.parameters:
            if key in Species._fields and isinstance(value, str):
                self.species = self.species._replace(**{key: _with_genus(value)})
        self.spin_up_days = 365 if facts.history_days else 0

        # First, so that the modules which the function imports are loaded when the snapshot looks at them.
        sample_means(self._bound(function), self.inputs)
        self._snapshot = Snapshot.of(facts.name, function)
        self._sample_means = check_on_sample(self._bound(self._snapshot.load()), self.inputs)
        # These also show a change that the snapshot cannot, such as one in a file that the function reads.
        # They are rounded, since processors differ in the last digits.
        behaviour = [f"{mean:.4g}" for mean in self._sample_means]
        self.behaviour_digest = _digest(behaviour)
        self.function_digest = _digest(self._snapshot.digest, behaviour, facts)

    def has_scale_of(self, other: Model) -> bool:
        is_same_function = (
            isinstance(other, FunctionModel) and other._snapshot.digest == self._snapshot.digest
        )
        return is_same_function and other.threshold == self.threshold and super().has_scale_of(other)

    def start(self, setting: Setting) -> Simulation:
        function = self._bound(self._snapshot.load())
        if not are_close(sample_means(function, self.inputs), self._sample_means):
            raise InputError(
                f"The function of the model '{self.name}' gives other results on a worker than where it was "
                "defined. Give both sides the same packages and files, and do not change them during a run."
            )
        return _FunctionSimulation(setting, function)

    def _bound(self, function: Callable[..., Any]) -> DailyFunction:
        facts = self._facts
        return DailyFunction(facts.name, function, dict(self.parameters), facts.history_days, facts.threshold)


class _FunctionSimulation(Simulation):
    def __init__(self, setting: Setting, function: DailyFunction) -> None:
        super().__init__(setting)
        self._function = function
        self._earlier: Weather = {}

    def spin_up(self, weather: Weather) -> None:
        """Take the end of the first year as the days before the run, because it has the right season."""
        days = np.arange(-self._function.history_days, 0)
        self._earlier = {name: values.take(days, axis=1, mode="wrap") for name, values in weather.items()}

    def _advance(self, weather: Weather) -> np.ndarray:
        results = self._results(1, weather)
        if history := self._function.history_days:
            weather = {name: np.concatenate([self._earlier[name], weather[name]], axis=1) for name in weather}
            self._earlier = {name: values[:, -history:].copy() for name, values in weather.items()}
        for member, pair in enumerate(self.pairs):
            of_member = {name: values[pair[int(name == "pr")]] for name, values in weather.items()}
            self._function.fill(of_member, results[0, member])
        return results


def _arguments_of(function: Callable[..., Any], name: str) -> tuple[frozenset[str], dict[str, Any]]:
    """Return the weather that a function takes, and the defaults that a configuration can change."""
    wrapper = wrapper_of(function)
    try:
        arguments = inspect.signature(wrapper.function if wrapper else function).parameters
    except (TypeError, ValueError):
        arguments = inspect.Signature().parameters
    named = {
        key: argument.default
        for key, argument in arguments.items()
        if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
    }
    needed = [key for key, default in named.items() if default is inspect.Parameter.empty]
    if "tas" not in named or set(needed) - set(_WEATHER):
        raise InputError(
            f"The function of the model '{name}' takes ({', '.join(named)}). Name its temperature tas, and "
            "its rain pr, as in `def model(tas, pr)`. Give any other argument a default."
        )
    if hasattr(function, "nin"):
        raise InputError(
            f"The function of the model '{name}' is a ufunc, which takes no arguments by name. Call it from "
            "a plain function, as in `lambda tas: curve(tas)`."
        )
    defaults = {key: _plain(value) for key, value in named.items() if key not in _WEATHER}
    defaults = {key: value for key, value in defaults.items() if _kind_of(value)}
    return frozenset(named).intersection(_WEATHER), defaults


def _with_defaults(
    parameters: Mapping[str, Any], defaults: dict[str, Any], name: str, prefix: str
) -> dict[str, Any]:
    chosen = dict(defaults)
    for key, value in parameters.items():
        if key not in defaults:
            fix = suggest(key, defaults) if defaults else f"{name} has no parameters."
            raise InputError(f"Unknown key '{prefix}{key}'. {fix}")
        chosen[key] = _plain(value)
        if _kind_of(chosen[key]) != (kind := _kind_of(defaults[key])):
            raise InputError(f"Bad value {value!r:.80} for '{prefix}{key}': give {kind}.")
    return chosen


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _kind_of(value: Any) -> str | None:
    """Return what a parameter is, in words, or None if a manifest could not record it."""
    if isinstance(value, float):
        return _KINDS[float] if np.isfinite(value) else None
    return _KINDS.get(type(value))


def _with_genus(species: str) -> str:
    return f"{_GENERA[species]} {species}" if species in _GENERA else species


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
