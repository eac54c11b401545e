"""Which model, run, experiment and version a file holds, and what happens when files conflict."""

from functools import partial

import numpy as np
import pytest
import xarray as xr

import lmm
from lmm.config.load import load_config
from lmm.core.scenarios import emissions, in_order, scenario_label, short_scenario_label
from lmm.pipeline.plan.planning import make_plan
from lmm.sources.cf.opening import File
from lmm.sources.files.file_contents import Holding
from lmm.sources.files.identity import identity_of
from lmm.storage.location import Location
from tests.support import adjustment_data
from tests.support.reading import series_in

CMIP6 = "CMIP6/ScenarioMIP/AS-RCEC/Odd/ssp370/r2i1p1f1/Amon/tas/gn/v20200130/a.nc"
CMIP7 = "MIP-DRS7/CMIP7/CMIP/CCCma/CanESM6-0-MR/esm-hist/r2i1p1f1/glb/mon/tas/{}-h2m-hxy-u/g121/{}/a.nc"
PAST, FUTURE = (2005, 2014), (2015, 2050)


@pytest.mark.parametrize(
    ("path", "attributes", "expected"),
    [
        ("tas_Amon_MIROC6_ssp585_r1i1p1f1_gn_201501-210012.nc", {}, "MIROC6 r1i1p1f1 ssp585 - stated"),
        ("CMIP6_MPI-ESM1-2-HR_day_ssp126_r1i1p1f1_pr_gn.nc", {}, "MPI-ESM1-2-HR r1i1p1f1 ssp126 - stated"),
        ("gfdl-esm4_r1i1p1f1_w5e5_ssp126_tas_global_daily.nc", {}, "gfdl-esm4 r1i1p1f1 ssp126 - stated"),
        ("pr_CanESM5_SSP2-4.5.nc.gz", {}, "CanESM5 - ssp245 - guessed"),
        ("pr.CanESM5.ssp5_8_5.nc", {}, "CanESM5 - ssp585 - guessed"),
        ("x0.25_access-cm2-r1i1p1f1-ssp245_mean.nc", {}, "access-cm2 r1i1p1f1 ssp245 - stated"),
        ("daily_Cape_Town_ssp126_miroc6_0.nc", {}, "miroc6 - ssp126 - guessed"),
        ("tas_tavg-h2m-hxy-u_mon_glb_g1_X_esm-scen7-hl_r1i1p1f1.nc", {}, "X r1i1p1f1 esm-scen7-hl - stated"),
        ("tas_Amon_A_ssp534-over_r1i1p1f1_v20190627.nc", {}, "A r1i1p1f1 ssp534-over v20190627 stated"),
        (CMIP6, {}, "Odd r2i1p1f1 ssp370 v20200130 stated"),
        ("ssp245/GFDL-ESM4/tas.nc", {}, "GFDL-ESM4 - ssp245 - guessed"),
        ("MIROC6/ssp245/observed/tas.nc", {}, "- - - - guessed"),
        ("MIROC6/kampala_ssp245.csv", {}, "MIROC6 - ssp245 - guessed"),
        ("CAMS-OPI/ssp245/a.csv", {}, "- - ssp245 - guessed"),
        ("CIESM_historical+ssp585.nc", {}, "CIESM - ssp585 - guessed"),
        ("ssp585/a.nc", {"source_id": "MIROC6", "experiment_id": "G6sulfur"}, "MIROC6 - G6sulfur - stated"),
        ("tas_ssp245.nc", {}, "- - ssp245 - guessed"),
        ("a.nc", {"model_id": "R", "driving_model_id": "B", "scenario": "rcp85"}, "B_R - rcp85 - stated"),
        ("a.nc", {"source_id": "BCSD", "cmip6_source_id": "N", "scenario": "ssp245"}, "N - ssp245 - stated"),
        ("B_ssp126.nc", {"source_id": "A", "experiment_id": "scen7-H"}, "A - scen7-h - stated"),
        ("a.nc", {"source_id": "ERA5"}, "- - - - guessed"),
    ],
)  # fmt: skip
def test_a_file_tells_what_it_is(path, attributes, expected):
    holding = Holding(xr.Dataset(attrs=attributes), File(Location(f"/data/{path}")))
    identity = identity_of(holding, range(2015, 2051))
    facts = [*identity[:4], "stated" if identity.is_stated else "guessed"]
    assert " ".join(fact or "-" for fact in facts) == expected


