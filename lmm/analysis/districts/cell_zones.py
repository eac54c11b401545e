"""A grid's cells as zones, for a run without polygons. A large grid's cells are joined into squares."""

import itertools
from collections import Counter

import numpy as np
import shapely

from lmm.analysis.zone_matching import ZoneMatch, ZoneSet
from lmm.core.places import EARTH_RADIUS_KM, Places, eastward
from lmm.core.wording import coordinates
from lmm.geo.land import has_land
from lmm.geo.outlines import cell_polygons
from lmm.geo.towns import all_towns

_DIRECTIONS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_MOST_KM = 200


def cells_as_zones(places: Places, most: int) -> ZoneSet:
    """Return at most `most` zones that cover the land. They are named after towns."""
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
    counts = np.bincount(zone)
    lat = np.bincount(zone, places.centres[0][cells]) / counts
    lon = np.bincount(zone, eastward(places.centres[1])[cells]) / counts
    ids = [coordinates(*centre) for centre in zip(lat.round(3), lon.round(3), strict=True)]

    towns, town_lat, town_lon = map(np.array, zip(*all_towns(), strict=True))
    nearest = shapely.STRtree(shapely.points(town_lon, town_lat)).nearest(
        shapely.points((lon + 180) % 360 - 180, lat)
    )
    north = np.radians(lat - town_lat[nearest]) * EARTH_RADIUS_KM
    east = np.radians((lon - town_lon[nearest] + 180) % 360 - 180) * EARTH_RADIUS_KM * np.cos(np.radians(lat))
    names = [_way_from(*way) or id for *way, id in zip(towns[nearest], east, north, ids, strict=True)]

    zone_of_cell = np.full(places.size + 1, -1)  # the last one is for points outside the grid
    zone_of_cell[cells] = zone
    zone_of_town = zone_of_cell[places.cells_at(town_lat, town_lon)]
    for town in np.flatnonzero(zone_of_town >= 0)[::-1]:  # so that the largest is written last
        names[zone_of_town[town]] = str(towns[town])
    uses = Counter(names)
    names = [name if uses[name] == 1 else f"{name} ({id})" for name, id in zip(names, ids, strict=True)]
    return ZoneSet(names, ids, shapes, ZoneMatch(zone, cells, outlines, places, len(ids), []), [])


def has_town(name: str) -> bool:
    """Return whether a cell is named by a town within it, and not by a distance or its coordinates."""
    return not name[0].isdigit()


def _way_from(town: str, east: float, north: float) -> str | None:
    """Return a phrase such as "30 km north of Gulu", unless the town is too far away to help."""
    km, eighths = np.hypot(east, north), round(np.degrees(np.arctan2(east, north)) / 45)
    return f"{km:.0f} km {_DIRECTIONS[eighths % 8]} of {town}" if km <= _MOST_KM else None
