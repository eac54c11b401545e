"""Run the stages in order: plan, extract, bias adjustment if it is configured, simulate and publish."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from lmm.config.cluster_settings import LocalCluster
from lmm.config.load import ConfigLike, load_config
from lmm.config.schema import Config
from lmm.core.errors import LmmError
from lmm.core.processes import start_fork_server
from lmm.manifest.records import Manifest
from lmm.pipeline.adjust.adjustment import adjust
from lmm.pipeline.adjust.source_checks import check_sources, stored_warnings
from lmm.pipeline.clusters import open_workers
from lmm.pipeline.clusters.workers import Workers
from lmm.pipeline.estimate import is_small
from lmm.pipeline.extract.claiming import claim_weather
from lmm.pipeline.extract.extraction import Extracted, extract
from lmm.pipeline.plan.destinations import destinations
from lmm.pipeline.plan.planning import Plan, make_plan
from lmm.pipeline.progress import Progress, progress_bar
from lmm.pipeline.publish.publication import check_run, prepare, publish
from lmm.pipeline.simulate.simulation import simulate
from lmm.pipeline.simulate.split_sample_tile import pending_split_sample_tasks
from lmm.pipeline.simulate.survey import cell_days_of, verify_tiles, without_receipts
from lmm.storage.runs import STARTED, latest_run

if TYPE_CHECKING:
    from lmm.pipeline.clusters.connection import Connection

logger = logging.getLogger("lmm")


class JobOutcome(NamedTuple):
    path: str
    manifest: Manifest
    is_new: bool  # whether there was any work to do


def run_job(config: ConfigLike, overrides: Mapping[str, Any] | None, show_progress: bool) -> JobOutcome:
    """Run a job without opening its stores, which takes time and which the command line does not need."""
    settings = load_config(config, overrides)
    if _will_need_local_workers(settings):
        start_fork_server()  # it imports its modules while this process plans
    plan = make_plan(settings, saves_listing=True)
    for warning in plan.warnings():
        logger.warning(warning)
    manifest, damaged = check_run(plan)
    is_new = manifest is None
    if manifest is None:
        with progress_bar(plan.layout.model.name, is_shown=show_progress) as progress:
            manifest = execute(plan, progress)
    if damaged:
        logger.warning(f"Repaired {len(damaged):,} missing or damaged file(s) in {plan.run}.")
    for warning in manifest.weather_warnings:
        logger.warning(warning)
    return JobOutcome(plan.run.url, manifest, is_new)


def _will_need_local_workers(config: Config) -> bool:
    """Return whether local workers are configured and the output has no finished run."""
    is_asked = isinstance(config.cluster, LocalCluster) and config.cluster.workers is not None
    output = destinations(config)["output"]
    return is_asked and output.is_local and latest_run(output) is None


def execute(plan: Plan, progress: Progress) -> Manifest:
    """Run all the stages that follow planning, and return the manifest."""
    job = Job(plan, progress)
    job.do_tasks()
    return job.publish()


class Job:
    """Runs the stages that follow planning. Each stage may be called again after it fails.

    A cluster starts when a stage first needs one, and a small job needs none. The cluster closes at the end
    of the `with` block, or when a stage fails, since the cluster may be the cause.
    """

    def __init__(
        self, plan: Plan, progress: Progress, on_cluster: "Callable[[Connection], None]" = lambda _: None
    ) -> None:
        self._plan, self._progress, self._on_cluster = plan, progress, on_cluster
        self._cluster = contextlib.ExitStack()
        self._workers: Workers | None = None
        self._extracted = Extracted()
        self._seconds = {"plan": plan.seconds}
        self._started = time.monotonic() - plan.seconds
        self._cell_days = 0  # the number that remain to be simulated
        self._has_work = False
        self._just_written: set[str] = set()  # the receipt paths of the tasks that this job runs

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._workers = None
        self._cluster.close()

    def extract(self) -> None:
        prepare(self._plan)
        claim_weather(self._plan, self._plan.run)
        pending = without_receipts(self._plan)
        self._just_written.update(writer.receipt_path for writer in pending)
        self._cell_days = cell_days_of(self._plan, pending)
        self._has_work = bool(
            self._cell_days or pending_split_sample_tasks(self._plan) or stored_warnings(self._plan) is None
        )
        if self._has_work:
            with self._stage("extract") as workers:
                self._extracted += extract(self._plan, workers, self._progress)

    def adjust(self) -> None:
        if self._has_work and self._plan.adjustment:
            with self._stage("adjust") as workers:
                self._extracted += adjust(self._plan, workers, self._progress)
                check_sources(self._plan)

    def simulate(self) -> None:
        if self._has_work:
            with self._stage("simulate") as workers:
                self._extracted += simulate(self._plan, workers, self._progress)

    def do_tasks(self) -> None:
        """Run the extract, adjust and simulate stages on one cluster."""
        with self:
            self.extract()
            self.adjust()
            self.simulate()

    def publish(self) -> Manifest:
        """Publish the run and return its manifest. Tasks with missing or damaged chunks first run again."""
        survey = verify_tiles(self._plan, self._just_written)
        if survey.pending:
            self.do_tasks()
            survey = verify_tiles(self._plan, self._just_written)
        if survey.pending:
            raise LmmError(
                f"Chunks keep vanishing from {self._plan.run}, or keep changing. Check that nothing else "
                "deletes or changes files there, and run again to write them."
            )
        seconds = {**self._seconds, "total": time.monotonic() - self._started}
        return publish(self._plan, survey.receipts, self._extracted, seconds)

    @contextlib.contextmanager
    def _stage(self, name: str) -> Iterator[Workers]:
        try:
            if self._workers is None:
                plan = self._plan
                is_small_job = partial(is_small, plan, self._cell_days)
                opening = open_workers(
                    plan.config.cluster, is_small_job, plan.run / STARTED, self._on_cluster
                )
                self._workers = self._cluster.enter_context(opening)
            start = time.monotonic()
            yield self._workers
            self._seconds[name] = self._seconds.get(name, 0) + time.monotonic() - start
        except BaseException:
            self.__exit__()
            raise
