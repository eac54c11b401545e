"""At a release, `python -m tests.compatibility.record` keeps its public names and some files that it wrote.

All the weather is SYNTHETIC.
"""

import json
import tarfile
import tempfile
from pathlib import Path

import fsspec
import numpy as np
import shapely

import lmm
from lmm.demo.synthetic_archive import GLOBAL_LAT, GLOBAL_LON, Grid
from tests.compatibility.kept import JOBS, MEMORY, RELEASES, config_of, export_all, files_in, in_memory
from tests.compatibility.public_names import public_names
from tests.support.archives import Archive
from tests.support.rasters import raster
from tests.support.weather import random_weather


def record():
    release = RELEASES / lmm.__version__
    if release.exists():
        raise SystemExit(f"{release} exists. What a release wrote is never written again.")
    names = public_names()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        _write_sources(folder / "source")
        with in_memory(files_in(folder / "source")):
            for job in JOBS:
                places = {"output": f"{MEMORY}/{job}/output", "cache": f"{MEMORY}/{job}/cache"}
                lmm.run(config_of(job) | places)
                fsspec.filesystem("memory").get(f"{MEMORY}/{job}", str(folder / job), recursive=True)
                export_all(job, folder / job / "output", folder / "source", folder / job / "exports")
        release.mkdir(parents=True)
        with tarfile.open(release / "synthetic.tar.xz", "w:xz") as archive:
            archive.add(folder, ".")
    (release / "names.txt").write_text("\n".join(names) + "\n")


def _write_sources(folder):
    grid = Grid(GLOBAL_LAT[360:362], GLOBAL_LON[851:853], (2, 2))  # 0 to 0.5°N, 32.75 to 33.25°E
    Archive(folder / "archive", grid, years=range(2015, 2025)).catalog()
    sites = random_weather(site=["Upper", "Lower"]).assign_coords(
        lat=("site", [1.0, 0.5]), lon=("site", [33.0, 33.5])
    )
    sites.assign_attrs(synthetic="true").to_netcdf(folder / "sites.nc", format="NETCDF3_CLASSIC")

    shapes = {"West": shapely.box(32.75, 0, 32.9, 0.5), "East": shapely.box(32.9, 0, 33.25, 0.5)}
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in shapes.items()
    ]
    (folder / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    ramp = np.arange(1.0, 17).reshape(4, 4)
    raster(folder / "people.tif", ramp * 1000, 32.75, 0.5, 0.125)
    raster(folder / "elevation.tif", 800 + ramp * 60, 32.75, 0.5, 0.125)


if __name__ == "__main__":
    record()
