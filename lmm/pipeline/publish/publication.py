"""Prepare a run's folder, check a finished run, and publish a run (stage 4).

Readers see a run only once `latest.json` names it.
"""

import logging
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from typing import NamedTuple

import xarray as xr

from lmm.analysis.headline import headline
from lmm.analysis.malaria_model import models_in
from lmm.core.errors import InputError, LmmError, first_few
from lmm.core.periods import few_years_warning
from lmm.manifest.records import Manifest
from lmm.pipeline.extract.extraction import Extracted
from lmm.pipeline.plan.planning import Plan
from lmm.pipeline.publish.forcing_record import ForcingRecord
from lmm.pipeline.publish.forcing_summary import (
    check_forcing,
    gap_filling,
    tallies_of,
    weather_rows,
    weather_warnings,
)
from lmm.pipeline.publish.one_at_a_time import store_with_run
from lmm.pipeline.publish.projected_change import change_for_manifest
from lmm.pipeline.publish.provenance import describe_plan, store_attributes
from lmm.pipeline.publish.run_summary import years_used
from lmm.pipeline.simulate.split_sample_tile import pending_split_sample_tasks
from lmm.pipeline.simulate.survey import tile_writers, verify_tiles
from lmm.pipeline.simulate.tile import Receipt
from lmm.storage.checksums import CHECKSUMS, StoreChecksums, encode_checksums
from lmm.storage.location import Location, read_all, write_all
from lmm.storage.results import RunStores, open_store, open_stores
from lmm.storage.runs import (
    FORCING,
    LATEST,
    MANIFEST,
    MATCH,
    STARTED,
    ZONES,
    latest_run,
    point_to,
    read_manifest,
)
from lmm.storage.store_metadata import damaged_metadata, metadata_files
from lmm.storage.stores import checksum_tables
from lmm.storage.variables import ALTERNATIVES, SEASONS
from lmm.weather.filling import FILL_ADVICE, LIMITS

logger = logging.getLogger("lmm")

_Metadata = dict[str, dict[str, bytes]]  # files by store name and path within the store

_FEW_YEARLY_VALUES = 2_000_000
_MOST_FILES_NAMED = 3


class RunCheck(NamedTuple):
    manifest: Manifest | None  # None unless the run is finished and intact
    damaged: list[str]  # the missing or damaged files of a finished run, relative to the run


def prepare(plan: Plan) -> None:
    """Create the run's folder and empty stores, so that an unwritable output fails before any work.

    If the run was started before, only its missing or damaged metadata is written.
    """
    metadata = _metadata_files(plan)
    files = {f"{store}/{path}": data for store in metadata for path, data in metadata[store].items()}
    if (plan.run / STARTED).read_json() is None:
        _refuse_foreign_pointer(plan.output)
        tasks = len(plan.scenarios) * len(plan.layout.tiles)
        (plan.run / STARTED).write_json({"started": _now(), "description": plan.description, "tasks": tasks})
        paths = list(files)
    else:
        paths = _damaged_metadata(plan, metadata)
    write_all({plan.run / path: files[path] for path in paths})


def check_run(plan: Plan) -> RunCheck:
    """Check whether the plan's run is already finished and intact. If it is, make it the latest run.

    If it is finished but damaged, log a warning and mark the affected tasks to be run again.
    """
    if (document := read_manifest(plan.run)) is None:
        return RunCheck(None, [])
    survey, metadata = verify_tiles(plan), _metadata_files(plan)
    damaged = survey.damaged + _damaged_metadata(plan, metadata)
    damaged += [f"{MATCH}/{task.file.name}" for task in pending_split_sample_tasks(plan)]
    try:
        manifest = Manifest.from_json(document)
    except InputError:
        damaged.append(MANIFEST)
    damaged += [name for name, data in _records(plan).items() if read_all([plan.run / name]) != [data]]
    if not survey.pending:
        expected = encode_checksums(_checksums(plan, metadata, survey.receipts))
        if read_all([plan.run / CHECKSUMS]) != [expected]:
            damaged.append(CHECKSUMS)
    if damaged:
        logger.warning(
            f"The run in {plan.run} has missing or damaged files: {first_few(damaged, _MOST_FILES_NAMED)}. "
            "lmm will now repair them."
        )
        return RunCheck(None, damaged)
    if latest_run(plan.output) != plan.run.name:
        point_to(plan.output, plan.run.name)
    return RunCheck(manifest, [])


def finished_manifest(plan: Plan) -> Manifest | None:
    """Return the manifest if `check_run` finds the run finished and intact."""
    return check_run(plan).manifest


