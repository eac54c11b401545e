"""What a flow run shows in Prefect."""

import re
import shlex
from collections.abc import Iterable
from typing import Any

from prefect import get_run_logger
from prefect.artifacts import (
    create_link_artifact,
    create_markdown_artifact,
    create_progress_artifact,
    update_progress_artifact,
)

from lmm.manifest.records import Manifest
from lmm.pipeline.clusters.connection import Connection
from lmm.pipeline.progress import Progress, progress_line, rate_limited
from lmm.pipeline.publish.run_summary import (
    change_table,
    filling_table,
    headline_table,
    weather_table,
    work_done,
)
from lmm.storage.location import Location
from lmm.storage.results import RunStores


def progress() -> Progress:
    bars: dict[str, Any] = {}

    def report(stage: str, done: int, total: int) -> None:
        line, percent = progress_line(stage, done, total), 100 * done / total
        get_run_logger().info(line)
        if stage in bars:
            update_progress_artifact(bars[stage], percent, description=line)
        else:
            bars[stage] = create_progress_artifact(percent, key=f"{stage}-progress", description=line)

    return rate_limited(report)


def show_dashboard(connection: Connection) -> None:
    command = connection.dashboard_command
    description = "The Dask dashboard, while the cluster is running." + (
        f" First run `{command}`." if command else ""
    )
    create_link_artifact(connection.dashboard, "Dask dashboard", key="dashboard", description=description)


def show_summary(results: RunStores, is_new: bool) -> None:
    manifest = Manifest.from_json(results.manifest)
    run = Location(results.path).with_account()
    sentences = [manifest.description, work_done(manifest, is_new), f"Results are in {run}"]
    for sentence in sentences:
        get_run_logger().info(sentence)
    paragraphs = [*map(_as_text, sentences), _code(f"results = lmm.open_results({run.url!r})")]
    paragraphs.append(_bullets(manifest.change.findings))
    for table_of in (change_table, headline_table, weather_table, filling_table):
        title, header, rows = table_of(manifest)
        table = [_row(header), "|---" * len(header) + "|", *map(_row, rows)] if rows else []
        paragraphs += [_as_text(title), "\n".join(table)]
    paragraphs.append(_bullets(manifest.warnings))
    create_markdown_artifact("\n\n".join(paragraphs).strip(), key="summary")


def show_findings(page: Location, findings: list[str]) -> None:
    lines = [f"The report is {page.with_account()}"]
    paragraphs = [_as_text(lines[0])]
    if command := download_command(page.parent):
        lines += ["To download it, run:", command]
        paragraphs += [lines[1], _code(command)]
    get_run_logger().info("\n".join(lines))
    create_markdown_artifact("\n\n".join([*paragraphs, _bullets(findings)]), key="findings")


def download_command(folder: Location) -> str | None:
    """Return the command that copies a folder from blob storage. A browser cannot open a private blob."""
    if not folder.account:
        return None
    _, _, host, *path = folder.url.split("/")
    place = ["--account-name", folder.account, "--source", host.partition("@")[0]]
    pattern = "/".join([*path, "*"])
    # Windows's Command Prompt knows only double quotes.
    quoted = f'"{pattern}"' if re.fullmatch(r"[\w ./*-]+", pattern) else shlex.quote(pattern)
    return (
        f"az storage blob download-batch --auth-mode login {shlex.join(place)} --pattern {quoted} "
        "--destination . --overwrite"
    )


def show_changes(title: str, lines: list[str]) -> None:
    get_run_logger().info("\n".join([title, *lines]))
    create_markdown_artifact(f"{_as_text(title)}\n\n{_bullets(lines)}".strip(), key="changes")


def _code(line: str) -> str:
    return f"    {' '.join(line.splitlines())}"  # a fence could be closed by a name in the line


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(map(_as_text, cells))} |"


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {_as_text(line)}" for line in lines)


def _as_text(text: str) -> str:
    """Escape a text, so that users' names are not rendered as Markdown, HTML or e-mail links."""
    return re.sub(r"([\\`*_\[\]<>|#&~!@])", r"\\\1", " ".join(text.split()))
