"""Run `python -m deploy` with a stand-in for `az`, and check calls with the real tool's parser."""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests.support.processes import ROOT
from tests.support.programs import python_of_azure_cli

SUBSCRIPTION = "11111111-2222-3333-4444-555555555555"
HERE = Path(__file__).parent


class StandInAzure:
    def __init__(self, folder):
        self.folder, self.bin, self._file = folder, folder / "bin", folder / "state.json"
        self.bin.mkdir(parents=True)
        self.add_program("az", f'exec {sys.executable} -I -S {HERE / "stand_in_az.py"} "$@"')
        empty = {"resources": [], "calls": [], "failing": [], "images": [], "blobs": {}}
        self._file.write_text(json.dumps(empty | {"subscription": SUBSCRIPTION}))

    def add_program(self, name, script):
        (self.bin / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.bin / name).chmod(0o755)

    @property
    def environment(self):
        """The PATH holds nothing else, so no real `az` can be called."""
        path = f"{os.environ['PYTHONPATH']}{os.pathsep}{ROOT}"
        return os.environ | {"PATH": str(self.bin), "STAND_IN_AZURE": str(self._file), "PYTHONPATH": path}

    @property
    def state(self):
        return json.loads(self._file.read_text())

    def change(self, **entries):
        self._file.write_text(json.dumps(self.state | entries))

    def resources(self, kind):
        return [entry for entry in self.state["resources"] if entry["kind"] == kind]

    def deploy(self, *arguments, answer="", **variables):
        command = [sys.executable, "-m", "deploy", *map(str, arguments)]
        environment = self.environment | variables
        return subprocess.run(
            command,
            cwd=self.folder,
            env=environment,
            input=answer,
            capture_output=True,
            text=True,
            timeout=900,
        )


def refused_by_az(calls, folder):
    """Return the calls that the real parser refuses, for an unknown word or a missing flag."""
    settings = {
        "CONFIG_DIR": str(folder),
        "CORE_COLLECT_TELEMETRY": "no",
        "EXTENSION_USE_DYNAMIC_INSTALL": "no",
    }
    settings |= {"CORE_ERROR_RECOMMENDATION": "off", "CORE_CHECK_VERSION": "no"}
    keeps_bytecode = {"PYTHONDONTWRITEBYTECODE": ""}  # its installer compiled none
    done = subprocess.run(
        [python_of_azure_cli(), "-P", HERE / "parse_with_az.py"],
        input=json.dumps(calls),
        env=os.environ | keeps_bytecode | {f"AZURE_{name}": value for name, value in settings.items()},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(done.stdout)
