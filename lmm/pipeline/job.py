"""The four stages in order."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

from distributed import Client

from lmm.config.load import ConfigLike, load_config
from lmm.pipeline.clusters import open_cluster
from lmm.pipeline.clusters.connection import Connection
from lmm.pipeline.extract.extraction import Extracted, extract
from lmm.pipeline.plan.planning import Plan, make_plan
from lmm.pipeline.progress import Progress, no_progress, progress_bar
from lmm.pipeline.publish.publication import finished_results, prepare, publish
from lmm.pipeline.simulate.simulation import simulate, survey_tiles
from lmm.storage.results import Results
from lmm.storage.runs import STARTED

logger = logging.getLogger("lmm")


def run(config: ConfigLike, overrides: Mapping[str, Any] | None = None, *, progress: bool = True) -> Results:
    """Run a job, or resume it, and open its results. If it is done already, only open them.

    Parameters
    ----------
    config
        A YAML file, the name of a bundled one, a mapping with the same keys, or a `Config`.
    overrides
        Values by dotted key, such as `{"model.parameters.human_blood_index": 0.6}`.
    progress
        Whether to show a progress bar.
    """
    return run_job(config, overrides, progress)[0]


def run_job(
    config: ConfigLike, overrides: Mapping[str, Any] | None, show_progress: bool
) -> tuple[Results, bool]:
    """The results, and whether there was any work to do."""
    plan = make_plan(load_config(config, overrides))
    for warning in plan.warnings():
        logger.warning(warning)
    if results := finished_results(plan):
        return results, False
    with progress_bar() if show_progress else contextlib.nullcontext(no_progress) as progress:
        return execute(plan, progress), True


def execute(plan: Plan, progress: Progress = no_progress) -> Results:
    with Job(plan, progress) as job:
        job.extract()
        job.simulate()
    return job.publish()


class Job:
    """The stages that follow a plan. Each may be called again after it fails.

    A cluster starts when a stage first needs one. It ends with the `with` block, or when a stage fails,
    since the cluster may be the cause.
    """

    def __init__(
        self, plan: Plan, progress: Progress, on_cluster: Callable[[Connection], None] = lambda _: None
    ) -> None:
        self._plan, self._progress, self._on_cluster = plan, progress, on_cluster
        self._cluster = contextlib.ExitStack()
        self._client: Client | None = None
        self._extracted = Extracted()
        self._seconds = {"plan": plan.seconds}
        self._started = time.monotonic() - plan.seconds
        self._has_work = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._client = None
        self._cluster.close()

    def extract(self) -> None:
        prepare(self._plan)
        self._has_work = bool(survey_tiles(self._plan)[0])
        if self._has_work:
            with self._stage("extract") as client:
                self._extracted += extract(self._plan, client, self._progress)

    def simulate(self) -> None:
        if self._has_work:
            with self._stage("simulate") as client:
                self._extracted += simulate(self._plan, client, self._progress)

    def publish(self) -> Results:
        return publish(
            self._plan, self._extracted, {**self._seconds, "total": time.monotonic() - self._started}
        )

    @contextlib.contextmanager
    def _stage(self, name: str) -> Iterator[Client]:
        try:
            if self._client is None:
                opening = open_cluster(self._plan.config.cluster, self._plan.run / STARTED)
                connection = self._cluster.enter_context(opening)
                self._client = connection.client
                self._on_cluster(connection)
            start = time.monotonic()
            yield self._client
            self._seconds[name] = time.monotonic() - start
        except BaseException:
            self.__exit__()
            raise
