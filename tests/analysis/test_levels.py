import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lmm
from lmm.core.warming_levels import HOT_MODELS, LEVELS, central_years
from tests.support import planted
from tests.support.figures import assert_legible
from tests.support.findings import page_of
from tests.support.processes import lmm_command

# CanESM5 is at 1.5 °C in 2013 and 2 °C in 2023, MIROC6 in 2041 and 2054; the run ends before its 2 °C does.
MODELS = ("CanESM5", "miroc6", "Ours")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    weathers = {}
    for seed, model in enumerate(MODELS):
        whole = planted.weather(seed, 20, 1.5, years=(1990, 2060), step=2018)
        weathers[model, "historical"] = whole.sel(time=slice(None, "2014"))
        weathers[model, "ssp585"] = whole.sel(time=slice("2015", None))
    return planted.run(tmp_path_factory.mktemp("levels"), weathers, periods=[[2041, 2060]])


def test_each_member_has_its_own_years_and_history_is_joined(results):
    yearly = results.mts.r0_mean.squeeze("site").load()
    yearly = yearly.sel(scenario="historical").fillna(yearly.sel(scenario="ssp585"))

    def mean(member, first):
        return float(yearly.sel(member=member, year=slice(first, first + 19)).mean())

    statistics = lmm.Statistics(results, levels=[2, 1.5, 4])
    cells = statistics.cells.sel(scenario="ssp585").squeeze("site")
    at_levels = cells.sel(period=["GWL1.5", "GWL2", "GWL4"])
    expected = np.array([(mean("CanESM5", 2003) + mean("miroc6", 2031)) / 2, mean("CanESM5", 2013), np.nan])
    before = [(mean("CanESM5", 1995) + mean("miroc6", 1995)) / 2, mean("CanESM5", 1995), np.nan]
    np.testing.assert_allclose(at_levels.r0_mean, expected, rtol=1e-5)
    np.testing.assert_allclose(at_levels.r0_mean_change, expected - before, rtol=1e-4)
    assert (at_levels.members_used.values.tolist(), at_levels.members_left_out.values.tolist()) == (
        [2, 1, 0],
        [1, 2, 3],
    )
    zones = (
        statistics.zones.query("scenario == 'ssp585' and statistic == 'mean'")
        .set_index(["period", "variable"])
        .value
    )
    assert (zones["GWL2", "r0_mean"], zones["GWL4", "members_left_out"]) == (
        pytest.approx(expected[1], rel=1e-5),
        3,
    )
    without = lmm.Statistics(results).cells
    xr.testing.assert_equal(statistics.cells.sel(period=without.period)[list(without)], without)


def test_the_report_counts_who_is_left_out_and_why(results):
    page = page_of(results, ("ssp585", "2041-2060"), levels="1.5, 2,4")
    counts = page.tables["level-members"].set_index("period")[
        ["used", "not_reached", "years_lacking", "unknown"]
    ]
    assert counts.T.to_dict("list") == {"GWL1.5": [2, 0, 0, 1], "GWL2": [1, 0, 1, 1], "GWL4": [0, 1, 1, 1]}
    assert "No member of this run gives a change at +4 °C" in page.findings["levels"]
    assert_legible(page.sections[:2])
    assert "CanESM5 rises faster" in page_of(results, ("ssp585", "2041-2060")).sections[0].note


def test_the_option_and_its_refusals(results, tmp_path):
    export = ["export", results.path, "--format", "csv", "--to", tmp_path / "a.csv", "--levels"]
    assert lmm_command(*export, "1.5,2").returncode == 0
    assert {"GWL1.5", "GWL2", "2041-2060"} <= set(pd.read_csv(tmp_path / "a.csv").period)
    for levels in ("2.5", "warm", [float("nan")]):
        with pytest.raises(lmm.InputError, match="Choose from 1.5, 2, 3 and 4"):
            lmm.Statistics(results, levels=levels)
    with pytest.raises(lmm.InputError, match="no place for `levels`"):
        lmm.Statistics(results, levels=[2]).export("dhis2", tmp_path / "b")
    with pytest.raises(lmm.InputError, match="needs a CMIP6 model under an SSP, and this run has A under"):
        lmm.Statistics(planted.run(tmp_path, planted.weather(years=(2001, 2002))), levels=[2])


def test_the_years_are_the_published_ones(shared):
    table = pd.read_csv(shared / "data/warming/cil_warming_levels.csv")
    for _, row in table.iterrows():
        assert list(central_years(row.model, row.scenario)) == list(
            row[[f"{level:g}" for level in LEVELS]].dropna()
        )
    assert set(HOT_MODELS) == set(table.model[table.tcr > 2.2])


def test_a_level_before_the_baseline_is_no_fall(results):
    """The baseline may lie in the projection, though there is history."""
    page = page_of(results, ("ssp585", "2046-2060"), levels=[1.5, 2], baseline="2036-2045")
    assert page.tables["level-members"][["used", "no_change"]].to_numpy().tolist() == [[1, 1], [0, 1]]
    assert "No member of this run gives a change at +2 °C" in page.findings["levels"]
