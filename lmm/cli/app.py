"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import io
import json
import logging
import signal
import sys
import traceback
from pathlib import Path
from typing import Annotated

import typer

from lmm.cli import study_commands as studies
from lmm.cli.options import ConfigArgument, DebugOption, OutputArgument, SetOption
from lmm.core.errors import InputError, redact, without_secrets
from lmm.version import __version__

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"lmm {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    debug: DebugOption = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Where and when the climate will suit malaria. Start with `lmm demo`."""


@app.command()
def demo(
    output: Annotated[str, typer.Option(metavar="DIR", help="The folder for everything.")] = "lmm-demo",
    debug: DebugOption = False,
) -> None:
    """Run the whole job offline, on synthetic weather over Uganda."""
    if "://" in output:
        raise InputError("The demo writes to a local folder. Give --output a path.")
    print(f"Setting up SYNTHETIC weather in {output} (about 2 GB with the results).", file=sys.stderr)
    from lmm.demo.setup import set_up_demo

    run(str(set_up_demo(Path(output).expanduser())))
    studies.report(output)


@app.command()
def inspect(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Paths, globs or URLs of one product.")
    ],
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="What the file does not say, as in units=mm."),
    ] = None,
    debug: DebugOption = False,
) -> None:
    """Say what is recognised in your weather files, and print a configuration to start from."""
    from lmm.sources.files.inspection import inspect

    text, problems = inspect(
        files, {key: value for key, _, value in (each.partition("=") for each in assignments or [])}
    )
    print(text, end="")
    for problem in problems:
        print(f"Error: {problem}", file=sys.stderr)
    if problems:
        raise typer.Exit(2)


@app.command()
def plan(
    config: ConfigArgument,
    assignments: SetOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    debug: DebugOption = False,
) -> None:
    """Show what a run would read and write, without doing it."""
    from lmm.cli.display import show_plan
    from lmm.config.load import load_config, parse_overrides
    from lmm.pipeline.estimate import estimate
    from lmm.pipeline.plan.planning import make_plan

    facts = estimate(make_plan(load_config(config, parse_overrides(assignments or []))))
    if as_json:
        print(json.dumps(facts, indent=1))
    else:
        show_plan(facts)


@app.command()
def run(config: ConfigArgument, assignments: SetOption = None, debug: DebugOption = False) -> None:
    """Run a job, or resume one that was interrupted."""
    from lmm.core.processes import prepare_workers

    prepare_workers(["lmm.pipeline.job"])

    from lmm.cli.display import show_results
    from lmm.config.load import parse_overrides
    from lmm.pipeline.job import run_job

    show_results(*run_job(config, parse_overrides(assignments or []), show_progress=True))


@app.command()
def status(output: OutputArgument, debug: DebugOption = False) -> None:
    """List the runs in an output, complete or not."""
    from lmm.cli.display import show_runs
    from lmm.storage.location import Location
    from lmm.storage.runs import require_runs

    show_runs(require_runs(Location(output)))


@app.command()
def prune(
    output: OutputArgument,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[RUN]...", help="Delete just these, complete or not.")
    ] = None,
    keep: Annotated[int, typer.Option(min=1, help="Complete runs to keep, counting the latest.")] = 1,
    yes: Annotated[
        bool, typer.Option("--yes", help="Delete them. Without this they are only listed.")
    ] = False,
    debug: DebugOption = False,
) -> None:
    """Delete old runs. The latest run and the cache stay."""
    from lmm.cli.display import show_runs
    from lmm.storage.location import Location
    from lmm.storage.runs import delete_run, runs_to_prune

    show_runs(runs := runs_to_prune(Location(output), keep, names or []))
    for each in runs if yes else ():
        delete_run(Location(output), each.name)
    outcome = "Deleted {} run(s)." if yes else "Add --yes to delete these {} run(s)."
    print(outcome.format(len(runs)) if runs else "There is nothing to prune.")


for command in (studies.report, studies.export, studies.sensitivity, studies.compare, studies.validate):
    app.command()(command)


def main() -> None:
    """Exit codes: 0 done, 2 bad configuration or input, 1 any other failure."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a name's accents
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("Warning: %(message)s"))
    logging.getLogger("lmm").addHandler(handler)
    atexit.register(gc.freeze)  # a last collection over all the libraries' objects takes a second
    signal.signal(signal.SIGTERM, _stop)
    signal.signal(signal.SIGINT, _stop)
    try:
        app(prog_name="lmm")
    except (Exception, _Stopped) as error:
        if "--debug" in sys.argv:
            print(redact(traceback.format_exc()), file=sys.stderr)
        print(f"Error: {_message(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


class _Stopped(BaseException):
    """Raised by a signal, so that the cluster is closed on the way out."""


def _stop(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_DFL)  # a second one ends the process at once
    raise _Stopped


def _message(error: Exception | _Stopped) -> str:
    if isinstance(error, _Stopped):
        return "Interrupted. Run the same command again to resume."
    return str(without_secrets(error, "{}. Add --debug to see where it arose."))
