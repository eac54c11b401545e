"""Sites keep their names, and ids stay text."""

import numpy as np
import openpyxl
import pytest

import lmm
from lmm.core.place_names import find_names
from lmm.core.places import rows_named
from lmm.sources.files.inspection import inspect
from tests.support.files import csv, gauge_weather
from tests.support.reading import read
from tests.support.tables import MONTHS, by_site, holding_of, series_table, variable_of, written

ONES, TWOS = [1] * 4, [2] * 4


@pytest.fixture
def path(tmp_path):
    return tmp_path / "rain.csv"


@pytest.mark.parametrize(
    "ids",
    [("007", "012"), ("007", "7"), ("1.1", "1.10"), ("1e3", "1000"), ("TRUE", "true1"), ("1_11", "11_1")],
)
@pytest.mark.parametrize("heading", ["station", "county_code"])
def test_ids_stay_text(path, heading, ids):
    assert by_site(written(path, series_table(heading, *ids))) == {ids[0]: ONES, ids[1]: TWOS}


def test_ids_stay_text_when_the_columns_are_dates(path):
    written(path, "gid,2001-01-01,2001-01-02,2001-01-03 / 007,1,1,1 / 07,2,2,2")
    assert by_site(path) == {"007": [1] * 3, "07": [2] * 3}


def test_a_workbook_shows_ids_with_their_zeros(tmp_path):
    book = openpyxl.Workbook()
    for row in (["date", "station", "rain (mm)"], ["2001-01-01", 7, 1], ["2001-01-01", "012", 2]):
        book.active.append(row)
    book.active["B2"].number_format = "000"
    book.save(tmp_path / "book.xlsx")
    assert by_site(tmp_path / "book.xlsx") == {"007": [1], "012": [2]}


@pytest.mark.parametrize("heading", ["county", "Woreda", "ADM2_NAME", "Nom de station", "health_facility"])
def test_a_column_of_places_names_the_sites(path, heading):
    rain = variable_of(written(path, series_table(f"region,{heading}", "West,Kisii", "West,Busia")))
    assert (rain.site.values.tolist(), rain[0].values.tolist()) == (["Busia", "Kisii"], [2, 1])
    assert f"The sites are named by the column '{heading}'." in rain.lmm_conversions


def test_names_in_merged_cells_of_a_sheet_of_months(path):
    lines = [f"Woreda,Year,Day,{MONTHS}"]
    for rain, name in enumerate(["Adama", "Bako"], 1):
        lines += [f"{name * (day == 1)},2001,{day}{f',{rain}' * 12}" for day in range(1, 29)]
    rain = by_site(written(path, "\n".join(lines)))
    assert {name: set(values) for name, values in rain.items()} == {"Adama": {1}, "Bako": {2}}


@pytest.mark.parametrize(
    ("content", "report", "column", "names"),
    [
        (series_table("Kata,lat,lon", "B,1,1", "A,2,2"), "lmm_warnings", "Kata", ["A", "B"]),
        (series_table("id,name", "1,B", "2,A"), "lmm_conversions", "name", ["A", "B"]),
        (series_table("county", "Busia"), "lmm_conversions", "county", ["Busia"]),
        ("date,zone,rain (mm) / 2001-01-01,A,1 / 2001-01-02,B,1", "lmm_warnings", "zone", ["A", "B"]),
    ],
)
def test_an_unused_column_is_reported_with_the_key_that_uses_it(path, content, report, column, names):
    assert f"'site_column: {column}'" in " ".join(variable_of(written(path, content)).attrs[report])
    settled = variable_of(path, site_column=column.upper())
    assert (settled.site.values.tolist(), settled.lmm_warnings, settled.lmm_conversions) == (names, [], [])


def test_a_region_with_several_points_is_not_a_site(path):
    written(path, series_table("region,lat,lon", "North,1,1", "North,2,2", "South,3,3"))
    assert list(by_site(path)) == ["site1", "site2", "site3"]


def test_site_column_beside_a_column_of_values_and_in_inspect(path):
    written(path, series_table("Kata", "007", "7").replace("rain (mm)", "value"))
    assert "Sites    007, 7\n" in inspect([str(path)], {"site_column": "Kata", "units": "mm"})[0]
    written(path, series_table("Kata", "A", "B").replace("rain (mm)", "chirps"))
    with pytest.raises(lmm.InputError, match="'Kata' holds text, not weather.*'site_column: Kata'"):
        by_site(path)
    assert by_site(path, site_column="Kata", variable="chirps") == {"A": ONES, "B": TWOS}


@pytest.mark.parametrize(
    ("asked", "message"),
    [("wereda", "no column 'wereda' for site_column. Did you mean 'woreda'"), ("date", "holds dates")],
)
def test_a_wrong_site_column(path, asked, message):
    with pytest.raises(lmm.InputError, match=message):
        by_site(written(path, series_table("woreda", "A", "B")), site_column=asked)


def test_a_column_of_one_dates_values_cannot_be_the_sites(path):
    written(path, "gid,2001-01-01,2001-01-02,2001-01-03 / A,1,1,1")
    with pytest.raises(lmm.InputError, match="'2001-01-02' holds weather"):
        by_site(path, site_column="2001-01-02")


