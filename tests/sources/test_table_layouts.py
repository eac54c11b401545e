"""CDT's station tables, titles of blocks, rows of units, repeated dates, and the versions of their caches."""

import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lmm
from lmm.sources.files.inspection import inspect
from tests.support.tables import by_site, holding_of, month_blocks, series_table, variable_of, written

CDT = "ID,007,Max / LON,32.5,33 / LAT,2.5,-1 / DAILY/ELEV,1050,980 / 20010101,1,2 / 20010102,3,4"
VERSION_IN_0_2_0 = "c19c0ef45dd264b5"  # of a table whose entry has no keys


@pytest.fixture
def path(tmp_path):
    return tmp_path / "rain.csv"


@pytest.mark.parametrize(
    "content",
    [
        CDT,
        CDT.replace(",", " "),
        CDT.replace(",", ";").replace(".", ","),
        CDT.replace("ID", "date").replace("LON", '"Longitude"'),
        "Daily rainfall /  / " + CDT.replace("ID", ""),
        "STATIONS,007,Max / LON,32.5,33 / DAILY/LAT,2.5,-1 / 20010101,1,2 / 20010102,3,4",
        "ID,007,Max, / LAT,2.5,-1, / LON,32.5,33, / 2001-01-01,1,2, / 2001-01-02,3,4, / Total,4,6,",
    ],
)
def test_a_cdt_table(path, content):
    rain = variable_of(written(path, content))
    assert by_site(path) == {"007": [1, 3], "Max": [2, 4]}
    assert (rain.lon.values.tolist(), rain.lat.values.tolist()) == ([32.5, 33], [2.5, -1])
    assert str(rain.time[0].values.astype("M8[s]")) == "2001-01-01T00:00:00"
    assert not holding_of(path, "temperature").dataset.data_vars


def test_a_cdt_table_of_hours_with_missing_values_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    page = book.create_sheet()
    for row in (["ID", "A", "B"], ["LON", 3, -99], ["LAT", 2, -99], [2001010100, 1, -99], [2001010112, 2, 4]):
        page.append(row)
    book.save(tmp_path / "rr.xlsx")
    rain = variable_of(tmp_path / "rr.xlsx")
    np.testing.assert_array_equal([*rain.values, rain.lat], [[1, np.nan], [2, 4], [2, np.nan]])
    assert np.diff(rain.time).item() == 12 * 3600


def dated(days):
    return " / ".join(f"2001{month:02}{day:02},1,2" for month in (1, 2, 3) for day in days)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CDT.replace("DAILY", "DEKADAL"), "dekads .10 days. or pentads"),
        (CDT.replace("2001010", "200101"), "dekads .10 days. or pentads"),
        (CDT.replace("2001010", "20010"), "is monthly or yearly"),
        (f"ID,A,B / LON,1,1 / LAT,1,2 / {dated((1, 2, 3))}", "only the days 1, 2, 3 of each month"),
        (f"date,A,B / {dated((1, 11, 21))}", "only the days 1, 11, 21 of each month"),
        (CDT.replace("2.5,-1", "250000,-1"), "line 3: '250000' is not a valid 'LAT' for the station '007'"),
        (CDT.replace(",", " ").replace("Max", "Port Bell"), "one 'LAT' for each of the 3 station ids"),
        (CDT.replace("Max", "007"), "two columns for the site '007'"),
        (CDT.replace("32.5", "about 32"), "'about 32' is not a valid 'LON'"),
        (CDT.replace("007,Max", "tmax,rain"), "columns of different variables"),
        (CDT.replace("LON", "X").replace("LAT", "Y"), "start the rows of coordinates with LON and LAT"),
        (CDT.replace("007", ""), "no station id above column 2"),
    ],
)
def test_cdt_tables_that_are_refused(path, content, message):
    with pytest.raises(lmm.InputError, match=message):
        by_site(written(path, content))


def test_coordinates_above_an_ordinary_header_are_not_cdt(path):
    written(path, "Station,Gulu / Latitude,2.8 / Longitude,32.3 / date,rain (mm) / 2001-01-01,1")
    assert (by_site(path), variable_of(path).lon.item()) == ({"site1": [1]}, 32.3)


def test_coordinates_above_a_header_of_day_numbers_are_not_cdt(path):
    days = ",".join(map(str, range(1, 29)))
    written(path, f"Year,2001 / Latitude,2.8 / Longitude,32.3 / Month,{days} / 2{',1' * 28}")
    assert by_site(path) == {"site1": [1] * 28}


def test_a_spreadsheets_mark_of_a_missing_value_is_not_a_comment(path):
    assert by_site(written(path, "rain (mm),date / #N/A,2001-01-01 / 2,2001-01-02")) == {"site1": [2]}


def rain_by_year(path):
    rain = variable_of(path)
    return pd.Series(rain.values[:, 0]).groupby(pd.to_datetime(rain.time, unit="s").year).mean().to_dict()


