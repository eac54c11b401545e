"""Sensitivity at one cell, for one member and scenario. Every run keeps its one-at-a-time analysis."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from distributed import Client

from lmm.config.schema import Config
from lmm.core.errors import InputError, suggest
from lmm.core.windows import split
from lmm.models.base import Model, Setting
from lmm.models.parameter_effects import Settings, one_at_a_time, sobol
from lmm.pipeline.clusters import open_cluster
from lmm.pipeline.clusters.dispatch import run_tasks
from lmm.pipeline.extract.extraction import extract, extract_chunk, survey_cache
from lmm.pipeline.plan.planning import Plan, make_plan
from lmm.pipeline.progress import Progress
from lmm.pipeline.simulate.tile_weather import TileWeather, WeatherReader
from lmm.sources.series import digest
from lmm.storage.cache import DamagedPieceError
from lmm.storage.layout import Member
from lmm.storage.location import Location
from lmm.storage.runs import SENSITIVITY, SENSITIVITY_FOLDER

THESIS_CELL = (1.125, 34.125)
MAX_SAMPLES = 65_536
_SETS_IN_A_TASK = 512


@dataclass(frozen=True, eq=False)
class _Subject:
    plan: Plan
    scenario: str
    member: Member

    @classmethod
    def of(cls, plan: Plan, scenario: str | None = None) -> "_Subject":
        """By default the first projection, and its main or else its first member."""
        names = [each.name for each in plan.scenarios]
        chosen = plan.scenario(scenario or next((name for name in names if name != "historical"), names[0]))
        return cls(plan, chosen.name, plan.main or chosen.members[0])

    @property
    def key(self) -> str:
        plan, versions = self.plan, [each.series.cache_key for each in self.narrowed().inputs.values()]
        days = plan.scenario(self.scenario).days
        return digest(
            plan.layout.model.settings(), plan.temperature_rule, versions, days, str(plan.layout.places)
        )

    def weather(self, rows: slice, columns: slice) -> TileWeather:
        return TileWeather.of(self.plan, self.scenario, (self.member,), rows, columns)

    def narrowed(self) -> Plan:
        """Good for extracting, and only for that."""
        ids = [each.id for each in self.weather(slice(None), slice(None)).inputs]
        return replace(self.plan, inputs={id: self.plan.inputs[id] for id in ids})


def analyse(
    config: Config, cell: str | None, scenario: str | None, samples: int, progress: Progress
) -> tuple[dict[str, Any], Location]:
    """Both analyses, saved in the output. Reads only one member's weather, through the cache."""
    model = config.model.build()
    if not model.sensitivity_ranges:
        raise InputError(f"The model {config.model.name} has no published parameter ranges. Use lmm-r0.")
    if not 2 <= samples <= MAX_SAMPLES or samples & (samples - 1):
        raise InputError(f"--samples must be a power of two up to {MAX_SAMPLES:,}, such as 1024.")
    plan = make_plan(config)
    subject = _Subject.of(plan, scenario)
    index = _named_cell(plan, cell)
    with open_cluster(config.cluster) as (client, *_):
        extract(subject.narrowed(), client, progress)
        if index is None:
            index = _nearest_threshold(subject, _means_on(client, subject, progress))
        record, evaluate = _one_at_a_time(subject, index)

        def on_dask(changes: list[Settings]) -> np.ndarray:
            parts = [
                (start, changes[start : start + _SETS_IN_A_TASK])
                for start in range(0, len(changes), _SETS_IN_A_TASK)
            ]
            done = run_tasks(client, "sobol", partial(_numbered, evaluate), parts, progress)
            return np.concatenate([results for _, results in sorted(done, key=lambda each: each[0])])

        record |= {"samples": samples, "sobol": sobol(model.sensitivity_ranges, on_dask, samples)}
    (plan.output / SENSITIVITY_FOLDER / SENSITIVITY).write_json(record)
    return record, plan.output / SENSITIVITY_FOLDER


def keep_with_run(plan: Plan, summaries: xr.Dataset) -> None:
    """So that a report needs neither the cache nor the daily data."""
    if plan.layout.model.sensitivity_ranges:
        subject = _Subject.of(plan)
        yearly = summaries[f"{plan.layout.model.main.name}_mean"].sel(
            scenario=subject.scenario, member=subject.member.name
        )
        means, index = (
            yearly.mean("year").compute(scheduler="threads").values.ravel(),
            _named_cell(plan, None),
        )
        if np.isfinite(means).any():
            if index is None or np.isnan(means[index]):
                index = _nearest_threshold(subject, means)
            # With these, a report can tell whether a later, fuller analysis belongs to this run.
            subjects = [_Subject.of(plan, scenario.name).key for scenario in plan.scenarios]
            (plan.run / SENSITIVITY).write_json(_one_at_a_time(subject, index)[0] | {"subjects": subjects})


