"""How much of each source cell lies in each target cell, by Shapely.

The areas are measured in the plane of the source's longitude and the sine of its latitude. That keeps
areas true, and makes the source's cells rectangles even when its pole is rotated.
"""

from typing import Any

import numpy as np
import scipy.sparse
import shapely

from lmm.core.places import Places
from lmm.geo.rotation import Pole, to_rotated

_SLIVER = 1e-4  # of the smaller cell; coordinates stored as float32 leave such overlaps
_MOST_DEGREES_IN_A_SIDE = 0.25  # of a curved cell's outline


def overlaps(source: Places, pole: Pole | None, target: Places, rows: range, columns: range) -> Any:
    """A sparse matrix of the share of each of the window's cells that each source cell covers."""
    if target.sites is not None:
        return _samples(source, pole, target.take(slice(rows.start, rows.stop), slice(None)))
    west, east, south, north = _sides(source)
    outlines = _outlines(target, rows, columns, pole)
    outlines[..., 0] -= 360 * np.round((outlines[:, :1, 0] - (west.min() + east.max()) / 2) / 360)
    found: list[tuple[np.ndarray, ...]] = []
    for turn in (-360, 0, 360):  # a cell may lie across the source's own date line
        cells = shapely.polygons(outlines + np.array([turn, 0]))
        left, bottom, right, top = shapely.total_bounds(cells)
        near = np.meshgrid(
            np.flatnonzero((north > bottom) & (south < top)),
            np.flatnonzero((east > left) & (west < right)),
            indexing="ij",
        )
        row, column = (each.ravel() for each in near)
        boxes = shapely.box(west[column], south[row], east[column], north[row])
        ours, theirs = shapely.STRtree(boxes).query(cells)
        shared = shapely.area(shapely.intersection(cells[ours], boxes[theirs]))
        areas = shapely.area(cells)[ours]
        kept = shared > _SLIVER * np.minimum(areas, shapely.area(boxes)[theirs])
        found.append(((shared / areas)[kept], ours[kept], (row * len(west) + column)[theirs][kept]))
    shares, ours, theirs = map(np.concatenate, zip(*found, strict=True))
    return scipy.sparse.coo_array((shares, (ours, theirs)), (len(outlines), source.size))


def _samples(source: Places, pole: Pole | None, sites: Places) -> Any:
    cells = source.cells_at(*to_rotated(sites.lat, sites.lon, pole))
    inside = np.flatnonzero(cells >= 0)
    return scipy.sparse.coo_array((np.ones(len(inside)), (inside, cells[inside])), (sites.size, source.size))


def _sides(places: Places) -> tuple[np.ndarray, ...]:
    """West and east of each column, and the sines of south and north of each row."""
    west, east, south, north = places.sides
    return west, east, np.sin(np.radians(south)), np.sin(np.radians(north))


def _outlines(target: Places, rows: range, columns: range, pole: Pole | None) -> np.ndarray:
    """(cell, corner, [x, y])."""
    west, east, south, north = _sides(target)
    count = int(np.ceil((east - west).max() / _MOST_DEGREES_IN_A_SIDE)) if pole else 1
    along = np.arange(count) / count
    across = np.concatenate([along, np.ones(count), 1 - along, np.zeros(count)])
    x = west[columns, None] + (east - west)[columns, None] * across
    y = south[rows, None] + (north - south)[rows, None] * np.roll(across, count)
    x, y = (each.reshape(-1, 4 * count) for each in np.broadcast_arrays(x[None], y[:, None]))
    if pole:
        lat, x = to_rotated(np.degrees(np.arcsin(y)), x, pole)
        x, y = np.unwrap(x, period=360), np.sin(np.radians(lat))
    return np.stack([x, y], axis=-1)