def test_ids_match_exactly_before_they_match_without_zeros():
    assert rows_named(["7", "007", "12"], ["007", "7", "012"]).tolist() == [1, 0, 2]
    assert find_names(["007", "1.1"], ["7", "007", "1.10"]).tolist() == [-1, 0, -1]
    assert find_names(["7", "Lira"], ["007"], ids=["001", "007"]).tolist() == [1]


@pytest.mark.parametrize(
    "points", ["code,lat,lon / 7,2,2 / 007,1,1", "n,wmo,lat,lon / 7,07,9,9 / 8,7,2,2 / 9,007,1,1"]
)
def test_coordinates_are_found_by_id(tmp_path, points):
    weather = csv(gauge_weather(9, site=["007", "7"]), tmp_path / "w.csv")
    loaded = read({"path": weather, "coordinates": written(tmp_path / "at.csv", points)})
    assert loaded.tas.lat.to_series().to_dict() == {"007": 1, "7": 2}


def test_a_file_that_lost_its_zeros_continues_the_same_station(tmp_path):
    weather = gauge_weather(20, site=["007"])
    csv(weather.isel(time=slice(10)), tmp_path / "a.csv")
    csv(weather.isel(time=slice(10, None)).assign_coords(site=["7"]), tmp_path / "b.csv")
    loaded = read(tmp_path / "*.csv")
    assert (loaded.pr.site.values.tolist(), len(loaded.pr), "7 as 007" in loaded.warnings) == (
        ["007"],
        20,
        True,
    )
    csv(gauge_weather(10, seed=1, site=["7"]), tmp_path / "b.csv")
    assert read(tmp_path / "*.csv").pr.site.values.tolist() == ["007", "7"]


@pytest.mark.parametrize(
    ("stems", "sites"),
    [
        (("Huye_nasa_power", "Port_Bell_NASA_power"), ["Huye", "Port Bell"]),
        (("obs-Bobo-Dioulasso-clean", "obs-Dori-clean"), ["Bobo-Dioulasso", "Dori"]),
        (("station_007", "station_012"), ["007", "012"]),
        (("UG-001", "UG-002"), ["UG-001", "UG-002"]),
        (("Gulu", "Gulu_airport"), ["Gulu", "Gulu airport"]),
    ],
)
def test_words_that_all_file_names_share_name_no_site(tmp_path, stems, sites):
    paths = [csv(gauge_weather(20, seed), tmp_path / f"{stem}.csv") for seed, stem in enumerate(stems)]
    assert read(paths).pr.site.values.tolist() == sites


def test_other_tables_may_still_give_the_whole_file_name(tmp_path):
    names = ["South Kivu", "North Kivu"]
    weather = gauge_weather(20, site=names)
    paths = [csv(weather[["tas"]].sel(site=name, drop=True), tmp_path / f"{name}.csv") for name in names]
    loaded = read(paths, csv(weather.pr, tmp_path / "p.csv"))
    assert loaded.tas.site.values.tolist() == ["South", "North"]
    np.testing.assert_allclose(loaded.pr, weather.pr, atol=1e-4)
    for south, north in (names, ("South", "North")):
        points = written(tmp_path / "at.csv", f"site,lat,lon / Ituri,9,9 / {north},1,1 / {south},2,2")
        loaded = read([{"path": path, "coordinates": points} for path in paths], tmp_path / "p.csv")
        assert loaded.tas.lat.to_series().to_dict() == {south: 2, north: 1}
    assert find_names(["North", "South"], ["South Kivu", "Ituri", "North Kivu"]).tolist() == [1, -1, 0]
    assert find_names(["A", "B"], ["A east", "B east", "A west", "B west"]).tolist() == [-1] * 4


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1256", ["الخرطوم", "كسلا"]), ("cp1251", ["Ош", "Куляб"]), ("cp874", ["ตาก", "น่าน"])],
)
def test_the_warning_about_an_encoding_leads_to_the_names(tmp_path, encoding, names):
    table = series_table("site,tas (C)", *(f"{name},20" for name in names))
    weather = written(tmp_path / "w.csv", table, encoding)
    assert encoding in variable_of(weather).lmm_warnings[0]
    for encoding_of_points in (encoding, "utf-8"):
        points = f"site,lat,lon / {names[0]},1,1 / {names[1]},2,2"
        entry = {"path": weather, "encoding": encoding}
        loaded = read(
            entry | {"coordinates": written(tmp_path / "at.csv", points, encoding_of_points)}, entry
        )
        assert (loaded.tas.lat.to_series().to_dict(), loaded.warnings) == ({names[0]: 1, names[1]: 2}, "")


def test_names_that_a_wrong_encoding_makes_equal_are_not_merged(path):
    written(path, series_table("site", "Ѓ", "Ќ"), "cp1251")
    with pytest.raises(lmm.InputError, match="could not be read.*cp1251"):
        by_site(path, duplicates="first")
    assert by_site(path, encoding="cp1251") == {"Ѓ": ONES, "Ќ": TWOS}


def test_a_unicode_file_under_another_encoding_gets_a_warning(path):
    rain = variable_of(written(path, series_table("site", "Ош")), encoding="cp1251")
    assert "seems to be UTF-8" in rain.lmm_warnings[0]


def test_another_site_column_gives_another_version(path):
    written(path, series_table("id,name,Kata", "1,B,A", "2,A,B"))
    by_id, by_name, by_kata = (holding_of(path, site_column=key).version for key in (None, "name", "Kata"))
    assert by_id == by_kata != by_name
