"""What a run gives the model, and what it says of that."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import lmm
from lmm.config.load import load_config
from lmm.manifest.records import Manifest
from lmm.pipeline.plan.planning import make_plan
from lmm.pipeline.publish.run_summary import headline_table, weather_table
from lmm.sources.files import sample
from lmm.sources.files.inspection import inspect
from tests.support.figures import report_in_draft
from tests.support.files import GRID, csv, gauge_weather, netcdf
from tests.support.reading import assert_near


def config_of(path, folder, **changes):
    more = {key: changes.pop(key) for key in ("humidity", "evaporation") if key in changes}
    dataset = {"model": "m", "scenario": "s", "temperature": path, "precipitation": path, **more}
    return {"source": {"datasets": [dataset]}, "output": folder / "out", **changes}


def test_the_summary_and_inspect_give_the_weather_in_figures(tmp_path, caplog):
    weather = gauge_weather(730, lat=np.arange(20.0), lon=np.arange(20.0))
    weather = (
        weather.assign(tasmax=weather.tas + 6, tasmin=weather.tas - 4)
        .drop_vars("tas")
        .where(weather.lon < 19)
    )
    weather.pr[100:110, :10, :19] = 999
    path, rain = netcdf(weather, tmp_path / "weather.nc"), weather.pr.where(weather.pr < 999)
    text, _ = inspect([str(path)], {})
    config = yaml.safe_load(text)
    assert (config["temperature"], config["missing"]) == ("minmax-mean", "mask")
    assert f"{rain.mean() * 365.25:,.0f} mm a year, wettest day 75.0 mm; 1,900 missing day(s), 0.7%" in text
    for output in ("first", "from the cache", "first"):
        caplog.clear()
        manifest = lmm.run(config, {"output": tmp_path / output, "cache": tmp_path / "cache"}).manifest
        assert "1,900 value(s) of 999 mm day-1" in caplog.text
    assert weather_table(Manifest.from_json(manifest))[2] == [
        [
            "my-data",
            "observed",
            f"{weather.tasmax.mean() - 5:.1f}",
            f"{rain.mean() * 365.25:,.0f}",
            "75.0",
            "pr 0.685%",
        ]
    ]


def test_inspect_says_when_it_has_read_only_a_part(tmp_path, monkeypatch):
    monkeypatch.setattr(sample, "_MOST_VALUES", 120)
    weather = gauge_weather(**GRID)
    text, _ = inspect([str(netcdf(weather, tmp_path / "a.nc"))], {})
    assert f"mean {weather.tas[:10].mean():.1f} °C" in text
    assert "(the first 10 days of 12 places" in text


@settings(max_examples=8)
@given(st.lists(st.sets(st.integers(0, 4)), min_size=2, max_size=2))
def test_a_period_mean_is_of_the_years_that_it_counts(tmp_path_factory, gappy_years):
    folder, weather = (
        tmp_path_factory.mktemp("gaps"),
        gauge_weather(5 * 365, calendar="noleap", site=["a", "b"]),
    )
    for site, years in enumerate(gappy_years):
        weather.pr[[365 * year + 100 for year in years], site] = np.nan
    results = lmm.run(config_of(netcdf(weather, folder / "a.nc"), folder, missing="mask"), progress=False)
    counts, statistics = [5 - len(years) for years in gappy_years], lmm.Statistics(results)
    least, most = (pick(filter(None, counts), default=0) for pick in (min, max))
    assert headline_table(Manifest.from_json(results.manifest))[2][0][-1] == (
        f"{least} to {most} of 5" if least < most else f"{least} of 5"
    )
    assert ("few whole years" in " ".join(results.manifest["warnings"])) == (least < 4)
    cells = statistics.cells.sel(period="2001-2005").squeeze()
    assert cells.years_used.values.tolist() == counts
    assert (
        statistics.zones.query("variable == 'years_used' and period == '2001-2005'").value.tolist() == counts
    )
    assert_near(cells.r0_mean, results.mts.r0_mean.squeeze().mean("year"))


def test_the_report_and_the_exports_warn_of_few_years(tmp_path, caplog):
    weather = gauge_weather(4 * 365 + 1)
    weather.pr[[100, 500, 900]] = np.nan
    results = lmm.run(config_of(csv(weather, tmp_path / "a.csv"), tmp_path, missing="mask"))
    report_in_draft(results.path, tmp_path / "report", warns=True)
    findings = (
        (tmp_path / "report/technical.html").read_text().partition('id="findings"')[2].partition("</li>")[0]
    )
    assert "2001-2004 has 1 of 4" in findings
    assert (
        "2001-2004 has 1 of 4" in (tmp_path / "report/index.html").read_text().partition('id="findings"')[0]
    )
    assert "as few as 1 year in the mean for 2001–2004" in (tmp_path / "report/technical.html").read_text()
    assert pd.read_csv(tmp_path / "report/tables/r0-mean.csv").years_used.tolist() == [1]
    assert pd.read_csv(tmp_path / "report/tables/inputs.csv").wettest_day.item() == weather.pr.max()
    for format in ("csv", "netcdf"):
        caplog.clear()
        lmm.Statistics(results).export(format, tmp_path / format)
        assert "2001-2004 has 1 of 4" in caplog.text


@pytest.mark.parametrize(
    ("history", "name", "projection", "expected"),
    [
        ((2003, 2005), "rcp45", (2006, 2016), [(2004, 2005), (2006, 2016)]),
        ((2003, 2010), "future", (2011, 2016), [(2004, 2010), (2011, 2016)]),
        ((2003, 2010), "ssp245", (2015, 2016), [(2004, 2010), (2015, 2016)]),
        ((2003, 2016), "ssp245", (2015, 2016), [(2004, 2014), (2015, 2016)]),
        ((2003, 2016), "ssp245", (2003, 2016), [(2004, 2014), (2015, 2016)]),
        ((2003, 2016), "observed", (2003, 2016), [(2004, 2016), (2004, 2016)]),
    ],
)
def test_where_history_ends(tmp_path, history, name, projection, expected):
    datasets = []
    for scenario, (first, last) in (("historical", history), (name, projection)):
        path = netcdf(
            gauge_weather(365 * (last + 1 - first), calendar="noleap", start=f"{first}-01-01"),
            tmp_path / scenario,
        )
        datasets.append({"model": "m", "scenario": scenario, "temperature": path, "precipitation": path})
    plan = make_plan(load_config({"source": {"datasets": datasets}, "years": [2004, 2016]}))
    assert [(scenario.days.years[0], scenario.days.years[-1]) for scenario in plan.scenarios] == expected


@pytest.fixture
def humid():
    weather = gauge_weather(100, site=["a", "b"])
    random = np.random.default_rng(0)
    return weather.assign(
        tdps=(weather.tas - random.uniform(2, 25, (100, 2))).assign_attrs(units="degC"),
        hurs=weather.tas.copy(data=random.uniform(10, 90, (100, 2))).assign_attrs(units="%"),
        evaporation=weather.tas.copy(data=random.uniform(1, 8, (100, 2))).assign_attrs(units="mm"),
    )


def as_era5(weather):
    return xr.Dataset(
        {
            "d2m": (weather.tdps + 273.15).assign_attrs(units="K"),
            "e": (weather.evaporation / -1000).assign_attrs(units="m of water equivalent"),
        }
    )


def as_era5_land(weather):
    hours = (
        as_era5(weather)
        .resample(time="h")
        .ffill()
        .reindex(time=pd.date_range("2001", periods=2400, freq="h"), method="ffill")
    )
    totals = (
        (hours.e * (hours.time.dt.hour + 1) / 24)
        .assign_attrs(units="m")
        .assign_coords(time=hours.time + np.timedelta64(1, "h"))
    )
    return hours[["d2m"]].assign(e=totals.rename(time="ends"))


def as_table(weather):
    return weather[["hurs", "evaporation"]].rename(hurs="RH (%)", evaporation="Pan evaporation (mm)")


@pytest.mark.parametrize(
    ("form", "save", "unused"),
    [(as_era5, netcdf, "hurs"), (as_era5_land, netcdf, "hurs"), (as_table, csv, "tdps")],
)
def test_the_cohort_model_gets_measured_humidity_and_evaporation(tmp_path, humid, form, save, unused):
    path, moist = netcdf(humid[["tas", "pr"]], tmp_path / "a.nc"), save(form(humid), tmp_path / "moist")
    results = lmm.run(
        config_of(path, tmp_path, humidity=moist, evaporation=moist, model="cohort-suitability")
    )
    expected = lmm.simulate("cohort-suitability", humid.drop_vars(unused)).risk_thp
    np.testing.assert_allclose(results.r0.risk_thp.squeeze(), expected, rtol=2e-3)
    assert expected.max() > 1
    assert not any(word in " ".join(results.manifest["caveats"]) for word in ("dew point", "Hargreaves"))
    assert results.manifest["weather"][0]["mean_evaporation"] == pytest.approx(
        humid.evaporation.mean().item(), abs=1e-3
    )


@pytest.mark.parametrize(
    ("change", "quantity", "message", "units"),
    [
        ({"hurs": 0.01}, "humidity", "If it is a fraction, add units: '1'", "1"),
        ({"evaporation": -1}, "evaporation", "units: '-1 mm'", "-1 mm"),
    ],
)
def test_moisture_that_could_mislead(tmp_path, humid, change, quantity, message, units):
    path = netcdf(
        humid.drop_vars("tdps").assign({name: humid[name] * factor for name, factor in change.items()}),
        tmp_path / "a.nc",
    )
    entries = {"humidity": path, "evaporation": path, "model": "cohort-suitability"}
    with pytest.raises(lmm.InputError, match=message):
        lmm.run(config_of(path, tmp_path, **entries))
    (row,) = lmm.run(
        config_of(path, tmp_path, **entries | {quantity: {"path": path, "units": units}})
    ).manifest["weather"]
    assert (row["mean_hurs"], row["mean_evaporation"]) == pytest.approx(
        (humid.hurs.mean().item(), humid.evaporation.mean().item()), abs=1e-3
    )


def test_humidity_that_the_model_cannot_use_is_warned_of(tmp_path, humid):
    path = netcdf(humid, tmp_path / "a.nc")
    assert "does not use the humidity" in next(
        make_plan(load_config(config_of(path, tmp_path, humidity=path))).warnings()
    )
