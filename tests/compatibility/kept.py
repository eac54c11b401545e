"""What is kept of each release, and the jobs and exports that made it.

A cache's keys hold the source's address, so the sources lie in fsspec's memory, which has the same address on
every machine. The jobs are small, and so run in the process that holds it.
"""

import contextlib
from pathlib import Path

import fsspec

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
    """Puts these files, which are bytes by name, where the jobs look for them."""
    memory = fsspec.filesystem("memory")
    memory.pipe({f"{MEMORY}/source/{name}": data for name, data in sources.items()})
    try:
        yield
    finally:
        memory.rm(MEMORY, recursive=True)
