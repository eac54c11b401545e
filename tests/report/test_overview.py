"""The overview of other kinds of runs: grids, one site, observations alone, and names in other scripts."""

import re

import numpy as np
import pytest
import shapely

import lmm
from lmm.analysis.districts import results as district_results
from lmm.report.overview import page as overview_page
from tests.support import okavango, planted
from tests.support.browser import opened
from tests.support.figures import report_in_draft, without_progress
from tests.support.overview import (
    assert_tables_equal,
    overview_of,
    position_of,
    printed_pages,
    ranked_names,
    words_outside_tables,
)
from tests.support.processes import lmm_command
from tests.support.zones import geojson

NASTY = '</script><img src=x onerror="alert(1)">$_$é @label'
NAMES = ["ባሕር ዳር", "الخرطوم بحري", NASTY, "A&B #1?"]


def test_a_grid_without_zones_shows_its_cells(century, tmp_path):
    file, table, sentences = overview_of(century[1], tmp_path)
    kampala = table.query("zone == 'Kampala' and model == 'lmm-r0' and scenario == 'ssp585'").iloc[-1]
    stored = century[1].mts.r0_mean.sel(lat=0.375, lon=32.625, scenario="ssp585", year=slice(2080, 2099))
    assert (kampala.zone_id, kampala["mean"]) == (
        "0.375°N 32.625°E",
        pytest.approx(float(stored.mean()), rel=1e-3),
    )
    assert set(table.zone[table.zone_id == "0.875°N 33.875°E"]) == {"15 km south-west of Budaka"}
    assert set(table.data) == {"synthetic"}
    assert "SYNTHETIC" in sentences
    with opened(file, 360) as page:
        assert page.title() == "SYNTHETIC: Climate suitability for malaria in parts of Uganda and Kenya"
        assert "main model, which is not calibrated" in page.inner_text("#summary")
        assert page.is_hidden("[value=people]")
        assert assert_tables_equal(page, table) == 70
        assert words_outside_tables(page) < 600
        page.click("#map", position=position_of(page, "Kampala"))
        page.wait_for_selector("#cycle svg")
        assert assert_tables_equal(page, table, "Kampala") > 70
        assert printed_pages(page) == 1


def test_a_large_grid_is_joined_into_squares(century, tmp_path, monkeypatch):
    monkeypatch.setattr(district_results, "MOST_CELLS", 25)
    monkeypatch.setattr(overview_page, "MOST_ROWS", 100)
    file, table, sentences = overview_of(century[1], tmp_path)
    assert "of the 17 squares" in sentences
    assert "this page shows one malaria model" in sentences
    corner = century[1].mts.r0_mean.isel(lat=slice(-2, None), lon=slice(2)).sel(scenario="ssp585")
    row = table.query("zone_id == '1.25°N 32.25°E' and model == 'lmm-r0' and scenario == 'ssp585'").iloc[-1]
    assert row["mean"] == pytest.approx(corner.sel(year=slice(2080, 2099)).values.mean(), rel=1e-3)
    with opened(file) as page:
        assert (page.locator("#model option").count(), table.model.nunique()) == (1, 4)


def test_one_site_opens_on_its_profile(shared, tmp_path):
    config = {
        "source": {"datasets": okavango.datasets(shared, "ssp126", "ssp245", "ssp585")},
        "daily": "none",
    }
    alternatives = ["thermal-r0", {"name": "lmm-r0", "preset": "africa", "label": "africa"}]
    results = lmm.run(config | {"alternatives": alternatives, "output": tmp_path / "out"})
    file, table, _ = overview_of(results, tmp_path / "page")
    with opened(file, 360) as page:
        assert re.fullmatch(
            r"Climate suitability for malaria at [\d.]+°S [\d.]+°E, Angola", page.inner_text("h1")
        )
        assert [page.input_value(f"#{name}") for name in ("model", "scenario", "period")] == [
            "africa",
            "ssp245",
            "2050-2070",
        ]
        assert "bias is not handled" in page.inner_text("footer")
        assert page.is_hidden("#ranking")
        assert assert_tables_equal(page, table, table.zone[0]) > 60
        assert page.inner_text("[data-column=baseline_wettest_months]") == "Dec to Feb"
        assert printed_pages(page) == 1


def test_a_profile_with_many_models_and_warnings_prints_on_one_page(tmp_path):
    alternatives = [
        {"name": "lmm-r0", "parameters": {"rainfall_offset": offset}, "label": f"with an offset of {offset}"}
        for offset in range(1, 12)
    ]
    weathers = {(model, "ssp585"): planted.weather(mean=17, years=(2001, 2012)) for model in "AB"}
    file, _, _ = overview_of(planted.run(tmp_path, weathers, alternatives=alternatives), tmp_path / "page")
    with opened(file) as page:
        page.wait_for_selector("#cycle svg")
        assert (page.locator("#profile-models tbody tr").count(), page.is_visible("#warnings")) == (12, True)
        assert printed_pages(page) == 1


