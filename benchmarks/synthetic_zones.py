"""Write SYNTHETIC zones and people that fill a region."""

from pathlib import Path

import numpy as np
import shapely

from lmm.config.regions import Box
from tests.support.rasters import raster
from tests.support.zones import geojson


def zones(file: Path, box: Box, count: int, spacing: float) -> Path:
    """Write zones with winding borders, whose points lie `spacing` degrees apart."""
    seeds, frame = np.random.default_rng(0).uniform(box[:2], box[2:], (count, 2)), shapely.box(*box)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=frame))
    straight = shapely.segmentize(shapely.intersection(cells, frame), spacing)
    shapes = shapely.transform(straight, lambda points: points + 0.02 * np.sin(30 * points[:, ::-1]))
    return geojson(file, [(f"Synthetic zone {number + 1}", shape) for number, shape in enumerate(shapes)])


def people_options(file: Path, box: Box, pixels_a_degree: int) -> list[object]:
    """Write a raster of people, and return the options that name it."""
    west, south, east, north = box
    shape = round((north - south) * pixels_a_degree), round((east - west) * pixels_a_degree)
    people = raster(file, np.random.default_rng(0).lognormal(5, 1, shape), west, north, 1 / pixels_a_degree)
    return ["--population", people, "--population-kind", "counts"]