@pytest.mark.parametrize(
    "titles",
    [
        *[(f"{words} 2001", f"{words} 2005") for words in ("Annual rainfall", "Total rain (mm),", "Maxixe")],
        ("Rainfall 2001", "Total rainfall for the year 2005"),
        ("Rainfall 2001", "Annual rainfall,1987 / Rainfall 2005"),
        ("Rainfall 2001", "Rainfall 2005 / Mean of 2006"),
    ],
)
def test_titles_that_start_like_summaries(path, titles):
    assert rain_by_year(written(path, month_blocks(*titles))) == {2001: 1, 2005: 2}


def test_a_value_in_a_short_row_is_not_a_year(path):
    first, second = month_blocks("Rain (0.1 mm) 2001").split("\n28,")
    assert list(rain_by_year(written(path, f"{first}\n31,1950\n28,{second}"))) == [2001]


def test_blocks_with_different_titles_get_a_warning(path):
    assert not variable_of(written(path, month_blocks("Gulu / Rain 2001", "Rain, year 2002"))).lmm_warnings
    (warning,) = variable_of(written(path, month_blocks("Gulu 2001", "Lira 2002"))).lmm_warnings
    assert "'Lira 2002' has another title than the first" in warning


def test_blocks_of_different_variables(path):
    with pytest.raises(lmm.InputError, match="line 31: the block 'Min temp 2002' holds another variable"):
        holding_of(written(path, month_blocks("Max temp 2001", "Min temp 2002")), "temperature")


@pytest.mark.parametrize(
    "content",
    [
        "rain (mm),year,month,day / 1.5,2001.0,1.0,2.0",
        "rain (mm);year;doy / 1,5;2001,00;2,00",
        "date,rain (mm) / 20010102.0,1.5",
        f"rain (mm),{'a,' * 10}year,month,day / 1.5,{'1,' * 10}2001,1,2",
    ],
)
def test_whole_numbers_with_decimals_in_dates(path, content):
    rain = variable_of(written(path, content))
    assert (str(rain.time.values.astype("M8[s]")[0]), rain.item()) == ("2001-01-02T00:00:00", 1.5)


def test_a_date_keeps_its_first_zero(path):
    rain = variable_of(written(path, "date,rain (mm) / 01112001,1"), date_format="%d%m%Y")
    assert str(rain.time.values.astype("M8[s]")[0]) == "2001-11-01T00:00:00"


@pytest.mark.parametrize(
    ("headings", "units", "variable", "sites"),
    [
        ("rainfall_mm,temp_c", "mm,°C", None, ["site1"]),
        ("rainfall_mm,temp_c", "mm,°C", "rainfall_mm", ["site1"]),
        ("Rain in mm,temp_c", "(mm/day),-", None, ["site1"]),
        ("Gulu_rain_mm,Gulu_tmax_c", "mm,C", None, ["Gulu"]),
        ("Zone C,Zone F", "mm,mm", None, ["Zone C", "Zone F"]),
        ("rain_A,rain_B", "mm,mm", "rain_*", ["A", "B"]),
    ],
)
def test_a_row_of_units_may_repeat_the_headings_units(path, headings, units, variable, sites):
    rain = variable_of(written(path, f"date,{headings} / ,{units} / 2001-01-01,3,20"), variable=variable)
    assert (rain.site.values.tolist(), rain[0, 0], rain.units[:2]) == (sites, 3, "mm")


@pytest.mark.parametrize("heading", ["rain_mm", "rain (mm)"])
def test_a_row_of_units_that_contradicts_the_heading(path, heading):
    written(path, f"date,{heading} / ,0.1 mm / 2001-01-01,3")
    with pytest.raises(lmm.InputError, match="two units: .*0.1 mm.*units: "):
        by_site(path)
    assert by_site(path, units="mm") == {"site1": [3]}


@pytest.mark.parametrize("duplicates", [None, "first"])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (series_table("Kata", "A", "B"), "column 'Kata' .A, B.. If it names sites, add 'site_column: Kata'"),
        (series_table("gauge_nr", 1, 2), "'site_column: gauge_nr'"),
        (series_table("district,village", "D,A", "D,B"), "different sites, so add 'site_column: village'"),
        (series_table("run", "ssp245", "SSP5-8.5"), "name that column 'scenario'"),
        (series_table("grid_label", "gn", "gr"), "'grid_label' .gn, gr.. Put the rows of each"),
        (series_table("X,Y", "30,1", "31,1"), "different places, so name the columns of their degrees"),
        (series_table("site,lat,lon", "A,1,30", "A,1.01,30"), "different places, so give each its own name"),
        (series_table("country", "Mali", "Mali"), "4 dates repeat.*Add a column 'site', 'model' or"),
        (month_blocks("Rain 2001", "Rain 2002", "Rain"), "Give each block a title with its own year"),
        (month_blocks("Rain 2001", "Annual rainfall,1987"), "Give each block a title with its own year"),
    ],
)
def test_series_that_share_dates_are_never_merged(path, content, message, duplicates):
    with pytest.raises(lmm.InputError, match=message) as refusal:
        by_site(written(path, content), duplicates=duplicates)
    assert "duplicates" not in str(refusal.value)


