"""Measure the overview: of Uganda against release 0.2.0's report, and of East Africa with 1,000 zones.

East Africa's results, zones and people are SYNTHETIC.
"""

import itertools
import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import shapely

from benchmarks.adjusted import UGANDA, delta_job
from benchmarks.east_africa import prefilled_job
from benchmarks.measure import Row, at_most, median_costs, run_python
from benchmarks.release import unpack
from lmm.config.load import load_config
from lmm.config.regions import REGIONS
from tests.support.browser import opened
from tests.support.rasters import raster
from tests.support.zones import geojson

ZONES = 1000

# This waits until Bokeh has painted, and then until that frame has gone to the screen.
_REDRAW = """async ([selector, value]) => {
    const control = document.querySelector(selector), start = performance.now();
    if (value) control.value = value;
    control.dispatchEvent(new Event("change", {bubbles: true}));
    await Promise.all(Bokeh.index.roots.map(plot => plot.ready));
    await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
    return performance.now() - start;
}"""


def measure(folder: Path) -> Iterator[Row]:
    for name in ("uganda", "east-africa"):
        (folder / name).mkdir()
    yield from _uganda(folder / "uganda")
    yield from _east_africa(folder / "east-africa")


def _uganda(folder: Path) -> Iterator[Row]:
    if not UGANDA.exists():
        yield Row("Uganda's overview", f"not measured: there is no {UGANDA}", is_met=False)
        return
    zones = ["--zones", UGANDA.parent / "context/uganda_districts_146.geojson"]
    people = ["--population", UGANDA / "districts.csv", "--population-column", "population"]
    contenders = {}
    for name, env, options in (
        ("0.2.0", unpack("0.2.0", folder), []),
        ("now", None, [*people, "--overview"]),
    ):
        job = folder / f"{name}.yaml"
        job.write_text(
            json.dumps(delta_job(UGANDA / "district_daily_2015-2023.nc") | {"output": f"out-{name}"})
        )
        run_python("-m", "lmm", "run", job, env=env)
        report = ["report", folder / f"out-{name}", "--to", folder / f"page-{name}", *zones, *options]
        contenders[name] = partial(run_python, "-m", "lmm", *report, env=env)
    now, released = (costs := median_costs(contenders))["now"], costs["0.2.0"]
    assert not (folder / "page-0.2.0/tables/districts.csv").exists(), "that was not the release"
    yield at_most(
        "Uganda's overview with 146 districts, against 0.2.0's report",
        now.seconds / released.seconds,
        0.2,
        f"{now.seconds:.1f} s against {released.seconds:.1f} s",
    )
    yield _size("Its page", folder / "page-now/index.html", 5)


def _east_africa(folder: Path) -> Iterator[Row]:
    job, _ = prefilled_job(
        folder, alternatives=load_config("east-africa").model_dump(mode="json")["alternatives"]
    )
    run_python("-m", "lmm", "run", job)
    west, south, east, north = REGIONS["east-africa"]
    people = np.random.default_rng(0).lognormal(5, 1, ((north - south) * 24, (east - west) * 24))
    options = [
        *("--zones", _zones(folder / "zones.geojson")),
        *("--population", raster(folder / "people.tif", people, west, north, 1 / 24)),
        *("--population-kind", "counts"),
    ]
    for title, name, arguments in (
        ("East Africa's overview with 1,000 zones and their people", "zones", [*options, "--overview"]),
        ("The same with the technical page", "whole", options),
        ("East Africa's overview without zones", "cells", ["--overview"]),
    ):
        cost = run_python("-m", "lmm", "report", folder / "out", "--to", folder / name, *arguments)
        result = f"{cost.peak_bytes / 1e9:.2f} GB, in {cost.seconds:.0f} s"
        yield Row(title, result, "under 1.5 GB", cost.peak_bytes < 1.5e9)
        if name != "whole":
            yield _size("Its page", folder / name / "index.html", 10)
            yield _redraw(folder / name / "index.html")


def _zones(file: Path) -> Path:
    """Write zones that fill the region, with winding borders of about 300 points each."""
    west, south, east, north = box = REGIONS["east-africa"]
    seeds = np.random.default_rng(0).uniform((west, south), (east, north), (ZONES, 2))
    cells = shapely.get_parts(
        shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=shapely.box(*box))
    )
    straight = shapely.segmentize(shapely.intersection(cells, shapely.box(*box)), 0.011)
    shapes = shapely.transform(straight, lambda points: points + 0.02 * np.sin(30 * points[:, ::-1]))
    return geojson(file, [(f"Synthetic zone {number + 1}", shape) for number, shape in enumerate(shapes)])


def _size(title: str, page: Path, megabytes: int) -> Row:
    size = page.stat().st_size / 1e6
    return Row(title, f"{size:.1f} MB", f"under {megabytes} MB", size < megabytes)


def _redraw(file: Path) -> Row:
    with opened(file, 1366) as page:
        page.wait_for_selector("#map canvas")
        page.wait_for_timeout(1000)
        choices = []
        for name in ("#model", "#scenario", "#period"):
            values = page.eval_on_selector_all(f"{name} option", "options => options.map(o => o.value)")
            choices += itertools.product([name], values)
        choices += [(f"[value={value}]", None) for value in ("season", "later", "suitability", "change")]
        times = [page.evaluate(_REDRAW, choice) for choice in choices]
    result = f"{median(times):.0f} ms; the slowest of {len(times)} takes {max(times):.0f} ms"
    return Row("Redrawing its map and ranking in Chromium", result, "under 200 ms", median(times) < 200)
