import json
import shutil

import numpy as np
import pytest
import shapely

import lmm
from lmm.analysis.zone_matching import match_zones
from lmm.core.places import Places
from lmm.geo.polygons import Polygons, as_geojson, read_polygons
from tests.support import adjustment_data, planted
from tests.support.zones import geojson

WEST, EAST, BOTH = shapely.box(30, 0, 31, 1), shapely.box(31, 0, 32, 1), shapely.box(30, 0, 32, 1)


def matched(zones, longitudes, ids=None):
    """Return each zone's sites and the warnings, from polygons by name and the sites' longitudes by name."""
    lon = np.array(list(longitudes.values()), float)
    places = Places(lon * 0 + 0.5, lon, np.array(list(longitudes)))
    match = match_zones(Polygons(list(zones), ids or list(zones), np.array(list(zones.values())), []), places)
    sites = {name: sorted(places.sites[match.cell[match.zone == row]]) for row, name in enumerate(zones)}
    return sites, " ".join(match.warnings)


def test_a_site_goes_to_the_zone_of_its_name_wherever_its_point_lies():
    sites, warnings = matched({"Kole": WEST, "Lira": EAST}, {"Kole": 30.5, "Lira": 30.99})
    assert sites == {"Kole": ["Kole"], "Lira": ["Lira"]}
    assert "outside their outline: Lira (1.1 km)" in warnings
    assert "by position" not in warnings


@pytest.mark.parametrize("names", [("KOLE", "lira"), ("Kôle", "Lira District"), ("007", "8")])
def test_other_spellings_and_ids_match_without_coordinates_or_warnings(names):
    sites, warnings = matched({"Kole": WEST, "Lira": EAST}, dict.fromkeys(names, np.nan), ids=["7", "8"])
    assert (sites, warnings) == ({"Kole": [names[0]], "Lira": [names[1]]}, "")


def test_a_name_comes_before_an_id():
    sites, _ = matched({"1": WEST, "Lira": EAST}, {"1": 30.5, "other": 31.5}, ids=["0", "1"])
    assert sites == {"1": ["1"], "Lira": ["other"]}


def test_every_match_by_position_and_every_unused_site_is_reported():
    longitudes = {"Kole": 30.5, "airport": 30.6, "farm": 31.2, "school": 31.7, "abroad": 40}
    sites, warnings = matched({"Kole": WEST, "Lira": EAST}, longitudes)
    assert sites == {"Kole": ["Kole", "airport"], "Lira": ["farm", "school"]}
    assert "by position, and not by name or id: airport in Kole, farm in Lira, school in Lira." in warnings
    assert "lie in no zone, and are left out: abroad." in warnings


@pytest.mark.parametrize("names", [("1", "2"), ("Kano", "Wudil")])
def test_a_region_keeps_all_its_sites_if_one_happens_to_have_its_name_or_id(names):
    sites, _ = matched({"Kano State": BOTH}, dict(zip(names, (30.5, 31.5), strict=True)), ids=["1"])
    assert sites == {"Kano State": list(names)}


def test_a_stray_site_does_not_count_for_its_neighbour_but_a_region_has_its_districts():
    assert matched({"Kole": WEST, "Lira": EAST}, {"Lira": 30.99})[0] == {"Kole": [], "Lira": ["Lira"]}
    sites, _ = matched({"Kole": WEST, "Lira": EAST, "Lango": BOTH}, {"Kole": 30.5, "Lira": 31.5})
    assert sites["Lango"] == ["Kole", "Lira"]


def test_all_of_ugandas_districts_have_their_own_sites_values(shared, tmp_path):
    file = shared / "data/uganda/district_daily_2015-2023.nc"
    dataset = {"model": "observed", "scenario": "observed", "temperature": file, "precipitation": file}
    config = {"source": {"datasets": [dataset]}, "daily": "none", "alternatives": [], "output": tmp_path}
    results = lmm.run(config, progress=False)
    by_site = lmm.Statistics(results).zones
    by_zone = lmm.Statistics(results, zones=shared / "data/context/uganda_districts_146.geojson").zones
    assert by_zone.zone.nunique() == 146
    assert by_zone.equals(by_site)


def run_in_polygons(folder):
    folder.mkdir()
    polygons = geojson(folder / "zones.geojson", [("Kôle", WEST), ("Lira", EAST)], ids=["007", "8"])
    weather = planted.weather(years=(2001, 2002), **adjustment_data.GRID)
    return planted.config(folder, weather, region={"polygons": polygons}, alternatives=[])


def test_a_run_keeps_its_polygons_when_they_are_moved_or_changed(tmp_path):
    config = run_in_polygons(tmp_path / "first")
    before = lmm.Statistics(first := lmm.run(config, progress=False)).zones
    assert set(before.zone) == {"Kôle", "Lira"}

    geojson(config["region"]["polygons"], [("Oyam", WEST), ("Lira", EAST)])
    assert set(lmm.Statistics(lmm.run(config, progress=False)).zones.zone) == {"Oyam", "Lira"}
    moved = shutil.move(first.path, tmp_path / "moved")
    shutil.rmtree(tmp_path / "first")
    assert lmm.Statistics(moved).zones.equals(before)
    assert set(lmm.Statistics(moved, zone_name="id").zones.zone) == {"007", "8"}


def test_lost_polygons_give_a_warning_and_a_rerun_restores_them(tmp_path, caplog):
    config = run_in_polygons(tmp_path / "job")
    kept = tmp_path / lmm.run(config, progress=False).path / "zones.geojson"
    original = kept.read_bytes()
    kept.unlink()  # as in a run of release 0.2.0
    assert set(lmm.Statistics(config["output"]).zones.zone) == {"Kôle", "Lira"}
    moved = shutil.move(config["region"]["polygons"], tmp_path)
    assert set(lmm.Statistics(config["output"]).zones.zone) == {"whole region"}
    assert "Give the polygons with `zones`" in caplog.text
    shutil.move(moved, config["region"]["polygons"])
    lmm.run(config, progress=False)
    assert kept.read_bytes() == original


def test_the_kept_copy_gives_the_same_zones_as_an_untidy_projected_file(tmp_path):
    bow_tie = shapely.Polygon([(0, 0), (9e4, 9e4), (9e4, 0), (0, 9e4)])
    shapes = [
        ("A", bow_tie),
        ("none", shapely.Point(0, 0)),
        ("A", shapely.box(1e5, 0, 2e5, 1e5)),
        ("", bow_tie),
    ]
    document = json.loads(geojson(file := tmp_path / "given.json", shapes).read_text())
    file.write_text(json.dumps(document | {"crs": {"type": "name", "properties": {"name": "EPSG:3857"}}}))
    (copy := tmp_path / "copy.json").write_bytes(as_geojson(str(file)))
    given, kept = read_polygons(str(file)), read_polygons(str(copy))
    assert (
        (kept.names, kept.ids)
        == (given.names, given.ids)
        == (["A (1)", "A (3)", "zone 4"], ["id0", "id2", "id3"])
    )
    assert shapely.equals_exact(kept.shapes, given.shapes, 0).all()
