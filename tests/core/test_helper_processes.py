"""Helpers share the work, and an error or a dead helper loses nothing."""

import os
import time

import pytest

from lmm.core.helper_processes import Helpers
from tests.support.helper_tasks import fail_on_two, note_process, quit_in_helper

MODULE = "tests.support.helper_tasks"


@pytest.fixture
def helpers(monkeypatch):
    monkeypatch.setattr("dask.system.CPU_COUNT", 2)
    with Helpers(100, MODULE) as started:
        yield started


def after_a_helper_began(tasks, marker):
    yield from tasks
    while not marker.exists():
        time.sleep(0.01)


def test_outcomes_are_in_order_and_come_from_both_processes(helpers, tmp_path):
    tasks, steps = [(number, tmp_path / "begun") for number in range(4)], []
    outcomes = helpers.map(
        note_process, after_a_helper_began(tasks, tmp_path / "begun"), lambda *step: steps.append(step)
    )
    numbers, processes = zip(*outcomes, strict=True)
    assert numbers == (0, 1, 2, 3)
    assert processes[0] != os.getpid() == processes[-1]
    assert steps == sorted(steps)
    assert (steps[0], steps[-1], steps.count((4, 4))) == ((0, 4), (4, 4), 1)


def test_an_error_in_a_helper_is_raised_here(helpers, tmp_path, capfd):
    with pytest.raises(ValueError, match="two"):
        helpers.map(fail_on_two, after_a_helper_began([(2, tmp_path / "begun")], tmp_path / "begun"))
    assert capfd.readouterr() == ("", "")


def test_the_tasks_of_a_helper_that_died_are_done_here(helpers, tmp_path):
    tasks = [(os.getpid(), tmp_path / "begun")] * 3
    assert helpers.map(quit_in_helper, after_a_helper_began(tasks, tmp_path / "begun")) == ["done"] * 3


def test_without_a_python_to_start_the_work_is_done_here(monkeypatch, tmp_path):
    monkeypatch.setattr("dask.system.CPU_COUNT", 2)
    monkeypatch.setattr("sys.executable", str(tmp_path / "absent"))
    with Helpers(100, MODULE) as helpers:
        assert helpers.map(abs, [-1, -2]) == [1, 2]
