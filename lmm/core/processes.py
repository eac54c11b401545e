"""Prepare the start of Dask's worker processes on this machine."""

import contextlib
import multiprocessing
import multiprocessing.forkserver
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec

import dask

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
