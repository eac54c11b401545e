"""The people of each zone and cell, from a raster or from a column."""

import itertools
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy.sparse
import shapely

from lmm.analysis.census_matching import CensusMatch, match_census
from lmm.analysis.zone_matching import MOST_NAMED, NEARLY_ALL, ZoneMatch, ZoneSet, partly_covered
from lmm.analysis.zone_options import ZoneOptions
from lmm.core.errors import InputError, first_few
from lmm.geo.outlines import only_areas, square_kilometres

if TYPE_CHECKING:
    from lmm.geo.rasters import Raster

ALTITUDES = (1000, 1500, 2000, 2500)  # metres, between the bands
_SLIVERS = 0.005  # a smaller share of overlap comes from imprecise borders


class _Parts(NamedTuple):
    """Outlines that cover the zones once."""

    outlines: np.ndarray
    shares: scipy.sparse.csr_array  # (part, cell): how each part's people are shared among the cells


class _Counted(NamedTuple):
    rows: CensusMatch
    is_by_site: bool  # otherwise the rows are of zones


class ZonePeople:
    """The methods take a population's file. `has_data` says which cells have any result."""

    def __init__(
        self,
        zones: ZoneSet,
        options: ZoneOptions,
        has_data: Callable[[], np.ndarray],
        warn: Callable[[str], None],
    ) -> None:
        self._zones, self._options, self._has_data, self._warn = zones, options, has_data, warn
        self._match: ZoneMatch = zones.match
        self._is_grid = zones.match.places.sites is None
        self.in_zones, self.everyone = cache(self._in_zones), cache(self._everyone)
        self.by_altitude, self._counted = cache(self._people_by_altitude), cache(self._match_census)
        if options.population and not options.zones:
            if not self._is_grid and not options.censuses:
                raise InputError(
                    "A raster cannot count the people at a point. Add the sites' outlines with --zones, or "
                    "give a table of their people with --population FILE --population-column NAME."
                )
            if self._is_grid and options.censuses:
                raise InputError("On a grid, --population-column needs the districts' outlines. Add --zones.")

    @cached_property
    def zones_overlap(self) -> bool:
        """Whether some people live in more than one zone."""
        if not self._options.zones:
            return False
        if self._is_grid:
            outlines, merged = self._match.outline, self._match.merged[1]
        else:
            outlines = self._zones.shapes[self._is_in_run]
            merged = shapely.union_all(outlines)
        return bool(shapely.area(outlines).sum() > (1 + _SLIVERS) * np.sum(shapely.area(merged)))

    def warn_of_overlaps(self) -> None:
        if self.zones_overlap:
            self._warn(
                "Some zones overlap. Each zone counts all of its people, so do not add the zones up. The "
                "totals and the altitude bands count each person once."
            )

    def stated_altitudes(self, path: str) -> np.ndarray:
        """Return each zone's altitude in the table of people. It is NaN if the table has none."""
        rows, is_by_site = self._counted(path)
        return (
            self._shares @ rows.altitudes + np.where(self._is_in_run, 0, np.nan)
            if is_by_site
            else rows.altitudes
        )

    def _in_zones(self, path: str) -> scipy.sparse.csr_array:
        """Return the (zone, cell) people."""
        self.warn_of_overlaps()
        if path not in self._options.censuses:
            return self._from_raster(path)
        rows, is_by_site = self._counted(path)
        people = np.nan_to_num(rows.people)
        return self._match.matrix(people[self._match.cell]) if is_by_site else self._spread(people)

    def _everyone(self, path: str) -> np.ndarray:
        """Return the (1, cell) people who live in any zone."""
        if path not in self._options.censuses:
            with self._raster(path) as raster:
                return (raster.totals(self._parts.outlines) @ self._parts.shares)[np.newaxis]
        rows, is_by_site = self._counted(path)
        people = np.nan_to_num(rows.people)
        if is_by_site:
            return (people * (self._match.areas_in_any_zone() > 0))[np.newaxis]
        if self.zones_overlap:
            people = self._without_smaller_zones_people(people)
        return (people @ self._shares)[np.newaxis]

    @cached_property
    def _shares(self) -> scipy.sparse.csr_array:
        """The (zone, cell) shares of each zone's area or sites that have results."""
        areas = self._match.areas() @ scipy.sparse.diags_array(self._has_data().astype(float))
        totals = areas.sum(axis=1)
        if self._is_grid:  # as with a raster, the people of a part that has no results are left out
            whole = square_kilometres(self._zones.shapes)
            totals = np.where(totals < NEARLY_ALL * whole, whole, totals)
        return scipy.sparse.csr_array(scipy.sparse.diags_array(1 / np.where(totals > 0, totals, 1)) @ areas)

    @property
    def _is_in_run(self) -> np.ndarray:
        return np.asarray(self._shares.sum(axis=1) > 0)

    def _spread(self, people: np.ndarray) -> scipy.sparse.csr_array:
        return scipy.sparse.csr_array(scipy.sparse.diags_array(people) @ self._shares)

    @cached_property
    def _parts(self) -> _Parts:
        if not self._is_grid:
            return _Parts(self._without_smaller_zones, self._shares)
        cells, outlines = self._match.merged
        positions, shape = (np.arange(len(cells)), cells), (len(cells), self._match.places.size)
        return _Parts(outlines, scipy.sparse.csr_array((np.ones(len(cells)), positions), shape))

    @cached_property
    def _without_smaller_zones(self) -> np.ndarray:
        """Each zone's outline without what smaller zones cover, as a region without its districts."""
        shapes = self._zones.shapes
        if not self.zones_overlap:
            return shapes
        rank, tree, parts = shapely.area(shapes).argsort().argsort(), shapely.STRtree(shapes), shapes.copy()
        for zone, shape in enumerate(shapes):
            others = tree.query(shape, "intersects")
            smaller = others[(rank[others] < rank[zone]) & self._is_in_run[others]]
            parts[zone] = shapely.difference(shape, shapely.union_all(shapes[smaller]))
        return only_areas(parts)

    def _without_smaller_zones_people(self, people: np.ndarray) -> np.ndarray:
        """Take from each zone the people of the smaller zones within it, who are taken to live evenly."""
        shapes, parts, remaining = self._zones.shapes, self._without_smaller_zones, np.zeros(len(people))
        tree, areas = shapely.STRtree(parts), shapely.area(parts)
        for zone in shapely.area(shapes).argsort():
            others = tree.query(shapes[zone], "intersects")
            shares = shapely.area(shapely.intersection(parts[others], shapes[zone])) / areas[others]
            remaining[zone] = max(people[zone] - remaining[others] @ shares, 0) * self._is_in_run[zone]
        return remaining

    def _match_census(self, path: str) -> _Counted:
        """Match a table's rows to the zones or, failing that, to the sites."""
        census, zones, sites = self._options.censuses[path], self._zones, self._match.places.sites
        attempts = [_Counted(match_census(census, zones.names, zones.ids, self._is_in_run), is_by_site=False)]
        if attempts[0].rows.problem and sites is not None:
            names, is_needed = [str(site) for site in sites], self._shares.sum(axis=0) > 0
            attempts.append(_Counted(match_census(census, names, names, is_needed), is_by_site=True))
        best = max(attempts, key=lambda attempt: (not attempt.rows.problem, attempt.rows.rows_found))
        if best.rows.problem:
            raise InputError(f"The column {census.label} {best.rows.problem}")
        if best.rows.unused:
            self._warn(
                f"These rows of {path} match no {'site' if best.is_by_site else 'zone'}, so their people are "
                f"left out: {first_few(best.rows.unused, MOST_NAMED)}."
            )
        if best.rows.repeated:
            self._warn(f"{path} repeats the people of {best.rows.repeated}. They are counted once.")
        return best

    def _raster(self, path: str) -> AbstractContextManager["Raster"]:
        from lmm.geo.rasters import open_raster  # needs an extra

        kind = "population" if self._options.population_kind == "counts" else "population density"
        return open_raster(path, kind, self._options.missing_values)

    def _from_raster(self, path: str) -> scipy.sparse.csr_array:
        match, names = self._match, self._zones.names
        # A site's outline is only a point, so its people are those of its zone.
        outlines, arrange = (
            (match.outline, match.matrix) if self._is_grid else (self._zones.shapes, self._spread)
        )
        square_degrees = shapely.area(outlines)
        with self._raster(path) as raster:
            people = arrange(raster.totals(outlines))
            covered = arrange(raster.shares_within(outlines) * square_degrees).sum(axis=1)
        for warning in raster.warnings:
            self._warn(warning)
        if not people.sum() > 0:
            raise InputError(
                f"The population raster {path} has no people in the zones, which lie at "
                f"{shapely.total_bounds(outlines).round(2).tolist()}. Check its extent."
            )
        whole = arrange(square_degrees).sum(axis=1)
        if partly := partly_covered(names, covered / np.where(whole > 0, whole, np.nan)):
            self._warn(f"Only partly within {path}, so only that part's people count: {partly}.")
        if empty := list(itertools.compress(names, (whole > 0) & (people.sum(axis=1) == 0))):
            self._warn(f"{path} has no people in {first_few(empty, MOST_NAMED)}, so their means go by area.")
        return people

    def _people_by_altitude(self, path: str) -> tuple[list[str], np.ndarray]:
        """Return the bands' names and their (band, cell) people, by the elevation at each pixel's centre."""
        from lmm.geo.rasters import open_raster  # needs an extra

        names = [
            f"altitude below {ALTITUDES[0]} m",
            *(f"altitude {low} to {high} m" for low, high in itertools.pairwise(ALTITUDES)),
            f"altitude {ALTITUDES[-1]} m or more",
            "altitude unknown",
        ]
        outlines, shares = self._parts
        by_part = np.zeros((len(names), len(outlines)))
        with (
            self._raster(path) as raster,
            open_raster(str(self._options.elevation), "elevation", self._options.missing_values) as elevation,
        ):
            for part, (counts, lon, lat) in enumerate(raster.pixels(outlines)):
                metres = elevation.at(lon, lat)
                bands = np.where(np.isnan(metres), -1, np.searchsorted(ALTITUDES, metres, "right"))
                np.add.at(by_part[:, part], bands, counts)
        people = by_part @ shares
        if not people[:-1].any():
            raise InputError(
                f"The elevation raster {self._options.elevation} has no values where people live. Check its "
                "extent."
            )
        return (names, people) if people[-1].any() else (names[:-1], people[:-1])
