"""Which cells or sites belong to which zone. Reports, exports, validation and calibration all use this."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy.sparse
import shapely

from lmm.core.errors import first_few
from lmm.core.place_names import find_names
from lmm.core.places import EARTH_RADIUS_KM, Places
from lmm.core.wording import counted
from lmm.geo.outlines import cell_polygons, pieces_of, square_kilometres

if TYPE_CHECKING:
    from lmm.geo.polygons import Polygons

MOST_NAMED = 10  # zones or sites in one warning
NEARLY_ALL = 0.99  # a zone counts as covered from this share on


@dataclass(frozen=True, eq=False)
class ZoneMatch:
    """The overlaps of zones with cells or sites. The arrays have one element for each overlap."""

    zone: np.ndarray
    cell: np.ndarray
    outline: np.ndarray  # a polygon, or a site's point
    places: Places
    zone_count: int
    warnings: list[str]

    def matrix(self, values: np.ndarray) -> scipy.sparse.csr_array:
        """Arrange one value for each overlap as a (zone, cell) matrix."""
        return scipy.sparse.csr_array((values, (self.zone, self.cell)), (self.zone_count, self.places.size))

    def areas(self) -> scipy.sparse.csr_array:
        """Return the (zone, cell) areas in km². A site counts as 1."""
        return self.matrix(_areas(self.outline, self.places))

    @cached_property
    def merged(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells that are in any zone, and the outline of the part of each that zones cover."""
        by_cell = np.argsort(self.cell, kind="stable")
        cells, starts = np.unique(self.cell[by_cell], return_index=True)
        if self.places.sites is not None or len(cells) == len(self.cell):
            return cells, self.outline[by_cell][starts]
        groups = np.split(self.outline[by_cell], starts[1:])
        return cells, np.array([shapely.union_all(group) for group in groups])

    def areas_in_any_zone(self) -> np.ndarray:
        """Return the km² of each cell that lie in any zone. A site counts as 1."""
        cells, outlines = self.merged
        return np.bincount(cells, _areas(outlines, self.places), self.places.size)


class ZoneSet(NamedTuple):
    """Some zones, and how they lie on a run's cells or sites."""

    names: list[str]
    ids: list[str]
    shapes: np.ndarray  # polygons, or the points of sites
    match: ZoneMatch
    warnings: list[str]


def match_zones(zones: "Polygons", places: Places) -> ZoneMatch:
    """Match cells to zones by their overlap, and sites by name or id first and by position second."""
    zone, cell, outline = pieces_of(zones.shapes, places)
    if places.sites is None:
        return ZoneMatch(zone, cell, outline, places, len(zones.names), [])

    named_site = _sites_named_by_zones(zones, places.sites)
    named_zones = np.flatnonzero(named_site >= 0)
    points = cell_polygons(places)
    is_outside = ~shapely.intersects(zones.shapes[named_zones], points[named_site[named_zones]])
    # A site that a zone names counts for no neighbour. But if it lies inside that zone, it may also count for
    # a larger zone that has no site of its own, such as a region.
    is_named, is_misplaced = np.isin(cell, named_site), np.isin(cell, named_site[named_zones[is_outside]])
    is_by_position = ~is_named | ((named_site[zone] < 0) & ~is_misplaced)
    zone, cell = zone[is_by_position], cell[is_by_position]

    warnings = _about_sites_outside(zones, places, named_zones[is_outside], named_site)
    if len(zone):
        pairs = [f"{places.sites[site]} in {zones.names[row]}" for row, site in zip(zone, cell, strict=True)]
        warnings.append(
            f"{counted(len(set(cell)), 'site')} matched to zones by position, and not by name or id: "
            f"{first_few(pairs, MOST_NAMED)}. To match by name, give --zone-name or --zone-id the property "
            "that holds the sites' names."
        )
    zone, cell = np.concatenate([zone, named_zones]), np.concatenate([cell, named_site[named_zones]])
    if unused := [str(places.sites[site]) for site in np.setdiff1d(np.arange(places.size), cell)]:
        warnings.append(f"These sites lie in no zone, and are left out: {first_few(unused, MOST_NAMED)}.")
    return ZoneMatch(zone, cell, points[cell], places, len(zones.names), warnings)


def zones_of_polygons(polygons: "Polygons", places: Places) -> ZoneSet:
    match = match_zones(polygons, places)
    return ZoneSet(polygons.names, polygons.ids, polygons.shapes, match, polygons.warnings + match.warnings)


def without_polygons(places: Places) -> ZoneSet:
    """Make a whole grid one zone, or each site a zone of its own."""
    cells, outlines = np.arange(places.size), cell_polygons(places)
    if places.sites is None:
        zone, names = np.zeros_like(cells), ["whole region"]
        shapes = np.array([shapely.box(*shapely.total_bounds(outlines))])
    else:
        zone, names, shapes = cells, [str(site) for site in places.sites], outlines
    return ZoneSet(names, names, shapes, ZoneMatch(zone, cells, outlines, places, len(names), []), [])


def partly_covered(names: list[str], shares: np.ndarray) -> str:
    """List the zones of which only a share is covered, for a warning."""
    pairs = zip(names, shares, strict=True)
    return first_few([f"{name} ({share:.0%})" for name, share in pairs if 0 < share < NEARLY_ALL], MOST_NAMED)


def _sites_named_by_zones(zones: "Polygons", sites: np.ndarray) -> np.ndarray:
    """Return the index of each zone's site, or −1. A name comes before an id."""
    site_names = [str(site) for site in sites]
    by_name, by_id = find_names(site_names, zones.names), find_names(site_names, zones.ids)
    # An id cannot claim a site that another zone has matched by name.
    return np.where((by_name >= 0) | np.isin(by_id, by_name), by_name, by_id)


def _about_sites_outside(
    zones: "Polygons", places: Places, rows: np.ndarray, named_site: np.ndarray
) -> list[str]:
    """Warn of sites that lie outside the zone of their name, since two places may share a name or an id."""
    points, distances = cell_polygons(places), []
    for zone in rows:
        site = named_site[zone]
        if np.isfinite(places.lat[site]):
            nearest = shapely.get_coordinates(shapely.shortest_line(points[site], zones.shapes[zone]))
            east, north = np.radians(nearest[1] - nearest[0])
            km = EARTH_RADIUS_KM * np.hypot(east * np.cos(np.radians(places.lat[site])), north)
            distances.append((km, f"{zones.names[zone]} ({km:,.1f} km)"))
    if not distances:
        return []
    furthest_first = [text for _, text in sorted(distances, reverse=True)]
    return [
        "These zones take the site of their name or id, although it lies outside their outline: "
        f"{first_few(furthest_first, MOST_NAMED)}. If a distance is large, check that they are one place."
    ]


def _areas(outlines: np.ndarray, places: Places) -> np.ndarray:
    return square_kilometres(outlines) if places.sites is None else np.ones(len(outlines))
