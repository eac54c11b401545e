"""Run an earlier release, taken from git's history, in a separate process."""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any, Self

import xarray as xr

COMMITS = {"0.1.0": "64f5d12", "0.2.0": "080f44d"}

_SERVER = """
import os, pickle, sys
import lmm
assert lmm.__file__.startswith(os.getcwd()), f"{lmm.__file__} is not the release"
weather = pickle.load(sys.stdin.buffer)
while sys.stdin.buffer.peek():
    if request := pickle.load(sys.stdin.buffer):
        results = lmm.simulate(request[0], weather, **request[1])
    pickle.dump(None if request else results, sys.stdout.buffer)
    sys.stdout.flush()
"""


def unpack(release: str, folder: Path) -> dict[str, str]:
    """Put a release's package in a folder, and return an environment in which Python imports it."""
    archive, commit = folder / "release.tar", COMMITS[release]
    try:
        command = ["git", "archive", f"--output={archive}", commit, "lmm"]
        subprocess.run(command, cwd=Path(__file__).parents[1], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        sys.exit(
            f"This benchmark takes release {release} from git, which cannot give commit {commit} here. Run "
            "it in a clone with the whole history; `git fetch --unshallow` completes a shallow one."
        )
    subprocess.run(["tar", "-xf", archive], cwd=folder, check=True)
    # The second variable keeps the working folder, which may hold today's package, off the path.
    return os.environ | {"PYTHONPATH": str(folder.resolve()), "PYTHONSAFEPATH": "1"}


class Release:
    """The models of release 0.1.0."""

    def __init__(self, weather: xr.Dataset, folder: Path) -> None:
        self._process: Any = subprocess.Popen(
            [sys.executable, "-c", _SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env=unpack("0.1.0", folder),
        )
        assert self._process.stdin
        pickle.dump(weather, self._process.stdin)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._process.communicate()

    def simulate(self, model: str, parameters: dict[str, Any]) -> None:
        """Run a model. The results stay in the other process, so that sending them is not timed."""
        self._ask((model, parameters))

    def latest_results(self) -> xr.Dataset:
        return self._ask(None)

    def _ask(self, request: object) -> Any:
        pickle.dump(request, self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)
