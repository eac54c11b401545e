"""Start or join a Dask cluster. One that lmm starts is gone afterwards."""

import contextlib
from collections.abc import Iterator

from lmm.config.cluster_settings import ClusterSettings, ExistingCluster, LocalCluster
from lmm.core.errors import InputError, needs_extra
from lmm.pipeline.clusters.connection import Connection
from lmm.pipeline.clusters.dispatch import run_tasks
from lmm.pipeline.clusters.existing import join_existing
from lmm.pipeline.clusters.local import start_local
from lmm.pipeline.progress import no_progress
from lmm.storage.location import Location
from lmm.version import __version__


@contextlib.contextmanager
def open_cluster(settings: ClusterSettings, marker: Location | None = None) -> Iterator[Connection]:
    """`marker` is a JSON file that the workers must be able to read."""
    if isinstance(settings, LocalCluster):
        opening = start_local(settings)
    elif isinstance(settings, ExistingCluster):
        opening = join_existing(settings)
    else:
        with needs_extra("cloud", "A Kubernetes cluster"):
            from lmm.pipeline.clusters.kubernetes import launch_on_kubernetes
        opening = launch_on_kubernetes(settings)
    with opening as connection:
        if not isinstance(settings, LocalCluster):
            run_tasks(connection.client, "check", _check_worker, [(marker, __version__)], no_progress)
        yield connection


def _check_worker(task: tuple[Location | None, str]) -> None:
    marker, version = task
    if version != __version__:
        raise InputError(
            f"The workers have lmm {__version__}, not {version}. Install the same on both sides."
        )
    if marker and marker.read_json() is None:
        raise InputError(
            f"The workers cannot see {marker}. Put 'output' and 'cache' on storage that they share, "
            "such as an abfs:// URL."
        )
