"""Without `adjust`."""

import pytest

import lmm
from tests.support import planted
from tests.support.findings import page_of

SUBJECT = ("ssp585", "2035-2040")
UNHANDLED = "bias is not handled"


def run(folder, past, future, models=("A", "A"), is_one_input=False):
    """The future is four degrees warmer than the past, and does not change. Each is a name and attributes."""
    datasets = []
    for model, scenario, (name, source), weather in zip(
        models,
        ("historical", "ssp585"),
        (past, future),
        (planted.weather(years=(1995, 2014)), planted.weather(mean=25, years=(2015, 2054))),
        strict=True,
    ):
        attributes = {"source_id": source, "experiment_id": scenario} if source else {}
        weather.assign_attrs(attributes).to_netcdf(file := folder / name)
        datasets.append({"model": model, "scenario": scenario, "temperature": file, "precipitation": file})
    if is_one_input:
        datasets = [datasets[1] | dict.fromkeys(("temperature", "precipitation"), folder / "*.nc")]
    return lmm.run({"source": {"datasets": datasets}, "output": folder / "out"}, progress=False)


@pytest.mark.parametrize(
    ("past", "future", "models"),
    [
        (("a.nc", None), ("b.nc", None), ("ERA5", "MIROC6")),
        (("a.nc", None), ("b.nc", "MIROC6"), ("A", "A")),
        (("a.nc", "CanESM5"), ("b.nc", "MIROC6"), ("A", "A")),
        (("a.nc", None), ("tas_day_MIROC6_ssp585_r1i1p1f1.nc", None), ("A", "A")),
        (("era5_1995.nc", None), ("future.nc", None), ("A", "A")),
    ],
)
def test_no_change_is_measured_from_another_sources_past(tmp_path, past, future, models):
    results = run(tmp_path, past, future, models)
    page = page_of(results, SUBJECT)
    assert set(page.tables["malaria-models"].baseline) == {"2015-2034"}
    assert "rises" not in " ".join(page.findings.values())
    for opening in (page.opening, " ".join(results.manifest["change"]["findings"])):
        assert UNHANDLED in opening
        assert "no change is measured from them" in opening
    with pytest.raises(lmm.InputError, match="would hold the climate models' bias"):
        lmm.Statistics(results, baseline="1995-2014")


@pytest.mark.parametrize(
    ("past", "source"),
    [(("a.nc", None), None), (("a.nc", "MIROC6"), "MIROC6"), (("miroc6.nc", None), "MIROC6")],
)
def test_a_models_own_past_is_its_baseline_and_its_bias_is_named(tmp_path, past, source):
    findings = run(tmp_path, past, ("b.nc", source)).manifest["change"]["findings"]
    assert findings[0].startswith("From 1995–2014")
    assert UNHANDLED in findings[-1]


def test_an_input_that_runs_from_observations_into_a_model_has_no_change(tmp_path):
    results = run(tmp_path, ("chirps.nc", None), ("b.nc", "MIROC6"), is_one_input=True)
    page = page_of(results, ("ssp585", "2020-2040"))
    assert "malaria-models" not in page.tables
    assert "so no change is given" in page.opening
    assert "r0_mean_change" not in lmm.Statistics(results).cells


def test_observations_and_the_adjusted_archive_get_no_such_warning(tmp_path, job):
    observed = planted.run(tmp_path / "own", {("gauge", "observed"): planted.weather(years=(2001, 2012))})
    for results in (observed, lmm.run(job(), progress=False)):
        assert "bias" not in " ".join(results.manifest["change"]["findings"])
