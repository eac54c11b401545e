"""A report that is stopped ends quietly, and leaves no process and no part of a report."""

import os
import signal
import sys

import psutil
import pytest

from tests.support.processes import background, wait_until

pytestmark = pytest.mark.slow

# Four cores are claimed, so that any machine starts helpers.
LMM = "import dask.system; dask.system.CPU_COUNT = 4; from lmm.cli.app import main; main()"


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("stop", ["Ctrl-C at the start", "Ctrl-C while drawing", "kill"])
def test_a_stopped_report_leaves_nothing_behind(uganda, tmp_path, stop):
    temporary, report, log = tmp_path / "temporary", tmp_path / "report", tmp_path / "log"
    temporary.mkdir()
    command = [sys.executable, "-c", LMM, "report", uganda[0].path, "--to", report]
    with background(command, log, env=os.environ | {"TMPDIR": str(temporary)}) as process:
        parent = psutil.Process(process.pid)
        wait_until(lambda: len(parent.children()) == 3, "the helpers")
        helpers = parent.children()
        if stop != "Ctrl-C at the start":
            wait_until(lambda: any(tmp_path.rglob("*.png")), "a figure")
        if stop == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        exit_code = process.wait(60)
        if stop == "kill":
            wait_until(lambda: all(map(is_gone, helpers)), "the helpers to end")
        else:
            assert all(map(is_gone, helpers))
            assert (exit_code, list(temporary.iterdir())) == (1, [])
            assert log.read_text().endswith("Error: Interrupted. Run the same command again to resume.\n")
    assert "Traceback" not in log.read_text()
    assert not list(report.rglob("*.*"))
