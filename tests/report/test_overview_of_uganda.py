"""A programme analyst's questions, asked in a browser of the real projection for Uganda's districts."""

import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image

import lmm
from lmm.core import wording
from tests.support.browser import opened
from tests.support.overview import (
    address_of,
    assert_tables_equal,
    holds,
    overview_of,
    painted,
    position_of,
    printed_pages,
    ranked_names,
    words_outside_tables,
)

KABALE = "Kabale District"
LARGE = ["Amuru District", "Kotido District", "Kaabong District", "Isingiro District", "Nakaseke District"]


@pytest.fixture(scope="module")
def uganda(shared, tmp_path_factory):
    """The page, its table, the rows that it opens on, and the run's statistics."""
    folder, data = tmp_path_factory.mktemp("uganda-overview"), shared / "data/uganda"
    models = {"temperature": data / "cmip6_monthly/tas*.nc", "precipitation": data / "cmip6_monthly/pr_*.nc"}
    config = {
        "source": {"datasets": [models]},
        "adjust": {
            "method": "delta",
            "observed": dict.fromkeys(models, data / "district_daily_2015-2023.nc"),
        },
        "model": {"name": "lmm-r0", "preset": "africa"},
        "daily": "none",
        "output": folder / "out",
    }
    options = {
        "zones": shared / "data/context/uganda_districts_146.geojson",
        "population": data / "districts.csv",
        "population_column": "population",
    }
    results = lmm.run(config, progress=False)
    file, table, _ = overview_of(results, folder / "page", **options)
    opening = table.query("model == 'lmm-r0' and scenario == 'ssp245' and period == '2050-2070'")
    return file, table, opening.set_index("zone"), lmm.Statistics(results, **options)


def test_the_opening_answers_without_a_click(uganda):
    file, table, opening, _ = uganda
    assert len(table) == 146 * 4 * 2 * 3
    assert file.stat().st_size < 5e6
    with opened(file, 1366) as page:
        assert page.inner_text("h1") == "Climate suitability for malaria in Uganda"
        assert "leads with lmm-r0 (africa)" in page.inner_text("#summary")
        assert ranked_names(page) == list(opening.change_percent.abs().nlargest(10).index)

        suitable, largest, agreed, split, exposed = page.locator("#findings li").all_inner_texts()
        assert (
            f"in 124 of the 146 districts in 2015–2023, and in {(opening['mean'] > 1).sum()} in" in suitable
        )
        assert f"most in Rubanda District (+{opening.change_percent.max():.0f}%)" in largest
        assert "These three stay below the threshold" in largest
        assert "In most of them, lmm-r0 (thesis) has the opposite sign" in split
        assert "In lmm-r0 (thesis), nobody has a suitable climate" in exposed
        for sentence, consensus in ((agreed, "all rise"), (split, "malaria models disagree")):
            people = opening.people[opening.consensus == consensus]
            assert f"{len(people)} districts with {wording.people(people.sum())} people" in sentence
            assert f"such as {people.idxmax()}" in sentence
        more = opening.people_at_risk.sum() - opening.baseline_people_at_risk.sum()
        assert more > 1e6
        assert f"That is {wording.people(more)} more than in the climate of 2015–2023" in exposed
        assert "IPSL-CM6A-LR state a non-commercial licence" in page.inner_text("footer")
        assert 300 < words_outside_tables(page) < 600
        assert page.is_hidden("#warnings")
        page.select_option("#model", "thesis")
        assert "lmm-r0 (thesis) finds none of the zones' sites suitable" in page.inner_text("#warnings")


def test_kabale_is_one_click_away_and_prints_on_one_page(uganda):
    file, table, opening, _ = uganda
    with opened(file, 1366) as page:
        page.click("#map", position=position_of(page, KABALE))
        page.wait_for_selector("#cycle svg")
        assert (page.inner_text("h1"), address_of(page)["zone"]) == (KABALE, KABALE)
        assert page.inner_text("#facts").split()[-6:] == ["251,600", "people", "·", "Altitude", "1,972", "m"]
        assert assert_tables_equal(page, table, KABALE) > 80
        assert page.inner_text("[data-column=baseline_peak_months]") == "Mar, Oct"
        assert "No month has enough days" in page.inner_text("#profile-warning")
        assert printed_pages(page) == 1

        page.go_back()
        page.click("#map", position=position_of(page, "Amuru District"))
        page.select_option("#model", "vectorial-capacity")
        page.wait_for_selector("h1:text('Amuru'), h1 :text('Amuru')")
        assert assert_tables_equal(page, table, "Amuru District") > 80
        page.select_option("#model", "lmm-r0")
        days = opening.loc["Amuru District"].filter(regex=r"^(baseline_)?season_days_\d")
        assert page.locator(".in-season").count() == (days > 15.22).sum() > 12


def test_the_map_downloads_with_one_click(uganda, tmp_path):
    with opened(uganda[0]) as page, page.expect_download() as download:
        page.click("#download")
        download.value.save_as(tmp_path / "slide.png")
    slide = Image.open(tmp_path / "slide.png").convert("RGB")
    assert slide.size == (1920, 1080)
    pixels = np.array(slide, int)
    assert (pixels[40:90].max(axis=2) < 60).sum() > 5000  # the title
    assert (pixels[160:, :1200, 0] - pixels[160:, :1200, 2] > 40).mean() > 0.2  # the districts that rise


