"""Start and use other processes on this machine."""

import contextlib
import multiprocessing
import multiprocessing.forkserver
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib.machinery import ModuleSpec
from typing import TypeVar

import dask.system

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_MOST_HELPERS = 3
_TASKS_WORTH_A_HELPER = 6
_PRELOADED: list[str] = []


@contextlib.contextmanager
def script_not_imported_again() -> Iterator[None]:
    """Let a script call `lmm.run` without an `if __name__ == "__main__"` guard.

    New processes import the user's script again, unless its module's spec is named "__main__".
    """
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


def fork_workers_with(modules: list[str]) -> None:
    """Set the modules to import once in the fork server, in case local workers are needed.

    Only commands use this, because all workers get the environment as it was when the first one started.
    """
    if sys.platform == "linux":
        _PRELOADED[:] = modules


def start_fork_server() -> None:
    """Start the fork server. Call this before importing `distributed`, so both processes import at once."""
    if _PRELOADED:
        multiprocessing.set_forkserver_preload(_PRELOADED)
        multiprocessing.forkserver.ensure_running()
        dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"})


def map_in_processes(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    on_step: Callable[[int, int], None] = lambda done, total: None,
) -> list[Outcome]:
    """Run tasks in parallel processes, and return their results in order.

    This is for a few seconds of work, which would not justify starting a Dask cluster. This process takes
    tasks from the end of the list while the helper processes start, and they take tasks from the front.
    """
    helpers = min(dask.system.CPU_COUNT - 1, _MOST_HELPERS, len(tasks) // _TASKS_WORTH_A_HELPER)
    outcomes = []
    on_step(0, len(tasks))
    if helpers < 1 or multiprocessing.current_process().daemon:
        for task in tasks:
            outcomes.append(work(task))
            on_step(len(outcomes), len(tasks))
        return outcomes
    with (
        script_not_imported_again(),
        ProcessPoolExecutor(helpers, multiprocessing.get_context("spawn")) as pool,
    ):
        futures = [pool.submit(work, task) for task in tasks]
        for position in reversed(range(len(tasks))):
            future = futures[position]
            outcomes.append(work(tasks[position]) if future.cancel() else future.result())
            done = len(outcomes) + sum(earlier.done() for earlier in futures[:position])
            if done < len(tasks) or not position:
                on_step(done, len(tasks))
    return outcomes[::-1]