@pytest.fixture
def save(tmp_path):
    def saved(
        name, years=FUTURE, warming=0.0, make=adjustment_data.monthly, change=lambda data: data, **attributes
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        change(make(years, warming=lambda year: warming + 0 * year)).assign_attrs(attributes).to_netcdf(
            tmp_path / name
        )

    return saved


def warming_of(series):
    """Return how much warmer each year is than in the synthetic model without warming."""
    return series.values.reshape(-1, 12, 9).mean(axis=(1, 2)) - (26 + np.sin(np.arange(1, 13)).mean())


def warnings_in(folder, **dataset):
    return " ".join(line for series in series_in(folder, **dataset).values() for line in series.warnings)


def test_the_newest_version_replaces_the_others_and_brands_give_the_variables(tmp_path, save):
    for statistic, version, warming in [
        ("tmaxavg", "v20260101", 9),
        ("tmaxavg", "v20261101", 5),
        ("tminavg", "v20260101", -5),
    ]:
        save(CMIP7.format(statistic, version), (2000, 2021), warming, change=lambda data: data[["tas"]])
    series = series_in(tmp_path, quantities=["temperature"])
    assert {id: warming_of(one).mean().round(3) for id, one in series.items()} == {
        ("CanESM6-0-MR", "historical", "tasmax"): 5,
        ("CanESM6-0-MR", "historical", "tasmin"): -5,
    }


def test_versions_of_different_years_are_both_kept(tmp_path, save):
    save("A_ssp585_r1i1p1f1_v20190101.nc", (2015, 2030))
    save("A_ssp585_r1i1p1f1_v20200101.nc", (2031, 2050))
    assert len(series_in(tmp_path)["A", "ssp585", "tas"].values) == 36 * 12


def test_the_highest_hourly_rain_is_not_taken_for_rain(tmp_path, save):
    save("pr_tmax-u-hxy-u_mon_glb_g1_A_scen7-h_r1i1p1f1.nc", change=lambda data: data[["pr"]])
    with pytest.raises(lmm.InputError, match="no variable known to be precipitation, only pr_tmax-u-hxy-u"):
        series_in(tmp_path, quantities=["precipitation"])


def test_each_kind_of_scenario_continues_its_own_history(tmp_path, save):
    for name, years, warming in [("historical", (2000, 2021), 1), ("esm-hist", (2000, 2021), 2)]:
        save(f"A_{name}_r1i1p1f1.nc", years, warming)
    for name in ("scen7-h", "esm-scen7-h"):
        save(f"A_{name}_r1i1p1f1.nc", (2022, 2050))
    series = series_in(tmp_path)
    assert {id[:2] for id in series} == {
        ("A", "historical"), ("A", "scen7-h"), ("A-esm", "historical"), ("A-esm", "esm-scen7-h"),
    }  # fmt: skip
    assert warming_of(series["A-esm", "historical", "tas"]).mean() == pytest.approx(2, abs=1e-4)
    assert not warnings_in(tmp_path)
    (tmp_path / "A_esm-hist_r1i1p1f1.nc").unlink()
    assert "esm-scen7-h continues esm-hist, but its history here is historical" in warnings_in(tmp_path)


def test_cmip7_scenarios_have_an_order_and_labels(tmp_path, save):
    names = ["historical", *(f"scen7-{level}" for level in ("vl", "ln", "l", "ml", "m", "hl", "h"))]
    assert in_order(sorted(names)) == names
    assert (scenario_label("scen7-hl"), emissions("esm-scen7-vl")) == (
        "CMIP7 High to low",
        "very low emissions",
    )
    assert short_scenario_label("esm-scen7-hl") == "CMIP7 HL esm"
    for name in ("historical", "scen7-h", "scen7-vl"):  # they overlap, so the convention decides
        save(f"A_{name}_r1i1p1f1.nc", (2019, 2023), make=adjustment_data.daily)
    source = {"datasets": [dict.fromkeys(("temperature", "precipitation"), tmp_path)]}
    plan = make_plan(load_config({"source": source, "years": [2020, 2023]}))
    assert [(scenario.name, scenario.days.years) for scenario in plan.scenarios] == [
        ("historical", range(2020, 2022)), ("scen7-vl", range(2022, 2024)), ("scen7-h", range(2022, 2024)),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("parent", "child", "branch"), [("ssp585", "ssp534-over", 2040), ("scen7-m", "scen7-m-ext", 2101)]
)
def test_a_scenario_starts_with_its_parents_years_and_takes_no_later_ones(
    tmp_path, save, parent, child, branch
):
    save(f"A_{child}_r1i1p1f1.nc", (branch, branch + 4), 1)
    assert f"continues {parent}. For its earlier years, add {parent}" in warnings_in(tmp_path)
    save(f"A_{parent}_r1i1p1f1.nc", (branch - 3, branch + 20), 2)
    series = series_in(tmp_path)["A", child, "tas"]
    np.testing.assert_allclose(warming_of(series), [2, 2, 2, 1, 1, 1, 1, 1], atol=1e-4)
    assert not series.warnings


def test_a_run_may_continue_the_parent_that_it_names(tmp_path, save):
    save("A_historical_r1i1p1f1.nc", PAST)
    save("A_ssp585_r4i1p1f1.nc", parent_variant_label="r1i1p1f1")
    assert not warnings_in(tmp_path)
    save("A_ssp585_r4i1p1f1.nc")
    for dataset in ({}, {"model": "A", "scenario": "ssp585"}):
        assert "ssp585 is the run r4i1p1f1, but historical is the run r1i1p1f1" in warnings_in(
            tmp_path, **dataset
        )


@pytest.mark.parametrize(
    ("name", "years", "dataset", "warning"),
    [
        ("A_ssp585_r1i1p1f1.nc", FUTURE, {}, "holds ssp245, though its name says ssp585"),
        ("MIROC6_ssp245.nc", FUTURE, {}, "holds A, though its name says MIROC6"),
        ("a.nc", FUTURE, {"scenario": "ssp585"}, "its files hold ssp245"),
        ("a.nc", PAST, {}, "it ends in 2014, before ssp245 starts"),
        ("A_historical.nc", PAST, {}, "It was taken as historical"),
    ],
)
def test_conflicting_evidence_is_reported(tmp_path, save, name, years, dataset, warning):
    save(name, years, source_id="A", experiment_id="ssp245")
    assert warning in warnings_in(tmp_path, **dataset)


def test_a_history_that_runs_into_the_future_needs_its_scenario(tmp_path, save):
    save("a.nc", (2000, 2050), source_id="A", experiment_id="historical")
    with pytest.raises(lmm.InputError, match="labelled historical, but runs to 2050.*'scenario'"):
        series_in(tmp_path)
    assert ("A", "ssp585", "tas") in series_in(tmp_path, scenario="ssp585")


@pytest.mark.parametrize(
    ("other", "refusal"),
    [
        ("A_ssp245_r1i1p1f1.nc", "for the scenarios ssp245 and ssp585"),
        ("MIROC6_ssp585.nc", "for the models A and MIROC6"),
        ("A_ssp585_r2i1p1f1.nc", "two runs of A ssp585"),
    ],
)
def test_duplicates_does_not_merge_simulations(tmp_path, save, other, refusal):
    save("A_ssp585_r1i1p1f1.nc")
    save(other, warming=1)
    with pytest.raises(lmm.InputError, match=refusal):
        series_in(tmp_path, {"duplicates": "first"}, model="mine", scenario="future")


@pytest.mark.parametrize("second", [(2016, 2017), (2015, 2016)])
def test_duplicates_is_not_advised_for_whole_years(tmp_path, save, second):
    save("a1.nc", (2015, 2016), make=adjustment_data.daily)
    save("a2.nc", second, 1, make=adjustment_data.daily)
    with pytest.raises(lmm.InputError, match="Many dates repeat") as refusal:
        series_in(tmp_path, model="mine", scenario="future")
    assert "duplicates:" not in str(refusal.value)


def test_days_and_months_of_one_series_are_not_mixed(tmp_path, save):
    save("tas_Amon_A_ssp585_r1i1p1f1.nc")
    save("tas_day_A_ssp585_r1i1p1f1.nc", (2015, 2016), make=adjustment_data.daily)
    with pytest.raises(lmm.InputError, match="is monthly and .* is not. Give only one kind"):
        series_in(tmp_path)


def with_members(warmings, dim="member", **coordinates):
    def change(data):
        return (
            (data + xr.DataArray(warmings, dims=dim))
            .assign_coords(coordinates)
            .astype("f4")
            .pipe(
                lambda members: members.assign(
                    {name: members[name].assign_attrs(data[name].attrs) for name in data}
                )
            )
        )

    return change


def test_a_lone_member_is_paired_by_its_name(tmp_path, save):
    save("historical.nc", PAST, change=with_members([1, 2], "model", model=["A", "B"]))
    save("ssp585.nc", change=with_members([3], "model", model=["B"]))
    series = series_in(tmp_path, model="atlas")
    assert {id[:2] for id in series} == {("A", "historical"), ("B", "historical"), ("B", "ssp585")}


def test_the_runs_of_one_model_are_members_wherever_it_has_several(tmp_path, save):
    ids = ["I_A_r1i1p1f1", "I_A_r2i1p1f1", "I_B_r1i1p1f1"]
    save("historical.nc", PAST, change=with_members([1, 2, 3], member_id=("member", ids)))
    save("ssp585.nc", change=with_members([6, 5], member_id=("member", ids[:0:-1])))
    warmings = {
        id[:2]: warming_of(one).mean().round(3) for id, one in series_in(tmp_path).items() if id[2] == "tas"
    }
    assert warmings == {
        ("A-r1i1p1f1", "historical"): 1,
        ("A-r2i1p1f1", "historical"): 2,
        ("A-r2i1p1f1", "ssp585"): 5,
        ("B", "historical"): 3,
        ("B", "ssp585"): 6,
    }


def test_members_without_names_are_not_paired(tmp_path, save):
    save("ssp585.nc", change=with_members([1, 2]))
    assert ("A-1", "ssp585", "tas") in series_in(tmp_path, model="A")
    save("historical.nc", PAST, change=with_members([2, 1]))
    with pytest.raises(lmm.InputError, match="no names along 'member', so its members cannot be paired"):
        series_in(tmp_path, model="A")


def test_a_version_replaces_only_the_same_files_and_lost_years_are_reported(tmp_path, save):
    for name, version in (("Gulu", "v20240101"), ("Lira", "v20240102")):
        at_site = partial(adjustment_data.monthly, places={"site": [name]})
        save(f"sites/{name}_A_ssp585_{version}.nc", make=at_site)
    assert series_in(tmp_path / "sites", model="A")["A", "ssp585", "tas"].values.shape[1] == 2
    save("years/A_ssp585_v20240101.nc", (2015, 2030))
    save("years/A_ssp585_v20240102.nc", (2015, 2016))
    assert "lacks years from 2017 to 2030 that v20240101 has" in warnings_in(tmp_path / "years")


def test_labels_that_follow_each_other_in_time_are_one_series(tmp_path, save):
    for name, years in (("ERA5", (2001, 2002)), ("ERA5T", (2003, 2003))):
        save(f"{name}.nc", years, change=partial(xr.Dataset.assign_coords, model=name, number=len(name)))
    assert series_in(tmp_path, model="mine", scenario="s")["mine", "s", "tas"].dates == "2001-01 to 2003-12"


def test_the_history_of_another_model_is_reported(tmp_path, save):
    save("MIROC6_historical.nc", PAST)
    save("CanESM5_ssp585.nc")
    assert "ssp585 is of CanESM5, but historical is of MIROC6" in warnings_in(tmp_path, model="mine")
