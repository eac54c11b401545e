import numpy as np
import pytest
import xarray as xr

import lmm
from lmm.storage.location import Location
from tests.support import reference
from tests.support.weather import random_weather

GRID = {"lat": [-1.0, 0.0, 1.0], "lon": [-2.0, -1.0, 0.0, 1.0]}


@pytest.fixture
def run(tmp_path):
    def run_files(temperature, precipitation=None, /, **changes):
        entry = {"temperature": temperature, "precipitation": precipitation or temperature}
        source = {"kind": "files", "datasets": [{"model": "mine", "scenario": "observed", **entry}]}
        return lmm.run({"source": source, "output": tmp_path / "out", **changes})

    return run_files


def daily(results):
    return results.r0.r0.isel(scenario=0, member=0)


def netcdf(dataset, folder, **options):
    dataset.to_netcdf(folder / "weather.nc", **options)
    return folder / "weather.nc"


def zarr(dataset, folder, **options):
    dataset.chunk(time=200).to_zarr(folder / "weather.zarr", **options)
    return folder / "weather.zarr"


def by_year(dataset, folder):
    for name, year in (("b", "2001"), ("a", "2002")):
        dataset.sel(time=year).to_netcdf(folder / f"part_{name}.nc")
    return folder / "part_*.nc"


def as_cmip(dataset):
    return xr.Dataset(
        {
            "warmth": (dataset.tas.astype(float) + 273.15).assign_attrs(
                units="K", standard_name="air_temperature"
            ),
            "wet": (dataset.pr / 86400).assign_attrs(units="kg m-2 s-1", standard_name="precipitation_flux"),
        }
    ).expand_dims(height=[2.0])


