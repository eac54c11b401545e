"""Plant a known change, and read what the page says. `page_of` checks each number against its table."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

import lmm
from lmm.analysis.comparison import Comparison
from lmm.analysis.run import Run
from lmm.report.comparison_page import comparison_sections
from tests.support import okavango, planted
from tests.support.figures import assert_legible
from tests.support.findings import Page, page_of
from tests.support.planted import EARLY, LATE, weather
from tests.support.rasters import raster

SUBJECT = ("ssp585", LATE)
LOW = {"threshold": 0.3}  # so that every rainy month is in season
SSPS = ("ssp126", "ssp245", "ssp370", "ssp585")
SINCE = "From 2001–2020 to 2021–2040 under SSP5-8.5, "


def said_of(tmp_path, weathers, subject=SUBJECT, **settings):
    results = planted.run(tmp_path, weathers, **settings)
    page = page_of(results, subject)
    assert " ".join(results.manifest["change"]["findings"]) in page.opening  # the run's summary says the same
    return page


def directions(page):
    return list(page.rows("malaria-models", SUBJECT).direction)


def test_a_rise(tmp_path):
    page = said_of(tmp_path, weather(mean=20, warming=1.5))
    assert page.opening.startswith(
        f"{SINCE}the climate's suitability for malaria rises in all 4 malaria models."
    )
    assert "mean R₀ rises from" in page.findings["suitability"]
    assert "fall" not in page.opening + page.findings["suitability"] + page.findings["season"]


def test_a_fall(tmp_path):
    page = said_of(tmp_path, weather(mean=21.5, warming=-1.5))
    assert page.opening.startswith(
        f"{SINCE}the climate's suitability for malaria falls in all 4 malaria models."
    )
    assert "each year falls from" in page.findings["season"]
    assert "rise" not in page.opening + page.findings["suitability"] + page.findings["season"]


def test_malaria_models_that_split(tmp_path):
    """Martens's mosquitoes are past their best at 24 °C, and Craig's are not."""
    page = said_of(tmp_path, weather(mean=23.5, warming=2))
    assert directions(page) == ["fall", "rise", "rise", "rise"]
    assert (
        f"{SINCE}the malaria models disagree on the sign of the change: it is positive in 3 and negative in "
        "1." in page.opening
    )
    assert "largest source of uncertainty is the choice of malaria model" in page.findings["confidence"]
    assert "does not vary the scenario or the choice of climate model" in page.findings["confidence"]
    assert list(page.tables["uncertainty"]) == ["period", "malaria_model", "variability"]


def test_climate_models_that_split(tmp_path):
    weathers = {("A", "ssp585"): weather(0, 20.5, 1), ("B", "ssp585"): weather(1, 20.5, -1.5)}
    page = said_of(tmp_path, weathers)
    assert page.opening.startswith(f"{SINCE}the climate models disagree on the sign of the change.")
    assert set(directions(page)) == {"climate models disagree"}
    assert "largest source of uncertainty is the choice of climate model" in page.findings["confidence"]


def test_scenarios_that_differ_only_by_noise_are_no_source_of_uncertainty(tmp_path):
    weathers = {
        (model, scenario): weather(seed)
        for seed, (model, scenario) in enumerate(itertools.product("ABC", SSPS))
    }
    shares = said_of(tmp_path, weathers, alternatives=[]).tables["uncertainty"].iloc[0]
    assert (shares.variability > 65, shares.scenario < 10) == (True, True)


def test_places_that_split(tmp_path):
    page = said_of(tmp_path, weather(mean=20.5, warming=[1, 1, -1, 0], site=list("abcd")))
    assert (
        "every malaria model rises significantly at 50% of the sites, and every malaria model falls "
        "significantly at 25%" in page.opening
    )
    assert "no malaria model changes significantly at 25% of the sites." in page.findings["change"]


def test_an_ensembles_significant_change_is_said_to_need_agreement(tmp_path):
    weathers = {
        (model, "ssp585"): weather(seed, 20.5, [1, warming], site=["agreed", "disputed"])
        for seed, (model, warming) in enumerate({"A": 2, "B": -0.5}.items())
    }
    page = said_of(tmp_path, weathers, alternatives=[])
    assert "suitability rises significantly at 50% of the sites" in page.opening
    assert "counted only where the climate models agree on its sign" in page.opening


@pytest.mark.parametrize("seed", range(3))
def test_pure_noise(tmp_path, seed):
    page = said_of(tmp_path, weather(seed))
    assert page.opening.startswith(f"{SINCE}the change is not statistically significant.")
    assert not re.search(r"\b(rise|fall)s?\b|disagree|later|earlier", " ".join(page.findings.values()))
    assert "no month has relatively low transmission." in page.findings["timing"]


def test_one_season_across_new_year(tmp_path):
    page = said_of(tmp_path, weather(mean=22, rainy=lambda _: [11, 12, 1, 2]), season=LOW)
    early, late = re.findall(r"relatively high in (\w+ to \w+)", page.findings["timing"])
    assert early == late == "November to March"  # mosquitoes outlive the rain
    assert page.findings["timing"].endswith("shows no statistically significant shift.")
    assert not re.search("(?i)spring|in fall|two seasons", " ".join(page.findings.values()))
    typical = page.tables["seasonality"].iloc[0]
    assert (round(typical.start_1), round(typical.end_1), np.isnan(typical.start_2)) == (11, 3, True)


def test_a_season_that_moves_past_new_year(tmp_path):
    sites = {"site": list("abcdefg")}
    page = said_of(
        tmp_path,
        weather(mean=22, rainy=lambda late: [12, 1, 2] if late else [11, 12, 1], **sites),
        season=LOW,
    )
    assert page.tables["season-shift"].days.item() == pytest.approx(30, abs=3)
    assert re.search(r"comes \d+ days later", page.findings["timing"])
    for event in ("start", "end"):
        later = page.rows(f"season-{event}", SUBJECT)
        np.testing.assert_allclose(later.change, 1, atol=0.35)
        assert (later.p_value < 0.05).all()
    assert_legible([section for section in page.sections if section.name == "timing"])


def test_two_seasons_and_places_that_differ(tmp_path):
    two = weather(mean=22, rainy=lambda _: [3, 4, 9, 10])
    assert (
        "relatively high in March to May and September to November"
        in said_of(tmp_path / "a", two).findings["timing"]
    )
    north, south = (
        weather(mean=22, rainy=lambda _, months=months: months, site=[f"month{months[0]}"])
        for months in ([6, 7, 8], [12, 1, 2])
    )
    south["pr"] = south.pr.copy(data=south.pr.values / 3)
    page = said_of(tmp_path / "b", north.merge(south, join="outer", compat="no_conflicts"))
    assert "But places differ, and that cycle fits only 50% of the sites" in page.findings["timing"]


def test_where_it_is_too_cold_nothing_is_said_to_rise(tmp_path):
    page = said_of(tmp_path, weather(mean=11, warming=1.5))
    assert set(directions(page)) == {"zero throughout"}
    assert "almost no transmission" in page.opening
    assert "%" not in page.opening


def test_a_rise_from_next_to_nothing_has_no_percentage(tmp_path):
    page = said_of(tmp_path, weather(mean=16, warming=5))
    assert np.isnan(page.rows("malaria-models", SUBJECT).change_percent.iloc[0])
    assert "to a rise from near zero in lmm-r0" in page.opening
    assert_legible(page.sections[:1])


def test_a_short_run_claims_no_change(tmp_path):
    page = said_of(tmp_path, weather(warming=2, years=(2017, 2024)), ("ssp585", "2017-2024"))
    assert page.opening.startswith("This run has too few years to tell a change from year-to-year variation.")
    assert not re.search(r"\b(rise|fall)s?\b", " ".join(page.findings.values()))


def test_a_site_that_drops_out_is_no_change(tmp_path):
    """The warm one has only the baseline, and the other lacks some years."""
    both = weather(mean=np.array([20, 23]), site=["cool", "warm"])
    both.pr[20 * 365 :, 1] = np.nan
    both.pr[25 * 365 : 27 * 365, 0] = np.nan
    page = said_of(tmp_path, both, missing="mask", alternatives=["vectorial-capacity"])
    assert set(directions(page)) == {"no clear change"}
    assert "Some result is missing for 50% of the sites, which is left out." in page.opening
    before, after = page.tables["regional-mean"].set_index("period")["mean"][[EARLY, LATE]]
    assert after == pytest.approx(before, rel=0.15)
    assert "Gaps leave as few as 17 years in the mean for 2021–2040." in page.findings["season"]


GRID = {"lat": [1.125, 1.375], "lon": [33.125, 33.375]}


def people_on(tmp_path, counts=((1000.0, 1000), (1000, 1000))):
    return {
        "population": raster(tmp_path / "people.tif", np.array(counts), 33, 1.5, 0.25),
        "population_kind": "counts",
    }


def test_a_member_that_only_the_projection_has_is_no_change(tmp_path):
    weathers = {("Cold", "ssp585"): weather(9, 15, years=(2021, 2040), **GRID)}
    for seed, model in enumerate("AB"):
        weathers[model, "historical"] = weather(seed, 22, years=(2001, 2020), **GRID)
        weathers[model, "ssp585"] = weather(seed + 2, 22, years=(2021, 2040), **GRID)
    results = planted.run(tmp_path, weathers, scenarios=["historical", "ssp585"], years=[2001, 2040])
    page = page_of(results, SUBJECT, **people_on(tmp_path))
    assert "This leaves out 1 member without the baseline's years." in page.opening
    assert re.search(r"4,000 people have a season .* against 4,000", page.opening)
    for name, column in (("r0-mean", "r0_mean"), ("season-by-threshold", "value"), ("cycle", "mean")):
        before, after = page.tables[name].groupby("period")[column].mean()
        assert after == pytest.approx(before, rel=0.1), name


def test_gaps_are_not_counted_as_nobody_at_risk(tmp_path):
    weathers = {
        (model, "ssp585"): weather(seed, 22, years=(2001, 2060), **GRID) for seed, model in enumerate("AB")
    }
    weathers["B", "ssp585"].pr[20 * 365 :, 0] = np.nan
    weathers["B", "ssp585"].pr[40 * 365 :] = np.nan
    results = planted.run(
        tmp_path, weathers, missing="mask", periods=[[2001, 2020], [2021, 2040], [2041, 2060]]
    )
    page = page_of(results, SUBJECT, **people_on(tmp_path))
    assert (
        page.opening.count("For 2041–2060 under SSP5-8.5, too few years have results to tell a change.") == 1
    )
    assert re.search(r"2,000 people have a season .* against 2,000", page.opening)
    exported = lmm.Statistics(results, **people_on(tmp_path)).zones.query(
        "period == @LATE and statistic == 'mean'"
    )
    assert list(
        exported.set_index("variable").value[["population", "people_with_1_month_season"]]
    ) == pytest.approx([2000] * 2)


def test_a_zones_verdict_is_weighted_as_its_change_is(tmp_path):
    """Its people live in the one cell that falls, and are given by period."""
    results = planted.run(
        tmp_path,
        weather(mean=20.5, warming=np.array([[-1, 1.5], [1.5, 1.5]]), **GRID),
        periods=[[2001, 2020], [2021, 2040]],
    )
    options = people_on(tmp_path, [[0.0, 0], [1000, 0]])
    options["population"] = dict.fromkeys([EARLY, LATE], options["population"])
    zone = (
        lmm.Statistics(results, **options)
        .zones.query("period == @LATE and statistic == 'mean'")
        .set_index("variable")
        .value
    )
    assert (zone["r0_mean_change"] < 0, zone["malaria_models_falling"]) == (True, 4)


def test_a_member_that_does_not_change_is_no_dissent(tmp_path):
    weathers = {
        ("A", "ssp585"): weather(0, 20, 3, site=list("ab")),
        ("B", "ssp585"): weather(1, 17, 1, site=list("ab")),
    }
    page = said_of(tmp_path, weathers, season={"threshold": 0.7})
    assert "above the threshold rises from 0% in 2001–2020 to 50%" in page.findings["suitability"]


def test_the_seasons_of_the_thesis_do_not_decide_a_finding(tmp_path):
    pages = [
        page_of(
            planted.run(tmp_path / name, weather(mean=22, **GRID), season=season),
            SUBJECT,
            **people_on(tmp_path),
        )
        for name, season in (("usual", {}), ("own", {"seasons": {"wet": [11, 2]}}))
    ]
    assert pages[0].findings == pages[1].findings
    pd.testing.assert_frame_equal(pages[0].tables["zones"], pages[1].tables["zones"])


def test_compare_does_not_blame_the_models_for_other_weather(tmp_path):
    runs = [
        planted.run(tmp_path / str(warming), weather(mean=20.5, warming=warming), alternatives=[])
        for warming in (1, -1)
    ]
    page = Page(comparison_sections(Comparison([*map(Run, runs)])), SUBJECT)
    assert ("given different weather" in page.opening, "uncertainty" in page.tables) == (True, False)


def test_one_model_alone_says_so(tmp_path):
    page = said_of(tmp_path, weather(mean=20, warming=1.5), alternatives=[])
    assert list(page.tables["malaria-models"].model) == ["lmm-r0"]
    assert "No other malaria model was run" in page.opening


def test_compare_says_what_one_run_with_alternatives_says(tmp_path):
    config = planted.config(tmp_path, weather(mean=23.5, warming=2), alternatives=["thermal-r0"])
    runs = [lmm.run(config, {"model": name}, progress=False) for name in ("lmm-r0", "thermal-r0")]
    sections = comparison_sections(Comparison([*map(Run, runs)]))
    compared, alone = Page(sections, SUBJECT), page_of(runs[0], SUBJECT)
    pd.testing.assert_frame_equal(compared.tables["malaria-models"], alone.tables["malaria-models"])
    assert compared.opening == alone.opening
    assert "disagree on the sign of the change: it is positive in 1 and negative in 1" in compared.opening
    assert compared.findings["confidence"] == alone.findings["confidence"]


def test_compare_leaves_out_no_kind_of_place(tmp_path):
    sites = weather(mean=np.array([20, 23.5, 20, 12]), warming=[1, 2, 0, 1], site=list("abcd"))
    config = planted.config(tmp_path, sites, alternatives=[])
    runs = [lmm.run(config, {"model": name}, progress=False) for name in ("lmm-r0", "thermal-r0")]
    page = Page(comparison_sections(Comparison([*map(Run, runs)])), SUBJECT)
    assert re.findall(r"at (\d+)%", page.findings["change"]) == ["25", "50", "25"]


def test_okavango(shared, tmp_path):
    datasets = okavango.datasets(shared, "ssp585", "ssp126")
    others = [{"parameters": {"survival": "craig"}, "label": "craig"}, "thermal-r0", "vectorial-capacity"]
    others.append({"name": "vectri", "parameters": {"population_density": 20}})
    results = lmm.run({"source": {"datasets": datasets}, "alternatives": others, "output": tmp_path})
    page = page_of(results, ("ssp585", "2080-2099"), levels=[1.5, 2, 3])
    rows = page.rows("malaria-models", ("ssp585", "2080-2099"))
    assert set(rows.baseline) == {"1995-2014"}
    np.testing.assert_allclose(rows.change_percent[:2], [-3.0, 198.2], atol=0.05)
    np.testing.assert_allclose(rows.change_percent[2:], [44, 112, 220], atol=0.5)
    assert "disagree on the sign of the change: it is positive in 4 and negative in 1" in page.opening
    assert "relatively high in November to April" in page.findings["timing"]
    assert "1970" not in " ".join([*page.findings.values(), *page.tables["r0-mean"].period])
    assert "climate_model" not in page.tables["uncertainty"]
    cells = lmm.Statistics(results).cells
    assert cells.variance_share_climate_model.isnull().all()


def test_rwanda(shared, tmp_path):
    file = shared / "data/rwanda/rwanda_daily.nc"
    dataset = {"model": "gridded", "scenario": "observed", "temperature": file, "precipitation": file}
    results = lmm.run({"source": {"datasets": [dataset]}, "temperature": "minmax-mean", "output": tmp_path})
    page = page_of(results, ("observed", "2001-2020"))
    assert page.opening.startswith("From 1981–2000 to 2001–2020, ")
    assert "observed" not in " ".join(page.findings.values())
