"""Run a plan that a test has made itself, to choose its tiles or to watch its progress."""

import lmm
from lmm.pipeline.job import execute
from lmm.pipeline.progress import no_progress


def results_of(plan, progress=no_progress):
    execute(plan, progress)
    return lmm.open_results(plan.run.url)
