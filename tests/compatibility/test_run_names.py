"""A change that alters results alters the run's name, or an old run would be taken for the new one."""

import json
import shutil
import subprocess
import sys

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
    assert name_after("report/run_page.py", "Caveats", "Cautions") == name
    assert name_after("models/kernels/lmm_r0_kernel.py", "0.054", "0.055") != name
