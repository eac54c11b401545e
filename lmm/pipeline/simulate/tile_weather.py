"""One scenario's weather on one tile, read back from the cache as the model takes it."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lmm.core.days import Days
from lmm.core.places import Places
from lmm.models.base import Weather
from lmm.pipeline.extract.cached_input import CachedInput, TileInput
from lmm.pipeline.extract.input_checks import refuse_first_gap
from lmm.pipeline.plan.members import MOISTURE, TEMPERATURE_RULES
from lmm.pipeline.plan.planning import Plan
from lmm.pipeline.plan.supply import INSIDE
from lmm.pipeline.tie.adjusted_input import AdjustedInput
from lmm.sources.series import SeriesId
from lmm.storage.layout import Member
from lmm.weather.coverage import Coverage, Missing


@dataclass(frozen=True, eq=False)
class TileWeather:
    days: Days
    places: Places
    temperature: dict[str, tuple[TileInput, ...]]  # by model; temperature is their mean, plus the offset
    temperature_offset: float
    precipitation: dict[str, TileInput]
    moisture: dict[str, tuple[TileInput, ...]]  # by variable, in the order of `temperature`
    missing: Missing
    has_range: bool  # whether a model also takes tasmax − tasmin
    may_cross: bool  # whether those two were adjusted apart, so that either may be the higher
    fields: dict[str, np.ndarray]
    alternatives_fields: tuple[dict[str, np.ndarray], ...]

    @classmethod
    def of(
        cls, plan: Plan, scenario: str, members: tuple[Member, ...], rows: slice, columns: slice
    ) -> "TileWeather":
        def given(model: str, variable: str) -> TileInput:
            id = SeriesId(model, scenario, variable)
            if plan.adjustment:
                return AdjustedInput.of(plan, plan.adjustment.recipes[id], rows, columns)
            return CachedInput.of(plan, id, rows, columns)

        return cls.from_inputs(plan, plan.scenario(scenario).days, members, (rows, columns), given)

    @classmethod
    def from_inputs(
        cls,
        plan: Plan,
        days: Days,
        members: tuple[Member, ...],
        cells: tuple[slice, slice],
        given: Callable[[str, str], TileInput],
    ) -> "TileWeather":
        """`given` takes a model and a variable."""
        rows, columns = cells
        variables, offset = TEMPERATURE_RULES[plan.temperature_rule]
        warm = dict.fromkeys(member.temperature_model for member in members)
        wet = dict.fromkeys(
            member.precipitation_model for member in members if "pr" in plan.layout.model.inputs
        )
        places = plan.layout.places.take(rows, columns)
        lat, lon = places.centres

        def on_tile(fields: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
            own = {name: values[rows, columns].ravel() for name, values in fields.items()}
            return {"lat": lat, "lon": lon, **own}

        return cls(
            days=days,
            places=places,
            temperature={model: tuple(given(model, name) for name in variables) for model in warm},
            temperature_offset=offset,
            precipitation={model: given(model, "pr") for model in wet},
            moisture={
                name: tuple(given(model, name) for model in warm)
                for name in MOISTURE
                if name in plan.layout.model.inputs
            },
            missing=plan.config.missing,
            has_range=any("dtr" in model.inputs for model in plan.layout.models),
            may_cross=bool(plan.adjustment),
            fields=on_tile(plan.fields),
            alternatives_fields=tuple(map(on_tile, plan.alternatives_fields)),
        )

    @property
    def inputs(self) -> list[TileInput]:
        return [
            *itertools.chain(*self.temperature.values(), *self.moisture.values()),
            *self.precipitation.values(),
        ]

    def pairs(self, members: tuple[Member, ...]) -> np.ndarray:
        warm, wet = list(self.temperature), list(self.precipitation)
        return np.array(
            [
                (warm.index(each.temperature_model), wet.index(each.precipitation_model) if wet else 0)
                for each in members
            ]
        )

    def discard_damaged(self) -> None:
        for each in self.inputs:
            each.discard_damaged(self.days.numbers)


class WeatherReader:
    """Reads a tile's days in order, and checks them for gaps."""

    def __init__(self, weather: TileWeather) -> None:
        self._weather = weather
        self.coverage = {each.id: Coverage(weather.places.size) for each in weather.inputs}

    def read(self, days: range) -> Weather:
        weather = self._weather
        groups = [[self._read(each, days) for each in group] for group in weather.temperature.values()]
        found = {
            "tas": np.stack([group[0] if len(group) == 1 else sum(group) / len(group) for group in groups])
        }
        found["tas"] += np.float32(weather.temperature_offset)
        if weather.has_range:
            found["dtr"] = np.stack(
                [abs(high - low) if weather.may_cross else high - low for low, high in groups]
            )
        if weather.precipitation:
            found["pr"] = np.stack([self._read(each, days) for each in weather.precipitation.values()])
        for name, inputs in weather.moisture.items():
            found[name] = np.stack([self._read(each, days) for each in inputs])
        return found

    def _read(self, source: TileInput, days: range) -> np.ndarray:
        weather, coverage = self._weather, self.coverage[source.id]
        values = source.read(days)
        if INSIDE in weather.fields:
            values[:, ~weather.fields[INSIDE]] = np.nan
        coverage.add(values)
        if weather.missing == "error":
            refuse_first_gap(source, coverage, weather.days, weather.places)
        return values
