"""One scenario's weather on one tile, read back from the cache as the model takes it."""

import itertools
from dataclasses import dataclass

import numpy as np

from lmm.core.days import Days
from lmm.core.places import Places
from lmm.models.base import Weather
from lmm.pipeline.plan.members import MOISTURE, TEMPERATURE_RULES
from lmm.pipeline.plan.planning import INSIDE, Plan
from lmm.pipeline.simulate.cached_input import CachedInput
from lmm.sources.series import SeriesId
from lmm.storage.layout import Member
from lmm.weather.coverage import Coverage, Missing, gap_error
from lmm.weather.screening import Findings, sentences


@dataclass(frozen=True, eq=False)
class TileWeather:
    days: Days
    places: Places
    temperature: dict[str, tuple[CachedInput, ...]]  # by model; temperature is their mean, plus the offset
    temperature_offset: float
    precipitation: dict[str, CachedInput]
    moisture: dict[str, tuple[CachedInput, ...]]  # by variable, in the order of `temperature`
    missing: Missing
    has_range: bool  # whether a model also takes tasmax − tasmin
    fields: dict[str, np.ndarray]
    alternatives_fields: tuple[dict[str, np.ndarray], ...]

    @classmethod
    def of(
        cls, plan: Plan, scenario: str, members: tuple[Member, ...], rows: slice, columns: slice
    ) -> "TileWeather":
        def cached(model: str, variable: str) -> CachedInput:
            each = plan.inputs[id := SeriesId(model, scenario, variable)]
            return CachedInput(id, plan.cache_of(id), each.rows[rows], each.columns[columns])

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
            days=plan.scenario(scenario).days,
            places=places,
            temperature={model: tuple(cached(model, name) for name in variables) for model in warm},
            temperature_offset=offset,
            precipitation={model: cached(model, "pr") for model in wet},
            moisture={
                name: tuple(cached(model, name) for model in warm)
                for name in MOISTURE
                if name in plan.layout.model.inputs
            },
            missing=plan.config.missing,
            has_range=any("dtr" in model.inputs for model in plan.layout.models),
            fields=on_tile(plan.fields),
            alternatives_fields=tuple(map(on_tile, plan.alternatives_fields)),
        )

    @property
    def inputs(self) -> list[CachedInput]:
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
            found["dtr"] = np.stack([high - low for low, high in groups])
        if weather.precipitation:
            found["pr"] = np.stack([self._read(each, days) for each in weather.precipitation.values()])
        for name, inputs in weather.moisture.items():
            found[name] = np.stack([self._read(each, days) for each in inputs])
        return found

    def _read(self, source: CachedInput, days: range) -> np.ndarray:
        weather, coverage = self._weather, self.coverage[source.id]
        values = source.read(days)
        if INSIDE in weather.fields:
            values[:, ~weather.fields[INSIDE]] = np.nan
        coverage.add(values)
        if weather.missing == "error" and (gap := coverage.first_gap()):
            day = weather.days.start + gap[0]
            causes = sentences(sum(map(Findings, source.findings(range(day, day + 1)).values()), Findings()))
            source.discard(range(day, day + 1))
            raise gap_error(str(source.id), weather.days.date(day), weather.places.name(gap[1]), causes)
        return values
