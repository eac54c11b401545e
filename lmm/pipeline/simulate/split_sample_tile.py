"""A task of the split-sample test compares raw and bias-adjusted models with observations on one tile."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lmm.core.days import MONTHLY, Days
from lmm.core.periods import Period, period_mean
from lmm.metrics.climate_figures import ClimateStatistics, ratio
from lmm.metrics.months import year_of
from lmm.models.base import Model, Setting, Weather
from lmm.pipeline.adjust.adjusted_input import AdjustedInput
from lmm.pipeline.adjust.joined_input import JoinedInput
from lmm.pipeline.extract.cached_input import TileInput
from lmm.pipeline.extract.filled_input import source_input
from lmm.pipeline.plan.adjustment_spec import SplitSampleTest, all_segments, observed_id
from lmm.pipeline.plan.planning import Plan
from lmm.pipeline.simulate.tile_weather import TileWeather, WeatherReader
from lmm.storage.cache import DamagedPieceError
from lmm.storage.location import Location
from lmm.storage.matches import Arrays, match_file, read_matches, write_match


class Versions(NamedTuple):
    raw: TileWeather
    adjusted: TileWeather
    is_daily: bool


@dataclass(frozen=True, eq=False)
class MatchTask:
    model: Model
    threshold: float
    later: TileWeather  # as observed
    earlier: TileWeather
    members: list[Versions]
    cells: np.ndarray  # their numbers in the run
    areas: np.ndarray
    file: Location


def pending_split_sample_tasks(plan: Plan) -> list[MatchTask]:
    if not plan.adjustment or not plan.adjustment.tests:
        return []
    tiles, stored = plan.layout.tiles, read_matches(plan.run, len(plan.layout.tiles))
    return [
        _task(plan, plan.layout.cells_of(tiles[number]), match_file(plan.run, number))
        for number, arrays in enumerate(stored)
        if arrays is None
    ]


def is_daily(test: SplitSampleTest) -> bool:
    """Return whether the member's raw weather can be simulated: it must be daily, and in one calendar."""
    calendars = {segment.days.calendar for joined in test.raw.values() for segment in all_segments(joined)}
    return len(calendars) == 1 and MONTHLY not in calendars and all(test.raw.values())


def score_tile(task: MatchTask) -> DamagedPieceError | None:
    try:
        write_match(task.file, _arrays(task))
    except DamagedPieceError as error:
        task.later.discard_damaged()
        task.earlier.discard_damaged()
        for member in task.members:
            member.raw.discard_damaged()
            member.adjusted.discard_damaged()
        return error
    return None


def _task(plan: Plan, cells: tuple[slice, slice], file: Location) -> MatchTask:
    adjustment, places = plan.adjustment, plan.layout.places
    assert adjustment

    def weather(
        test: SplitSampleTest, calendar: str, years: Period, given: Callable[..., TileInput]
    ) -> TileWeather:
        ids = {id.variable: id for id in test.specs}
        days = Days.of_years(calendar, *years)
        tile = TileWeather.from_inputs(plan, days, (test.member,), cells, lambda _, name: given(ids[name]))
        return replace(tile, refuses_gaps=False)

    def versions(test: SplitSampleTest) -> Versions:
        spec = next(iter(test.specs.values()))
        calendar = test.raw[spec.id][0][0].days.calendar
        raw = weather(
            test, calendar, test.raw_years, lambda id: JoinedInput.of(plan, id, test.raw[id], *cells)
        )
        adjusted = weather(
            test,
            spec.days.calendar,
            adjustment.later,
            lambda id: AdjustedInput.of(plan, test.specs[id], *cells),
        )
        return Versions(raw, adjusted, is_daily(test))

    later, earlier = (
        weather(
            adjustment.tests[0],
            adjustment.observed.calendar,
            years,
            lambda id: source_input(plan, observed_id(id.variable), adjustment.observed, *cells),
        )
        for years in (adjustment.later, adjustment.earlier)
    )
    return MatchTask(
        model=plan.layout.model,
        threshold=plan.settings.seasons.threshold,
        later=later,
        earlier=earlier,
        members=[versions(test) for test in adjustment.tests],
        cells=np.arange(places.size).reshape(places.shape)[cells].ravel(),
        areas=places.areas()[cells].ravel(),
        file=file,
    )


