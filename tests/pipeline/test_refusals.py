"""Each fault ends in an error that names its cause, and the previous result stays as it was."""

import numpy as np
import pytest

import lmm
from lmm.sources.harmonise import common_places
from lmm.storage.location import Location
from lmm.storage.runs import list_runs
from tests.support import reference
from tests.support.archives import crossed

RAIN, WARMTH = ("Beta", "ssp585", "pr"), ("Beta", "ssp585", "tasmax")


@pytest.fixture
def refused(job, tmp_path):
    before = lmm.run(job(scenarios=["ssp126"], years=[2015, 2015]))
    values = before.r0.r0.values

    def check(message, **changes):
        with pytest.raises(lmm.InputError, match=message):
            lmm.run(job(**changes))
        after = lmm.open_results(tmp_path / "out")
        assert after.path == before.path
        np.testing.assert_array_equal(after.r0.r0, values)
        assert sum(run.is_complete for run in list_runs(Location(str(tmp_path / "out")))) == 1

    return check


def test_requests_that_the_source_cannot_meet(refused, archive, monkeypatch):
    refused("Unknown model 'Alfa'.*Did you mean 'Alpha'", ensemble={"models": ["Alfa"]})
    refused("Unknown scenario 'ssp119'.*ssp126, ssp585", scenarios=["SSP1-1.9"])
    refused("ensemble.main is Beta", ensemble={"models": ["Alpha"], "main": "Beta"})
    refused("Unknown member 'Gamma' in 'daily'", daily=["Gamma"])
    refused("region .* has no cells", region="ghana")
    refused("Alpha lacks the year 2018 for ssp126.*2017-12-31", years=[2015, 2018])
    refused("lacks the year 2018", years=[2015, 2018], ensemble={"models": "all"})
    refused(r"Alpha has no temperature \(tasmin\).*tasmax-offset", temperature="minmax-mean")
    archive.add("Gamma", "ssp126")
    refused("Gamma has no scenario ssp585, only ssp126", ensemble=crossed("Alpha", "Gamma"))
    refused("Gamma has no scenario ssp585", ensemble={"models": "all", "main": "Gamma"})
    archive.add("Gamma", "ssp585", ["tasmax"])
    refused(r"Gamma has no precipitation \(pr\) for ssp585", ensemble=crossed("Alpha", "Gamma"))
    monkeypatch.setattr(common_places, "MAX_CELLS", 14)
    refused("15 cells, and the limit is 14")


@pytest.mark.parametrize(("keep", "fault"), [(None, "absent"), (1000, "truncated"), (0, "truncated")])
def test_a_lost_chunk_and_its_return(refused, job, archive, keep, fault):
    chunk = archive.path(*RAIN) / "pr/1.1.0"
    whole = chunk.read_bytes()
    chunk.unlink() if keep is None else chunk.write_bytes(whole[:keep])
    refused(rf"Beta ssp585 pr \(2016-01-01 to 2016-12-31\).*pr/1.1.0 is {fault}")
    chunk.write_bytes(whole)
    reference.assert_stores_match(lmm.run(job()), archive, "ssp585")


def with_units(variable, units):
    return lambda data: data.assign(
        {variable: (data[variable].dims, data[variable].data, units, data[variable].encoding)}
    )


def with_values(variable, change):
    return lambda data: data.assign({variable: data[variable].copy(data=change(data[variable]).values)})


@pytest.mark.parametrize(
    ("id", "change", "message"),
    [
        (RAIN, lambda data: data.drop_isel(time=400), "has a gap in its dates, from 2016-02-05"),
        (RAIN, with_units("pr", {}), "has no units"),
        (RAIN, with_units("pr", {"units": "K"}), "not units of precipitation"),
        (RAIN, with_units("pr", {"units": "kg m-2 s-1"}), "outside the plausible"),
        (WARMTH, with_units("tasmax", {"units": "degC"}), "outside the plausible"),
        (RAIN, with_values("pr", lambda pr: pr / 86400), "units are implausible"),
        (RAIN, with_values("pr", lambda pr: pr - 1), "outside the plausible"),
        (RAIN, with_values("pr", lambda pr: pr * np.nan), "no data in any cell"),
        (
            WARMTH,
            with_values("tasmax", lambda t: t.where(t.time >= 365)),
            "no value on 2015-01-01 at latitude -0.375",
        ),
        (WARMTH, with_values("tasmax", lambda t: t.where(t.time != 800)), "no value on 2017-03-12"),
    ],
)
def test_bad_data_and_its_correction(refused, job, archive, id, change, message):
    archive.rewrite(id, lambda data: data)
    good = {file: file.read_bytes() for file in archive.path(*id).rglob("*") if file.is_file()}
    archive.rewrite(id, change)
    refused(f"{' '.join(id)}.*{message}")
    for file, data in good.items():
        file.write_bytes(data)
    reference.assert_stores_match(lmm.run(job()), archive, "ssp585")


def test_a_cluster_address_that_is_wrong(job, monkeypatch):
    from lmm.pipeline.clusters import existing
    from tests.support.processes import free_port

    monkeypatch.setattr(existing, "_CONNECT_SECONDS", 1)
    with pytest.raises(lmm.LmmError, match="No Dask scheduler answers"):
        lmm.run(job(cluster={"kind": "existing", "address": f"tcp://127.0.0.1:{free_port()}"}))


def test_kubernetes_needs_shared_storage_and_an_image(job, container):
    with pytest.raises(lmm.InputError, match="cannot reach .* Set 'output' to an abfs"):
        lmm.run(job(cluster="kubernetes"))
    with pytest.raises(lmm.InputError, match="'cluster.image' is needed"):
        lmm.run(job(cluster="kubernetes", output=container))
