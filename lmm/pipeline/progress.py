"""Progress reports from the stages, and the progress bar that shows them."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec

from rich import progress as bars
from rich.console import Console

from lmm.core.jit import COMPILING

Progress = Callable[[str, int, int], None]  # stage, tasks done, tasks in all

_SECONDS_BETWEEN_REPORTS = 20


def no_progress(stage: str, done: int, total: int) -> None:
    pass


def rate_limited(progress: Progress) -> Progress:
    """Limit the rate of reports. The start and end of a stage are always reported."""
    last = 0.0

    def report(stage: str, done: int, total: int) -> None:
        nonlocal last
        if done in (0, total) or time.monotonic() - last > _SECONDS_BETWEEN_REPORTS:
            last = time.monotonic()
            progress(stage, done, total)

    return report


def progress_line(stage: str, done: int, total: int) -> str:
    return f"{stage}: {done} of {total} tasks done"


@contextlib.contextmanager
def progress_bar(model: str, is_shown: bool = True) -> Iterator[Progress]:
    """Show a progress bar. Also say when the model is being compiled, which would look like a stall."""
    if not is_shown:
        yield no_progress
        return
    console = Console(stderr=True)
    notice = _CompilingNotice(console, model)
    COMPILING.addHandler(notice)
    COMPILING.setLevel(logging.INFO)
    try:
        with _bars(console) as progress:
            yield progress
    finally:
        COMPILING.setLevel(logging.NOTSET)
        COMPILING.removeHandler(notice)


class _CompilingNotice(logging.Handler):
    def __init__(self, console: Console, model: str) -> None:
        super().__init__()
        self._console, self._model, self._is_given = console, model, False

    def emit(self, record: logging.LogRecord) -> None:
        if not self._is_given:
            self._is_given = True
            later = (
                "Later runs skip this."
                if getattr(record, "is_cached", True)
                else "To skip this in later runs, set NUMBA_CACHE_DIR to a folder that you can write to."
            )
            self._console.out(f"Compiling what {self._model} needs on this machine. {later}", highlight=False)


@contextlib.contextmanager
def _bars(console: Console) -> Iterator[Progress]:
    # In a notebook without ipywidgets, rich draws no bar, and warns at every update.
    can_draw = find_spec("ipywidgets") is not None if console.is_jupyter else console.is_terminal
    if not can_draw:
        yield rate_limited(lambda *report: console.out(progress_line(*report), highlight=False))
        return
    columns = ("{task.description:9}", bars.BarColumn(), bars.MofNCompleteColumn())
    remaining = bars.TimeRemainingColumn(elapsed_when_finished=True)
    with bars.Progress(*columns, remaining, console=console) as display:
        rows: dict[str, bars.TaskID] = {}

        def report(stage: str, done: int, total: int) -> None:
            if stage not in rows:
                rows[stage] = display.add_task(stage)
            display.update(rows[stage], completed=done, total=total)

        yield report