FORMS = {
    "netcdf4": netcdf,
    "classic": lambda data, folder: netcdf(data, folder, format="NETCDF3_CLASSIC"),
    "zarr 2": lambda data, folder: zarr(data, folder, zarr_format=2),
    "zarr 3": lambda data, folder: zarr(data, folder, zarr_format=3, consolidated=False),
    "many files": by_year,
    "other names and units": lambda data, folder: netcdf(as_cmip(data), folder),
    "transposed": lambda data, folder: netcdf(data.transpose("lon", "time", "lat"), folder),
    "north first": lambda data, folder: netcdf(
        data.sortby("lat", ascending=False).rename(lat="Latitude"), folder
    ),
    "0 to 360": lambda data, folder: zarr(
        data.assign_coords(lon=data.lon % 360).sortby("lon"), folder, zarr_format=2
    ),
    "shuffled": lambda data, folder: netcdf(
        data.isel(time=np.random.default_rng(0).permutation(730)), folder
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_result(run, tmp_path, form):
    weather = random_weather(**GRID)
    result = daily(run(FORMS[form](weather, tmp_path), region={"bbox": [-1, -1, 5, 0.5]}))
    inside = weather.sel(lon=slice(-1, 5), lat=slice(-1, 0.5))
    reference.assert_r0_close(result, reference.r0(inside.tas, inside.pr))
    for axis in ("time", "lat", "lon"):
        np.testing.assert_array_equal(result[axis], inside[axis])


@pytest.mark.parametrize("form", ["netcdf4", "classic", "zarr 2", "zarr 3"])
def test_files_in_blob_storage(run, tmp_path, container, form):
    weather = random_weather(**GRID)
    path = FORMS[form](weather, tmp_path)
    for file in filter(lambda file: file.is_file(), [path, *path.rglob("*")]):
        Location(f"{container}/{file.relative_to(tmp_path)}").write(file.read_bytes())
    reference.assert_r0_close(daily(run(f"{container}/{path.name}")), reference.r0(weather.tas, weather.pr))


@pytest.mark.parametrize("calendar", ["360_day", "noleap"])
def test_the_calendar_is_kept(run, tmp_path, calendar):
    weather = random_weather(calendar=calendar, **GRID)
    results = run(netcdf(weather, tmp_path))
    np.testing.assert_array_equal(results.r0.time, weather.time)
    np.testing.assert_array_equal(
        results.mts.mts_length[0, 0], lmm.transmission_season(daily(results)).mts_length
    )


def test_sites_are_matched_by_name_and_chosen_by_region(run, tmp_path):
    weather = random_weather(site=["Kabale", "Gulu", "Lira", "Kisoro é"])
    weather = weather.assign_coords(
        lat=("site", [-1.2, 2.8, 2.2, -1.3]), lon=("site", [30.0, 32.3, 32.9, 29.7])
    )
    weather[["tas"]].to_netcdf(tmp_path / "t.nc")
    weather[["pr"]].isel(site=[3, 1, 0, 2]).to_netcdf(tmp_path / "p.nc")
    result = daily(run(tmp_path / "t.nc", tmp_path / "p.nc", region={"bbox": [29, -2, 35, 0]}))
    south = weather.isel(site=[0, 3])
    assert (result.site.values.tolist(), result.lat.values.tolist()) == (["Kabale", "Kisoro é"], [-1.2, -1.3])
    reference.assert_r0_close(result, reference.r0(south.tas, south.pr))


@pytest.mark.parametrize(
    ("rule", "variables", "recorded", "shift"),
    [
        (None, ["tas", "tasmax"], "tas", 0),
        (None, ["tasmax", "tasmin"], "tasmax-offset", -1),
        ("tasmax-offset", ["tas", "tasmax"], "tasmax-offset", -1),
        ("minmax-mean", ["tasmax", "tasmin"], "minmax-mean", -2),
    ],
)
def test_temperature_rules(run, tmp_path, rule, variables, recorded, shift):
    weather = random_weather(site=[1, 2])
    weather = weather.assign(tasmax=weather.tas + 4, tasmin=weather.tas - 8)
    results = run(netcdf(weather[[*variables, "pr"]], tmp_path), temperature=rule)
    reference.assert_r0_close(daily(results), reference.r0(weather.tas + shift, weather.pr))
    assert results.manifest["config"]["temperature"] == results.r0.attrs["temperature_rule"] == recorded


def test_the_configuration_says_what_the_file_does_not(run, tmp_path):
    weather = random_weather(site=[1])
    path = netcdf(weather.rename(tas="a", pr="b").drop_attrs(), tmp_path)
    results = run(
        {"path": path, "variable": "a", "units": "degC"}, {"path": path, "variable": "b", "units": "mm"}
    )
    reference.assert_r0_close(daily(results), reference.r0(weather.tas, weather.pr))


def test_an_edited_file_is_read_again(run, tmp_path):
    for seed in (0, 1):
        weather = random_weather(seed=seed, **GRID)
        reference.assert_r0_close(
            daily(run(netcdf(weather, tmp_path))), reference.r0(weather.tas, weather.pr)
        )


def test_sea_is_nan_everywhere_and_gaps_are_masked_on_request(run, tmp_path):
    weather = random_weather(site=["sea", "gappy", "whole"])
    weather.tas[:, 0] = weather.pr[:, 0] = weather.pr[100, 1] = np.nan
    path = netcdf(weather, tmp_path)
    with pytest.raises(lmm.InputError, match="mine observed pr has no value on 2001-04-11 at site gappy"):
        run(path)
    results = run(path, missing="mask")
    for store in (results.r0, results.mts, results.ensemble_sd.drop_vars("n_members")):
        assert all(variable.isnull().all() for variable in store.sel(site="sea").data_vars.values())
    expected = reference.masked_r0(weather.tas.values[:, 1], weather.pr.values[:, 1])
    reference.assert_r0_close(daily(results).sel(site="gappy"), expected)
    is_nan = results.mts.mts_length[0, 0].sel(site="gappy").isnull().values.tolist()
    assert is_nan == [[True, False], [False, False]]
    assert results.manifest["headline"]["rows"][0]["cells"] == 2


def truncated(path):
    path.write_bytes(path.read_bytes()[:-20_000])
    return path


def without_chunk(store):
    (store / "pr/1.0.0").unlink()
    return store


BAD_FILES = {
    "no file matches": lambda data, folder: folder / "*.nc",
    "neither NetCDF, zarr nor a table": lambda data, folder: __file__,
    "holds no NetCDF.*It is empty": lambda data, folder: folder,
    "damaged": lambda data, folder: truncated(netcdf(data, folder)),
    "is damaged": lambda data, folder: truncated(
        netcdf(data[["time", "lat", "lon"]].merge(data), folder, format="NETCDF3_CLASSIC")
    ),
    "pr/1.0.0 is absent": lambda data, folder: without_chunk(zarr(data, folder, zarr_format=2)),
    "has no units.*units: ": lambda data, folder: netcdf(data.drop_attrs(), folder),
    "several such variables: tas, t2m": lambda data, folder: netcdf(data.assign(t2m=data.tas), folder),
    "no variable known to be precipitation": lambda data, folder: netcdf(data[["tas"]], folder),
    "gap in its dates, from 2001-01-06": lambda data, folder: netcdf(data.drop_isel(time=5), folder),
    "has 2001-01-01 twice, with values that disagree.*duplicates: first": lambda data, folder: netcdf(
        data.isel(time=slice(9)).assign_coords(time=data.time.values[[0, *range(8)]]), folder
    ),
    "holds anomalies": lambda data, folder: netcdf(
        data.assign(tas=data.tas.assign_attrs(long_name="Anomaly")), folder
    ),
    "never exceeds .* °F.*really °C": lambda data, folder: netcdf(
        data.assign(tas=data.tas.assign_attrs(units="degF")), folder
    ),
    "more than anywhere on Earth": lambda data, folder: netcdf(
        data.assign(pr=data.pr.assign_attrs(units="inches")), folder
    ),
    "outside the plausible": lambda data, folder: netcdf(
        data.assign(tas=data.tas.assign_attrs(units="K")), folder
    ),
    "Give daily data": lambda data, folder: netcdf(data.resample(time="MS").mean(), folder),
    "extra dimension 'level'": lambda data, folder: netcdf(data.expand_dims(level=[1, 2]), folder),
    "no latitude and longitude": lambda data, folder: netcdf(data.rename(lat="a", lon="b"), folder),
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_bad_files_are_refused(run, tmp_path, message):
    with pytest.raises(lmm.InputError, match=f"mine observed.*{message}"):
        run(BAD_FILES[message](random_weather(**GRID), tmp_path))
    assert not (tmp_path / "out/latest.json").exists()


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"lat": [40.0, 41], "lon": GRID["lon"]}, "do not overlap"),
        ({"site": ["a", "b"]}, "sites without coordinates"),
        ({"start": "2010-01-01", **GRID}, "share no days"),
    ],
)
def test_temperature_and_rain_must_fit_together(run, tmp_path, other, message):
    random_weather(**other).to_netcdf(tmp_path / "rain.nc")
    with pytest.raises(lmm.InputError, match=message):
        run(netcdf(random_weather(**GRID), tmp_path), tmp_path / "rain.nc")
