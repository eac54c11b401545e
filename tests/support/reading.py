"""Read weather as the model gets it, through the job's plan, extraction and cache, but without Dask."""

import pickle
import tempfile
from typing import NamedTuple

import numpy as np
import xarray as xr

from lmm.config.load import load_config
from lmm.core.windows import Window
from lmm.pipeline.adjust.adjustment import fill_cache
from lmm.pipeline.clusters.in_process import InProcess
from lmm.pipeline.extract.extraction import extract_chunk, survey_cache
from lmm.pipeline.plan.planning import make_plan
from lmm.pipeline.progress import no_progress
from lmm.pipeline.publish.provenance import describe_plan
from lmm.pipeline.simulate.tile_weather import TileWeather, WeatherReader
from lmm.sources import open_source
from lmm.weather.screening import Findings, sentences


class Read(NamedTuple):
    tas: xr.DataArray
    pr: xr.DataArray
    manifest: dict

    @property
    def dates(self):
        return [self.manifest["scenarios"][0][key] for key in ("first_day", "last_day")]

    @property
    def conversions(self):
        return " ".join(line for source in self.manifest["sources"] for line in source["conversions"])

    @property
    def warnings(self):
        return " ".join(self.manifest["warnings"])


def read(temperature, precipitation=None, /, **changes):
    dataset = {
        "model": "mine",
        "scenario": "observed",
        "temperature": temperature,
        "precipitation": precipitation or temperature,
    }
    with tempfile.TemporaryDirectory() as folder:
        plan = make_plan(load_config({"source": {"datasets": [dataset]}, "output": folder, **changes}))
        for task in survey_cache(plan)[0]:
            extract_chunk(pickle.loads(pickle.dumps(task)))  # as a worker gets it
        weather = TileWeather.of(plan, "observed", plan.layout.members, slice(None), slice(None))
        given = WeatherReader(weather).read(weather.days.numbers)
        by_piece = [
            piece for source in weather.inputs for piece in source.findings(weather.days.numbers).values()
        ]
    places, coords = plan.layout.places, plan.layout.coordinates("r0.zarr")
    coords = {name: coords[name] for name in ("lat", "lon", *places.dims)}
    shape = (-1, *places.shape[: len(places.dims)])
    tas, pr = (
        xr.DataArray(np.reshape(values, shape), coords, ("time", *places.dims))
        for values in (given["tas"], given["pr"])
    )
    manifest = describe_plan(plan).to_json()
    manifest["warnings"] += sentences(sum(map(Findings, by_piece), Findings()))
    return Read(tas, pr, manifest)


class WholeSeries(NamedTuple):
    values: np.ndarray
    dates: str
    conversions: tuple
    warnings: tuple


def series_in(path, keys=None, quantities=("temperature", "precipitation"), **dataset):
    """Return every series in some files, as their source gives it. `keys` are those of the file entry."""
    entries = {quantity: {"path": path, **(keys or {})} for quantity in quantities}
    source = open_source(
        load_config({"source": {"datasets": [dataset | entries]}}).source, mask_missing=False
    )
    by_id = {}
    for id in source.contents():
        series = source.open(id)
        rows, columns = map(range, series.places.shape)
        values = [reader.read(Window(days, rows, columns)).values for days, reader in series.stretches]
        by_id[id] = WholeSeries(np.concatenate(values), str(series.days), series.conversions, series.warnings)
    return by_id


def weather_by_member(config):
    """Return the yearly means of the weather that each member gets, by model and scenario."""
    by_member = {}
    with tempfile.TemporaryDirectory() as folder:
        plan = make_plan(load_config(config, {"output": folder}))
        fill_cache(plan, InProcess(), no_progress)
        for scenario in plan.scenarios:
            tile = TileWeather.of(plan, scenario.name, scenario.members, slice(None), slice(None))
            given, days = WeatherReader(tile).read(scenario.days.numbers), scenario.days
            years = xr.DataArray(np.repeat(days.years, days.year_lengths), dims="day", name="year")
            for at, member in enumerate(scenario.members):
                daily = xr.Dataset({name: (("day", "cell"), given[name][at]) for name in ("tas", "pr")})
                by_member[member.name, scenario.name] = daily.astype(float).groupby(years).mean()
    return by_member


def assert_near(actual, expected, atol=2e-4):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=2e-6, atol=atol)
