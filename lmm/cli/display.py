"""What the commands print."""

import shutil
import textwrap
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.filesize import decimal
from rich.table import Table

from lmm.pipeline.timing import duration
from lmm.storage.location import Location
from lmm.storage.runs import RunStatus

if TYPE_CHECKING:
    from lmm.manifest.records import Manifest
    from lmm.pipeline.pruning import CachePruning


def show_plan(estimate: dict[str, Any]) -> None:
    """Print a plan's description, and the estimate of its work that `lmm plan --json` also gives."""
    from lmm.manifest.records import RunDescription  # `lmm status` does not need its imports

    run = RunDescription.from_json(estimate)
    config, adjustment = run.config, run.adjustment
    print(run.description)
    rows = [
        [scenario.name, scenario.first_day, scenario.last_day, str(len(scenario.members))]
        for scenario in run.scenarios
    ]
    show_table(["Scenario", "From", "To", "Members"], rows)
    temperature_models = dict.fromkeys(member.temperature_model for member in run.members)
    lines = {
        "Temperature": f"{', '.join(temperature_models)} (as {config.temperature})",
        "Rain": ", ".join(dict.fromkeys(member.precipitation_model for member in run.members)),
        "Pairing": config.ensemble.pairing + (f", main {run.main_member}" if run.main_member else ""),
    }
    if adjustment:
        lines["Adjusted"] = (
            f"by {adjustment.method}, to the observations of {adjustment.observed_years.label}"
        )
    lines |= {
        "Also runs": ", ".join(model.label for model in run.alternatives) or "no other malaria model",
        "Cached": f"{estimate['chunks_cached']:,} of {estimate['chunks']:,} source chunks, in {config.cache}",
        "To read": f"about {decimal(estimate['bytes_to_read'])}",
        "To cache": decimal(estimate["bytes_to_cache"]),
        "To write": f"{decimal(estimate['bytes_to_write'])} before compression, in {config.output}",
        "Simulated": f"{estimate['tasks_done']:,} of {estimate['tasks']:,} tasks of {run.run}",
    }
    projection = estimate["projection"]
    if projection["worker_seconds"]:
        walls = ", ".join(
            f"{duration(seconds)} on {count}" for count, seconds in projection["wall_seconds"].items()
        )
        lines["Projected"] = (
            f"{projection['worker_seconds'] / 3600:.2g} worker-hours, mostly {projection['bottleneck']}"
        )
        lines[""] = f"{walls} workers, if each has a core and 100 MB/s to storage"
        steps = [f"{duration(seconds)} to {step}" for step, seconds in projection["serial_seconds"].items()]
        lines["Of that"] = f"{', '.join(steps)}, on one process"
    for name, text in lines.items():
        print(f"{name:12}{text}")
    for warning in run.warnings:
        print(f"{'Warning':12}{warning}")


_MOST_INPUTS_SHOWN = 24


def show_results(path: str, manifest: "Manifest", is_new: bool) -> None:
    # This is imported here, because `lmm status` does not need it.
    from lmm.pipeline.publish.run_summary import (
        change_table,
        filling_table,
        headline_table,
        weather_table,
        work_done,
    )

    print(work_done(manifest, is_new))
    print(manifest.description)
    _show_bullets(manifest.change.findings)
    title, header, rows = change_table(manifest)
    if rows:
        print(f"\n{title}")
        show_table(header, rows, text_columns=3)
    title, header, rows = weather_table(manifest)
    print(f"\n{title}")
    _show_inputs(header, rows)
    title, header, rows = filling_table(manifest)
    if rows:
        print(title)
        _show_inputs(header, rows)
    title, header, rows = headline_table(manifest)
    print(title)
    if rows:
        show_table(header, rows)
    run = Location(path).with_account()  # this may be a VM's log, which is read on another machine
    print(f"Results are in {run}\nOpen them with lmm.open_results({run.parent.url!r})")


def _show_inputs(header: list[str], rows: list[list[str]]) -> None:
    show_table(header, rows[:_MOST_INPUTS_SHOWN])
    if len(rows) > _MOST_INPUTS_SHOWN:
        print(f"The manifest and the report have all {len(rows)}.\n")


def show_findings(page: str, findings: list[str]) -> None:
    _show_bullets(findings)
    print(f"\nThe report is {Location(page).with_account()}")


def _show_bullets(lines: list[str]) -> None:
    width = min(shutil.get_terminal_size().columns, 110)
    print()
    for line in lines:
        print(textwrap.fill(line, width, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False))


def show_sensitivity(record: dict[str, Any], finding: str, folder: Location) -> None:
    prefix = "SYNTHETIC data: " if record["synthetic"] else ""
    print(f"{prefix}{record['member']}, {record['scenario']}, {record['days']}\n{finding}")
    rows = []
    for indices in sorted(record["sobol"], key=lambda indices: -indices["total"]):
        cells = [f"{indices[key]:.3f} ± {indices[f'{key}_error']:.3f}" for key in ("first_order", "total")]
        rows.append([indices["parameter"], *cells])
    if rows:
        show_table(["Parameter", "First-order index", "Total index"], rows, text_columns=1)
    print(f"Figures and tables are in {folder}")


def show_runs(runs: list[RunStatus]) -> None:
    for run in runs:
        state = "complete" if run.is_complete else f"incomplete, {run.tasks_done} of {run.tasks} tasks done"
        if run.is_latest:
            state += ", latest"
        started = run.started[:16].replace("T", " ")
        print(f"{run.name}  started {started} UTC  {state}\n    {run.description}")


def show_cache_pruning(pruning: "CachePruning", deleted_bytes: int | None) -> None:
    if deleted_bytes:
        print(f"Deleted {decimal(deleted_bytes)} of unused weather from {pruning.cache}.")
    elif deleted_bytes is None and pruning.unused:
        print(f"Add --yes to delete {decimal(pruning.unused_bytes)} of unused weather from {pruning.cache}.")
    if pruning.unclaimed_bytes:
        print(
            f"{decimal(pruning.unclaimed_bytes)} in {pruning.cache} stay, because a run of lmm 0.2.0 or "
            "earlier may use them. Such runs left no record there."
        )
    for output in pruning.unseen_outputs:
        fix = " If it is gone, create it as an empty folder and prune again." if output.is_local else ""
        print(f"The weather of {output} stays, because its runs cannot be seen from here.{fix}")


def show_table(header: list[str], rows: list[list[str]], text_columns: int = 2) -> None:
    table = Table(*header, box=box.SIMPLE_HEAD, pad_edge=False)
    for at, column in enumerate(table.columns):
        column.overflow, column.justify = "fold", "left" if at < text_columns else "right"
        if at >= text_columns:  # so that a heading wraps, and not a number
            texts = (*header[at].split(), *(row[at] for row in rows))
            column.width = max(len(header[at]) // 2 + 1, *map(len, texts))
    for row in rows:
        table.add_row(*row)
    Console(markup=False, emoji=False, highlight=False).print(table)  # users' names stay text
