"""An output folder: the runs in it, and the pointer to the latest complete one."""

import re
from dataclasses import dataclass
from typing import Any

from lmm.core.errors import InputError, suggest
from lmm.storage.location import Location

FORMAT_VERSION = 1

LATEST = "latest.json"
MANIFEST = "manifest.json"  # written last: a run that has one is complete
STARTED = "started.json"
RECEIPTS = "tasks"  # one small file for each finished simulation task
ADJUSTED = "adjusted.json"  # with `adjust`: the warnings of that stage
MATCH = "match"  # with `adjust`: one file of split-sample test scores for each tile
ZONES = "zones.geojson"  # with a region of polygons: a copy of them
FORCING = "forcing.json"  # where the run's weather is in the cache
REPORT = "report"
REPORT_OPTIONS = "report-options.json"  # a flow keeps its zones and population here, for a later refresh
SENSITIVITY = "sensitivity.json"  # in a run, and in SENSITIVITY_FOLDER
SENSITIVITY_FOLDER = "sensitivity"  # in the output; `lmm sensitivity` writes it

_RUN_NAME = re.compile(r"run-[0-9a-f]{12}")


def run_name(fingerprint: str) -> str:
    return f"run-{fingerprint[:12]}"


def latest_run(output: Location) -> str | None:
    pointer = (output / LATEST).read_json()
    name = pointer.get("run") if isinstance(pointer, dict) else None
    return name if isinstance(name, str) and _RUN_NAME.fullmatch(name) else None


def point_to(output: Location, run: str) -> None:
    (output / LATEST).write_json({"run": run})


def read_manifest(run: Location) -> dict[str, Any] | None:
    manifest = (run / MANIFEST).read_json()
    if not isinstance(manifest, dict) or not isinstance(manifest.get("format_version"), int):
        return None
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{run} has format version {manifest['format_version']}, and this lmm reads up to "
            f"{FORMAT_VERSION}. Upgrade lmm."
        )
    return manifest


def latest_manifest(output: Location) -> dict[str, Any] | None:
    return read_manifest(output / name) if (name := latest_run(output)) else None


def sensitivity_of(run: str) -> dict[str, Any] | None:
    """Return a run's sensitivity analysis, or the output's fuller one of the same model and weather."""
    basic = (Location(run) / SENSITIVITY).read_json()
    fuller = (Location(run.rpartition("/")[0]) / SENSITIVITY_FOLDER / SENSITIVITY).read_json()
    return fuller if basic and fuller and fuller.get("subject") in basic["subjects"] else basic


@dataclass(frozen=True)
class RunStatus:
    name: str
    started: str
    description: str
    is_complete: bool
    is_latest: bool
    tasks_done: int
    tasks: int


def list_runs(output: Location) -> list[RunStatus]:
    """Return the runs in an output, oldest first."""
    latest = latest_run(output)
    runs = []
    for name in filter(_RUN_NAME.fullmatch, dict.fromkeys(output.children())):
        started = (output / name / STARTED).read_json() or {}
        if not started and not (output / name).files():
            continue  # only the folders of a deleted run
        receipts = (output / name / RECEIPTS).children()
        runs.append(
            RunStatus(
                name=name,
                started=started.get("started", ""),
                description=started.get("description", ""),
                is_complete=read_manifest(output / name) is not None,
                is_latest=name == latest,
                tasks_done=sum(receipt.endswith(".json") for receipt in receipts),
                tasks=started.get("tasks", 0),
            )
        )
    return sorted(runs, key=lambda run: run.started)


def require_runs(output: Location) -> list[RunStatus]:
    if not (runs := list_runs(output)):
        raise InputError(f"There are no runs in {output}. Give the 'output' of a configuration that has run.")
    return runs


def runs_to_prune(output: Location, keep: int, names: list[str]) -> list[RunStatus]:
    """Return the named runs, or else the complete runs other than the `keep` newest.

    The latest run is always kept. An incomplete run is returned only if it is named, since it may be in
    progress.
    """
    runs = {run.name: run for run in require_runs(output)}
    for name in names:
        if name not in runs:
            raise InputError(f"There is no run '{name}' in {output}. {suggest(name, runs)}")
        if runs[name].is_latest:
            raise InputError(f"{name} is the latest run, which readers open. Run another first.")
    if names:
        return [runs[name] for name in dict.fromkeys(names)]
    complete = sorted((run for run in runs.values() if run.is_complete), key=lambda run: run.is_latest)
    return complete[:-keep]


def delete_run(output: Location, name: str) -> None:
    if latest_run(output) == name:
        raise InputError(f"{name} has just become the latest run, so it stays.")
    (output / name / MANIFEST).remove()  # first, so that an interruption leaves no run that seems complete
    (output / name).remove_folder()
