import json

import nbformat
import pytest
from nbclient import NotebookClient

import lmm
from tests.support.processes import ROOT


@pytest.mark.parametrize("places", ["a grid in blob storage", "sites by the delta method"])
def test_both_notebooks_run(places, request, tmp_path, monkeypatch):
    if "grid" in places:
        config = request.getfixturevalue("job")(
            output=request.getfixturevalue("container"), scenarios="ssp585"
        )
    else:
        config = json.loads(request.getfixturevalue("study").job.read_text())
        config |= {"output": str(tmp_path / "out"), "years": [2015, 2040]}
    (tmp_path / "job.yaml").write_text(json.dumps(config))
    lmm.run(config, progress=False)
    monkeypatch.setenv("LMM_OUTPUT", config["output"])
    monkeypatch.setenv("LMM_JOB", str(tmp_path / "job.yaml"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))

    # One kernel serves both, and forgets all names between them.
    notebook, second = (
        nbformat.read(ROOT / f"examples/{name}.ipynb", 4) for name in ("explore", "own_model")
    )
    notebook.cells += [nbformat.v4.new_code_cell("%reset -f"), *second.cells]
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in data for data in shown) == 5
    assert sum("lmm.Results: SYNTHETIC" in data.get("text/html", "") for data in shown) == 2
    assert "Warning" not in nbformat.writes(notebook)
    assert any("tasks done" in data.get("text/plain", "") for data in shown)
    assert (tmp_path / "page/index.html").exists()