def test_two_scenarios_that_share_most_of_their_days_are_not_merged(path):
    days = pd.date_range("2001", periods=1000)
    rain = [np.ones(1000), np.where(np.arange(1000) < 600, 1, 2)]
    pd.concat(pd.DataFrame({"date": days, "rain (mm)": values}) for values in rain).to_csv(path, index=False)
    with pytest.raises(lmm.InputError, match="more than one series"):
        by_site(path, duplicates="first")


def test_the_advice_for_repeated_dates_works(path):
    written(path, series_table("district,village,gauge_nr", "D,A,1", "D,B,2", days=1))
    assert by_site(path, site_column="village") == {"A": [1], "B": [2]}
    assert by_site(path, site_column="gauge_nr") == {"1": [1], "2": [2]}


@pytest.mark.parametrize(
    "content",
    [
        series_table("site", "A", days=40) + "\n2001-01-03,A,2\n2001-01-20,A,2",
        series_table("status", "preliminary", "final", days=40),
        series_table("comment", "", days=40) + "\n2001-01-03,corrected,2",
    ],
)
def test_corrections_are_still_settled_by_duplicates(path, content):
    with pytest.raises(lmm.InputError, match="'duplicates: last'"):
        by_site(written(path, content))
    rain = variable_of(path, duplicates="last")
    assert (rain[2].item(), rain.lmm_warnings) == (2, [])


def test_a_repeated_month_is_merged_only_on_request_and_with_a_warning(path):
    month = series_table("site", "A", "A", days=31).splitlines()[32:]
    written(path, "\n".join([series_table("site", "A", days=200), *month]))
    with pytest.raises(lmm.InputError, match="31 dates repeat"):
        by_site(path)
    assert "31 repeated date(s) were merged" in variable_of(path, duplicates="last").lmm_warnings[0]


@pytest.mark.parametrize(
    ("content", "is_same"),
    [
        (series_table("station", "Gulu", "Lira"), True),
        (series_table("station", "012", "007"), True),
        (series_table("county", "Busia"), True),
        (series_table("county,lat,lon", "A,1,30", "B,1,31"), True),
        (month_blocks("Rain 2001", "Total,1987 / Rain 2002"), True),
        ("date,rain (mm) / ,mm / 2001-01-01,1", True),
        (series_table("station", "1.10", "1.2"), False),
        ("date,station,rain (mm) / 2001-01-01,007,1 / 2001-01-02,7,1", False),
        (series_table("county,lat,lon", "B,1,30", "A,1,31"), False),
        (series_table("county,lat,lon", "A,1,30", "B,1,30").replace(",2\n", ",1\n")[:-1] + "1", False),
        ("date,A_rain_mm (mm),A_tmax_c (C) / 2001-01-01,1,20", False),
        (month_blocks("Total rain 2001", "Total rain 2002"), False),
    ],
)
def test_a_cache_is_reused_unless_the_values_or_the_sites_have_moved(path, content, is_same):
    assert (holding_of(written(path, content)).version == VERSION_IN_0_2_0) == is_same


@pytest.mark.parametrize(
    ("table", "settings", "facts"),
    [
        (
            "cdt-station-table/precip_daily.csv",
            {"units": "mm"},
            ["2015-01-01 to 2016-12-31", "3 site(s), latitude 1.69 to 2.95", "1,327 mm a year"],
        ),
        ("county-names-lost/weather.csv", {}, ["Sites    Busia, Kisii, Kisumu, Nyamira\n"]),
        ("mean-in-block-title/sheet.csv", {}, ["1,095 days, 2001-01-01 to 2003-12-31", "mean 24.0 °C"]),
        (
            "units-row-repeats-unit/stations.csv",
            {},
            ["Sites    Homa Bay, Kisumu\n", "3,043 mm a year, wettest day 67.2 mm"],
        ),
        ("year-1982.0/w.csv", {}, ["1,096 days, 2015-01-01 to 2017-12-31"]),
    ],
)
def test_users_tables(shared, table, settings, facts):
    text, problems = inspect([str(shared / "cases/inputs" / table)], settings)
    assert ([fact for fact in facts if fact not in text], problems) == ([], [])


def test_ids_reach_every_export_as_text(shared, tmp_path):
    weather = shutil.copyfile(shared / "cases/inputs/station-007/w.csv", tmp_path / "w.csv")
    dataset = {"model": "m", "scenario": "observed", "temperature": weather, "precipitation": weather}
    config = {"source": {"datasets": [dataset]}, "output": tmp_path / "out", "alternatives": []}
    results = lmm.run(config, progress=False)
    assert results.r0.site.values.tolist() == ["007", "012"]
    statistics = lmm.Statistics(results)
    for form, name in (("dhis2", "dhis2.csv"), ("csv", "table.csv"), ("xlsx", "book.xlsx")):
        statistics.export(form, tmp_path / name)
    assert set(pd.read_csv(tmp_path / "dhis2.csv", dtype=str).orgunit) == {"007", "012"}
    assert {"007", "012"} <= set(pd.read_csv(tmp_path / "table.csv", dtype=str).to_numpy().ravel())
    assert {"007", "012"} <= {
        row[0] for row in openpyxl.load_workbook(tmp_path / "book.xlsx")["Sites"].values
    }
