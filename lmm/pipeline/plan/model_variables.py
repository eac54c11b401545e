"""Choose which of a climate model's variables represent choice observed variable."""

from collections import defaultdict

from lmm.core.errors import InputError
from lmm.core.scenarios import HISTORICAL
from lmm.pipeline.plan.adjustment_method import AdjustmentMethod
from lmm.sources.series import SeriesId
from lmm.weather.units import QUANTITY_OF

_TEMPERATURES = (("tas",), ("tasmin", "tasmax"), ("tasmax",))  # the best first; two are averaged
_MIDDLE_SCENARIO = "ssp245"


class ModelVariables:
    def __init__(self, offered: list[SeriesId], method: AdjustmentMethod, asked: list[str] | None) -> None:
        """`asked` are the configuration's scenarios."""
        self._method, self._asked = method, {name.lower() for name in asked or ()}
        self._variables: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        for id in offered:
            self._variables[id.model][id.scenario].add(id.variable)

    def contents(self, observed: list[str]) -> list[SeriesId]:
        """Return the series that could be bias-adjusted, given the observed variables."""
        ids = []
        for model, scenarios in self._variables.items():
            for scenario in scenarios:
                if scenario != HISTORICAL or self._method.runs_historical:
                    ids += [SeriesId(model, scenario, name) for name in observed]
        return [id for id in ids if self._is_represented(id) or self._stays_as_observed(id)]

    def of(self, id: SeriesId) -> tuple[str, ...]:
        """Return the model variables that represent `id`.

        They are the same in all of a model's scenarios, or their difference would look like climate change.
        """
        if self._stays_as_observed(id):
            return ()
        by_scenario = {
            name: variables
            for name, variables in self._variables[id.model].items()
            if (name.lower() in (HISTORICAL, *self._asked) or not self._asked)
            and self._is_represented(id._replace(scenario=name))
        }
        for choice in self._choices(id.variable):
            if all(variables >= set(choice) for variables in by_scenario.values()):
                return choice
        listing = "; ".join(
            f"{name} has {', '.join(sorted(variables))}" for name, variables in by_scenario.items()
        )
        raise InputError(
            f"The scenarios of {id.model} have no {id.quantity} in common: {listing}. Give every scenario "
            "the same variables."
        )

    def scenarios_with(self, model: str, variables: tuple[str, ...]) -> list[str]:
        """Return all scenarios with these variables, run or not: `historical`, ssp245, then the rest."""
        names = [name for name, offered in self._variables[model].items() if offered >= set(variables)]
        return sorted(names, key=lambda name: (name != HISTORICAL, name != _MIDDLE_SCENARIO, name))

    def _choices(self, variable: str) -> tuple[tuple[str, ...], ...]:
        follows_warming = variable == "tdps" and self._method.is_moisture_optional
        return ((variable,), *(_TEMPERATURES if follows_warming or variable.startswith("tas") else ()))

    def _is_represented(self, id: SeriesId) -> bool:
        return any(
            self._variables[id.model][id.scenario] >= set(choice) for choice in self._choices(id.variable)
        )

    def _stays_as_observed(self, id: SeriesId) -> bool:
        is_moisture = QUANTITY_OF[id.variable] in ("humidity", "evaporation")
        return self._method.is_moisture_optional and is_moisture and not self._is_represented(id)
