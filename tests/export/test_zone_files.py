"""Rasters, zones and surveys as they are distributed."""

import json
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio import Affine

import lmm
from lmm.geo.polygons import read_polygons
from lmm.geo.rasters import open_raster
from tests.support.figures import report_in_draft
from tests.support.files import gauge_weather, geotiff, netcdf
from tests.support.malaria import validated

NORTH_UP = Affine(0.25, 0, -2, 0, -0.25, 2)  # 16 × 16 pixels, astride Greenwich
BOXES = {"Ségou": (-2, 0, 2, 2), "Mopti": (-1.5, -2, 1, 0)}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, centres = tmp_path_factory.mktemp("run"), np.arange(4) - 1.5
    path = netcdf(gauge_weather(365, lat=centres, lon=centres), folder / "weather.nc")
    dataset = {"model": "m", "scenario": "s", "temperature": path, "precipitation": path}
    return lmm.run({"source": {"datasets": [dataset]}, "output": folder / "out"})


def collection(boxes=BOXES):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shapely.box(*box).__geo_interface__}
        for name, box in boxes.items()
    ]
    return {"type": "FeatureCollection", "features": features}


def saved(document, path, encoding="utf-8"):
    path.write_text(json.dumps(document, ensure_ascii=False), encoding)
    return str(path)


def turned(values, form):
    """The same raster, stored another way."""
    if form == "0 to 360":
        globe = np.zeros((16, 1440), values.dtype)
        globe[:, :8], globe[:, -8:] = values[:, 8:], values[:, :8]
        return globe, Affine(0.25, 0, 0, 0, -0.25, 2)
    return {
        "north up": (values, NORTH_UP),
        "south up": (values[::-1], Affine(0.25, 0, -2, 0, 0.25, -2)),
        "east first": (values[:, ::-1], Affine(-0.25, 0, 2, 0, -0.25, 2)),
        "transposed": (values.T, Affine(0, 0.25, -2, -0.25, 0, 2)),
        "past 180": (values, Affine(0.25, 0, 358, 0, -0.25, 2)),
    }[form]


@settings(max_examples=30)
@given(st.data())
def test_people_whatever_the_orientation_and_the_marks(tmp_path_factory, data):
    def draw(*choices):
        return data.draw(st.sampled_from(choices))

    clean = np.random.default_rng(draw(*range(9))).integers(0, 400, (16, 16)).astype(float)
    planted, mark = (
        clean.copy(),
        draw(None, -1, -200, -9999, 9999, 9999999, 65535, 2**31 - 1, -3.4e38, np.inf),
    )
    if mark:
        planted[[2, 5, 11], [3, 9, 6]], clean[[2, 5, 11], [3, 9, 6]] = mark, 0
    form, kind = (
        draw("north up", "south up", "east first", "transposed", "past 180", "0 to 360"),
        draw("population", "population density"),
    )
    path = geotiff(tmp_path_factory.mktemp("people") / "people.tif", *turned(planted, form))
    if kind == "population density":
        clean *= (
            -np.diff(np.sin(np.radians(np.linspace(2, -2, 17))))[:, np.newaxis]
            * np.radians(0.25)
            * 6378.137**2
        )
    with open_raster(str(path), kind) as raster:
        totals = raster.totals(shapely.box(*np.transpose(list(BOXES.values()))))
        assert raster.at(np.array([-1.9, 1.9]), np.array([1.9, -1.9])).tolist() == [
            planted[0, 0],
            planted[-1, -1],
        ]
    np.testing.assert_allclose(totals, [clean[:8].sum(), clean[8:, 2:12].sum()], rtol=1e-5)


def people_of(results, zones, path, **options):
    table = lmm.Statistics(results, zones=zones, population=path, population_kind="counts", **options).zones
    return table.query("variable == 'population'").set_index("zone").value.to_dict()


