"""One small job from the files to the exports, which uses most dependencies.

It also runs with the lowest versions, on Windows and on macOS, so it needs no other program and no real data.
"""

import gzip
import subprocess
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import lmm
from lmm.demo.synthetic_archive import GLOBAL_LAT, GLOBAL_LON, Grid, write_archive
from lmm.models.parameter_effects import sobol
from lmm.report.run_page import write_report
from lmm.sources.files.inspection import inspect
from lmm.sources.series import SeriesId
from tests.support.files import GRID, gauge_weather, table_of
from tests.support.grib import grib_messages
from tests.support.processes import BIN, lmm_command
from tests.support.rasters import raster
from tests.support.zones import geojson

WEATHER = gauge_weather(730, **GRID)


def command(*arguments, folder):
    done = subprocess.run([BIN / "lmm", *arguments], cwd=folder, capture_output=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A folder with weather, the configuration that `lmm inspect` prints, and the results of a worker."""
    (folder := tmp_path_factory.mktemp("job") / "Données de Ségou").mkdir()
    weather = WEATHER.assign(pr=(WEATHER.pr / 25.4).assign_attrs(units="inches"))  # pint reads this unit
    (folder / "weather.nc").write_bytes(weather.to_netcdf(engine="h5netcdf"))
    (folder / "job.yaml").write_bytes(command("inspect", "*.nc", folder=folder))
    settings = ["output=out", "alternatives=[]", "cluster={kind: local, workers: 1}"]
    command("run", "job.yaml", *(f"--set={setting}" for setting in settings), folder=folder)
    return folder


@pytest.fixture(scope="module")
def statistics(folder):
    halves = [("Ségou", shapely.box(29.5, -1.5, 31.5, 1.5)), ("Gao", shapely.box(31.5, -1.5, 33.5, 1.5))]
    people = raster(folder / "people.tif", np.ones((24, 32)), west=29.5, north=1.5)
    zones = geojson(folder / "zones.geojson", halves)
    return lmm.Statistics(folder / "out", zones=zones, population=str(people), population_kind="counts")


def test_the_run_gets_the_weather_of_the_file(folder):
    yearly = lmm.open_results(folder / "out").mts.squeeze(drop=True).mean("year")
    np.testing.assert_allclose(yearly.temperature_mean, WEATHER.tas.mean("time"), rtol=1e-4)
    np.testing.assert_allclose(yearly.precipitation_mean, WEATHER.pr.mean("time"), rtol=1e-4)
    assert (yearly.r0_mean > 0).all()


def test_the_report_names_the_zones(statistics, folder):
    write_report(statistics, str(folder / "report"), [], False, lambda *report: None)
    assert "Ségou" in (folder / "report/index.html").read_text("utf-8")
    assert list((folder / "report/figures").glob("*.png"))


def test_each_export_opens(statistics, folder):
    for format in ("csv", "xlsx", "netcdf", "geotiff") * 2:  # the second replaces the first
        statistics.export(format, folder / f"export.{format}")
    assert "Ségou" in pd.read_csv(folder / "export.csv").to_string()
    assert openpyxl.load_workbook(folder / "export.xlsx").sheetnames
    with xr.open_dataset(folder / "export.netcdf", engine="h5netcdf") as cells:
        assert (cells.sizes["lat"], cells.sizes["lon"]) == (3, 4)
    with rasterio.open(folder / "export.geotiff") as cells:
        assert cells.shape == (3, 4)


def test_inspect_reads_a_workbook_a_zip_and_grib(tmp_path):
    table_of(gauge_weather(site=["Ségou"])).to_excel(tmp_path / "a.xlsx", index=False)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.nc", bytes(WEATHER.to_netcdf(engine="h5netcdf")))
    hours = xr.date_range("2001-01-01", periods=48, freq="h")
    kelvins = xr.DataArray(np.full((48, 3, 4), 298.15), {"time": hours, **GRID})
    (tmp_path / "a.grib.gz").write_bytes(gzip.compress(grib_messages(kelvins, "t2m")))
    for name, fact in {"a.xlsx": "Ségou", "a.zip": "730 days", "a.grib.gz": "mean 25.0 °C"}.items():
        text, problems = inspect([str(tmp_path / name)], {})
        assert (fact in text, problems) == (True, [])


def test_a_missing_argument_is_named():
    refused = lmm_command("run")
    assert (refused.returncode, "Missing argument 'CONFIG'" in refused.stderr) == (2, True)


def test_sobol_finds_the_one_parameter_that_matters():
    indices = sobol({"a": (0, 1), "b": (0, 1)}, lambda sets: np.array([values["a"] for values in sets]), 64)
    assert [index["total"] for index in indices] == pytest.approx([1, 0], abs=0.1)


def test_a_catalog_of_zarr_stores_runs(tmp_path):
    series = [SeriesId("A", "ssp126", name) for name in ("tasmax", "tasmin", "pr")]
    grid = Grid(GLOBAL_LAT[360:362], GLOBAL_LON[850:852], (2, 2))
    catalog = write_archive(tmp_path, series, range(2015, 2016), grid)
    config = {"source": {"catalog": catalog}, "ensemble": {"main": "A"}, "alternatives": []}
    assert lmm.run(config | {"output": tmp_path / "out"}).mts.r0_mean.notnull().all()
