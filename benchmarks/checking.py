"""Check East Africa's finished run in Azurite. Its chunks have names and sizes, but no real values."""

import json
import os
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.east_africa import empty_catalog
from benchmarks.loopback import rows_from, write_rows
from benchmarks.measure import Row, bundled, median_seconds
from benchmarks.prefilled_run import receipt_for
from lmm.config.load import load_config
from lmm.manifest.records import Headline, Manifest
from lmm.pipeline.plan.planning import Plan, make_plan
from lmm.pipeline.publish.forcing_record import ForcingRecord
from lmm.pipeline.publish.provenance import describe_plan
from lmm.pipeline.publish.publication import finished_manifest, prepare, write_checksums
from lmm.pipeline.simulate.survey import tile_writers, without_receipts
from lmm.storage.checksums import crc32c
from lmm.storage.location import Location, read_all, write_all
from lmm.storage.runs import FORCING, MANIFEST
from lmm.storage.stores import ChunkRecord
from tests.support.azurite import Azurite

_CHUNK_BYTES = 2**20
_REQUESTS = 100

measure = partial(rows_from, __name__)


def _rows(folder: Path) -> Iterator[Row]:
    azurite = Azurite(folder / "log", folder / "authority.pem")
    os.environ["LMM_STORAGE_CONNECTION_STRING"] = azurite.connection_string()
    config = bundled("east-africa", empty_catalog(folder / "archive")) | {"output": "abfs://runs"}
    plan = make_plan(load_config(config))
    writers = tile_writers(plan)
    chunks = [path for writer in writers for path in writer.paths()]
    running = partial(azurite.running, folder / "server.pem", kept_in=folder / "blobs")

    with running():
        yield _cost_of_a_request(plan.output / "requests")
        prepare(plan)
        etag, count = (plan.run / chunks[0]).write(bytes(_CHUNK_BYTES)), len(writers[0].paths())
        record = ChunkRecord(
            bytes_written=_CHUNK_BYTES * count,
            checksums=[crc32c(bytes(_CHUNK_BYTES))] * count,
            etags=[etag] * count,
        )
        receipts = [receipt_for(plan, writer, record) for writer in writers]
        for writer, receipt in zip(writers, receipts, strict=True):
            writer.write_receipt(receipt)
        write_checksums(plan, receipts)
        (plan.run / FORCING).write(ForcingRecord.of(plan).to_bytes())
        (plan.run / MANIFEST).write_json(_manifest_without_results(plan).to_json())
    _copy_in_database(folder / "blobs", plan, chunks)

    with running():
        rounds = [_seconds_to_check(plan, is_intact=True) for _ in range(2)]
        (plan.run / chunks[-1]).remove()
        seconds = statistics.median([*rounds, _seconds_to_check(plan, is_intact=False)])
        assert [writer.receipt for writer in without_receipts(plan)] == [writers[-1].receipt]
    yield Row(
        f"Checking East Africa's finished run in Azurite: {len(chunks):,} chunks",
        f"{seconds:.1f} CPU-seconds on the client",
        "under 10",
        seconds < 10,
    )


def _manifest_without_results(plan: Plan) -> Manifest:
    """Return a valid manifest, since the check treats any other as damaged."""
    return Manifest(
        **dict(describe_plan(plan)),
        headline=Headline(of="ensemble mean", threshold=1, rows=[]),
        started=None,
        finished="",
        timings={},
        chunks_read=0,
        bytes_read=0,
        bytes_written=0,
    )


def _seconds_to_check(plan: Plan, is_intact: bool) -> float:
    start = time.process_time()
    assert bool(finished_manifest(plan)) == is_intact
    return time.process_time() - start


def _cost_of_a_request(folder: Location) -> Row:
    files = {folder / str(number): bytes(_CHUNK_BYTES // 3) for number in range(_REQUESTS)}
    contenders: dict[str, Callable[[], object]] = {
        "write": partial(write_all, files),
        "read": partial(read_all, list(files)),
    }
    seconds = median_seconds(contenders, rounds=3, clock=time.process_time)
    write, read = (1000 * seconds[name] / _REQUESTS for name in contenders)
    return Row("Writing a blob of 350 kB; reading it", f"{write:.1f} ms; {read:.1f} ms of the client's CPU")


def _copy_in_database(folder: Path, plan: Plan, chunks: list[str]) -> None:
    """Copy the first chunk's record to all other names. Azurite would search all blobs for each upload."""
    file = folder / "__azurite_db_blob__.json"
    database = json.loads(file.read_text())
    (blobs,) = (table for table in database["collections"] if table["name"] == "$BLOBS_COLLECTION$")
    (first,) = (record for record in blobs["data"] if record["name"].endswith(chunks[0]))
    for path in chunks[1:]:
        blobs["maxId"] += 1
        blobs["data"].append(first | {"name": f"{plan.run.name}/{path}", "$loki": blobs["maxId"]})
    blobs |= {"idIndex": None, "binaryIndices": {}}
    file.write_text(json.dumps(database))


if __name__ == "__main__":
    write_rows(_rows)
