"""Measure time and memory, and compare them with targets."""

import json
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lmm.config.load import load_config

# A fresh, small parent, since a child's peak memory starts from its parent's.
_LAUNCHER = """
import contextlib, ctypes, os, resource, subprocess, sys, time
if sys.platform == "linux":
    ctypes.CDLL(None).prctl(36, 1)  # adopt the workers' parent when the command ends, so that they count
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start)
with contextlib.suppress(ChildProcessError):
    while os.wait():
        pass
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


class Row(NamedTuple):
    measure: str
    result: str
    target: str = ""
    is_met: bool = True


class Cost(NamedTuple):
    seconds: float
    peak_bytes: float  # of the largest single process: a worker, or the command with its scheduler


def median_seconds(
    contenders: Mapping[str, Callable[[], object]],
    rounds: int = 5,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[str, float]:
    """Return each contender's median time, after one round of warming up.

    The contenders take turns, so that changes in the machine's load affect them equally.
    """
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds + 1):
        for name, contender in contenders.items():
            start = clock()
            contender()
            seconds[name].append(clock() - start)
    return {name: statistics.median(values[1:]) for name, values in seconds.items()}


def run_python(*arguments: object, env: Mapping[str, str] | None = None) -> Cost:
    """Run Python in a new process and return its cost, including start-up."""
    done = subprocess.run(
        [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=env,
    )
    assert done.returncode == 0, done.stderr
    return Cost(*map(float, done.stdout.split()))


def run_lmm(config: dict[str, Any], folder: Path, env: Mapping[str, str] | None = None) -> Cost:
    """Run a job with an empty `folder / "out"` as its output, and return its cost."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    folder.mkdir(exist_ok=True)
    (folder / "job.yaml").write_text(json.dumps({"output": "out", "cluster": {"workers": 2}, **config}))
    return run_python("-m", "lmm", "run", folder / "job.yaml", env=env)


def median_costs(contenders: Mapping[str, Callable[[], Cost]], rounds: int = 3) -> dict[str, Cost]:
    costs = [{name: contender() for name, contender in contenders.items()} for _ in range(rounds)]
    return {
        name: Cost(*map(statistics.median, zip(*(round_costs[name] for round_costs in costs), strict=True)))
        for name in contenders
    }


def at_least(measure: str, ratio: float, target: float, detail: str) -> Row:
    return Row(measure, f"{ratio:.3g}× ({detail})", f"{target:g}× or more", ratio >= target)


def faster(measure: str, seconds: float, released_seconds: float, target: float) -> Row:
    detail = f"{seconds:.1f} s against {released_seconds:.1f} s"
    return at_least(f"{measure}, against 0.2.0", released_seconds / seconds, target, detail)


def at_most(measure: str, ratio: float, target: float, detail: str) -> Row:
    return Row(measure, f"{ratio:.3g}× ({detail})", f"{target:g}× or less", ratio <= target)


def within(measure: str, cost: Cost, seconds: float, gigabytes: float) -> Row:
    is_met = cost.seconds < seconds and cost.peak_bytes < gigabytes * 1e9
    return Row(
        measure,
        f"{cost.seconds:.1f} s, {cost.peak_bytes / 1e9:.2f} GB",
        f"under {seconds:g} s and {gigabytes:g} GB",
        is_met,
    )


def bundled(name: str, catalog: Path | str) -> dict[str, Any]:
    """Return a bundled configuration with the default alternatives, in keys that release 0.2.0 also knows."""
    unwanted = {"output", "cluster", "alternatives"}
    config = load_config(name).model_dump(mode="json", exclude=unwanted, exclude_unset=True)
    return config | {"source": {"catalog": str(catalog)}, "cache": "cache"}


def tenfold(measure: str, usual: Cost, larger: Cost, most_memory: float) -> Row:
    time, memory = larger.seconds / usual.seconds, larger.peak_bytes / usual.peak_bytes
    result = (
        f"{time:.1f}× the time ({larger.seconds:.1f} s), {memory:.2f}× the memory "
        f"({larger.peak_bytes / 1e9:.2f} GB)"
    )
    return Row(
        measure,
        result,
        f"at most 11× and {most_memory}×",
        time <= 11 and memory <= most_memory,
    )
