"""People at sites and in zones, from a column or from a raster."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

import lmm
from lmm.analysis.districts.results import Districts
from lmm.report.context import Context
from tests.support import planted
from tests.support.rasters import raster
from tests.support.zones import geojson

PEOPLE = {"Aké": 1200, "Busia": 34000, "007": 1500000}
SITES = {"site": list(PEOPLE)}
BOXES = [(name, shapely.box(32 + at, 0, 33 + at, 1)) for at, name in enumerate(PEOPLE)]


def weather(**places):
    return planted.weather(years=(2001, 2002), mean=np.array([15, 25, 25]), **(places or SITES))


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    """A run whose table of coordinates has a column of people, as does its weather's file."""
    folder = tmp_path_factory.mktemp("sites")
    points = {"site": list(PEOPLE), "lat": 0.5, "lon": [32.5, 33.5, 34.5], "Census": list(PEOPLE.values())}
    pd.DataFrame(points).to_csv(folder / "sites.csv", index=False)
    config = planted.config(folder, weather().assign(residents=("site", [7, 8, 9])), alternatives=[])
    for quantity in ("temperature", "precipitation"):
        dataset = config["source"]["datasets"][0]
        dataset[quantity] = {"path": dataset[quantity], "coordinates": folder / "sites.csv"}
    return lmm.run(config | {"model": {"name": "lmm-r0", "preset": "africa"}}, progress=False)


def counted(results, **options):
    """Return each zone's row, and the total of everybody."""
    districts = Districts(lmm.Statistics(results, **options)._analysis)
    return districts.table.set_index("zone"), next(iter(districts.totals.values()))["people"]


def with_people(path, shapes, people):
    collection = json.loads(geojson(path, shapes).read_text())
    for feature, count in zip(collection["features"], people, strict=True):
        feature["properties"]["pop"] = count
    path.write_text(json.dumps(collection))
    return path


def test_a_column_of_the_sites_table(sites):
    table, total = counted(sites, population_column="census")
    assert (table.people.to_dict(), total) == (PEOPLE, sum(PEOPLE.values()))
    assert table.people_at_risk.to_dict() == PEOPLE | {"Aké": 0}
    assert counted(sites, population_column="residents")[1] == 24


def test_a_region_adds_up_its_sites_and_weights_them_by_their_people(sites, tmp_path):
    zones = geojson(tmp_path / "zones.json", [("West", shapely.box(32, 0, 34, 1))])
    by_site, _ = counted(sites, population_column="census")
    table, total = counted(sites, population_column="census", zones=zones)
    assert (table.people["West"], table.people_at_risk["West"], total) == (35200, 34000, 35200)
    assert table["mean"]["West"] == pytest.approx(by_site["mean"]["Busia"] * 34000 / 35200, rel=1e-4)


def test_overlapping_zones_count_each_person_once(sites, tmp_path):
    zones = with_people(
        tmp_path / "zones.json", [*BOXES, ("West", shapely.box(32, 0, 34, 1))], [90, 2, 4, 95]
    )
    table, total = counted(sites, zones=zones, population_column="pop")
    assert (table.people["West"], total) == (95, 99)

    people = raster(tmp_path / "people.tif", np.full((48, 48), 10.0))
    heights = raster(tmp_path / "heights.tif", np.tile(np.arange(48.0) * 50, (48, 1)))
    options = {"zones": zones, "population": people, "population_kind": "counts", "elevation": heights}
    table, total = counted(sites, **options)
    assert (table.people["Busia"], table.people["West"], total) == pytest.approx((640, 1280, 1920))
    assert table.altitude["Aké"] == pytest.approx(1375)
    exported = (
        lmm.Statistics(sites, **options)
        .zones.query("variable == 'population' and period == '2001-2002'")
        .set_index("zone")
        .value
    )
    assert exported.filter(like="altitude").sum() == pytest.approx(1920)


def test_a_property_of_zones_on_a_grid_is_spread_by_area(tmp_path):
    grid = weather(lat=[0.25, 0.75], lon=[32.25, 32.75, 33.25])
    results = planted.run(tmp_path, grid, alternatives=[], model={"name": "lmm-r0", "preset": "africa"})
    zones = with_people(tmp_path / "zones.json", BOXES, [1000, 500.125, None])
    table, total = counted(results, zones=zones, population_column="pop")
    assert list(table.people_at_risk[["Aké", "Busia"]]) == pytest.approx([500, 250.0625])
    assert (total, table.percent_covered["Busia"]) == pytest.approx((1250.0625, 50))
    assert np.isnan(table.people["007"])