def _arrays(task: MatchTask) -> Arrays:
    observed = _figures(task, task.later)
    versions = [observed, _figures(task, task.earlier)]
    for member in task.members:
        versions += [
            _figures(task, member.raw) if member.is_daily else _of_means(task, member.raw, observed),
            _figures(task, member.adjusted),
        ]
    # Use only the places that all versions have, or missing places would look like a difference.
    is_shared = np.all([np.isfinite(version.by_month[0]).all(axis=0) for version in versions], axis=0)
    weights = np.where(is_shared, task.areas, 0)
    squares = np.array([(version.by_month - observed.by_month) ** 2 for version in versions])
    arrays = {
        "cells": task.cells,
        "means": np.where(is_shared, [version.means for version in versions], np.nan).astype(np.float32),
        "mean_squares": np.where(is_shared, period_mean(squares, np.ones(12), 2), np.nan).astype(np.float32),
        "totals": np.array([version.totals @ weights for version in versions]),
        "counts": np.array([version.counts @ weights for version in versions]),
    }
    for name in observed.days_in_bins:
        arrays[f"{name}_days"] = np.array([version.days_in_bins[name] @ weights for version in versions])
    return arrays


def _of_means(task: MatchTask, raw: TileWeather, observed: ClimateStatistics) -> ClimateStatistics:
    """Score a model without daily data, by shifting the observed days to its mean in each calendar month."""

    def climate(source: TileInput) -> np.ndarray:
        assert isinstance(source, JoinedInput)
        monthly = source.monthly_means()
        return period_mean(monthly, np.ones(len(monthly)), axis=0)

    (temperatures,) = raw.temperature.values()
    temperature = np.mean(list(map(climate, temperatures)), axis=0) + raw.temperature_offset
    rains = list(map(climate, raw.precipitation.values()))
    usual_temperature, usual_rain = observed.by_month[:2]

    def moved(weather: Weather, months: np.ndarray) -> Weather:
        forcing = {**weather, "tas": weather["tas"] + (temperature - usual_temperature)[months]}
        for rain in rains:  # a month without any observed rain gets the model's as drizzle
            forcing["pr"] = np.where(
                usual_rain[months] > 0, weather["pr"] * ratio(rain, usual_rain)[months], rain[months]
            )
        return forcing

    figures = _figures(task, task.later, moved)
    figures.discard_daily_statistics()
    return figures


def _figures(
    task: MatchTask,
    weather: TileWeather,
    changed: Callable[[Weather, np.ndarray], Weather] = lambda weather, months: weather,
) -> ClimateStatistics:
    model, reader = task.model, WeatherReader(weather)
    simulation = model.start(Setting(np.zeros((1, 2), int), weather.days, weather.fields))
    figures = ClimateStatistics(weather.places.size, task.threshold)
    for number in weather.days.years:
        year = year_of(weather.days.calendar, number)
        forcing = changed(reader.read(range(year.starts[0], year.starts[-1])), year.month_of_day)
        given = {name: forcing[name] for name in model.inputs}
        if number == weather.days.years[0] and model.spin_up_days:
            simulation.spin_up({name: values[:, : model.spin_up_days] for name, values in given.items()})
        malaria = simulation.advance(given)[model.outputs.index(model.local), 0]
        rain = forcing["pr"][0] if "pr" in forcing else np.full_like(malaria, np.nan)
        figures.add(year.month_of_day, forcing["tas"][0], rain, malaria)
    return figures