def test_a_mark_that_only_the_user_can_know_and_a_raster_that_is_not_of_people(results, tmp_path):
    values, zones = np.ones((16, 16), "u1"), saved(collection(), tmp_path / "zones.json")
    values[0] = 255
    assert people_of(results, zones, geotiff(tmp_path / "a.tif", values, NORTH_UP), missing_values=[255])[
        "Ségou"
    ] == pytest.approx(112)
    with pytest.raises(lmm.InputError, match="does not look like population data"):
        people_of(
            results,
            zones,
            geotiff(tmp_path / "b.tif", np.random.default_rng(0).normal(size=(16, 16)), NORTH_UP),
        )


def test_nobody_counts_twice(results, tmp_path, caplog):
    zones = saved(collection(BOXES | {"Both": (-1, -1, 2, 1)}), tmp_path / "zones.json")
    people = geotiff(tmp_path / "people.tif", np.ones((16, 16)), NORTH_UP)
    metres = geotiff(
        tmp_path / "metres.tif", np.where(np.arange(16) < 15, 1200, -32768) * np.ones((16, 1)), NORTH_UP
    )
    expected = {"Ségou": 128, "Mopti": 80, "Both": 96, "altitude 1000 to 1500 m": 212, "altitude unknown": 12}
    assert {
        zone: count for zone, count in people_of(results, zones, people, elevation=metres).items() if count
    } == pytest.approx(expected)
    assert "Some zones overlap" in caplog.text
    options = ["--zones", zones, "--population", people, "--population-kind", "counts"]
    report_in_draft(results.path, tmp_path / "report", *options, warns=True)
    assert pd.read_csv(tmp_path / "report/tables/people.csv").population.tolist() == [pytest.approx(224)]
    assert "of the 220 people" in (tmp_path / "report/technical.html").read_text()


def shapefile(folder, name, encoding="utf-8", boxes=BOXES):
    shapes = shapely.to_wkb(shapely.box(*np.transpose(list(boxes.values()))))
    pyogrio.raw.write(
        folder / f"{name}.shp",
        shapes,
        [np.array(list(boxes), object)],
        ["name"],
        geometry_type="Polygon",
        crs="EPSG:4326",
        encoding=encoding,
    )
    (folder / f"{name}.cpg").unlink(missing_ok=True)
    return str(folder / f"{name}.shp")


def test_a_zip_with_folders_levels_and_no_encoding(tmp_path):
    shapefile(tmp_path, "adm0", boxes={"Mali": (-2, -2, 2, 2)}), shapefile(tmp_path, "adm1")
    with zipfile.ZipFile(path := tmp_path / "mali.zip", "w") as archive:
        for file in tmp_path.glob("adm*"):
            archive.write(file, f"../Mali/{file.name}")
            archive.writestr(f"__MACOSX/._{file.name}", "x")
        archive.writestr("metadata.json", "{}")
    with pytest.raises(lmm.InputError, match=r"several layers: adm0, adm1.*mali.zip#adm1"):
        read_polygons(str(path))
    polygons = read_polygons(f"{path}#adm1")
    assert (polygons.names, polygons.warnings) == (list(BOXES), [])
    assert read_polygons(f"{path}#adm0").names == ["Mali"]


def test_names_in_older_encodings(tmp_path):
    for path, is_guess in (
        (shapefile(tmp_path, "zones", "latin1"), True),
        (saved(collection(), tmp_path / "a.json", "cp1252"), True),
        (saved(collection(), tmp_path / "b.json", "utf-16"), False),
    ):
        polygons = read_polygons(path)
        assert (polygons.names, bool(polygons.warnings)) == (list(BOXES), is_guess)


