"""Stage 3: one task for each scenario and tile, skipping those that an earlier attempt finished."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from lmm.pipeline.clusters.workers import Workers
from lmm.pipeline.extract.extraction import Extracted
from lmm.pipeline.plan.planning import Plan, ScenarioPlan
from lmm.pipeline.progress import Progress
from lmm.pipeline.simulate.match_tile import match_tile, pending_matches
from lmm.pipeline.simulate.tile import Receipt, TileTask, simulate_tile
from lmm.pipeline.simulate.tile_weather import TileWeather
from lmm.pipeline.tie.tying import fill_cache, until_undamaged
from lmm.storage.runs import RECEIPTS
from lmm.storage.stores import Tile, TileWriter

_READ_AT_ONCE = 16


def simulate(plan: Plan, workers: Workers, progress: Progress) -> Extracted:
    """Returns what had to be read again to mend the cache."""

    def work() -> list[Any]:
        matches = workers.run("score", match_tile, pending_matches(plan), progress)
        return [*matches, *workers.run("simulate", simulate_tile, survey_tiles(plan)[0], progress)]

    return until_undamaged(work, partial(fill_cache, plan, workers, progress))


def survey_tiles(plan: Plan) -> tuple[list[TileTask], list[Receipt]]:
    """The tasks still to do, and the receipts of the rest. A task is done only if all its chunks exist."""
    sizes = {path: info["size"] for path, info in plan.run.files().items()}

    def receipt_of(task: TileTask) -> Receipt | None:
        if f"{RECEIPTS}/{task.receipt.name}" not in sizes:
            return None
        receipt, found = task.receipt.read_json(), [sizes.get(path, 0) for path in task.writer.paths()]
        is_whole = isinstance(receipt, dict) and all(found) and receipt.get("bytes_written") == sum(found)
        return receipt if is_whole else None

    tasks = list(tile_tasks(plan))
    with ThreadPoolExecutor(_READ_AT_ONCE) as pool:
        receipts = list(pool.map(receipt_of, tasks))
    pending = [task for task, receipt in zip(tasks, receipts, strict=True) if receipt is None]
    return pending, [receipt for receipt in receipts if receipt is not None]


def tile_tasks(plan: Plan) -> Iterator[TileTask]:
    for scenario in plan.scenarios:
        for tile in plan.layout.tiles:
            yield _task(plan, scenario, tile)


def _task(plan: Plan, scenario: ScenarioPlan, tile: Tile) -> TileTask:
    layout = plan.layout
    number = layout.scenarios.index(scenario.name)
    return TileTask(
        scenario=scenario,
        weather=TileWeather.of(plan, scenario.name, scenario.members, *layout.cells_of(tile)),
        main=plan.main,
        settings=plan.settings,
        repetition=plan.repetition,
        writer=TileWriter(plan.run, layout, number, tile),
        receipt=plan.run / RECEIPTS / f"{number}.{tile[0]}.{tile[1]}.json",
    )
