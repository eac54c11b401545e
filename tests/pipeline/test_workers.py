"""Threads in this process and a cluster treat tasks alike."""

import importlib

import pytest

import lmm
from lmm.config.load import load_config
from lmm.pipeline import clusters
from lmm.pipeline.progress import no_progress


@pytest.fixture(params=["in the process", "on a cluster"])
def workers(request):
    section = request.getfixturevalue("cluster") if request.param == "on a cluster" else {}
    with clusters.open_workers(load_config({"cluster": section}).cluster, lambda: True) as opened:
        yield opened


def failing(times, kind):
    """Work that counts its attempts in a file. It is local, so that it travels by value."""

    def work(tally):
        with tally.open("a") as file:
            file.write("x")
        if len(tally.read_text()) <= times:
            raise kind("https://host/chunk?sig=hush")
        return "done"

    return work


def test_every_task_runs_and_is_counted(workers):
    reports = []
    assert sorted(workers.run("sum", abs, range(-50, 0), lambda *report: reports.append(report))) == [
        *range(1, 51)
    ]
    assert (reports[0], reports[-1], reports) == (("sum", 0, 50), ("sum", 50, 50), sorted(reports))


def test_a_passing_fault_is_tried_again(workers, tmp_path):
    assert workers.run("read", failing(2, OSError), [tmp_path / "tally"], no_progress) == ["done"]


@pytest.mark.parametrize(("kind", "attempts"), [(OSError, 3), (lmm.InputError, 1)])
def test_a_lasting_fault_ends_the_stage_and_tells_no_secret(workers, tmp_path, kind, attempts):
    with pytest.raises(lmm.LmmError, match="sig=REDACTED") as raised:
        workers.run("read", failing(9, kind), [tmp_path / "tally"], no_progress)
    assert len((tmp_path / "tally").read_text()) == attempts
    assert isinstance(raised.value, lmm.InputError) == (kind is lmm.InputError)
    assert raised.value.__context__ is None
    assert "hush" not in "".join(raised.value.__notes__)


def test_a_cluster_with_another_layout_of_modules_is_refused(cluster):
    class FromAnotherVersion:
        def __reduce__(self):
            return importlib.import_module, ("lmm.moved_since",)

    with (
        clusters.open_cluster(load_config({"cluster": cluster}).cluster) as connection,
        pytest.raises(lmm.InputError, match="another version of lmm.*Install the same"),
    ):
        connection.run("check", bool, [FromAnotherVersion()], no_progress)


def test_workers_with_other_code_are_refused(job, cluster, monkeypatch):
    monkeypatch.setattr(clusters, "edition", lambda: f"{lmm.__version__}+another")
    with pytest.raises(lmm.InputError, match="The workers have lmm .*, not .*another. Install the same"):
        lmm.run(job(cluster=cluster))
