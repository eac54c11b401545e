"""The commands of `python -m deploy`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from deploy import installation, teardown
from deploy.aks import ensure_cluster, has_cluster
from deploy.foundation import CONTAINER, TAG, ensure_foundation
from deploy.pods import flow_pod, run_pod
from deploy.programs import NAMESPACE, Az, Kubectl, path_of
from deploy.settings import AzureSettings, new_settings, read_settings, write_settings
from deploy.vm import VmJob, check_report_options, start_vm
from flows import NOTIFY_VARIABLE
from lmm.config.section import holds_credential
from lmm.core.errors import InputError, LmmError
from lmm.storage.location import Location

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

DEFAULT_FILE = Path("azure.yaml")

FileOption = Annotated[Path, typer.Option(help="The file that keeps the names and sizes.")]
YesOption = Annotated[bool, typer.Option("--yes", help="Do not ask.")]
ConfigArgument = Annotated[str, typer.Argument(help="A bundled configuration, or an abfs:// URL.")]


@app.command()
def up(file: FileOption = DEFAULT_FILE, yes: YesOption = False) -> None:
    """Create or update the storage, the image, the cluster and Prefect. It is safe to run again."""
    path_of("kubectl")
    settings = _settings(file)
    if not yes and not has_cluster(Az(settings.subscription), settings):
        settings = _confirmed(file, "a cluster that costs money even when it is idle (see docs/azure.md)")
    az, kubectl = Az(settings.subscription), Kubectl(settings.name)
    foundation = ensure_foundation(az, settings, ["ContainerService"])
    client_id = ensure_cluster(az, settings, foundation)
    print("Installing Prefect and the Dask operator.", flush=True)
    installation.apply_crds(kubectl)
    installation.apply_manifests(
        kubectl,
        {
            "LMM_IMAGE": foundation.image,
            "AZURE_STORAGE_ACCOUNT_NAME": settings.name,
            "AZURE_CLIENT_ID": client_id,
        },
    )
    installation.register_deployments(kubectl, settings.spot)
    if url := os.environ.get(NOTIFY_VARIABLE):
        installation.register_notification(kubectl, url)
    else:
        print(f"{NOTIFY_VARIABLE} is not set, so notifications of failed runs were not set up or changed.")
    container = Location(f"abfs://{CONTAINER}").with_account(settings.name)
    print(
        f"lmm is ready, and its results will be in {container}\n"
        "Check it with: python -m deploy check\n"
        f"Reach Prefect with: kubectl port-forward --context {settings.name} --namespace {NAMESPACE} "
        "service/prefect-server 4200"
    )


@app.command()
def check(
    config: ConfigArgument = "uganda",
    assignments: Annotated[list[str] | None, typer.Option("--set", help="Override one key.")] = None,
    file: FileOption = DEFAULT_FILE,
) -> None:
    """Run `lmm doctor --start-worker` in a pod that has a flow's identity."""
    settings = read_settings(file) if file.exists() or file != DEFAULT_FILE else None
    kubectl = Kubectl(settings.name if settings else None)
    spot = settings is not None and settings.spot
    places = [f"output=abfs://{CONTAINER}/check", f"cache=abfs://{CONTAINER}/cache"]
    command = ["lmm", "doctor", _reachable_config(config), "--start-worker"]
    for assignment in (*places, "cluster.kind=kubernetes", f"cluster.spot={spot}", *(assignments or [])):
        command += ["--set", assignment]
    _refuse_credentials(command)
    if not run_pod(kubectl, flow_pod("doctor", installation.installed_image(kubectl), command)):
        raise typer.Exit(1)


@app.command()
def vm(
    config: ConfigArgument,
    output: Annotated[str, typer.Argument(help=f"Such as abfs://{CONTAINER}/uganda.")],
    report_options: Annotated[
        list[str] | None, typer.Argument(help="After --, options of lmm report.")
    ] = None,
    size: Annotated[str | None, typer.Option(help="By default, the first of worker_sizes.")] = None,
    hours: Annotated[int, typer.Option(min=1, max=22, help="When to stop an unfinished job.")] = 6,
    file: FileOption = DEFAULT_FILE,
    yes: YesOption = False,
) -> None:
    """Run one job and its report on one VM, which then deletes itself."""
    if not output.startswith(f"abfs://{CONTAINER}/"):
        raise InputError(f"The VM can write only below abfs://{CONTAINER}/. Give an output there.")
    _refuse_credentials([_reachable_config(config), output, *(report_options or [])])
    check_report_options(output, report_options or [])
    settings = _settings(file)
    if not yes:
        settings = _confirmed(file, "one VM")
    az = Az(settings.subscription)
    job = VmJob(config, output, report_options or [], size or settings.worker_sizes[0], hours)
    log_name = start_vm(az, settings, ensure_foundation(az, settings, ["DevTestLab"]), job)
    print(
        f"The VM has started. Follow it with: lmm status {Location(output).with_account(settings.name)}\n"
        f"When it ends, read its log with: az storage blob download --auth-mode login --account-name "
        f"{settings.name} --container-name {CONTAINER} --name {log_name} --file vm-log.txt"
    )


@app.command()
def down(
    results: Annotated[bool, typer.Option("--results", help="Delete the results and the cache too.")] = False,
    file: FileOption = DEFAULT_FILE,
    yes: YesOption = False,
) -> None:
    """Delete the cluster, with Prefect's history, and any VM. The results stay."""
    settings = read_settings(file)
    what = "everything, INCLUDING ALL RESULTS," if results else "the cluster, its running jobs and its logs"
    if not yes:
        typer.confirm(f"Delete {what} in the resource group {settings.group}?", abort=True)
    if results:
        teardown.delete_everything(Az(settings.subscription), settings)
        print(f"The resource group {settings.group} is gone.")
    else:
        teardown.delete_compute(Az(settings.subscription), settings)
        print(f"No cluster or VM is left. The results stay in the storage account {settings.name}.")


def _settings(file: Path) -> AzureSettings:
    """Read the settings. The first time, write them with a new name."""
    if file.exists():
        return read_settings(file)
    account = Az()("account show", fix="Run `az login`.")
    for group in Az(account["id"])("group list"):
        if (name := (group.get("tags") or {}).get(TAG)) and not group["name"].endswith("-vm"):
            raise InputError(
                f"There is no {file}, but lmm is already set up in this subscription. To use that, write "
                f"'{{name: {name}, group: {group['name']}, region: {group['location']}, subscription: "
                f"{account['id']}}}' in {file}. For a second installation, write another name and group."
            )
    write_settings(new_settings(account["id"]), file)
    print(f"Wrote {file}, for the subscription '{account['name']}'.")
    return read_settings(file)


def _confirmed(file: Path, purchase: str) -> AzureSettings:
    print(f"The subscription, names and sizes are in {file}. You may change it before you answer.")
    typer.confirm(f"Create {purchase}?", abort=True)
    return read_settings(file)


def _reachable_config(config: str) -> str:
    from lmm.config.load import BUNDLED  # it is slow to import, and the other commands do not need it

    if config not in BUNDLED and not Location(config).is_blob:
        raise InputError(
            f"Azure cannot read '{config}' from this machine. Upload it and give its abfs:// URL, or give "
            f"one of: {', '.join(BUNDLED)}."
        )
    return config


def _refuse_credentials(words: list[str]) -> None:
    if any(map(holds_credential, words)):
        raise InputError("An address holds a token or password. Remove it: the job has its own identity.")


if __name__ == "__main__":
    try:
        app(prog_name="python -m deploy")
    except LmmError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
