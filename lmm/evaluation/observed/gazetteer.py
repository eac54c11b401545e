"""The places where observations were made, and which of a run's cells each one covers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.sparse

from lmm.core.errors import InputError
from lmm.core.place_names import find_names, without_shared_words
from lmm.core.places import Places, means_over_cells
from lmm.evaluation.observed.options import Choices

_NEAREST_SITE_DEGREES = 0.1


@dataclass(frozen=True, eq=False)
class Gazetteer:
    names: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    weights: scipy.sparse.csr_array  # (place, cell)
    ids: np.ndarray | None = None
    shapes: np.ndarray | None = None

    @classmethod
    def of_cells(cls, places: Places) -> "Gazetteer":
        """Make each cell or site a place."""
        names = np.arange(places.size) if places.sites is None else places.sites
        return cls(names.astype(str), *places.centres, _at_cells(np.arange(places.size), places))

    @classmethod
    def of_points(cls, names: np.ndarray, lat: np.ndarray, lon: np.ndarray, places: Places) -> "Gazetteer":
        """Match each point to the cell that holds it, or to the nearest site if that is close."""
        require_coordinates(places)
        if places.sites is None:
            return cls(names, lat, lon, _at_cells(places.cells_at(lat, lon), places))
        from scipy.spatial import KDTree

        distances, nearest = KDTree(np.column_stack(places.centres)).query(np.column_stack([lat, lon]))
        return cls(
            names, lat, lon, _at_cells(np.where(distances <= _NEAREST_SITE_DEGREES, nearest, -1), places)
        )

    @classmethod
    def of_zones(cls, choices: Choices, places: Places, notes: list[str]) -> "Gazetteer":
        """Match the zones to the run's cells or sites, and add the warnings about that to `notes`."""
        import shapely

        from lmm.analysis.zone_matching import match_zones
        from lmm.geo.polygons import read_polygons  # needs an extra

        zones = read_polygons(str(choices.zones), choices.zone_name, choices.zone_id)
        match = match_zones(zones, places)
        notes += zones.warnings + match.warnings
        lon, lat = shapely.get_coordinates(shapely.point_on_surface(zones.shapes)).T
        return cls(np.array(zones.names), lat, lon, match.areas(), np.array(zones.ids), zones.shapes)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def is_in_run(self) -> np.ndarray:
        return np.asarray(self.weights.sum(axis=1) > 0)

    def take(self, rows: np.ndarray) -> "Gazetteer":
        ids, shapes = (None if array is None else array[rows] for array in (self.ids, self.shapes))
        return Gazetteer(self.names[rows], self.lat[rows], self.lon[rows], self.weights[rows], ids, shapes)

    def means(self, values: np.ndarray) -> np.ndarray:
        return means_over_cells(self.weights, values)

    def find(self, texts: Sequence[str]) -> np.ndarray:
        """Return the place that each text names, or −1.

        If no text matches, words that all the names share are ignored, as in "Huye nasa power" from a file's
        name.
        """
        names = self.names.tolist()
        positions = find_names(names, texts, None if self.ids is None else self.ids.tolist())
        return positions if (positions >= 0).any() else find_names(without_shared_words(names), texts)


def is_on_earth(points: pd.DataFrame) -> pd.Series:
    return (points.lat.abs() <= 90) & (points.lon.abs() <= 360)


def require_coordinates(places: Places) -> None:
    if np.isnan(places.lat).any():
        raise InputError(
            "The run's sites have no coordinates, so they cannot be paired with observations. Give them some."
        )


def _at_cells(cells: np.ndarray, places: Places) -> scipy.sparse.csr_array:
    inside = np.flatnonzero(cells >= 0)
    return scipy.sparse.csr_array((np.ones(len(inside)), (inside, cells[inside])), (len(cells), places.size))
