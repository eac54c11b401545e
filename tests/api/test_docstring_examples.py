import doctest
import inspect
import shutil

import pytest

import lmm
from lmm.api.plots import Plots
from tests.support.figures import in_draft

PUBLIC = {name: getattr(lmm, name) for name in lmm.__all__ if name != "__version__"}
for kind in (lmm.Results, lmm.Statistics, Plots):
    PUBLIC |= {f"{kind.__name__}.{name}": member for name, member in vars(kind).items() if name[0] != "_"}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_an_example_that_gives_its_printed_result(name, study, tmp_path, monkeypatch):
    shutil.copytree(study.folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    # The namespace is empty, so an example must import everything that it uses.
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    assert not any(step.options for step in example.examples)
    with in_draft():
        results = doctest.DocTestRunner(verbose=False).run(example)
    assert results.attempted > 0
    assert results.failed == 0
