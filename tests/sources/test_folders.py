"""Folders as people download them, and NetCDF files with groups, single days or months as their time unit."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lmm
from lmm.sources.files import finding
from lmm.sources.files.finding import find_files
from lmm.sources.files.inspection import inspect
from tests.support import adjustment_data
from tests.support.files import gauge_weather
from tests.support.reading import assert_near, read, series_in

GRID = {"lat": [0.0, 1.0], "lon": [30.0, 31.0, 32.0]}
NAMES = {"model": "A", "scenario": "s"}


@pytest.mark.parametrize("pattern", ["", "/*", "/**", "/**/*"])
def test_subfolders_are_searched_and_other_files_counted(tmp_path, pattern):
    weather = gauge_weather(9, **GRID)
    for folder in ("a/b", "c", ".hidden", "runs/mine"):
        (tmp_path / folder).mkdir(parents=True)
    weather.isel(time=slice(3)).to_netcdf(tmp_path / "a/b/1.nc")
    weather.isel(time=slice(3, 6)).to_netcdf(tmp_path / "2.dat")
    weather.isel(time=slice(6, 9)).to_zarr(tmp_path / "c/store", zarr_format=2)
    for name in ("provenance.json", "a/wget.sh", "a/b/3.nc.part", "._2.dat", "~$book.xlsx", "README.txt"):
        (tmp_path / name).write_text("x")
    for name in (".hidden/4.nc", "runs/mine/latest.json", "runs/mine/table.csv"):
        (tmp_path / name).write_text("x")
    given = read(f"{tmp_path}{pattern}")
    assert_near(given.tas, weather.tas)
    assert "Skipped 8 file(s) that are not weather data: " in given.conversions


def test_a_damaged_data_file_in_a_folder_is_not_skipped(tmp_path):
    gauge_weather(9).to_netcdf(tmp_path / "1.nc")
    (tmp_path / "2.nc").write_text("<html>Not found</html>")
    assert "2.nc" in str(inspect([str(tmp_path)], {})[1][0])


def test_inspect_leaves_out_a_table_that_holds_no_weather(tmp_path):
    gauge_weather(9).to_dataframe().add_suffix(" (mm)").iloc[:, 1:].to_csv(tmp_path / "rain.csv")
    (tmp_path / "districts.csv").write_text("district,region\nGulu,North\n")
    text, problems = inspect([str(tmp_path)], {})
    assert not problems
    assert "Skipped 1 file(s) that are not weather data: districts.csv" in text
    assert f"precipitation: {tmp_path}/rain.csv" in text
    (tmp_path / "gulu.csv").write_text("when,rain (mm)\nMonday,3\n")
    assert "gulu.csv is neither" in str(inspect([str(tmp_path)], {})[1][0])


def test_endless_and_huge_folders_are_refused(tmp_path, monkeypatch):
    (tmp_path / "a.nc").write_text("x")
    (tmp_path / "loop").symlink_to(tmp_path)
    with pytest.raises(lmm.InputError, match="levels of folders"):
        find_files(str(tmp_path), False, "it")
    monkeypatch.setattr(finding, "MAX_FILES", 5)
    with pytest.raises(lmm.InputError, match="over 5 files"):
        find_files(str(tmp_path), False, "it")


@pytest.mark.parametrize("header_bytes", [0, 3000, 4100, 8200, 20000])
def test_a_small_classic_file_opens_unless_it_is_cut_short(tmp_path, header_bytes):
    weather = gauge_weather(3, **GRID).assign_attrs(
        {f"note{n}": "x" * 80 for n in range(header_bytes // 100)}
    )
    weather.to_netcdf(file := tmp_path / "a.nc", format="NETCDF3_CLASSIC", unlimited_dims=["time"])
    assert_near(read(file).tas, weather.tas)
    file.write_bytes(file.read_bytes().rstrip(b"\0")[:-40])
    with pytest.raises(lmm.InputError, match="damaged"):
        read(file)


@pytest.mark.parametrize(
    ("origin", "calendar", "first"),
    [
        ("2001-01-15", "gregorian", 0),
        ("2000-12-31", "noleap", 1),
        ("1960-1-1", "360", 492.5),
        ("2002-01", "standard", -12),
    ],
)
def test_months_since(tmp_path, origin, calendar, first):
    time = ("time", first + np.arange(1200), {"units": f"months since {origin}", "calendar": calendar})
    adjustment_data.monthly((2001, 2100)).assign_coords(time=time).to_netcdf(tmp_path / "a.nc")
    assert series_in(tmp_path, **NAMES)["A", "s", "tas"].dates == "2001-01 to 2100-12"


def test_days_counted_in_months_are_refused(tmp_path):
    time = ("time", np.arange(9) / 30.4, {"units": "months since 2001-01-01"})
    gauge_weather(9).assign_coords(time=time).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(lmm.InputError, match="not whole calendar months"):
        read(tmp_path / "a.nc")


@pytest.mark.parametrize(
    ("methods", "days"),
    [
        ("time: sum within days time: mean over days area: mean", 1),
        ("time: mean (interval: 1 day)", 1),
        ("time: sum within days time: sum over days", 30),
        ("time: sum within years time: mean over years", 30),
        ("", 30),
    ],
)
def test_cell_methods_say_whether_monthly_rain_is_a_daily_mean(tmp_path, methods, days):
    weather = adjustment_data.monthly((2001, 2002))
    weather.pr.attrs = {"units": "mm", "cell_methods": methods}
    weather.to_netcdf(tmp_path / "a.nc")
    series = series_in(tmp_path, **NAMES)["A", "s", "pr"]
    assert_near(series.values, weather.pr / days)
    assert bool(series.warnings) == (days > 1)


def test_groups_inherit_coordinates_and_may_name_models(tmp_path):
    weather = gauge_weather(5, **GRID)
    groups = {"/": weather.coords.to_dataset()}
    for path, warming in (("MIROC6/ssp126", 1), ("MIROC6/ssp585", 4)):
        groups[path] = weather.assign(tas=weather.tas.copy(data=weather.tas + warming))
    xr.DataTree.from_dict(groups).to_netcdf(tmp_path / "a.nc")
    series = series_in(tmp_path)
    assert_near(series["MIROC6", "ssp585", "tas"].values, weather.tas + 4)
    assert_near(series["MIROC6", "ssp126", "tas"].values, weather.tas + 1)


def test_half_hours_in_groups_add_up_to_a_day(tmp_path):
    for step in range(48):
        time = ("time", [step * 30], {"units": "minutes since 2001-01-01", "bounds": "bounds"})
        rain = (("time", "lon", "lat"), np.full((1, 3, 2), step / 47), {"units": "mm/hr"})
        variables = {"precipitation": rain, "bounds": (("time", "nv"), [[step * 30, step * 30 + 30]])}
        xr.Dataset(variables, {"time": time, **GRID}).to_netcdf(tmp_path / f"{step}.HDF5", group="Grid")
    (series,) = series_in(tmp_path, quantities=["precipitation"], **NAMES).values()
    assert_near(series.values, np.full((1, 2, 3), 12))


@pytest.mark.parametrize(
    ("name", "keys", "keeps_time"),
    [("w_%Y%m%d_ALL", {}, False), ("w.%d%m%Y", {"date_format": "%d%m%Y"}, False), ("%j", {}, True)],
)
def test_a_file_for_each_day(tmp_path, name, keys, keeps_time):
    weather = gauge_weather(4, **GRID)
    for at, day in enumerate(pd.DatetimeIndex(weather.time)):
        weather.isel(time=at, drop=not keeps_time).to_netcdf(tmp_path / f"{day:{name}}.nc")
    given = read({"path": tmp_path, **keys})
    assert given.dates == ["2001-01-01", "2001-01-04"]
    assert_near(given.pr, weather.pr)


@pytest.mark.parametrize("name", ["rr_mrg_2015041_ALL", "rr_201504", "mean_20150101-20151231"])
def test_a_map_of_a_dekad_or_longer_is_not_taken_for_a_day(tmp_path, name):
    gauge_weather(1, **GRID).isel(time=0, drop=True).to_netcdf(tmp_path / f"{name}.nc")
    with pytest.raises(lmm.InputError, match="its name does not give one date"):
        read(tmp_path)