def finished_results(plan: Plan) -> RunStores | None:
    return open_stores(plan.run.url) if finished_manifest(plan) else None


def publish(
    plan: Plan, receipts: list[Receipt], extracted: Extracted, seconds: Mapping[str, float]
) -> Manifest:
    """Publish a run whose chunks have just been checked, and return its manifest."""
    tallies = tallies_of(plan, receipts)
    check_forcing(plan, tallies)
    if damaged := _damaged_metadata(plan, _metadata_files(plan)):
        raise LmmError(
            f"The stores in {plan.run} have missing or damaged files: "
            f"{first_few(damaged, _MOST_FILES_NAMED)}. Run the configuration again to repair them."
        )
    checksums = write_checksums(plan, receipts)
    summaries = _open_summaries(plan, SEASONS, checksums)
    others = _open_summaries(plan, ALTERNATIVES, checksums) if plan.layout.alternatives else None
    store_with_run(plan, summaries)
    write_all({plan.run / name: data for name, data in _records(plan).items()})
    description = describe_plan(plan)
    models = models_in(description, summaries, others)
    result = headline(models[0], description.main_member)
    warnings = weather_warnings(plan, tallies, receipts)
    advice = LIMITS if plan.config.missing == "fill" else FILL_ADVICE
    warnings += [f"{warning} {advice}" for warning in few_years_warning(map(years_used, result.rows))]
    polygons = (plan.run / ZONES).url if plan.polygons else None
    manifest = Manifest(
        **dict(description) | {"warnings": description.warnings + warnings},
        weather_warnings=warnings,
        weather=weather_rows(plan, tallies),
        filling=gap_filling(plan, tallies),
        change=change_for_manifest(description, models, plan.layout.places, polygons),
        headline=result,
        started=((plan.run / STARTED).read_json() or {}).get("started"),
        finished=_now(),
        timings={stage: round(value, 3) for stage, value in seconds.items()},
        **asdict(extracted),
        bytes_written=sum(receipt["bytes_written"] for receipt in receipts),
    )
    (plan.run / MANIFEST).write_json(manifest.to_json())
    point_to(plan.output, plan.run.name)
    return manifest


def write_checksums(plan: Plan, receipts: list[Receipt]) -> dict[str, StoreChecksums]:
    """Write the run's checksum file from the receipts of all its tasks, and return the checksums."""
    checksums = _checksums(plan, _metadata_files(plan), receipts)
    (plan.run / CHECKSUMS).write(encode_checksums(checksums))
    return checksums


def _records(plan: Plan) -> dict[str, bytes]:
    """Return the run's files, by name, that follow from the plan alone."""
    return {FORCING: ForcingRecord.of(plan).to_bytes()} | ({ZONES: plan.polygons} if plan.polygons else {})


def _refuse_foreign_pointer(output: Location) -> None:
    """The output may be a folder of the user's, such as ".". A pointer that is not JSON is only damaged."""
    pointer = (output / LATEST).read_json()
    if pointer is not None and not (isinstance(pointer, dict) and list(pointer) == ["run"]):
        raise InputError(
            f"{output / LATEST} was not written by lmm, and a run would overwrite it. Choose another "
            "'output', or move that file."
        )


def _metadata_files(plan: Plan) -> _Metadata:
    member_counts = [len(scenario.members) for scenario in plan.scenarios]
    return metadata_files(plan.layout, member_counts, store_attributes(plan))


def _damaged_metadata(plan: Plan, metadata: _Metadata) -> list[str]:
    damaged = []
    for store, files in metadata.items():
        damaged += [f"{store}/{path}" for path in damaged_metadata(plan.run / store, files)]
    return damaged


def _checksums(plan: Plan, metadata: _Metadata, receipts: list[Receipt]) -> dict[str, StoreChecksums]:
    """Return each store's checksums. Those of the chunks were computed by the tasks, before writing."""
    tables = checksum_tables(plan.layout, dict(zip(tile_writers(plan), receipts, strict=True)))
    checksums = {}
    for store, files in metadata.items():
        chunks = {name: table for name, table in tables.items() if plan.layout.variables[name].store == store}
        checksums[store] = StoreChecksums.from_files(files, chunks)
    return checksums


def _open_summaries(plan: Plan, store: str, checksums: dict[str, StoreChecksums]) -> xr.Dataset:
    """Open a store to be read by position. Building indexes and Dask graphs would slow down a small job."""
    layout = plan.layout
    fits_in_memory = len(layout.members) * len(layout.days.years) * layout.places.size <= _FEW_YEARLY_VALUES
    return open_store(
        plan.run / store,
        checksums[store],
        create_default_indexes=False,
        chunks=None if fits_in_memory else {},
    )


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")