@pytest.mark.parametrize(
    "text",
    [
        'district,people\nAké,"1,200"\nBusia District,"34,000"\n007,"1,500,000"\nTotal,"1,535,200"\n',
        "Census of 2024\n\ncode;name;people\n1;AKE;1.200\n2;Busia;34.000\n3;007;1.500.000\n",
        "name\tpeople\tnote\nAké\t1\u00a0200\t\nBusia\t34 000\tnew\n007\t1.5e6\t\n",
        "name,people\nAké,1200\nAké,1200\nBusia,34000\n007,1500000.0\n",
    ],
)
def test_a_table_as_people_write_it(sites, tmp_path, text):
    (file := tmp_path / "people.csv").write_text(text)
    assert counted(sites, population=file, population_column="People")[0].people.to_dict() == PEOPLE


def test_a_workbook_whose_headings_are_years(sites, tmp_path):
    pd.DataFrame({"District": list(PEOPLE), 2014: 1, 2024: PEOPLE.values()}).to_excel(
        file := tmp_path / "people.xlsx", index=False
    )
    assert counted(sites, population=file, population_column="2024")[0].people.to_dict() == PEOPLE


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Aké,1\nBusia,2", "has no number for 007"),
        ("Aké,1\nBusia,\n007,3", "has no number for Busia"),
        ("Aké,1\nAké,5\nBusia,2\n007,3", "several different numbers for Aké"),
        ("Aké,1\nBusia,-9999\n007,3", "'-9999', which is not a number of people"),
        ("Aké,1\nBusia,many\n007,3", "'many', which is not a number of people"),
        ("Aké,950\nBusia,12.500\n007,1200.5", "'12.500', in which the point may separate thousands"),
        ("Aké,0\nBusia,0\n007,0", "has no people"),
    ],
)
def test_a_table_that_would_give_a_wrong_count_is_refused(sites, tmp_path, rows, message):
    (file := tmp_path / "people.csv").write_text(f"name,people\n{rows}\n")
    with pytest.raises(lmm.InputError, match=message):
        counted(sites, population=file, population_column="people")


def test_rows_that_are_not_counted_get_a_warning(sites, tmp_path, caplog):
    (file := tmp_path / "people.csv").write_text("name,people\nAké,1\nAké,1\nBusia,2\n007,3\n,70\nGulu,9\n")
    assert len(lmm.Statistics(sites, population=file, population_column="people").zones)
    assert "left out: Gulu, a row without a name." in caplog.text
    assert "repeats the people of Aké" in caplog.text


def test_row_numbers_are_not_taken_for_the_ids_of_zones(sites, tmp_path):
    options = {"population": tmp_path / "people.csv", "population_column": "people"}
    options["zones"] = geojson(tmp_path / "zones.json", BOXES, ids=["1", "2", "3"])
    options["population"].write_text("no,name,people\n1,Busia,20\n2,Akke,10\n3,007,30\n")
    with pytest.raises(lmm.InputError, match="has no number for Aké"):
        counted(sites, **options)
    options["population"].write_text("no,name,people\n2,Busia,20\n1,Akke,10\n3,007,30\n")
    assert counted(sites, **options)[0].people["Aké"] == 10


def test_mistaken_options_name_the_fix(sites, tmp_path):
    people = raster(tmp_path / "people.tif", np.ones((48, 48)))
    for options, message in [
        ({"population_column": "censos"}, "Did you mean 'Census'"),
        ({"population_column": "census", "population_kind": "density"}, "Remove `population_kind`"),
        ({"population_column": "census", "population": people}, "is a raster"),
        ({"population": people, "population_kind": "counts"}, "Add the sites' outlines with `zones`"),
    ]:
        with pytest.raises(lmm.InputError, match=message):
            _ = lmm.Statistics(sites, **options).districts


def test_the_figures_draw_a_site_as_its_own_zone(sites, tmp_path):
    zones = geojson(tmp_path / "zones.json", [("West", shapely.box(32, 0, 34, 1)), *BOXES[1:]])
    geography = Context(lmm.Statistics(sites, zones=zones)).geography
    outlines = dict(zip(geography.places.sites, geography.outlines, strict=True))
    assert outlines["Aké"] is None
    assert outlines["Busia"].equals(BOXES[1][1])
