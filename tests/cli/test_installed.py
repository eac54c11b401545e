import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import lmm
from tests.support.processes import INSTALLER_ENVIRONMENT, ROOT
from tests.support.weather import random_weather


def borrow_the_demos_requirements(site_packages):
    """Links to this environment's copies of them, and of what they require in turn."""
    lines = (ROOT / "requirements-demo.txt").read_text().splitlines()
    waiting = [Requirement(line) for line in lines if line and not line.startswith("#")]
    seen, entries = set(), set()
    while waiting:
        wanted = waiting.pop()
        if str(wanted) in seen:
            continue
        seen.add(str(wanted))
        installed = distribution(wanted.name)
        entries |= {file.parts[0] for file in installed.files}
        for needed in map(Requirement, installed.requires or ()):
            if not needed.marker or any(
                needed.marker.evaluate({"extra": extra}) for extra in ("", *wanted.extras)
            ):
                waiting.append(needed)
    for entry in entries - {"..", "__pycache__"}:
        (site_packages / entry).symlink_to(Path(sysconfig.get_path("purelib"), entry))


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel_with_only_its_own_requirements(tmp_path):
    def call(*command, env=INSTALLER_ENVIRONMENT):
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
    call(sys.executable, "-m", "venv", "--without-pip", "env")
    python = tmp_path / "env/bin/python"
    call(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", *tmp_path.glob("*.whl"))
    borrow_the_demos_requirements(next(tmp_path.glob("env/lib/*/site-packages")))
    assert call(python, "-c", "import lmm; print(lmm.__file__)").startswith(str(tmp_path))
    assert "uganda" in call(python, "-c", "from lmm.config.load import BUNDLED; print(*BUNDLED)")

    assert "SYNTHETIC result" in call(tmp_path / "env/bin/lmm", "demo", "--output", "my demo", env=os.environ)
    results = lmm.open_results(tmp_path / "my demo")
    assert (results.r0.sizes["lat"], results.r0.sizes["lon"]) == (27, 24)
    assert all("SYNTHETIC" in store.title for store in (results.r0, results.mts, results.ensemble_sd))
    assert "Findings" in Path(results.path, "report/index.html").read_text()
    shares = [row["cells_above_threshold"] for row in results.manifest["headline"]["rows"]]
    assert 0 < shares[0] < shares[-1] < 648

    call(tmp_path / "env/bin/lmm", "export", "my demo", "--format", "xlsx", "--to", "a.xlsx", env=os.environ)

    weather = random_weather(site=["a"])
    weather.pr.attrs["units"] = "inches"
    weather.to_netcdf(tmp_path / "inches.nc")
    for beyond in (
        ["export", "my demo", "--format", "geotiff", "--to", "cells.tif"],
        ["status", "abfs://box/out"],
        ["inspect", "inches.nc"],
    ):
        command = [tmp_path / "env/bin/lmm", *beyond]
        refused = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (refused.returncode, "run `make install`" in refused.stderr) == (2, True), refused.stderr
    shutil.rmtree(tmp_path / "my demo")
