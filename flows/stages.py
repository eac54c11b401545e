"""The pipeline's stages as Prefect tasks."""

import logging
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE

from flows import artifacts
from flows.parameters import ReportOptions
from flows.reporting import checked_report_options, save_report_options, saved_report_options
from lmm import Config, InputError, open_results, write_report
from lmm.core.errors import redact, without_secrets
from lmm.pipeline.job import Job
from lmm.pipeline.plan.planning import Plan, make_plan
from lmm.pipeline.publish.publication import finished_results
from lmm.report.run_page import can_report
from lmm.storage.location import Location
from lmm.storage.results import RunStores

T = TypeVar("T")

logging.getLogger("lmm").setLevel(logging.INFO)

RETRY_DELAYS_SECONDS = [10.0, 120.0, 600.0]


def plan_stage(config: Config, check: Callable[[Plan], None] = lambda _: None) -> Plan:
    """Plan a run. If `check` raises an error, planning is retried like any other stage."""

    def checked_plan() -> Plan:
        check(plan := make_plan(config, saves_listing=True))
        return plan

    plan = stage("plan", checked_plan)
    for warning in plan.warnings():
        get_run_logger().warning(warning)
    return plan


def run_stages(plan: Plan, report: ReportOptions | None = None) -> str:
    """Run the stages that follow planning, and return the run's folder.

    Without `report`, the options of the output's earlier report are used again.
    """
    options = stage("check the report's files", lambda: checked_report_options(plan, report))
    earlier = results = stage("look for a finished run", lambda: finished_results(plan))
    if results is None:
        with Job(plan, artifacts.progress(), artifacts.show_dashboard) as job:
            stage("extract", job.extract)
            if plan.adjustment:
                stage("adjust", job.adjust)
            stage("simulate", job.simulate)
        stage("publish", partial(_publish, job, plan, options))
        results = stage("open the results", lambda: open_results(plan.run.url))
    else:
        stage("keep the report's options", lambda: save_report_options(plan.run, options))
    artifacts.show_summary(results, is_new=earlier is None)
    report_stage(results)
    return results.path


def report_stage(results: RunStores) -> None:
    def report() -> tuple[Location, list[str]]:
        options = saved_report_options(Location(results.path)) or ReportOptions()
        page = write_report(results, **options.model_dump(), progress=False)
        return Location(page), page.findings

    if can_report(results):
        artifacts.show_findings(*stage("report", report))


def _publish(job: Job, plan: Plan, report: ReportOptions) -> None:
    save_report_options(plan.run, report)  # first, so that no refresh finds the run without them
    job.publish()


def stage(name: str, work: Callable[[], T]) -> T:
    """Run a stage as a Prefect task. A retry costs little, because a stage skips the work that is stored."""
    outcome: list[T] = []  # kept from Prefect, which would search through it and might store it

    @task(
        name=name,
        retries=len(RETRY_DELAYS_SECONDS),
        retry_delay_seconds=RETRY_DELAYS_SECONDS,
        retry_condition_fn=_should_retry,
        cache_policy=NO_CACHE,
        persist_result=False,
    )
    def attempt() -> None:
        try:
            return outcome.append(work())
        except Exception as error:
            failure = without_secrets(error)
            if not isinstance(error, InputError):  # with the traceback from the worker, whose pod is deleted
                get_run_logger().warning(redact(traceback.format_exc()))
        raise failure

    attempt()
    return outcome[0]


def _should_retry(task: Any, task_run: Any, state: Any) -> bool:
    return not isinstance(state.result(raise_on_failure=False), InputError)
