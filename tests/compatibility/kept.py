"""What is kept of each release, and the jobs and exports that made it.

A cache's keys hold the source's address, so the sources lie in fsspec's memory, which has the same address on
every machine. Only workers in this process can see it.
"""

import contextlib
import logging
from pathlib import Path

import fsspec
from distributed import LocalCluster

import lmm

RELEASES = Path(__file__).parent / "releases"
MEMORY = "memory://lmm-kept"
JOBS = ("grid", "sites")


def config_of(job):
    if job == "sites":
        file = f"{MEMORY}/source/sites.nc"
        dataset = {"model": "station", "scenario": "observed", "temperature": file, "precipitation": file}
        return {"source": {"kind": "files", "datasets": [dataset]}}
    models = ["Alpha", "Beta"]
    return {
        "source": {"kind": "cil", "catalog": f"{MEMORY}/source/archive/catalog.json"},
        "ensemble": {"pairing": "crossed", "temperature": models, "precipitation": models, "main": "Alpha"},
        "periods": [[2015, 2019], [2020, 2024]],
        "daily": "main",
    }


def export_all(job, output, source, folder):
    """In every format that the job's places allow."""
    options, formats = {}, {"csv": "zones.csv", "netcdf": "cells.nc", "dhis2": "dhis2.csv"}
    if job == "grid":
        formats["geotiff"] = "cells.tif"
        options = {
            "zones": source / "zones.geojson",
            "population": source / "people.tif",
            "population_kind": "counts",
            "elevation": source / "elevation.tif",
        }
    statistics = lmm.Statistics(output, **options)
    for format, name in formats.items():
        statistics.export(format, folder / name)
    statistics.export("chap", folder / "chap", member="Alpha" if job == "grid" else None)


def files_in(folder):
    return {
        file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*") if file.is_file()
    }


@contextlib.contextmanager
def in_memory(sources):
    """Gives the `cluster` that can read these files, which are bytes by name."""
    memory = fsspec.filesystem("memory")
    memory.pipe({f"{MEMORY}/source/{name}": data for name, data in sources.items()})
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    try:
        with LocalCluster(n_workers=1, processes=False, protocol="tcp", **options) as cluster:
            yield {"address": cluster.scheduler_address}
    finally:
        memory.rm(MEMORY, recursive=True)
