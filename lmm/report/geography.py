"""Where a run's cells lie on a map."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from matplotlib.path import Path

from lmm.config.regions import Box
from lmm.core.places import Places, eastward
from lmm.core.wording import coordinates
from lmm.geo.basemap import outlines
from lmm.report.towns import Towns

_MOST_CELLS_AS_BARS = 6
_MOST_NAMED = 50


@dataclass(frozen=True, eq=False)
class Geography:
    places: Places
    towns: Towns = field(default_factory=dict)
    outlines: np.ndarray | None = None  # the polygon of each site, or None for a site that has none

    @property
    def is_grid(self) -> bool:
        return self.places.sites is None and self.places.size > 1

    @property
    def is_few(self) -> bool:
        """Whether there are so few sites that bars are clearer than a map."""
        return not self.is_grid and self.places.size <= _MOST_CELLS_AS_BARS

    @property
    def is_mappable(self) -> bool:
        return bool((np.isfinite(self.places.lat) | self.has_outline).all())

    @property
    def has_outline(self) -> np.ndarray:
        return (
            np.zeros(len(self.places.lat), bool)
            if self.outlines is None
            else ~shapely.is_missing(self.outlines)
        )

    @cached_property
    def lon(self) -> np.ndarray:
        return eastward(self.places.lon)

    @cached_property
    def columns(self) -> np.ndarray:
        """The indices of a grid's columns, from west to east."""
        return np.argsort(self.lon)

    @cached_property
    def box(self) -> Box:
        if self.is_grid:
            lon, lat = self.places.edges
            return lon[0], lat[0], lon[-1], lat[-1]
        lon, lat = self.lon[~self.has_outline], self.places.lat[~self.has_outline]
        if self.has_outline.any():
            corners = shapely.total_bounds(self.outlines)
            lon, lat = np.append(lon, corners[::2]), np.append(lat, corners[1::2])
        spans = np.array([np.ptp(lon), np.ptp(lat)])
        room = 1.05 if self.has_outline.all() else 1.25
        side = max(spans.max() * room, 1 if self.places.size > 1 else 12)
        east, north = (np.maximum(spans * room, side * 0.7) - spans) / 2
        return lon.min() - east, lat.min() - north, lon.max() + east, lat.max() + north

    @property
    def stretch(self) -> float:
        """The length of a degree of latitude, divided by that of a degree of longitude."""
        return float(1 / max(np.cos(np.radians((self.box[1] + self.box[3]) / 2)), 0.2))

    @cached_property
    def lines(self) -> dict[str, list[np.ndarray]]:
        return {kind: outlines(kind, self.box) for kind in ("borders", "lakes")}

    @cached_property
    def site_paths(self) -> tuple[Path, ...]:
        """The outlines of the sites that have one."""
        return () if self.outlines is None else self.paths_of(self.outlines[self.has_outline])

    def paths_of(self, shapes: np.ndarray) -> tuple[Path, ...]:
        """Return the polygons as paths, without the detail that a map of the whole box cannot show."""
        (west, _, east, _), paths = self.box, []
        for shape in shapely.simplify(shapes, (east - west) / 400):
            rings = shapely.get_rings(shapely.get_parts(shapely.normalize(shape)))
            paths.append(
                Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
            )
        return tuple(paths)

    @property
    def cities(self) -> dict[str, int]:
        """The index of the cell that contains each town."""
        cells = {name: self.places.cell_at(*point) for name, point in self.towns.items()}
        return {name: cell for name, cell in cells.items() if cell is not None}

    @property
    def marked_cities(self) -> Towns:
        """The towns, with longitudes in the map's range."""
        west = self.box[0] if self.towns else 0
        return {name: (lat, west + (lon - west) % 360) for name, (lat, lon) in self.towns.items()}

    @property
    def marks(self) -> str:
        """The sentence of a caption that explains the towns' dots, if there are any."""
        return " Black dots are the largest towns." if self.towns else ""

    def named_cells(self) -> dict[str, int]:
        """Return the towns' cells by name or, without towns, an evenly spaced selection of places."""
        step = math.ceil(self.places.size / _MOST_NAMED)
        return self.cities or {self.label(cell): cell for cell in range(0, self.places.size, step)}

    def label(self, cell: int) -> str:
        if self.places.sites is not None and not self.places.is_lone_point:
            return str(self.places.sites[cell])
        row, column = divmod(cell, self.places.shape[1])
        return coordinates(self.places.lat[row], self.places.lon[column])
