"""Benchmark a first run on chunks of CIL's true size, from local disk."""

import os
import shutil
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numcodecs import Blosc

from benchmarks.measure import Cost, Row, bundled, median_costs, median_seconds, run_lmm, run_python
from lmm.config.load import load_config
from lmm.demo import synthetic_archive
from lmm.pipeline.extract.extraction import Extraction, extract_chunk, survey_cache
from lmm.pipeline.plan.planning import make_plan
from lmm.sources.series import SeriesId

GLOBE = synthetic_archive.Grid(synthetic_archive.GLOBAL_LAT, synthetic_archive.GLOBAL_LON, (360, 360))
MODEL, SCENARIO = "MPI-ESM1-2-LR", "ssp245"

XARRAY_LOADING = """
import sys, xarray as xr
stores = [xr.open_zarr(f"{sys.argv[1]}/{name}") for name in ("tasmax", "pr")]
xr.merge(stores, join="override").sel(lat=slice(-2, 4.7), lon=slice(29, 35), time=slice(sys.argv[2])).load()
"""


def true_size_stores(folder: Path, years: range) -> None:
    """Write stores with only Uganda's chunks, which are all links to one file for each variable."""
    random = np.random.default_rng(0)
    for variable in ("tasmax", "pr"):
        synthetic_archive.write_metadata(folder / variable, SeriesId(MODEL, SCENARIO, variable), years, GLOBE)
        noise = random.random((365, 360, 360), "f4")
        # Like the real ones, these shrink to about half.
        chunk = 295 + 8 * noise if variable == "tasmax" else np.maximum(noise * 30 - 14, 0).astype("f8")
        (first := folder / f"{variable}.chunk").write_bytes(Blosc().encode(chunk))
        for year, row in np.ndindex(len(years), 2):
            os.link(first, folder / variable / variable / f"{year}.{row}.2")


def peak_megabytes(task: Extraction) -> float:
    """Return the peak of the memory that Python and NumPy allocate in one task."""
    extract_chunk(task)
    tracemalloc.start()
    extract_chunk(task)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(folder: Path) -> Iterator[Row]:
    years = range(2015, 2100)
    true_size_stores(folder, years)
    item = synthetic_archive.stac_item(
        MODEL, SCENARIO, years, {name: {"href": f"./{name}"} for name in ("tasmax", "pr")}
    )
    config = bundled("quickstart", synthetic_archive.write_catalog(folder, [item]))

    def first_run(last: int) -> Cost:
        shutil.rmtree(folder / "cache", ignore_errors=True)
        return run_lmm(config | {"years": [years[0], last]}, folder)

    task = survey_cache(make_plan(load_config(config, {"cache": folder / "cache", "output": folder})))[0][-1]
    peak, seconds = peak_megabytes(task), median_seconds({"task": partial(extract_chunk, task)})["task"]
    yield Row("Memory of one extraction task, float64 rain", f"{peak:.0f} MB", "under 64 MB", peak < 64)
    yield Row(
        "Its time, and its stored bytes a second",
        f"{seconds:.2f} s, {extract_chunk(task).bytes_read / seconds / 1e6:,.0f} MB/s",
    )
    last = years[5]
    costs = median_costs(
        {"lmm": partial(first_run, last), "xarray": partial(run_python, "-c", XARRAY_LOADING, folder, last)}
    )
    ours, theirs = costs["lmm"].seconds, costs["xarray"].seconds
    yield Row(
        "First run on 24 full-size chunks, against xarray only loading them",
        f"{ours:.1f} s against {theirs:.1f} s",
        "no slower",
        ours <= theirs,
    )
