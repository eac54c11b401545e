"""Read one scenario's forcing data on one tile from the cache, in the form that a malaria model takes."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lmm.core.days import Days
from lmm.core.places import Places
from lmm.models.base import Weather
from lmm.pipeline.adjust.adjusted_input import AdjustedInput
from lmm.pipeline.extract.cached_input import CachedForcing, TileInput
from lmm.pipeline.extract.filled_input import FilledInput, count_filled, source_input
from lmm.pipeline.extract.input_checks import refuse_first_gap
from lmm.pipeline.plan.adjustment_spec import AdjustmentSpec
from lmm.pipeline.plan.forcing import INSIDE
from lmm.pipeline.plan.members import MOISTURE, TEMPERATURE_RULES
from lmm.pipeline.plan.planning import Plan
from lmm.sources.series import SeriesId
from lmm.storage.layout import Member
from lmm.storage.transfers import at_once
from lmm.weather.coverage import Coverage, Tally


def forcing_input(
    forcing: CachedForcing, id: SeriesId, spec: AdjustmentSpec | None, days: Days, rows: slice, columns: slice
) -> TileInput:
    """Return the reader of one series that forces the malaria models. With `spec`, it is bias-adjusted."""
    if spec:
        return AdjustedInput.of(forcing, spec, rows, columns)
    return source_input(forcing, id, days, rows, columns)


@dataclass(frozen=True, eq=False)
class TileWeather:
    days: Days
    places: Places
    temperature: dict[str, tuple[TileInput, ...]]  # by model; temperature is their mean, plus the offset
    temperature_offset: float
    precipitation: dict[str, TileInput]
    moisture: dict[str, tuple[TileInput, ...]]  # by variable, in the order of `temperature`
    refuses_gaps: bool
    has_range: bool  # whether a model also takes tasmax − tasmin
    is_adjusted: bool
    fields: dict[str, np.ndarray]
    alternatives_fields: tuple[dict[str, np.ndarray], ...]
    is_remote: bool  # whether the cache is in remote storage

    @classmethod
    def of(
        cls, plan: Plan, scenario: str, members: tuple[Member, ...], rows: slice, columns: slice
    ) -> "TileWeather":
        days = plan.scenario(scenario).days

        def given(model: str, variable: str) -> TileInput:
            id = SeriesId(model, scenario, variable)
            spec = plan.adjustment.specs[id] if plan.adjustment else None
            return forcing_input(plan, id, spec, days, rows, columns)

        return cls.from_inputs(plan, days, members, (rows, columns), given)

    @classmethod
    def from_inputs(
        cls,
        plan: Plan,
        days: Days,
        members: tuple[Member, ...],
        cells: tuple[slice, slice],
        given: Callable[[str, str], TileInput],
    ) -> "TileWeather":
        """`given` returns the input for a climate model and a variable."""
        rows, columns = cells
        variables, offset = TEMPERATURE_RULES[plan.temperature_rule]
        temperature_models = dict.fromkeys(member.temperature_model for member in members)
        rain_models = dict.fromkeys(
            member.precipitation_model for member in members if "pr" in plan.layout.model.inputs
        )
        places = plan.layout.places.take(rows, columns)
        lat, lon = places.centres

        def on_tile(fields: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
            at_cells = {name: values[rows, columns].ravel() for name, values in fields.items()}
            return {"lat": lat, "lon": lon, **at_cells}

        return cls(
            days=days,
            places=places,
            temperature={
                model: tuple(given(model, name) for name in variables) for model in temperature_models
            },
            temperature_offset=offset,
            precipitation={model: given(model, "pr") for model in rain_models},
            moisture={
                name: tuple(given(model, name) for model in temperature_models)
                for name in MOISTURE
                if name in plan.layout.model.inputs
            },
            refuses_gaps=plan.config.missing == "error",
            has_range=any("dtr" in model.inputs for model in plan.layout.models),
            is_adjusted=bool(plan.adjustment),
            fields=on_tile(plan.fields),
            alternatives_fields=tuple(map(on_tile, plan.alternatives_fields)),
            is_remote=not plan.cache.is_local,
        )

    @property
    def inputs(self) -> list[TileInput]:
        return [
            *itertools.chain(*self.temperature.values(), *self.moisture.values()),
            *self.precipitation.values(),
        ]

    def pairs(self, members: tuple[Member, ...]) -> np.ndarray:
        temperature_models, rain_models = list(self.temperature), list(self.precipitation)
        return np.array(
            [
                (
                    temperature_models.index(member.temperature_model),
                    rain_models.index(member.precipitation_model) if rain_models else 0,
                )
                for member in members
            ]
        )

    def discard_damaged(self) -> None:
        for source in self.inputs:
            source.discard_damaged(self.days.numbers)


class WeatherReader:
    """Reads a tile's days in order, and checks them for gaps."""

    def __init__(self, weather: TileWeather) -> None:
        self._weather = weather
        self._coverage = {source.id: Coverage(weather.places.size) for source in weather.inputs}

    def read(self, days: range) -> Weather:
        """Return (model, day, cell) arrays by variable. Where possible, the cache is read straight in."""
        weather = self._weather
        by_variable = {
            inputs[0].id.variable: inputs for inputs in zip(*weather.temperature.values(), strict=True)
        }
        stacks = self._stacks(
            {**by_variable, "pr": [*weather.precipitation.values()], **weather.moisture}, days
        )
        temperatures = [stacks.pop(variable) for variable in by_variable]
        if weather.has_range:
            low, high = temperatures
            stacks["dtr"] = self._uncrossed(high - low, days)
        stacks["tas"] = temperatures[0] if len(temperatures) == 1 else np.add(*temperatures) / 2
        if weather.temperature_offset:
            stacks["tas"] += np.float32(weather.temperature_offset)
        return stacks

    def tallies(self) -> dict[str, Tally]:
        """Return the statistics of the days that were read, by input."""
        is_inside, tallies = self._weather.fields.get(INSIDE, True), {}
        for source in self._weather.inputs:
            tally = self._coverage[source.id].tally
            tallies[str(source.id)] = tally._replace(filled=count_filled([source], is_inside))
        return tallies

    def _uncrossed(self, ranges: np.ndarray, days: range) -> np.ndarray:
        """Swap tasmin and tasmax where they cross because each was bias-adjusted or filled separately."""
        if self._weather.is_adjusted:
            return np.abs(ranges)
        for of_model, sources in zip(ranges, self._weather.temperature.values(), strict=True):
            for source in sources:
                if isinstance(source, FilledInput) and (of_model < 0).any():
                    np.abs(of_model, out=of_model, where=np.isnan(source.unfilled(days)))
        return ranges

    def _stacks(self, groups: Mapping[str, Sequence[TileInput]], days: range) -> dict[str, np.ndarray]:
        """Return an (input, day, cell) array for every group that is not empty."""
        weather, stacks = self._weather, {}
        targets: list[tuple[TileInput, np.ndarray]] = []
        for name, inputs in groups.items():
            if inputs:
                stacks[name] = np.empty((len(inputs), len(days), weather.places.size), np.float32)
                targets += zip(inputs, stacks[name], strict=True)
        at_once(lambda target: self._read_into(*target, days), targets, weather.is_remote)
        if weather.refuses_gaps:
            for source in weather.inputs:
                refuse_first_gap(source, self._coverage[source.id], weather.days, weather.places)
        return stacks

    def _read_into(self, source: TileInput, values: np.ndarray, days: range) -> None:
        source.read_into(days, values)
        if INSIDE in self._weather.fields:
            values[:, ~self._weather.fields[INSIDE]] = np.nan
        self._coverage[source.id].add(values)
