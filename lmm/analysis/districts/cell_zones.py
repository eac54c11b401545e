"""A grid's cells as zones, for a run without polygons. A large grid's cells are joined into squares."""

import itertools

import numpy as np
import shapely

from lmm.analysis.zone_matching import ZoneMatch, ZoneSet
from lmm.core.places import Places, eastward
from lmm.core.wording import coordinates
from lmm.geo.land import has_land
from lmm.geo.outlines import cell_polygons
from lmm.geo.towns import all_towns


def cells_as_zones(places: Places, most: int) -> ZoneSet:
    """Return at most `most` zones that cover the land. Each is named by its largest town and its centre."""
    cells = np.flatnonzero(has_land(places))
    rows, columns = np.divmod(cells, places.shape[1])
    columns = eastward(places.lon).argsort().argsort()[columns]
    for side in itertools.count(1):
        squares, zone = np.unique(rows // side * places.shape[1] + columns // side, return_inverse=True)
        if len(squares) <= most:
            break

    outlines = cell_polygons(places)[cells]
    groups = np.split(outlines[zone.argsort()], np.cumsum(np.bincount(zone))[:-1])
    shapes = np.array([shapely.union_all(group) for group in groups])
    lat, lon = (axis[cells] for axis in places.centres)
    counts = np.bincount(zone)
    centres = zip(np.bincount(zone, lat) / counts, np.bincount(zone, eastward(lon)) / counts, strict=True)
    ids = [coordinates(round(lat, 3), round(lon, 3)) for lat, lon in centres]

    zone_of_cell = np.full(places.size + 1, -1)  # the last one is for points outside the grid
    zone_of_cell[cells] = zone
    towns, town_lat, town_lon = zip(*all_towns(), strict=True)
    zone_of_town = zone_of_cell[places.cells_at(np.array(town_lat), np.array(town_lon))]
    names = list(ids)
    for town in np.flatnonzero(zone_of_town >= 0)[::-1]:  # so that the largest is written last
        names[zone_of_town[town]] = f"{towns[town]} {ids[zone_of_town[town]]}"
    return ZoneSet(names, ids, shapes, ZoneMatch(zone, cells, outlines, places, len(ids), []), [])