def test_a_warming_level_has_a_profile_without_months(tmp_path):
    weathers = {(model, "ssp585"): planted.weather(warming=2) for model in ("CanESM5", "MIROC6")}
    results = planted.run(tmp_path, weathers, alternatives=[])
    file, table, _ = overview_of(results, tmp_path / "page", levels=[2])
    with opened(file) as page:
        assert page.is_visible("[data-column=low_percent]")
        page.select_option("#period", label="+2 °C")
        assert "use 1 of the 2 members" in page.inner_text("#warnings")  # MIROC6 reaches it too late
        assert page.is_hidden("[data-column=low_percent]")
        assert "does not store this model's months" in page.inner_text("#cycle-key")
        assert assert_tables_equal(page, table, "here")


def test_a_short_record_of_observations_has_no_future(districts, tmp_path):
    file, table, sentences = overview_of(districts[0], tmp_path)
    assert (set(table.period), table.change_percent.count()) == ({"2016-2021"}, 0)
    main = table[table.model == "lmm-r0"].set_index("zone")["mean"]
    assert f"in {(main > 1).sum()} of the 36 districts in 2016–2021" in sentences
    assert f"highest in {main.idxmax()}" in sentences
    with opened(file) as page:
        assert not re.search("Future|Change|Scenario", page.inner_text("main"))
        assert ranked_names(page) == list(main.nlargest(10).index)
        page.click("#map", position=position_of(page, name := main.idxmax()))
        page.wait_for_selector("#cycle svg")
        assert assert_tables_equal(page, table, name) > 20


def test_names_in_any_script_stay_text(tmp_path):
    weather = planted.weather(years=(1981, 2020), step=2001, warming=[3, 2, 1, -2], site=NAMES)
    results = planted.run(
        tmp_path, {("gauges", "observed"): weather}, alternatives=[{"name": "thermal-r0", "label": NASTY}]
    )
    shapes = [(name, shapely.box(37 + at, 11, 38 + at, 12)) for at, name in enumerate([*NAMES, "Elsewhere"])]
    file, table, sentences = overview_of(
        results, tmp_path / "page", zones=geojson(tmp_path / "z.json", shapes)
    )
    assert "agree on a fall in A&B #1?." in sentences
    with opened(file) as page:
        assert page.inner_text("#time").split() == ["When", "Earlier", "Later", "Change"]
        assert f"\u2068{NAMES[1]}\u2069" in page.inner_text("#findings")
        page.check("[value=change]")
        assert assert_tables_equal(page, table)
        sizes = table[table.model == "lmm-r0"].set_index("zone").change_percent.abs()
        assert ranked_names(page) == list(sizes.sort_values(ascending=False).index)
        assert "No result" in page.inner_text("#legend")
        page.hover("#map", position=position_of(page, NASTY))
        page.wait_for_selector(".bk-Tooltip")
        assert page.locator("img").count() == 0
        for name in [*NAMES, "Elsewhere"]:
            page.fill("#search", name[:4])
            page.click("#ranking tbody a")
            page.wait_for_selector("#profile")
            assert page.inner_text("h1") == name
            assert assert_tables_equal(page, table, name)
            assert ("outside the run's data" in page.inner_text("#profile-warning")) == (name == "Elsewhere")
            page.click("#back")


def test_the_overview_alone_leaves_the_rest_of_a_report(tmp_path):
    results = planted.run(tmp_path, planted.weather(years=(2001, 2003)), alternatives=[])
    done = lmm_command("report", results.path, "--overview", "--to", folder := tmp_path / "page")
    assert "districts: 1 of 1 tasks done" in done.stderr
    assert (done.returncode, without_progress(done.stderr)) == (0, "")

    def files():
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("[!.]*.*")}

    alone = files()
    assert set(alone) == {"index.html", "tables/districts.csv"}
    assert b'href="technical.html"' not in alone["index.html"]
    report_in_draft(results.path, folder)
    whole = files()
    assert b'href="technical.html"' in whole["index.html"]
    report_in_draft(results.path, folder, "--overview")
    assert files() == whole | alone
    report_in_draft(results.path, folder)
    assert files() == whole


def test_a_rise_from_near_zero_ranks_first_and_has_no_percentage(tmp_path):
    weather = planted.weather(mean=np.array([12, 21, 5]), warming=[11, 1, 0], site=["cold", "warm", "frozen"])
    file, table, _ = overview_of(planted.run(tmp_path, weather, alternatives=[]), tmp_path / "page")
    with opened(file) as page:
        assert page.is_hidden("#map-figure")  # the sites have no coordinates
        assert ranked_names(page) == ["cold", "warm", "frozen"]
        assert page.inner_text("[data-column=change_percent] >> nth=0") == "from near zero"
        assert assert_tables_equal(page, table)
