"""The thesis-size job from a filled cache, and all that is made from its results."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import shapely
import xarray as xr

import lmm
from benchmarks.measure import (
    Cost,
    Row,
    at_least,
    bundled,
    median_costs,
    median_seconds,
    run_lmm,
    run_python,
    within,
)
from lmm.config.load import load_config
from lmm.demo import synthetic_archive
from lmm.sources.series import SeriesId


def measure(folder: Path) -> Iterator[Row]:
    thesis = load_config("uganda")
    roles, scenarios = (
        {"tasmax": thesis.ensemble.temperature, "pr": thesis.ensemble.precipitation},
        thesis.scenarios,
    )
    series = [
        SeriesId(model, scenario, name) for name in roles for model in roles[name] for scenario in scenarios
    ]
    config = bundled("uganda", synthetic_archive.write_archive(folder / "archive", series, range(2015, 2100)))
    run_lmm(config | {"daily": "none"}, folder)

    # The baseline's cache: one scenario, in chunks that hold a few cells' whole series.
    def stacked(name: str, dim: str) -> xr.DataArray:
        stores = (
            xr.open_zarr(
                folder / "archive" / synthetic_archive.store_path(SeriesId(model, scenarios[0], name)),
                chunks=None,
            )
            for model in roles[name]
        )
        return xr.concat(
            [each[name].sel(lat=slice(-2, 4.7), lon=slice(29, 35)).load().astype("f4") for each in stores],
            dim,
        )

    weather = xr.Dataset({"tas": stacked("tasmax", "warm") - np.float32(273.15), "pr": stacked("pr", "wet")})
    weather.drop_encoding().chunk(lat=9, lon=6).to_zarr(folder / "weather.zarr", zarr_format=2)
    del weather
    alone = config | {"alternatives": []}  # as the baseline has none
    stages: dict[int, list[float]] = {1: [], 2: []}

    def job(workers: int) -> Cost:
        cost = run_lmm(alone | {"cluster": {"workers": workers}}, folder)
        stages[workers].append(lmm.open_results(folder / "out").manifest["timings"]["simulate"])
        return cost

    costs = median_costs(
        {"one": partial(job, 1), "two": partial(job, 2), "all": partial(run_lmm, config, folder)}
    )
    baseline = run_python("-m", "benchmarks.baseline", folder / "weather.zarr", folder / "baseline")
    results = lmm.open_results(folder / "out")
    assert (results.r0.r0.shape, results.manifest["chunks_read"]) == ((4, 25, 31_025, 27, 24), 0)
    _check_same(results, folder / "baseline")
    ours, theirs = costs["two"], 4 * baseline.seconds
    yield Row("Thesis-size job from the cache, with `alternatives: []`", f"{ours.seconds:.0f} s")
    ratio, written = costs["all"].seconds / ours.seconds, results.manifest["bytes_written"] / 1e9
    assert len(results.manifest["alternatives"]) == 3
    detail = f"{costs['all'].seconds:.0f} s, {costs['all'].peak_bytes / 1e9:.2f} GB, writing {written:.1f} GB"
    yield Row("With the default alternatives", f"{ratio:.2f}× ({detail})", "at most 1.6×", ratio <= 1.6)
    yield Row("Its largest process", f"{ours.peak_bytes / 1e9:.2f} GB", "under 2 GB", ours.peak_bytes < 2e9)
    yield at_least(
        "Against the baseline",
        theirs / ours.seconds,
        15,
        f"4 × {baseline.seconds:.0f} s, {baseline.peak_bytes / 1e9:.1f} GB",
    )
    yield at_least(
        "Two workers against one",
        costs["one"].seconds / ours.seconds,
        1.8,
        f"one takes {costs['one'].seconds:.0f} s",
    )
    one, two = (float(np.median(each)) for each in stages.values())
    yield at_least("The same, simulate stage only", one / two, 1.8, f"{one:.0f} s and {two:.0f} s")

    daily = xr.open_zarr(f"{results.path}/r0.zarr", chunks=None).r0[0, 0]
    reads = median_seconds({"series": lambda: daily[:, 5, 5].values, "map": lambda: daily[9999].values})
    yield Row(
        "Reading one cell's series; one day's map",
        f"{reads['series'] * 1000:.0f} ms; {reads['map'] * 1000:.0f} ms",
    )
    command = partial(run_python, "-m", "lmm")
    zones = ("--zones", _districts(folder), "--population", _people(folder), "--population-kind", "density")
    costs = median_costs(
        {
            "report": partial(command, "report", folder / "out"),
            "sobol": partial(command, "sensitivity", folder / "job.yaml"),
            "zones": partial(
                command, "export", folder / "out", "--format", "csv", "--to", folder / "zones.csv", *zones
            ),
        }
    )
    yield within("Its report", costs["report"], 60, 1)
    yield within("`lmm sensitivity`, 1,024 base samples over 85 years", costs["sobol"], 30, 2)
    yield within("Its tables for 146 districts, with people", costs["zones"], 30, 2)


def _check_same(results: lmm.Results, baseline: Path) -> None:
    for store, name, tolerance in (
        ("r0", "r0", 1e-5),
        ("mts", "r0_mean", 1e-5),
        ("mts", "mts_length", 1),
        ("ensemble_sd", "r0_sd", 1e-5),
    ):
        ours = getattr(results, store)[name][0].isel(lat=12, lon=slice(3))
        theirs = (
            xr.open_zarr(baseline / f"{store}.zarr")[name]
            .isel(lat=12, lon=slice(3))
            .transpose("warm", "wet", ..., "lon", missing_dims="ignore")
        )
        np.testing.assert_allclose(ours, theirs.values.reshape(ours.shape), rtol=3e-4, atol=tolerance)


def _districts(folder: Path) -> Path:
    frame = shapely.box(29.5, -1.5, 35, 4.2)
    seeds = shapely.multipoints(
        np.random.default_rng(0).uniform(frame.bounds[:2], frame.bounds[2:], (146, 2))
    )
    shapes = shapely.segmentize(
        shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seeds)), frame), 0.02
    )
    features = [
        {"type": "Feature", "properties": {"name": f"district {at}"}, "geometry": each.__geo_interface__}
        for at, each in enumerate(shapes)
    ]
    (folder / "districts.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return folder / "districts.json"


def _people(folder: Path) -> Path:
    import rasterio

    transform = rasterio.transform.from_origin(29, 5, 1 / 120, 1 / 120)
    with rasterio.open(
        folder / "people.tif", "w", "GTiff", 720, 840, 1, "EPSG:4326", transform, "float32"
    ) as file:
        file.write(np.random.default_rng(0).exponential(150, (840, 720)), 1)
    return folder / "people.tif"