def test_units_without_a_polygon(tmp_path):
    document = collection()
    for name, geometry in (
        ("Clinic", {"type": "Point", "coordinates": [0, 0]}),
        ("Ségou", None),
        ("Empty", {"type": "Polygon", "coordinates": []}),
    ):
        document["features"].insert(0, {"properties": {"name": name}, "geometry": geometry})
    document["features"][-1]["geometry"]["type"] = "polygon"
    polygons = read_polygons(saved(document, tmp_path / "zones.json"))
    assert (polygons.names, polygons.warnings) == (
        list(BOXES),
        ["These zones have no polygon and are left out: 'Empty', 'Ségou', 'Clinic'."],
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty. Fetch it again"),
        ('{"type": "FeatureColection"}', "has the type 'FeatureColection'"),
        ('{"type": "FeatureCollection", "features": []}', "holds no features"),
        (json.dumps(collection()).replace("Polygon", "Poligon"), "'Poligon'. Did you mean 'Polygon'"),
        (json.dumps(collection())[:-9], "not valid JSON"),
        (
            json.dumps({"type": "Feature", "geometry": collection()["features"][0]["geometry"]}),
            "It has no properties at all",
        ),
    ],
)
def test_polygon_errors_name_their_cause(tmp_path, text, message):
    (path := tmp_path / "zones.geojson").write_text(text)
    with pytest.raises(lmm.InputError, match=message):
        read_polygons(str(path))


def surveys(results):
    table = results.mts.r0_mean.squeeze().to_dataframe().reset_index()
    return table[["lat", "lon"]].assign(eir=table.r0_mean * 10)


@settings(max_examples=12)
@given(
    st.sampled_from([-1, -9, -77, -999, 999, 9999, 99.9, np.inf]),
    st.sets(st.integers(0, 15), min_size=2, max_size=5),
)
def test_marks_among_surveys(results, tmp_path_factory, mark, rows):
    table, path = surveys(results), tmp_path_factory.mktemp("surveys") / "surveys.csv"
    table.loc[list(rows), "eir"] = mark
    table.to_csv(path, index=False)
    validation = validated(results, str(path), column="eir")
    assert (validation.scores.pairs[0], validation.scores.pearson[0]) == (16 - len(rows), pytest.approx(1))


def test_every_survey_row_that_is_left_out_is_counted(results, tmp_path):
    lines = surveys(results).to_csv(index=False).splitlines()
    lines[1:1] = [
        "degrees north,degrees east,bites a year",
        ",1,3",
        "inf,1,3",
        "40,1,3",
        "1,1,nd*",
        "1,1,555",
        "1,1,0",
    ]
    (path := tmp_path / "surveys.csv").write_text("\n".join(lines))
    validation = validated(
        results, str(path), column="eir", least_observed=0.01, missing_values=["555", "ND*"]
    )
    assert validation.notes == [
        "Left out 6 of 22 observations: 1 without a value; 1 with 555, taken to mark a missing value; 2 "
        "without valid coordinates; 1 outside the run; 1 below --min-observed."
    ]


def test_marks_in_an_observed_raster_go_before_its_cells_are_averaged(results, tmp_path):
    values = np.kron(results.mts.r0_mean.squeeze().values[::-1], np.ones((4, 4), "f4"))
    values[::5, ::3] = -9999
    values[1, 1] = -9
    validation = validated(results, str(geotiff(tmp_path / "observed.tif", values, NORTH_UP)))
    np.testing.assert_allclose(validation.pairs.observed, validation.pairs.modelled, rtol=1e-5)


def test_one_mark_that_dwarfs_the_rest_and_commas_that_could_be_either(results, tmp_path):
    table, path = surveys(results), tmp_path / "surveys.csv"
    table.assign(eir=table.eir.where(table.index > 0, 9999)).to_csv(path, index=False)
    assert validated(results, str(path), column="eir").scores.pairs[0] == 15
    table.assign(eir=(table.eir * 1000).map("{:,.0f}".format)).to_csv(path, index=False)
    with pytest.raises(lmm.InputError, match="thousands or decimals"):
        validated(results, str(path), column="eir")
