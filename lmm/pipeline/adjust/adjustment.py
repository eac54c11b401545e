"""Compute the bias-adjusted pieces that the cache lacks, and repair the cache where it is damaged."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from lmm.core.windows import Window, split
from lmm.pipeline.adjust.adjusted_input import cached_days
from lmm.pipeline.adjust.block import BlockTask, adjust_block
from lmm.pipeline.adjust.joined_input import JoinedInput
from lmm.pipeline.clusters.workers import Workers
from lmm.pipeline.extract.extraction import DAYS_IN_A_BLOCK, Extracted, extract
from lmm.pipeline.plan.adjustment_spec import AdjustmentSpec
from lmm.pipeline.plan.forcing import INSIDE
from lmm.pipeline.plan.planning import Plan
from lmm.pipeline.progress import Progress
from lmm.storage.cache import DamagedPieceError
from lmm.storage.pieces import Piece

_REPAIRS = 3


def fill_cache(plan: Plan, workers: Workers, progress: Progress) -> Extracted:
    """Put all the forcing data that the malaria models read into the cache."""
    return extract(plan, workers, progress) + adjust(plan, workers, progress)


def adjust(plan: Plan, workers: Workers, progress: Progress) -> Extracted:
    """Run the pending adjustment tasks, and return what had to be read again to repair the cache."""
    return until_undamaged(
        lambda: workers.run("adjust", adjust_block, pending_blocks(plan), progress),
        lambda: extract(plan, workers, progress),
    )


def until_undamaged(work: Callable[[], Sequence[Any]], repair: Callable[[], Extracted]) -> Extracted:
    """Call `work`, which runs the pending tasks, and `repair` in turn until no task meets a damaged piece."""
    repairs = Extracted()
    for attempt in itertools.count():
        damage = [outcome for outcome in work() if isinstance(outcome, DamagedPieceError)]
        if not damage:
            break
        if attempt == _REPAIRS:
            raise damage[0]
        repairs += repair()
    return repairs


def pending_blocks(plan: Plan) -> list[BlockTask]:
    pending = []
    for spec in plan.adjustment.all_specs if plan.adjustment else ():
        ready = {piece.name for piece in plan.cache_for(spec).listing().ready}
        pending += [
            block_task(plan, spec, piece) for piece in pieces_of(plan, spec) if piece.name not in ready
        ]
    return pending


def pieces_of(plan: Plan, spec: AdjustmentSpec) -> Iterator[Piece]:
    days = cached_days(spec).numbers
    spans = map(split, map(range, plan.layout.places.shape), plan.block_shape)
    for rows, columns in itertools.product(*spans):
        yield Piece(Window(days, rows, columns), (DAYS_IN_A_BLOCK, *plan.block_shape), (days.start, 0, 0))


def block_task(plan: Plan, spec: AdjustmentSpec, piece: Piece) -> BlockTask:
    rows, columns = (slice(axis.start, axis.stop) for axis in piece.window[1:])
    observed, model, ranked = (
        JoinedInput.of(plan, spec.id, joined, rows, columns)
        for joined in ((spec.observed,), spec.model, spec.ranked)
    )
    is_inside = np.broadcast_to(plan.fields.get(INSIDE, True), plan.layout.places.shape)
    return BlockTask(
        spec=spec,
        observed=observed,
        model=model,
        ranked=ranked,
        places=plan.layout.places.take(rows, columns),
        is_inside=is_inside[rows, columns].ravel(),
        refuses_gaps=plan.config.missing == "error",
        cache=plan.cache_for(spec),
        piece=piece,
    )
