"""Rasters summed or averaged over polygons by exactextract.

Polygons are moved into the plane of the raster's columns and rows, so that its projection, its orientation
and the way that it counts longitudes make no difference.
"""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import shapely

from lmm.core.errors import InputError, LmmError, first_line, needs_extra
from lmm.core.places import Places
from lmm.geo.outlines import cell_polygons, only_areas, repaired
from lmm.geo.pixels import Box, Pixels
from lmm.storage.location import Location

with needs_extra("geo", "Reading a raster"):
    import pyproj
    import rasterio
    from exactextract import exact_extract
    from exactextract.raster import RasterSource
    from rasterio.io import DatasetReader

MAX_PIXELS = 50 * 10**9

# Only formats that hold their own pixels. Others, such as VRT, can make GDAL fetch any address.
_DRIVERS = ["GTiff", "AAIGrid", "netCDF", "HFA", "EHdr", "ENVI", "RRASTER"]
_AT_ONCE = 2000
_SIDE_DEGREES = 0.05  # outlines get a corner this often, so that they bend with a projection

_Layer = Callable[[Box], np.ndarray]


class Raster:
    """The first band. Polygons and points are in longitude and latitude."""

    def __init__(self, dataset: Any, kind: str, marks: Sequence[float], label: str) -> None:
        self._dataset, self._kind, self.label = dataset, kind, label
        if dataset.crs is None:
            raise InputError(
                f"{label} has no projection. Put its .prj file beside it, or set one with gdal_edit."
            )
        if dataset.width * dataset.height > MAX_PIXELS or dataset.count != 1:
            raise InputError(
                f"{label} must have one band and at most {MAX_PIXELS:,} pixels. Cut out what you need."
            )
        self._to_own = pyproj.Transformer.from_crs("EPSG:4326", dataset.crs.to_wkt(), always_xy=True)
        self._pixels = Pixels(dataset, kind, marks, label)
        self._frame = shapely.box(0, -dataset.height, dataset.width, 0)
        self._turns = (0, 360, -360) if dataset.crs.is_geographic else (0,)
        self.warnings = self._pixels.warnings

    def means(self, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By area, and the share of each polygon that has values."""
        inside, areas = self._scanned(polygons)
        mean, count = self._extract(
            inside, ["weighted_mean", "count"], self._pixels.read, self._pixels.square_kilometres
        )
        return np.array(mean, float), np.array(count, float) / areas

    def totals(self, polygons: np.ndarray) -> np.ndarray:
        """Of people."""
        return np.array(self._extract(self._scanned(polygons)[0], ["sum"], self._people)[0], float)

    def shares_within(self, polygons: np.ndarray) -> np.ndarray:
        """How much of each lies within the raster's extent."""
        inside, areas = self._in_plane(polygons)
        return shapely.area(inside) / areas

    def pixels(self, polygons: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each polygon: the people within it, longitude and latitude of each pixel that has a value."""
        inside, operations = self._scanned(polygons)[0], ["values", "coverage", "center_x", "center_y"]
        for start in range(0, len(inside), 50):
            for values, share, x, y in zip(
                *self._extract(inside[start : start + 50], operations, self._people), strict=True
            ):
                east, north = self._dataset.transform * (x, -y)
                yield values * share, *self._to_own.transform(east, north, direction="INVERSE")

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The values of the pixels that hold some points, or NaN."""
        values, (height, width) = np.full(len(lon), np.nan), self._dataset.shape
        for turn in self._turns:
            x, y = self._plane_points(np.column_stack([lon, lat]), turn).T
            rows, columns = np.floor(-y), np.floor(x)
            inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width) & np.isnan(values)
            blocks = np.where(inside, rows // 1024 * 1e6 + columns // 1024, -1)
            for block in np.unique(blocks[inside]):
                row, column = (each[blocks == block].astype(int) for each in (rows, columns))
                box = Box(slice(row.min(), row.max() + 1), slice(column.min(), column.max() + 1))
                self._pixels.find_marks(box)
                values[blocks == block] = self._pixels.read(box)[row - row.min(), column - column.min()]
        return values

    def on(self, places: Places, least_share: float = 0) -> np.ndarray:
        """The mean in each cell, or the value at each site, in the shape of the places."""
        if places.sites is not None:
            return self.at(places.lon, places.lat).reshape(places.shape)
        means, shares = self.means(cell_polygons(places))
        return np.where(shares >= least_share, means, np.nan).reshape(places.shape)

    def _people(self, box: Box) -> np.ndarray:
        values = self._pixels.read(box)
        return values * self._pixels.square_kilometres(box) if self._kind == "population density" else values

    def _plane_points(self, points: np.ndarray, turn: int) -> np.ndarray:
        """x is the column, and y less the row."""
        x, y = np.clip(self._to_own.transform(*points.T), -1e9, 1e9)
        columns, rows = ~self._dataset.transform * (x + turn, y)
        return np.column_stack([columns, -rows])

    def _in_plane(self, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What lies on the raster of each, and its whole area in pixels."""
        polygons = (
            polygons if self._dataset.crs.is_geographic else shapely.segmentize(polygons, _SIDE_DEGREES)
        )
        inside = np.full(len(polygons), shapely.Polygon())
        for turn in self._turns:
            moved = repaired(shapely.transform(polygons, partial(self._plane_points, turn=turn)))
            if (touches := shapely.intersects(moved, self._frame)).any():
                clipped = shapely.intersection(moved[touches], self._frame)
                inside[touches] = shapely.union(inside[touches], only_areas(clipped))
        return inside, shapely.area(moved)

    def _scanned(self, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In the plane, once the marks beneath them are known."""
        inside, areas = self._in_plane(polygons)
        if not shapely.is_empty(inside).all():
            left, bottom, right, top = shapely.total_bounds(inside)
            self._pixels.find_marks(
                Box(slice(int(-top), math.ceil(-bottom)), slice(int(left), math.ceil(right)))
            )
        return inside, areas

    def _extract(
        self, polygons: np.ndarray, operations: list[str], values: _Layer, weights: _Layer | None = None
    ) -> list[list[Any]]:
        columns: list[list[Any]] = [[] for _ in operations]
        named = [f"c{at}={operation}" for at, operation in enumerate(operations)]
        sources = [_Source(self._dataset.shape, layer) if layer else None for layer in (values, weights)]
        nowhere = shapely.box(-2, 1, -1, 2)
        for start in range(0, len(polygons), _AT_ONCE):
            features = [
                {
                    "type": "Feature",
                    "properties": {},
                    "geometry": (nowhere if each.is_empty else each).__geo_interface__,
                }
                for each in polygons[start : start + _AT_ONCE]
            ]
            for feature in exact_extract(sources[0], features, named, weights=sources[1]):
                for at, column in enumerate(columns):
                    column.append(feature["properties"][f"c{at}"])
        return columns


class _Source(RasterSource):
    def __init__(self, shape: tuple[int, int], layer: _Layer) -> None:
        super().__init__()
        self._shape, self._layer = shape, layer

    def res(self) -> tuple[float, float]:
        return 1.0, 1.0

    def extent(self) -> tuple[float, float, float, float]:
        return 0.0, -float(self._shape[0]), float(self._shape[1]), 0.0

    def nodata_value(self) -> None:
        return None

    def srs_wkt(self) -> None:
        return None

    def read_window(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        if not width * height:
            return np.zeros((height, width))
        return np.ascontiguousarray(self._layer(Box(slice(row, row + height), slice(column, column + width))))


@contextlib.contextmanager
def open_raster(path: str, kind: str, marks: Sequence[float] = ()) -> Iterator[Raster]:
    """`kind` is one that `Pixels` knows, and `marks` stand for missing pixels."""
    location, label = Location(path), f"The {kind} raster {path}"
    try:
        with contextlib.ExitStack() as stack, rasterio.Env(), warnings.catch_warnings(action="ignore"):
            location.info()
            name = (
                location.url
                if location.is_local
                else stack.enter_context(rasterio.MemoryFile(location.read())).name
            )
            yield Raster(stack.enter_context(DatasetReader(name, driver=_DRIVERS)), kind, marks, label)
    except LmmError:
        raise
    except FileNotFoundError:
        raise InputError(f"{label} does not exist. Check the path.") from None
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"{label} cannot be read ({first_line(error)}). Give a GeoTIFF or an ASCII grid."
        ) from None
