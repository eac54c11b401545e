"""Write a run of any size whose tasks are all done, with SYNTHETIC results that no model produced.

The stores, their chunks and the receipts have the form of a real run's. Only the variables that a report
reads have varying values; the others are zero.
"""

import zlib
from dataclasses import replace

import numpy as np

from lmm.core.helper_processes import Helpers
from lmm.core.places import Places
from lmm.demo.synthetic_weather import synthetic_year
from lmm.pipeline.extract.extraction import Extraction, survey_cache
from lmm.pipeline.plan.planning import Plan
from lmm.pipeline.publish.one_at_a_time import Subject, named_cell
from lmm.pipeline.publish.publication import prepare
from lmm.pipeline.simulate.survey import tile_writers
from lmm.pipeline.simulate.tile import Receipt
from lmm.storage.stores import Chunk, ChunkRecord, TileWriter
from lmm.storage.transfers import Outbox
from lmm.storage.variables import Variable
from lmm.weather.coverage import Tally

_NOISE = np.random.default_rng(0).lognormal(0, 0.15, 2**22).astype(np.float32)
_KEPT_BITS = np.uint32(0xFFFF0000)  # the others are zero, which halves the stores
_UNREAD = ("mts_days_monthly", "temperature_monthly", "precipitation_monthly")


def prefill(plan: Plan) -> None:
    """Write the run's chunks and receipts, so that it only remains to be published."""
    prepare(plan)
    tasks = [(writer, _tallies(plan, writer)) for writer in tile_writers(plan)]
    with Helpers(len(tasks), "benchmarks.prefilled_run") as helpers:
        helpers.map(_prefill_tile, tasks)
    _cache_one_cell(plan)


def receipt_for(plan: Plan, writer: TileWriter, record: ChunkRecord) -> Receipt:
    return Receipt(tallies=_tallies(plan, writer), findings={}, **record)


def _tallies(plan: Plan, writer: TileWriter) -> dict[str, Tally]:
    scenario, cells = plan.scenarios[writer.scenario], _places(writer).size
    cell_days, tallies = cells * len(scenario.days), {}
    for id in plan.given:
        if id.scenario == scenario.name:
            mean, highest = (4.0, 80.0) if id.variable == "pr" else (27.0, 38.0)
            tallies[str(id)] = Tally(cells, cell_days, cell_days, mean * cell_days, 0.0, highest)
    return tallies


def _prefill_tile(task: tuple[TileWriter, dict[str, Tally]]) -> None:
    writer, tallies = task
    layout, written = writer.layout, []
    with Outbox() as outbox:
        for variable in layout.variables.values():
            steps = layout.chunks(variable)[1 : len(variable.axes) + 1]
            zeros = np.zeros((*steps, *layout.tile_shape), np.float32)
            is_read = "time" not in variable.axes and variable.name not in _UNREAD
            for key in layout.chunk_positions[variable.name]:
                position = tuple(map(int, key.split(".")[1:]))
                values = _values(writer, variable, position, steps) if is_read else zeros
                written.append(writer.write(Chunk(variable, position, values), outbox))
    writer.write_receipt(Receipt(tallies=tallies, findings={}, **writer.record(written, outbox)))


def _places(writer: TileWriter) -> Places:
    return writer.layout.places.take(*writer.layout.cells_of(writer.tile))


def _values(
    writer: TileWriter, variable: Variable, position: tuple[int, ...], steps: tuple[int, ...]
) -> np.ndarray:
    """Return a spatial pattern with a trend over the years, two seasons a year, and noise."""
    places, scenario = _places(writer), writer.scenario
    hills = np.sin(places.lat[:, np.newaxis] * 0.9) * np.cos(places.lon * 0.7)
    values = (_usual_value(variable.name) * (1 + 0.5 * hills)).astype(np.float32)
    for depth, (axis, number, step) in enumerate(zip(variable.axes, position, steps, strict=True)):
        along = (number * step + np.arange(step)).reshape(-1, *[1] * (len(steps) - depth + 1))
        if axis in ("year", "period"):
            years = along * (1 if axis == "year" else 30)
            values = values * (1 + years * (scenario + 1) * (0.4 - hills) / 800).astype(np.float32)
        elif axis == "month":
            values = values * (1 + 0.8 * np.cos((along - 3) * np.pi / 3)).astype(np.float32)
        else:
            values = values * (1 + 0.1 * np.sin(along)).astype(np.float32)
    seed = zlib.crc32(repr((writer.receipt.name, variable.name, position)).encode())
    start = seed % (_NOISE.size - values.size)
    values *= _NOISE[start : start + values.size].reshape(values.shape)
    return (values.view(np.uint32) & _KEPT_BITS).view(np.float32)


def _usual_value(name: str) -> float:
    usual = {
        "_sd": 0.5,
        "temperature": 20,
        "precipitation": 4,
        "mts_days": 10,
        "mts_": 50,
        "season_days": 100,
    }
    return next((value for part, value in usual.items() if part in name), 1.0)


def _cache_one_cell(plan: Plan) -> None:
    """Cache the weather of the thesis's cell, where publishing runs the sensitivity analysis."""
    narrowed, cell = Subject.of(plan).narrowed(), named_cell(plan, None)
    assert cell is not None
    row, column = divmod(cell, plan.layout.places.shape[1])
    lat, lon = plan.layout.places.lat[[row]], plan.layout.places.lon[[column]]
    for id, source in narrowed.inputs.items():
        rows, columns = (range(index, index + 1) for index in (source.rows[row], source.columns[column]))
        for year, task in enumerate(_extractions_at(narrowed.only_for([id]), rows[0], columns[0])):
            piece = replace(task.piece, window=task.piece.window._replace(rows=rows, columns=columns))
            values = synthetic_year(*id, plan.layout.days.years[year], lat, lon)
            task.cache.write(piece, (values - 273.15 * (id.variable != "pr")).astype(np.float32))


def _extractions_at(plan: Plan, row: int, column: int) -> list[Extraction]:
    """Return the extraction tasks that cover a cell, one for each year."""
    tasks, _ = survey_cache(plan)
    return [task for task in tasks if row in task.piece.window.rows and column in task.piece.window.columns]
