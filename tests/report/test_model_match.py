import numpy as np
import pytest

import lmm
from lmm.report.context import Context
from lmm.report.exhibit_files import laid_out
from lmm.report.sections.thesis_figures import thesis
from tests.support import adjustment_data
from tests.support.figures import assert_legible
from tests.support.findings import page_of

SUBJECT = ("ssp585", "2024-2034")
FINE = {"lat": [0.1, 0.6, 1.1], "lon": [30.1, 30.6, 31.1]}


def page_for(folder, observed, models, method, subject=SUBJECT, **settings):
    config = adjustment_data.config(folder, observed, models, method, years=[2015, 2034], **settings)
    return page_of(lmm.run(config, progress=False), subject)


def figures(weather):
    """By plain xarray: each measure's days."""
    is_wet = weather.pr >= 1
    return {
        "temperature": weather.tas,
        "rain": weather.pr,
        "wet_days": 100 * is_wet,
        "wet_day_rain": weather.pr.where(is_wet),
        "wet_day_temperature": weather.tas.where(is_wet),
        "malaria": lmm.r0(weather.tas, weather.pr),
    }


def test_the_scores_are_those_of_plain_xarray_on_the_later_years(tmp_path):
    observed, model = (
        adjustment_data.observed(),
        adjustment_data.daily((2015, 2034), places=adjustment_data.SITES, wet=0.7),
    )
    page = page_for(tmp_path, observed, {("A", "ssp585"): model}, "quantile", ("ssp585", "2025-2034"))
    scores = page.tables["match"].set_index(["measure", "stage"])
    seen = figures(observed.sel(time=slice("2020", None)))
    for stage, weather in (
        ("before", model.sel(time=slice("2020", "2023"))),
        ("earlier", observed.sel(time=slice("2019"))),
    ):
        for name, days in figures(weather).items():
            by_month = days.groupby("time.month").mean() - seen[name].groupby("time.month").mean()
            expected = (days.mean("time") - seen[name].mean("time")).mean(), np.sqrt((by_month**2).mean())
            assert tuple(scores.loc[name, stage][["bias", "rms_difference"]]) == pytest.approx(
                tuple(map(float, expected)), 1e-3, 2e-3
            )
    shares = page.tables["match-distributions"].query(
        "measure == 'rain' and stage == 'observed' and low == 0"
    )
    assert shares.value.item() == pytest.approx(100 * (observed.pr.sel(time=slice("2020", None)) < 1).mean())
    assert_legible([section for section in page.sections if section.name == "match"])


@pytest.mark.parametrize("method", ["delta", "quantile"])
def test_the_scored_years_have_no_part_in_the_adjustment(tmp_path, method):
    observed = adjustment_data.observed((2015, 2024))
    observed["tas"].values += 5 * (observed.time.dt.year > 2019).values[:, np.newaxis]
    page = page_for(
        tmp_path,
        observed,
        {("A", "ssp585"): adjustment_data.daily((2015, 2034))},
        method,
        ("ssp585", "2025-2034"),
    )
    biases = page.tables["match"].query("measure == 'temperature'").set_index("stage").bias
    assert biases["after"] == pytest.approx(biases["earlier"], abs=0.05)
    assert biases["after"] < -5
    assert "The adjustment does not improve this." in page.findings["match"]


def test_monthly_models_on_a_grid_have_means_but_no_days(tmp_path):
    names = ["MPI-ESM1-2-HR", "HadGEM3-GC31-LL", "EC-Earth3-Veg-LR", "$B$", "<C>"]
    models = {
        (name, "ssp585"): adjustment_data.monthly((2015, 2034), lambda year, at=at: 0 * year + at)
        for at, name in enumerate(names)
    }
    page = page_for(tmp_path, adjustment_data.observed(places=FINE), models, "delta")
    before = page.tables["match"].query("stage == 'before'").set_index("measure").bias
    np.testing.assert_allclose(np.diff(before["temperature"]), 1, 1e-4)
    assert before["wet_days"].isna().all()
    rain = page.tables["match"].query("measure == 'rain'").groupby("stage").rms_difference.mean()
    assert rain["after"] == pytest.approx(rain["earlier"], 1e-5)
    assert before["malaria"].nunique() == 5
    assert "weather observed in 2015–2023" in page.opening
    notes = {section.name: section.note for section in page.sections}
    assert "no evidence that a model's change is right" in notes["match"]
    assert "share the observed" in notes["spread"]
    assert "not synchronised" not in " ".join(
        exhibit.caption for section in page.sections for exhibit in section.exhibits
    )
    assert_legible([section for section in page.sections if section.name == "match"])


def test_gaps_in_one_season_of_the_observations_are_no_bias(tmp_path):
    observed = adjustment_data.daily((2015, 2023), places=adjustment_data.SITES)
    model = adjustment_data.daily((2015, 2034), places=adjustment_data.SITES)
    gappy = observed.where((observed.time.dt.month > 3) | (observed.time.dt.year != 2021))
    config = adjustment_data.config(tmp_path, gappy, {("A", "ssp585"): model}, "quantile", missing="mask")
    results = lmm.run(config, progress=False)
    scores = page_of(results, ("ssp585", "2025-2034")).tables["match"]
    assert scores.query("measure in ('temperature', 'rain') and stage == 'before'").bias.abs().max() < 1e-4
    assert "The bias adjustment uses the remaining days." in " ".join(results.manifest["warnings"])


@pytest.mark.parametrize("first", [2015, 2016])
def test_the_running_mean_of_repeated_years_has_no_waves(tmp_path, first):
    observed = adjustment_data.observed((first, 2023), "noleap")
    config = adjustment_data.config(tmp_path, observed, adjustment_data.runs(), years=[first, 2060])
    section = thesis(Context(lmm.Statistics(lmm.run(config, progress=False))))
    (rain,) = (exhibit for exhibit in section.exhibits if exhibit.name == "rain-yearly")
    (smooth,) = (line.get_ydata() for line in laid_out(rain, True)[0].axes[0].lines)
    assert np.ptp(rain.numbers.precipitation_mean) > 0.5  # the single years are not drawn
    np.testing.assert_allclose([np.nanmin(smooth), np.nanmax(smooth)], observed.pr.mean().item(), rtol=1e-4)
