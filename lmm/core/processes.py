"""Other processes on this machine."""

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
    """If local workers turn out to be needed, import these once, in a process that they then fork from.

    Only for a command: the workers get the environment as it is when the first starts.
    """
    if sys.platform == "linux":
        _PRELOADED[:] = modules


def start_fork_server() -> None:
    """Before importing `distributed`, so that both processes do their importing at once."""
    if _PRELOADED:
        multiprocessing.set_forkserver_preload(_PRELOADED)
        multiprocessing.forkserver.ensure_running()
        dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"})


def share_out(work: Callable[[Task], Outcome], tasks: Sequence[Task]) -> list[Outcome]:
    """For a few seconds' work, which would not repay a Dask cluster's start-up.

    This process takes tasks from the end while its helpers start, and they take them from the front.
    """
    helpers = min(dask.system.CPU_COUNT - 1, _MOST_HELPERS, len(tasks) // _TASKS_WORTH_A_HELPER)
    if helpers < 1 or multiprocessing.current_process().daemon:
        return [work(task) for task in tasks]
    with (
        script_not_imported_again(),
        ProcessPoolExecutor(helpers, multiprocessing.get_context("spawn")) as pool,
    ):
        futures = [pool.submit(work, task) for task in tasks]
        pairs = reversed(list(zip(tasks, futures, strict=True)))
        return [work(task) if future.cancel() else future.result() for task, future in pairs][::-1]
