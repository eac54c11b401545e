"""Start a Dask cluster on this machine."""

import contextlib
import logging
from collections.abc import Iterator

import dask
import dask.system
import distributed
from distributed import Client

from lmm.config.cluster_settings import LocalCluster
from lmm.core.jit import COMPILING
from lmm.core.processes import script_not_imported_again
from lmm.pipeline.clusters.connection import Connection

_BYTES_FOR_A_WORKER = 2 * 10**9
_MOST_DEFAULT_WORKERS = 32


def worker_settings() -> dict[str, object]:
    """Return the Dask settings of the workers that lmm starts."""
    environment = "distributed.nanny.pre-spawn-environ"
    return {
        # Tasks hold no results to spill, so a worker that paused would never resume.
        "distributed.worker.memory.pause": False,
        "distributed.worker.profile.enabled": False,
        # Dask has glibc return freed memory at once. Fetching it again makes a simulation task 25% slower.
        environment: dask.config.get(environment) | {"MALLOC_TRIM_THRESHOLD_": None},
    }


@contextlib.contextmanager
def start_local(settings: LocalCluster) -> Iterator[Connection]:
    affordable = distributed.system.MEMORY_LIMIT // _BYTES_FOR_A_WORKER
    workers = settings.workers or max(min(dask.system.CPU_COUNT, affordable, _MOST_DEFAULT_WORKERS), 1)
    with (
        script_not_imported_again(),
        dask.config.set(worker_settings()),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,  # every failure reaches the user as one clear error
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        if COMPILING.isEnabledFor(logging.INFO):
            client.run(COMPILING.setLevel, logging.INFO)
            client.forward_logging(COMPILING.name)
        yield Connection(client, client.dashboard_link)