def _named_cell(plan: Plan, text: str | None) -> int | None:
    """None asks for the cell nearest the threshold."""
    places = plan.layout.places
    sites = [] if places.sites is None else [str(site) for site in places.sites]
    if text in sites:
        return sites.index(str(text))
    if text in (None, "nearest"):
        return None if text else places.cell_at(*THESIS_CELL)
    point = re.fullmatch(r"\s*(-?\d+\.?\d*)\s*,\s*(-?\d+\.?\d*)\s*", str(text))
    if not point or (index := places.cell_at(float(point[1]), float(point[2]))) is None:
        mend = suggest(str(text), sites[:50]) if sites else "Give LATITUDE,LONGITUDE within it, or 'nearest'."
        raise InputError(f"--cell {text} is not in the run, which has {places}. {mend}")
    return index


def _nearest_threshold(subject: _Subject, means: np.ndarray) -> int:
    if np.isnan(means).all():
        raise InputError(
            f"{subject.member.name} {subject.scenario} has no data in any cell. Check the region."
        )
    return int(np.nanargmin(np.abs(means - subject.plan.settings.seasons.threshold)))


def _means_on(client: Client, subject: _Subject, progress: Progress) -> np.ndarray:
    layout = subject.plan.layout
    tasks = [(tile, subject.weather(*layout.cells_of(tile))) for tile in layout.tiles]
    means = np.empty(layout.places.shape)
    work = partial(_numbered, partial(_tile_means, layout.model, layout.slab_days))
    for tile, values in run_tasks(client, "search", work, tasks, progress):
        part = means[layout.cells_of(tile)]
        part[:] = values.reshape(part.shape)
    return means.ravel()


def _tile_means(model: Model, slab_days: int, weather: TileWeather) -> np.ndarray:
    simulation, reader = (
        model.start(Setting(np.zeros((1, 2), int), weather.days, weather.fields)),
        WeatherReader(weather),
    )
    total, count = np.zeros((2, weather.places.size))
    try:
        for days in split(weather.days.numbers, slab_days):
            result = simulation.advance(reader.read(days))[0, 0]
            total, count = (
                total + np.nansum(result, axis=0, dtype=float),
                count + np.isfinite(result).sum(axis=0),
            )
    except DamagedPieceError:
        weather.discard_damaged()
        raise
    return total / np.where(count, count, np.nan)


def _one_at_a_time(
    subject: _Subject, index: int
) -> tuple[dict[str, Any], Callable[[list[Settings]], np.ndarray]]:
    plan, model = subject.plan, subject.plan.layout.model
    place, days = plan.layout.places.name(index), plan.scenario(subject.scenario).days
    evaluate = partial(model.time_means, *_cell_weather(subject, index))
    (result,) = evaluate([{}])
    if np.isnan(result):
        raise InputError(f"{subject.member.name} has no data at {place}. Choose another with --cell.")
    record = {
        "subject": subject.key,
        "place": place,
        "scenario": subject.scenario,
        "member": subject.member.name,
        "days": str(days),
        "synthetic": plan.is_synthetic,
        "parameters": model.settings()["parameters"],
        "result": float(result),
        "one_at_a_time": one_at_a_time(model.sensitivity_ranges, evaluate),
    }
    return record, evaluate


def _cell_weather(subject: _Subject, index: int) -> tuple[np.ndarray, np.ndarray]:
    row, column = divmod(index, subject.plan.layout.places.shape[1])
    for attempt in itertools.count():
        weather = subject.weather(slice(row, row + 1), slice(column, column + 1))
        try:
            found = WeatherReader(weather).read(weather.days.numbers)
            break
        except DamagedPieceError:
            if attempt:
                raise
            weather.discard_damaged()
            for task in survey_cache(subject.narrowed())[0]:
                extract_chunk(task)
    return found["tas"].ravel(), found["pr"].ravel()


def _numbered(work: Callable[[Any], Any], task: tuple[Any, Any]) -> tuple[Any, Any]:
    return task[0], work(task[1])
