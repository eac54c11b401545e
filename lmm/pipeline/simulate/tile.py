"""Run one simulation task, which covers all members of one scenario on one tile.

The task works through one slab at a time. A slab is the range of days that one daily chunk holds.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NotRequired

import numpy as np

from lmm.core.days import Days
from lmm.core.repetition import Repetition
from lmm.core.windows import even_share, split, within
from lmm.metrics.alternatives import AlternativePass
from lmm.metrics.ensemble_pass import Ensemble
from lmm.metrics.yearly import SummarySettings
from lmm.models.base import Setting, Weather
from lmm.pipeline.extract.extraction import DAYS_IN_A_BLOCK
from lmm.pipeline.plan.planning import ScenarioPlan
from lmm.pipeline.simulate.tile_chunks import DailyChunks, TileChunks, YearlyChunks, write_periods
from lmm.pipeline.simulate.tile_weather import TileWeather, WeatherReader
from lmm.storage.cache import DamagedPieceError
from lmm.storage.layout import Member
from lmm.storage.stores import ChunkRecord, TileWriter
from lmm.storage.transfers import Outbox, one_ahead
from lmm.weather.coverage import Tally
from lmm.weather.rainless import DrySpells, Rainless

# This counts all members. A step's values should stay in the processor's cache between passes.
_VALUES_IN_A_STEP = 1_500_000
_LEAST_DAYS_IN_A_STEP = 30


class Receipt(ChunkRecord):
    """The record of a finished task. It is written last, so a task that has a receipt is done."""

    tallies: dict[str, Tally]  # of each input; JSON gives them back as lists
    findings: dict[str, dict[str, dict[str, int]]]  # by input, then by cache piece (tiles share pieces)
    rainless: NotRequired[dict[str, Rainless | None]]  # by input; JSON gives them back as lists


@dataclass(frozen=True, eq=False)
class TileTask:
    scenario: ScenarioPlan
    weather: TileWeather
    main: Member | None
    settings: SummarySettings
    repetition: Repetition | None
    writer: TileWriter


def simulate_tile(task: TileTask) -> Receipt | DamagedPieceError:
    """Run a task and return its receipt.

    If the cache is damaged, delete the damaged pieces and return the error. Extracting again repairs them.
    """
    try:
        receipt = _simulate(task)
    except DamagedPieceError as error:
        task.weather.discard_damaged()
        return error
    task.writer.write_receipt(receipt)
    return receipt


def _simulate(task: TileTask) -> Receipt:
    ensemble, reader = _started_ensemble(task), WeatherReader(task.weather)
    places = task.weather.places
    # A bias adjustment has checked its own sources.
    rains = () if task.weather.is_adjusted else task.weather.precipitation.values()
    spells = {str(rain.id): DrySpells(task.scenario.days.calendar, places.size) for rain in rains}
    with Outbox() as outbox:
        tile = TileChunks(task.writer, task.scenario, task.weather, outbox)
        daily, yearly = DailyChunks(tile), YearlyChunks(tile)
        for step, weather in _in_steps(task, reader, task.scenario.days.numbers):
            for position, dry_spells in enumerate(spells.values()):
                dry_spells.add(step, weather["pr"][position])
            daily.put(step, ensemble.advance(weather))
            for year, results in ensemble.ended_years():
                if year in task.scenario.days.years:
                    yearly.put(year, results)
        daily.finish()
        yearly.finish()
        write_periods(tile, ensemble.by_period())

    return Receipt(
        tallies=reader.tallies(),
        findings={
            str(series.id): series.findings(task.scenario.days.numbers) for series in task.weather.inputs
        },
        rainless={name: dry_spells.rainless(places.name) for name, dry_spells in spells.items()},
        **task.writer.record(tile.written, outbox),
    )


def _started_ensemble(task: TileTask) -> Ensemble:
    layout, scenario, weather = task.writer.layout, task.scenario, task.weather
    main = scenario.members.index(task.main) if task.main else None
    # Repeated years each follow another year. The first needs one too, or its cold start looks like a change.
    lead_in = Days.of_years(scenario.days.calendar, *[scenario.days.years[0] - 1] * 2)
    days = replace(scenario.days, start=lead_in.start) if task.repetition else scenario.days
    setting = Setting(weather.pairs(scenario.members), days, weather.fields)
    alternatives = [
        AlternativePass(
            alternative,
            setting._replace(fields=fields),
            task.settings.seasons,
            scenario.periods,
            task.repetition,
            layout.has_alternatives_months,
        )
        for alternative, fields in zip(layout.alternatives, weather.alternatives_fields, strict=True)
    ]
    ensemble = Ensemble(
        layout.model, setting, main, task.settings, scenario.periods, alternatives, task.repetition
    )
    if spin_up_days := max(model.spin_up_days for model in layout.models):
        ensemble.spin_up(WeatherReader(weather).read(days.numbers[:spin_up_days]))
    if task.repetition:
        for _, step in _in_steps(task, WeatherReader(replace(weather, refuses_gaps=False)), lead_in.numbers):
            ensemble.advance(step)
    return ensemble


def _in_steps(task: TileTask, reader: WeatherReader, days: range) -> Iterator[tuple[range, Weather]]:
    """Yield the days and the weather of each step. No step crosses the end of a slab.

    Remote storage is read one slab at a time, and one slab ahead.
    """
    layout, is_remote = task.writer.layout, task.weather.is_remote
    values_in_a_day = len(task.scenario.members) * task.weather.places.size
    step_days = max(_VALUES_IN_A_STEP // values_in_a_day, _LEAST_DAYS_IN_A_STEP)
    read_days = layout.slab_days if is_remote else max(step_days // DAYS_IN_A_BLOCK, 1) * DAYS_IN_A_BLOCK
    reads = []
    for slab in split(days, layout.slab_days, layout.days.start):
        reads += split(slab, read_days, slab.start)
    for read, weather in zip(reads, one_ahead(reader.read, reads, is_remote), strict=True):
        for step in split(read, even_share(len(read), step_days), read.start):
            part = within(step, read)
            yield step, {name: np.ascontiguousarray(values[:, part]) for name, values in weather.items()}
