"""Claim a job's weather before the job looks at the cache, so that `lmm prune --cache` keeps it."""

import contextlib

from lmm.core.windows import runs_of
from lmm.pipeline.plan.changed_files import record_fingerprints
from lmm.pipeline.plan.planning import Plan
from lmm.storage.claims import Bounds, write_claim
from lmm.storage.location import Location, StorageError


def claim_weather(plan: Plan, run: Location | None = None) -> None:
    """Claim the weather for as long as `run` exists, or else for a time. The run must have its folder."""
    with contextlib.suppress(StorageError):  # a filled cache may be read-only
        write_claim(plan.cache, _series_used(plan), run)
        record_fingerprints(plan.inputs, plan.cache)


def _series_used(plan: Plan) -> dict[str, list[Bounds] | None]:
    series: dict[str, list[Bounds] | None] = {}
    for id, source_input in plan.inputs.items():
        days, boxes = plan.days_to_read[id], []
        for rows in runs_of(source_input.rows, source_input.series.row_edges):
            for columns in runs_of(source_input.columns, source_input.series.column_edges):
                boxes.append([(span.start, span.stop) for span in (days.numbers, rows, columns)])
        series[source_input.series.cache_key] = boxes
    for spec in plan.adjustment.all_specs if plan.adjustment else ():
        series[plan.cache_for(spec).key] = None
    return series
