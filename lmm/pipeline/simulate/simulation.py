"""Stage 3: one task for each scenario and tile, skipping those that an earlier attempt finished."""

import itertools
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from lmm.pipeline.clusters.workers import Workers
from lmm.pipeline.extract.extraction import Extracted, extract
from lmm.pipeline.plan.planning import Plan, ScenarioPlan
from lmm.pipeline.progress import Progress
from lmm.pipeline.simulate.tile import Receipt, TileTask, simulate_tile
from lmm.pipeline.simulate.tile_weather import TileWeather
from lmm.storage.cache import DamagedPieceError
from lmm.storage.runs import RECEIPTS
from lmm.storage.stores import Tile, TileWriter

_REPAIRS = 3
_READ_AT_ONCE = 16


def simulate(plan: Plan, workers: Workers, progress: Progress) -> Extracted:
    """Returns what had to be read again to mend the cache."""
    repairs = Extracted()
    for attempt in itertools.count():
        pending, _ = survey_tiles(plan)
        outcomes = workers.run("simulate", simulate_tile, pending, progress)
        damage = [outcome for outcome in outcomes if isinstance(outcome, DamagedPieceError)]
        if not damage:
            break
        if attempt == _REPAIRS:
            raise damage[0]
        repairs += extract(plan, workers, progress)
    return repairs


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
        writer=TileWriter(plan.run, layout, number, tile),
        receipt=plan.run / RECEIPTS / f"{number}.{tile[0]}.{tile[1]}.json",
    )
