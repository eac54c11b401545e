"""The shapes of the overview's map, in whole units from its south-west corner."""

from typing import Any

import numpy as np
import shapely

from lmm.core.places import eastward
from lmm.geo.basemap import outlines

_UNITS = 4000  # along the longer side
_MOST_VERTICES = 80_000
_MARGIN = 0.02


def map_of(shapes: np.ndarray, is_in_run: np.ndarray, has_borders: bool) -> dict[str, Any] | None:
    """Return the map of some polygons or points, or None if any has no coordinates."""
    if not np.isfinite(shapely.bounds(shapes)).all():
        return None
    shapes = shapely.transform(shapes, lambda points: np.column_stack([eastward(points[:, 0]), points[:, 1]]))
    are_points = not shapely.area(shapes).any()
    box = _box(shapes[is_in_run], are_points)
    west, south, east, north = box
    degree = np.array([max(np.cos(np.radians((south + north) / 2)), 0.2), 1])
    size = degree * (east - west, north - south)
    scale = degree * _UNITS / size.max()

    def placed(points: np.ndarray) -> np.ndarray:
        return (points - (west, south)) * scale

    layers: dict[str, Any] = {"size": (size * _UNITS / size.max()).round().tolist()}
    layers["lakes"] = [_whole(placed(line)) for line in outlines("lakes", box)]
    layers["borders"] = [_whole(placed(line)) for line in outlines("borders", box) if has_borders]
    shapes = shapely.transform(shapes, placed)
    if are_points:
        return layers | {"points": _whole(shapely.get_coordinates(shapes))}

    tolerance, simple = 1.5, shapes
    for _ in range(6):
        simple = shapely.simplify(simple, tolerance)
        if shapely.get_num_coordinates(simple).sum() <= _MOST_VERTICES:
            break
        tolerance *= 2
    polygons = []
    for shape in simple:
        rings_by_part = (shapely.get_rings(part) for part in shapely.get_parts(shape))
        polygons.append(
            [[_whole(shapely.get_coordinates(ring)) for ring in rings] for rings in rings_by_part]
        )
    # The largest are drawn first, so that a region does not hide its districts.
    return layers | {"polygons": polygons, "order": np.argsort(-shapely.area(shapes), kind="stable").tolist()}


def _box(shapes: np.ndarray, are_points: bool) -> tuple[float, float, float, float]:
    west, south, east, north = shapely.total_bounds(shapes)
    spans = np.array([east - west, north - south])
    side = max(1.2 * spans.max(), 1) if are_points else (1 + 2 * _MARGIN) * spans.max()
    wide, tall = (np.maximum(spans + side - spans.max(), side / 2) - spans) / 2
    return west - wide, south - tall, east + wide, north + tall


def _whole(points: np.ndarray) -> list[list[int]]:
    """Return the list of x and the list of y."""
    return points.round().astype(int).T.tolist()
