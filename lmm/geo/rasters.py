"""Rasters in any projection, summed or averaged over polygons by exactextract."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from lmm.core.errors import InputError, LmmError, first_line, needs_extra
from lmm.core.places import Places
from lmm.geo.outlines import cell_polygons
from lmm.storage.location import Location

with needs_extra("geo", "Reading a raster"):
    import pyproj
    import rasterio
    from exactextract import exact_extract
    from rasterio.io import DatasetReader

MAX_PIXELS = 50 * 10**9

# Only formats that hold their own pixels. Others, such as VRT, can make GDAL fetch any address.
_DRIVERS = ["GTiff", "AAIGrid", "netCDF", "HFA", "EHdr", "ENVI", "RRASTER"]
_AT_ONCE = 2000
_SIDE_DEGREES = 0.05  # outlines get a corner this often, so that they bend with a projection


class Raster:
    """The first band. Polygons and points are in longitude and latitude."""

    def __init__(self, dataset: Any, label: str) -> None:
        self._dataset, self.label = dataset, label
        if dataset.crs is None:
            raise InputError(
                f"{label} has no projection. Put its .prj file beside it, or set one with gdal_edit."
            )
        if dataset.width * dataset.height > MAX_PIXELS or dataset.count != 1:
            raise InputError(
                f"{label} must have one band and at most {MAX_PIXELS:,} pixels. Cut out what you need."
            )
        self._is_geographic = dataset.crs.is_geographic
        self._to_own = pyproj.Transformer.from_crs("EPSG:4326", dataset.crs.to_wkt(), always_xy=True)

    def means(self, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By area, and the share of each polygon that has values."""
        weight = f"coverage_weight={self._area}"
        mean, area, whole = self._extract(
            polygons, [f"mean({weight})", f"count({weight})", f"count({weight},default_value=0)"]
        )
        with np.errstate(invalid="ignore"):
            return np.array(mean, float), np.nan_to_num(np.array(area, float) / np.array(whole, float))

    def totals(self, polygons: np.ndarray, is_density: bool) -> np.ndarray:
        """Of counts, or of densities for each km²."""
        total, least = self._extract(
            polygons, [f"sum(coverage_weight={self._area if is_density else 'fraction'})", "min"]
        )
        if (np.array(least, float) < 0).any():
            raise InputError(f"{self.label} has negative values. Mark missing pixels with its nodata value.")
        return np.array(total, float) * (self._km2 if is_density else 1)

    def pixels(
        self, polygons: np.ndarray, is_density: bool
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each polygon: the count within it, longitude and latitude of each pixel that has a value."""
        for start in range(0, len(polygons), 50):
            operations = [
                "values",
                f"coverage(coverage_weight={self._area if is_density else 'fraction'})",
                "center_x",
                "center_y",
            ]
            for values, share, x, y in zip(
                *self._extract(polygons[start : start + 50], operations), strict=True
            ):
                yield (
                    values * share * (self._km2 if is_density else 1),
                    *self._to_own.transform(x, y, direction="INVERSE"),
                )

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The values of the pixels that hold some points, or NaN."""
        columns, rows = np.floor(~self._dataset.transform * self._to_own.transform(lon, lat))
        inside = (
            (rows >= 0) & (rows < self._dataset.height) & (columns >= 0) & (columns < self._dataset.width)
        )
        values = np.full(len(lon), np.nan)
        blocks = np.where(inside, rows // 1024 * 1e6 + columns // 1024, -1)
        for block in np.unique(blocks[inside]):
            row, column = (each[blocks == block].astype(int) for each in (rows, columns))
            window = ((row.min(), row.max() + 1), (column.min(), column.max() + 1))
            read = self._dataset.read(1, window=window, masked=True).astype(float).filled(np.nan)
            values[blocks == block] = read[row - row.min(), column - column.min()]
        return values * self._dataset.scales[0] + self._dataset.offsets[0]

    def on(self, places: Places, least_share: float = 0) -> np.ndarray:
        """The mean in each cell, or the value at each site, in the shape of the places."""
        if places.sites is not None:
            return self.at(places.lon, places.lat).reshape(places.shape)
        means, shares = self.means(cell_polygons(places))
        return np.where(shares >= least_share, means, np.nan).reshape(places.shape)

    @property
    def _area(self) -> str:
        return "area_spherical_km2" if self._is_geographic else "area_cartesian"

    @property
    def _km2(self) -> float:
        return 1 if self._is_geographic else (self._dataset.crs.linear_units_factor[1] / 1000) ** 2

    def _extract(self, polygons: np.ndarray, operations: list[str]) -> list[list[Any]]:
        columns: list[list[Any]] = [[] for _ in operations]
        named = [f"c{at}={operation}" for at, operation in enumerate(operations)]
        for start in range(0, len(polygons), _AT_ONCE):
            part = polygons[start : start + _AT_ONCE]
            part = part if self._is_geographic else shapely.segmentize(part, _SIDE_DEGREES)
            part = shapely.transform(
                part, lambda points: np.column_stack(self._to_own.transform(*points.T)).clip(-1e9, 1e9)
            )
            features = [
                {"type": "Feature", "properties": {}, "geometry": each.__geo_interface__} for each in part
            ]
            for feature in exact_extract(self._dataset, features, named):
                for at, column in enumerate(columns):
                    column.append(feature["properties"][f"c{at}"])
        return columns


@contextlib.contextmanager
def open_raster(path: str, what: str) -> Iterator[Raster]:
    location, label = Location(path), f"The {what} raster {path}"
    try:
        with contextlib.ExitStack() as stack, rasterio.Env(), warnings.catch_warnings(action="ignore"):
            location.info()
            name = (
                location.url
                if location.is_local
                else stack.enter_context(rasterio.MemoryFile(location.read())).name
            )
            yield Raster(stack.enter_context(DatasetReader(name, driver=_DRIVERS)), label)
    except LmmError:
        raise
    except FileNotFoundError:
        raise InputError(f"{label} does not exist. Check the path.") from None
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"{label} cannot be read ({first_line(error)}). Give a GeoTIFF or an ASCII grid."
        ) from None
