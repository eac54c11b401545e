"""A change that alters results alters the run's name, or an old run would be taken for the new one."""

import json
import shutil
import subprocess
import sys

import pytest

from lmm.config.load import load_config
from lmm.pipeline.plan.planning import make_plan
from tests.support.processes import ROOT


def test_the_name_follows_the_code_that_decides_results_and_no_other(job, tmp_path):
    (tmp_path / "job.yaml").write_text(json.dumps(job()))
    copy = shutil.copytree(ROOT / "lmm", tmp_path / "lmm", ignore=shutil.ignore_patterns("*.nb[ic]"))

    def name_after(file, old, new):
        source = (copy / file).read_text()
        assert old in source
        (copy / file).write_text(source.replace(old, new))
        command = [sys.executable, "-m", "lmm", "plan", "job.yaml", "--json"]
        return json.loads(subprocess.check_output(command, cwd=tmp_path))["run"]

    name = make_plan(load_config(job())).run.name
    assert name_after("report/technical_page.py", "Caveats", "Cautions") == name
    assert name_after("models/kernels/lmm_r0_kernel.py", "0.054", "0.055") != name


CURVE_AT_20_DEGREES = """
import numpy as np
from lmm.models.thermal import _relative_r0
_relative_r0(np.full(1, 20, "f4"), out := np.empty(1, "f4"))
print(out[0])
"""


def test_a_kernel_is_compiled_again_when_a_helper_in_another_file_changes(tmp_path):
    """Or the new name would hold the old code's results."""
    copy = shutil.copytree(ROOT / "lmm", tmp_path / "lmm", ignore=shutil.ignore_patterns("*.nb[ic]"))
    command, helper = [sys.executable, "-c", CURVE_AT_20_DEGREES], copy / "models/kernels/vector_math.py"
    before = float(subprocess.check_output(command, cwd=tmp_path))
    assert list(copy.glob("models/__pycache__/thermal.*.nbc"))
    helper.write_text(helper.read_text().replace("else result", "else result / f32(4)"))
    assert float(subprocess.check_output(command, cwd=tmp_path)) == pytest.approx(before / 2)
