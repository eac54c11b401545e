"""Where the cells are: on a latitude-longitude grid, or at sites."""

import hashlib
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

EARTH_RADIUS_KM = 6371.0072  # the radius of a sphere with the Earth's area
_LONE_CELL_DEGREES = 0.25
SAME_SITE_DEGREES = 0.5  # a product's nearest cell may be this far from a station
_SAME_PLACE_DEGREES = 1e-4  # about ten metres; covers coordinates stored as float32


@dataclass(frozen=True, eq=False)
class Places:
    """Cells in rows and columns. Sites are the rows of a single column; their coordinates may be NaN."""

    lat: np.ndarray
    lon: np.ndarray
    sites: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.lat), len(self.lon) if self.sites is None else 1

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def dims(self) -> tuple[str, ...]:
        return ("lat", "lon") if self.sites is None else ("site",)

    @property
    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """The latitude and longitude of each cell."""
        if self.sites is not None:
            return self.lat, self.lon
        return np.repeat(self.lat, len(self.lon)), np.tile(self.lon, len(self.lat))

    @cached_property
    def fingerprint(self) -> str:
        axes = [np.asarray(axis).tolist() for axis in (self.lat, self.lon, self.sites)]
        return hashlib.sha256(repr(axes).encode()).hexdigest()

    @cached_property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """The cell edges of a grid: in longitude from west to east, and in latitude."""
        lon = np.sort(eastward(self.lon))
        return _cell_edges(lon, self.lat), _cell_edges(self.lat, lon)

    @property
    def sides(self) -> tuple[np.ndarray, ...]:
        """The west and east edges of each column, and the south and north edges of each row, within ±90°."""
        x, y, rank = self.edges[0], self.edges[1].clip(-90, 90), eastward(self.lon).argsort().argsort()
        return x[rank], x[rank + 1], y[:-1], y[1:]

    @cached_property
    def spacing(self) -> float:
        """The side, in degrees, of a square as large as a grid's usual cell."""
        sides = (np.median(np.diff(edges)) for edges in self.edges)
        return 0.0 if self.sites is not None else float(np.sqrt(math.prod(sides)))

    @cached_property
    def is_unnamed(self) -> bool:
        """Whether the sites have only the numbered names that lmm gives."""
        return self.sites is not None and all(re.fullmatch(r"site\d+", str(site)) for site in self.sites)

    @property
    def is_lone_point(self) -> bool:
        """Whether this is a single site that has coordinates but no name."""
        return self.sites is not None and list(self.sites) == ["site1"] and not np.isnan(self.lat[0])

    def __str__(self) -> str:
        count = "{} × {} cells".format(*self.shape) if self.sites is None else f"{self.size} site(s)"
        if not self.size or np.isnan(self.lat).all():
            return count
        (south, north), (west, east) = ((np.nanmin(axis), np.nanmax(axis)) for axis in (self.lat, self.lon))
        return f"{count}, latitude {south:g} to {north:g}, longitude {west:g} to {east:g}"

    def name(self, cell: int) -> str:
        row, column = divmod(cell, self.shape[1])
        if self.sites is not None and not self.is_lone_point:
            return f"site {self.sites[row]}"
        return f"latitude {self.lat[row]:g}, longitude {self.lon[column]:g}"

    def areas(self) -> np.ndarray:
        """Return the area of each cell of a grid, in km². Each site has the value 1."""
        if self.sites is not None:
            return np.ones(self.shape)
        west, east, south, north = self.sides
        heights = np.sin(np.radians(north)) - np.sin(np.radians(south))
        return np.outer(heights, np.radians(east - west)) * EARTH_RADIUS_KM**2

    def cell_at(self, lat: float, lon: float) -> int | None:
        """Return the index of the cell that holds a point, or of the site at that point, or None."""
        if self.sites is not None:
            matches = np.flatnonzero(np.hypot(self.lat - lat, self.lon - lon) < _SAME_PLACE_DEGREES)
            return int(matches[0]) if matches.size else None
        cell = int(self.cells_at(np.array([lat]), np.array([lon]))[0])
        return cell if cell >= 0 else None

    def cells_at(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """Return the index of the grid cell that holds each point, or −1 for a point outside the grid."""
        (x, y), ours = self.edges, eastward(self.lon)
        rows = y.searchsorted(lat, "right") - 1
        columns = x.searchsorted((lon - x[0]) % 360 + x[0], "right") - 1
        is_inside = (rows >= 0) & (rows < self.shape[0]) & (columns < self.shape[1])
        return np.where(is_inside, rows * self.shape[1] + ours.argsort()[columns % self.shape[1]], -1)

    def inside(self, box: tuple[float, float, float, float] | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows and columns of the cells whose centres are in a box."""
        if box is None:
            return np.arange(self.shape[0]), np.arange(self.shape[1])
        west, south, east, north = np.add(box, np.array([-1, -1, 1, 1]) * _SAME_PLACE_DEGREES)
        width = east - west + 360 * (box[0] > box[2])  # such a box lies across the date line
        rows, columns = (self.lat >= south) & (self.lat <= north), (self.lon - west) % 360 <= width
        if self.sites is None:
            return np.flatnonzero(rows), np.flatnonzero(columns)
        return np.flatnonzero(rows & columns), np.arange(1)

    def take(self, rows: np.ndarray | slice, columns: np.ndarray | slice) -> "Places":
        if self.sites is None:
            return Places(self.lat[rows], self.lon[columns])
        return Places(self.lat[rows], self.lon[rows], self.sites[rows])

    def is_same_as(self, other: "Places") -> bool:
        """Return whether both have the same places in the same order."""
        rows = self.rows_matching(other)
        return rows is not None and bool((np.diff(rows) == 1).all())

    def rows_matching(self, other: "Places") -> np.ndarray | None:
        """Return these rows in the order of `other`, or None if the two are not the same places."""
        if self.shape != other.shape or self.dims != other.dims:
            return None
        rows = np.arange(self.shape[0])
        if self.sites is not None and other.sites is not None:
            row_of = {str(site): row for row, site in enumerate(self.sites)}
            if row_of.keys() != {str(site) for site in other.sites}:
                return None
            rows = np.array([row_of[str(site)] for site in other.sites])
        ours = self.take(rows, slice(None))
        offsets = np.concatenate([ours.lat - other.lat, ours.lon - other.lon])
        return None if (np.abs(offsets) > _SAME_PLACE_DEGREES).any() else rows


def means_over_cells(weights: Any, values: np.ndarray) -> np.ndarray:
    """Return weighted means over the last axis, ignoring cells without a value.

    `weights` is a sparse (place, cell) matrix.
    """
    flat = values.reshape(-1, values.shape[-1]).T
    is_known = np.isfinite(flat)
    means = weights @ np.where(is_known, flat, 0)
    if (is_known == is_known[:, :1]).all():  # one sum of weights then serves all, which halves the memory
        is_known = is_known[:, :1]
    known = weights @ is_known.astype(np.float32)
    means /= np.where(known > 0, known, np.nan)
    return means.T.reshape(*values.shape[:-1], -1)


def name_key(name: object) -> str:
    """Return a key that is equal for names that differ only in letter case, spacing or Unicode form."""
    spaced = re.sub(r"[\s_\u200b\ufeff]+", " ", unicodedata.normalize("NFKC", str(name)).casefold())
    return re.sub(r"(?<!\d) | (?!\d)", "", spaced)  # the ids 1_11 and 11_1 differ


def without_leading_zeros(name: str) -> str:
    """Return an id such as 007 as a spreadsheet saves it. Any other name is unchanged."""
    return re.sub(r"^0+(?=\d+$)", "", name)


def rows_named(names: Iterable[object], wanted: Iterable[object]) -> np.ndarray:
    """Return the position of each wanted name in `names`, or −1.

    Other spellings match as in `rows_spelt`. If no name matches, `rows_with_added_words` is tried.
    """
    name_texts, wanted_texts = list(map(str, names)), list(map(str, wanted))
    rows = rows_spelt(name_texts, wanted_texts)
    return rows if (rows >= 0).any() else rows_with_added_words(name_texts, wanted_texts)


def rows_spelt(names: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
    """Return the position of each wanted name in `names`, or −1.

    A name without an exact match may match one that differs in its `name_key` or its leading zeros, if only
    one does and no other name has taken it.
    """
    exact = {name: row for row, name in enumerate(names)}
    rows = np.array([exact.get(name, -1) for name in wanted], int)
    for spelling in (name_key, without_leading_zeros):
        if (rows >= 0).all():
            break
        alike: dict[str, int] = {}
        for name, row in exact.items():
            alike[spelling(name)] = -1 if spelling(name) in alike else row
        alike_rows = np.array([alike.get(spelling(name), -1) for name in wanted], int)
        rows = np.where((rows >= 0) | np.isin(alike_rows, rows), rows, alike_rows)
    return rows


def rows_with_added_words(names: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
    """Return the same positions if one list adds the same words to each name of the other.

    The files "Station A" and "Station B" give the sites A and B, which another table may name in full. Every
    name of the shorter form must match, and there must be two or more.
    """
    rows = np.full(len(wanted), -1)
    if (longer_rows := _rows_of_longer(names, wanted)) is not None:
        return longer_rows
    if (longer_rows := _rows_of_longer(wanted, names)) is not None:
        rows[longer_rows] = np.arange(len(names))
    return rows


def _rows_of_longer(longer: Sequence[str], shorter: Sequence[str]) -> np.ndarray | None:
    def words_in(name: str) -> list[str]:
        return [name_key(word) for word in re.split(r"[\s_-]+", name) if word]

    if len(set(shorter)) < 2:
        return None
    longer_words = [words_in(name) for name in longer]
    row_of = {tuple(sorted(words)): row for row, words in enumerate(longer_words)}
    first, matches = Counter(words_in(shorter[0])), []
    for words in longer_words:
        if first and first < Counter(words):
            added = list((Counter(words) - first).elements())
            rows = []
            for name in shorter:
                if (row := row_of.get(tuple(sorted(words_in(name) + added)))) is None:
                    break
                rows.append(row)
            if len(set(rows)) == len(shorter):
                matches.append(rows)
    return np.array(matches[0]) if len(matches) == 1 else None


def eastward(lon: np.ndarray) -> np.ndarray:
    """Return the longitudes, continued past 180° if that joins a region that crosses the date line."""
    return lon % 360 if np.ptp(lon % 360) < np.ptp(lon) - 1 else lon


def _cell_edges(centres: np.ndarray, other_axis: np.ndarray) -> np.ndarray:
    """Return the edges halfway between ascending centres. A single row or column gets square cells."""
    steps = np.diff(centres) if len(centres) > 1 else np.diff(np.sort(other_axis))[:1]
    steps = steps if steps.size else np.array([_LONE_CELL_DEGREES])
    return np.concatenate(
        [centres[:1] - steps[0] / 2, (centres[:-1] + centres[1:]) / 2, centres[-1:] + steps[-1] / 2]
    )
