"""Open a finished run."""

import math
import uuid
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.threaded
import numpy as np
import xarray as xr

from lmm.core.arguments import as_path
from lmm.core.errors import InputError
from lmm.storage.checksums import (
    CHECKSUM_ATTRIBUTE,
    CHECKSUMS,
    StoreChecksums,
    missing_file_error,
    read_checksums,
)
from lmm.storage.location import Location
from lmm.storage.runs import latest_run, read_manifest
from lmm.storage.variables import ALTERNATIVES, DAILY, SEASONS, SPREAD

_VALUES_IN_A_TASK = 1_500_000
_TASKS_AT_ONCE = 2  # so that memory does not grow with the cores


@dataclass(frozen=True, eq=False, repr=False)
class RunStores:
    """Holds the stores of one run as lazy Datasets, its manifest, and the path or URL of its folder.

    `alternatives` has the yearly results of other malaria models and thresholds. It is None for a run
    of lmm 0.1.0.
    """

    r0: xr.Dataset
    mts: xr.Dataset
    ensemble_sd: xr.Dataset
    manifest: dict[str, Any]
    path: str
    alternatives: xr.Dataset | None = None


def stores_of(name: str, given: Any) -> RunStores:
    """Return the run that a public function's argument stands for."""
    return given if isinstance(given, RunStores) else open_stores(as_path(name, given))


def open_stores(output: str) -> RunStores:
    """Open the latest complete run in an output folder, or the run in one of its run folders."""
    location = Location(output)
    latest = latest_run(location)
    run = location / latest if latest else location
    if (manifest := read_manifest(run)) is None:
        raise InputError(f"There is no complete run in {location}. Check the path, or see `lmm status`.")
    checksums = read_checksums(run)

    def opened(name: str) -> xr.Dataset:
        return open_store(run / name, checksums.get(name))

    r0, mts, ensemble_sd = map(opened, (DAILY, SEASONS, SPREAD))
    alternatives = opened(ALTERNATIVES) if "alternatives" in manifest else None
    return RunStores(r0, mts, ensemble_sd, manifest, run.url, alternatives)


def open_store(location: Location, checksums: StoreChecksums | None = None, **options: Any) -> xr.Dataset:
    """Open one store of a run. Its variables are Dask arrays, unless `chunks` is None."""
    from lmm.storage.run_store import StoreWithoutChecksums, VerifiedStore  # zarr is slow to import

    store = VerifiedStore(location, checksums) if checksums else StoreWithoutChecksums(location)
    try:
        dataset = store.open_dataset(**options | {"chunks": None})
    except FileNotFoundError:
        raise InputError(f"The store {location} is missing. Run its configuration again.") from None
    if checksums is None and CHECKSUM_ATTRIBUTE in dataset.attrs:
        raise missing_file_error(location.parent / CHECKSUMS)
    for array in dataset.data_vars.values():
        store.guard(array)
    if options.get("chunks", {}) is None:
        return dataset
    lazy = {}
    for name, array in dataset.data_vars.items():
        lazy[name] = array.variable.chunk(_task_shape(array), name=f"{name}-{uuid.uuid4().hex}")
    return dataset.assign(lazy)


def _task_shape(array: xr.DataArray) -> dict[Hashable, int]:
    """Return the shape of an array's Dask chunks.

    Yearly chunks are small, and a task for each would cost more than reading it, so their tiles are joined.
    """
    shape = dict(array.encoding["preferred_chunks"])
    for dim in () if "time" in shape else ("site", "lon", "lat"):
        if dim in shape:
            shape[dim] *= max(_VALUES_IN_A_TASK // math.prod(shape.values()), 1)
            shape[dim] = min(shape[dim], array.sizes[dim])
    return shape


def load(array: xr.DataArray) -> xr.DataArray:
    """Compute an array in this process, even if the user has a Dask client open."""
    # Selecting the scheduler by its name would import `distributed`.
    scheduler = partial(dask.threaded.get, num_workers=_TASKS_AT_ONCE)
    if array.chunks and array.size > _VALUES_IN_A_TASK:  # `compute` would hold the values twice
        values = np.empty(array.shape, array.dtype)
        array.data.store(values, lock=False, scheduler=scheduler)
        array = array.copy(data=values)
    return array.compute(scheduler=scheduler)
