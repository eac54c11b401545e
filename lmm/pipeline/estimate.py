"""What a plan would read and write."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from lmm.pipeline.extract.extraction import Extraction, survey_cache
from lmm.pipeline.plan.planning import Plan
from lmm.pipeline.publish.provenance import describe_plan
from lmm.pipeline.simulate.simulation import survey_tiles
from lmm.pipeline.timing import WORKER_COUNTS, Work, duration

_SAMPLED_AT_ONCE = 16
_LONG_SECONDS = 600


def estimate(plan: Plan) -> dict[str, Any]:
    to_extract, cached = survey_cache(plan)
    to_simulate, receipts = survey_tiles(plan)
    layout, share = plan.layout, len(to_simulate) / (len(to_simulate) + len(receipts))
    cell_days = layout.places.size * sum(len(each.days) * len(each.members) for each in plan.scenarios)
    work = Work(
        len(to_extract),
        _bytes_to_read(to_extract),
        len(to_simulate),
        cell_days * share,
        layout.model.cell_days_a_second,
        layout.uncompressed_bytes() * share,
    )
    facts = describe_plan(plan)
    if work.model_seconds > _LONG_SECONDS:
        facts["warnings"].append(
            f"This is a long job: {layout.model.name} alone needs about {duration(work.model_seconds)} of "
            "one core."
        )
    return {
        **facts,
        "projection": {
            "worker_seconds": work.worker_seconds,
            "wall_seconds": {str(workers): work.wall_seconds(workers) for workers in WORKER_COUNTS},
            "bottleneck": work.bottleneck,
        },
        "chunks": len(to_extract) + len(cached),
        "chunks_cached": len(cached),
        "bytes_to_read": work.bytes_to_read,
        "bytes_to_cache": sum(task.piece.file_size for task in to_extract),
        "bytes_to_write": plan.layout.uncompressed_bytes(),
        "tasks": len(to_simulate) + len(receipts),
        "tasks_done": len(receipts),
    }


def _bytes_to_read(tasks: list[Extraction]) -> int:
    """One chunk's stored size stands for the other years of the same place and series."""
    alike = defaultdict(list)
    for task in tasks:
        window = task.piece.window
        alike[task.cache, len(window.days), window.rows, window.columns].append(task)

    def size(group: list[Extraction]) -> int:
        return len(group) * group[0].reader.stored_bytes(group[0].piece.window)

    with ThreadPoolExecutor(_SAMPLED_AT_ONCE) as pool:
        return sum(pool.map(size, alike.values()))