def test_every_view_shows_the_tables_numbers(uganda):
    file, table, _, _ = uganda
    columns = {"suitability": "mean", "season": "season_days", "people": "people_at_risk"}
    changes = {"suitability": "change_percent", "season": "season_change", "people": "people_at_risk_change"}
    choices = itertools.cycle([("lmm-r0", "ssp245", "2050-2070"), ("thesis", "ssp585", "2080-2099")])
    hatched = set()
    with opened(file, 1366) as page:
        page.click("#more")
        for quantity, time in itertools.product(columns, ("baseline", "later", "change")):
            model, scenario, period = choice = next(choices)
            for name, value in zip(("model", "scenario", "period"), choice, strict=True):
                page.select_option(f"#{name}", value)
            page.check(f"[value={quantity}]")
            page.check(f"[value={time}]")
            assert assert_tables_equal(page, table) >= 146 * 5

            rows = table[(table.model == model) & (table.scenario == scenario) & (table.period == period)]
            rows, prefix = rows.set_index("zone"), "season_" if quantity == "season" else ""
            name = (
                changes[quantity]
                if time == "change"
                else "baseline_" * (time == "baseline") + columns[quantity]
            )
            sizes = rows[name].abs()[ranked_names(page)]
            assert (sizes.diff().dropna() <= 1e-6 * sizes.max()).all()
            for zone, (label, is_hatched) in zip(LARGE, painted(page, LARGE), strict=True):
                row = rows.loc[zone]
                is_doubtful = row[f"{prefix}consensus"] == "malaria models disagree" or row[
                    f"{prefix}direction"
                ] in ("climate models disagree", "no clear change")
                assert holds(label, row[name]), (zone, name, label)
                assert is_hatched == (time == "change" and is_doubtful), (zone, name)
                hatched.add(is_hatched)

        address, names = address_of(page), ranked_names(page)[:10]
        page.reload()
        assert (address_of(page), ranked_names(page), page.is_checked("[value=people]")) == (
            address,
            names,
            True,
        )
    assert hatched == {False, True}


def test_by_keyboard_on_a_phone(uganda):
    file, table, opening, _ = uganda
    with opened(file, 360, "#model=unknown&period=1800", has_touch=True) as page:
        assert (page.input_value("#model"), page.input_value("#period")) == ("lmm-r0", "2050-2070")
        page.keyboard.press("Tab")
        page.keyboard.press("ArrowRight")
        assert page.inner_text("#map-title") == "Change in the length of the malaria season"
        page.press("#ranking [name=season_days]", "Enter")
        page.keyboard.press("Enter")
        assert ranked_names(page)[0] == opening.season_days.idxmin()
        page.fill("#search", "KABA")
        assert set(ranked_names(page)) == {KABALE, "Kabarole District"}
        page.keyboard.press("Enter")
        assert page.is_visible("#ranking")

        page.fill("#picker", "kabale")
        page.keyboard.press("Enter")
        page.wait_for_selector("#ranges svg")
        assert page.evaluate("document.activeElement.textContent") == KABALE
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert assert_tables_equal(page, table, KABALE)
        page.press("#back", "Enter")
        page.wait_for_selector("#ranking")
        page.tap("#map", position=position_of(page, "Kotido District"))
        page.wait_for_selector("h1 :text('Kotido District')")


def test_the_table_agrees_with_the_export_and_the_workbook(uganda, tmp_path, shared):
    _, _, opening, statistics = uganda
    exported = statistics.zones.query(
        "scenario == 'ssp245' and period == '2050-2070' and statistic == 'mean'"
    )
    exported = exported.pivot(index="zone", columns="variable", values="value").loc[opening.index]
    for ours, theirs in {
        "mean": "r0_mean",
        "change": "r0_mean_change",
        "season_days": "mts_length",
        "season_days_04": "mts_days_04",
        "people": "population",
        "people_at_risk": "people_at_risk",
    }.items():
        np.testing.assert_allclose(opening[ours], exported[theirs], rtol=1e-5, atol=1e-6)
    census = pd.read_csv(shared / "data/uganda/districts.csv", index_col="district").loc[opening.index]
    np.testing.assert_allclose(opening[["people", "altitude"]], census[["population", "altitude"]])

    statistics.export("xlsx", tmp_path / "uganda.xlsx")
    sheet = pd.read_excel(tmp_path / "uganda.xlsx", "Districts", index_col="District")
    assert list(sheet.index) == list(opening.index)
    np.testing.assert_allclose(sheet["Change in suitability (%)"], opening.change_percent, rtol=1e-6)
    assert list(sheet["Direction in all malaria models"]) == list(opening.consensus)
    about = [row[-1] for row in openpyxl.load_workbook(tmp_path / "uganda.xlsx", True)["About"].values]
    assert "IPSL-CM6A-LR: CC BY-NC-SA 4.0." in about
