"""The one-at-a-time sensitivity analysis that every run stores, for one cell, member and scenario."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from lmm.core.errors import InputError, suggest
from lmm.models.parameter_effects import Settings, one_at_a_time
from lmm.pipeline.adjust.adjustment import fill_cache
from lmm.pipeline.clusters.in_process import InProcess
from lmm.pipeline.plan.planning import Plan
from lmm.pipeline.progress import no_progress
from lmm.pipeline.simulate.tile_weather import TileWeather, WeatherReader
from lmm.sources.series import digest
from lmm.storage.cache import DamagedPieceError
from lmm.storage.layout import Member
from lmm.storage.results import load
from lmm.storage.runs import SENSITIVITY

THESIS_CELL = (1.125, 34.125)


@dataclass(frozen=True, eq=False)
class Subject:
    plan: Plan
    scenario: str
    member: Member

    @classmethod
    def of(cls, plan: Plan, scenario: str | None = None) -> "Subject":
        """Choose a scenario, by default the first projection, and its main member or else its first."""
        names = [planned.name for planned in plan.scenarios]
        chosen = plan.scenario(scenario or next((name for name in names if name != "historical"), names[0]))
        return cls(plan, chosen.name, plan.main or chosen.members[0])

    @property
    def key(self) -> str:
        plan = self.narrowed()
        versions: list[object] = [source.series.cache_key for source in plan.inputs.values()]
        if plan.adjustment:
            versions += [spec.fingerprint for spec in plan.adjustment.specs.values()]
        versions += plan.filling_key
        days = plan.scenario(self.scenario).days
        return digest(
            plan.layout.model.settings(), plan.temperature_rule, versions, days, str(plan.layout.places)
        )

    def weather(self, rows: slice, columns: slice) -> TileWeather:
        return TileWeather.of(self.plan, self.scenario, (self.member,), rows, columns)

    def narrowed(self) -> Plan:
        return self.plan.only_for([source.id for source in self.weather(slice(None), slice(None)).inputs])


def store_with_run(plan: Plan, summaries: xr.Dataset) -> None:
    """Store the analysis with the run, so that a report needs neither the cache nor the daily data."""
    if plan.layout.model.sensitivity_ranges:
        subject = Subject.of(plan)
        position = plan.layout.positions(scenario=subject.scenario, member=subject.member.name)
        yearly = summaries[f"{plan.layout.model.main.name}_mean"].isel(position)
        means, index = load(yearly.mean("year")).values.ravel(), named_cell(plan, None)
        if np.isfinite(means).any():
            if index is None or np.isnan(means[index]):
                index = nearest_threshold(subject, means)
            # With these, a report can tell whether a later, fuller analysis belongs to this run.
            subjects = [Subject.of(plan, scenario.name).key for scenario in plan.scenarios]
            (plan.run / SENSITIVITY).write_json(analyse_cell(subject, index)[0] | {"subjects": subjects})


def named_cell(plan: Plan, text: str | None) -> int | None:
    """Return the index of the named cell, or None if the cell nearest the threshold should be used."""
    places = plan.layout.places
    sites = [] if places.sites is None else [str(site) for site in places.sites]
    if text in sites:
        return sites.index(str(text))
    if text in (None, "nearest"):
        return None if text else places.cell_at(*THESIS_CELL)
    point = re.fullmatch(r"\s*(-?\d+\.?\d*)\s*,\s*(-?\d+\.?\d*)\s*", str(text))
    if not point or (index := places.cell_at(float(point[1]), float(point[2]))) is None:
        fix = suggest(str(text), sites[:50]) if sites else "Give LATITUDE,LONGITUDE within it, or 'nearest'."
        raise InputError(f"--cell {text} is not in the run, which has {places}. {fix}")
    return index


def nearest_threshold(subject: Subject, means: np.ndarray) -> int:
    if np.isnan(means).all():
        raise InputError(
            f"{subject.member.name} {subject.scenario} has no data in any cell. Check the region."
        )
    return int(np.nanargmin(np.abs(means - subject.plan.settings.seasons.threshold)))


def analyse_cell(
    subject: Subject, index: int
) -> tuple[dict[str, Any], Callable[[list[Settings]], np.ndarray]]:
    plan, model = subject.plan, subject.plan.layout.model
    place, days = plan.layout.places.name(index), plan.scenario(subject.scenario).days
    evaluate = partial(model.time_means, *_cell_weather(subject, index))
    (result,) = evaluate([{}])
    if np.isnan(result):
        raise InputError(f"{subject.member.name} has no data at {place}. Choose another with --cell.")
    analysis = {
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
    return analysis, evaluate


def _cell_weather(subject: Subject, index: int) -> tuple[np.ndarray, np.ndarray]:
    row, column = divmod(index, subject.plan.layout.places.shape[1])
    for attempt in itertools.count():
        weather = subject.weather(slice(row, row + 1), slice(column, column + 1))
        try:
            values = WeatherReader(weather).read(weather.days.numbers)
            break
        except DamagedPieceError:
            if attempt:
                raise
            weather.discard_damaged()
            fill_cache(subject.narrowed(), InProcess(), no_progress)
    return values["tas"].ravel(), values["pr"].ravel()
