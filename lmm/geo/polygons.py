"""Zones from GeoJSON, a GeoPackage or a shapefile, in longitude and latitude."""

import warnings
from collections import Counter
from dataclasses import dataclass

import numpy as np
import shapely

from lmm.core.errors import InputError, first_few, first_line, needs_extra, suggest
from lmm.storage.location import Location
from lmm.storage.zips import ZIP, members

with needs_extra("geo", "Reading polygons"):
    import pyogrio
    import pyproj

MAX_BYTES = 10**9
MAX_ZONES = 50_000

# Only formats that hold their own shapes. Others, such as VRT, can make GDAL fetch any address.
_SIGNATURES = (b"{", b"SQLite format 3", b"\x00\x00\x27\x0a", ZIP)
_USUAL_NAMES = (
    "name",
    "shapename",
    "name_3",
    "name_2",
    "name_1",
    "adm3_en",
    "adm2_en",
    "adm1_en",
    "district",
)
_USUAL_IDS = ("id", "uid", "dhis2_id", "orgunit")


@dataclass(frozen=True, eq=False)
class Polygons:
    names: list[str]
    ids: list[str]
    shapes: np.ndarray
    warnings: list[str]


def read_polygons(
    path: str, name_key: str | None = None, id_key: str | None = None, needs_names: bool = True
) -> Polygons:
    shapes, crs, fields = _read(Location(path))
    if not crs:
        raise InputError(f"{path} has no projection. Put its .prj file beside it, or set one in QGIS.")
    # First, since adding points to an outline that crosses itself drops a part of it.
    is_invalid = ~shapely.is_valid(shapes)
    shapes = _repaired(shapes)
    if not (system := pyproj.CRS(crs)).equals("EPSG:4326", ignore_axis_order=True):
        project = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform
        shapes = shapes if system.is_geographic else shapely.segmentize(shapes, 5000)
        shapes = shapely.transform(shapes, lambda points: np.column_stack(project(*points.T)))
    if not (np.abs(shapely.total_bounds(shapes)) <= np.array([180, 90, 180, 90]) + 0.01).all():
        raise InputError(
            f"{path} has coordinates that are not longitude and latitude, and no projection that explains "
            "them. Set its projection in QGIS."
        )
    names = _column(fields, name_key, _USUAL_NAMES, path, "--zone-name")
    if names is None and needs_names:
        raise InputError(
            f"{path} has no property 'name'. Choose one of {', '.join(fields) or 'none'} with --zone-name."
        )
    names = [name or f"zone {at + 1}" for at, name in enumerate(names or [""] * len(shapes))]
    notes = []
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        notes.append(
            f"Several zones are named {_some(repeated)}; each has its place in the file added to its name."
        )
        names = [f"{name} ({at + 1})" if name in repeated else name for at, name in enumerate(names)]
    if is_invalid.any():
        notes.append(f"Repaired the outlines of {_some([names[at] for at in np.flatnonzero(is_invalid)])}.")
    if (is_flat := ~(shapely.area(shapes) > 0)).any():
        raise InputError(
            f"In {path}, {_some([names[at] for at in np.flatnonzero(is_flat)])} has no area. Give polygons, "
            "not points or lines."
        )
    ids = _column(fields, id_key, _USUAL_IDS, path, "--zone-id") or names
    if "" in ids or len(set(ids)) < len(ids):
        notes.append("The zones' ids are incomplete or repeated, so their names stand in for them.")
        ids = names
    return Polygons(names, ids, _repaired(shapes), notes)


def _repaired(shapes: np.ndarray) -> np.ndarray:
    return np.where(shapely.is_valid(shapes), shapes, shapely.buffer(shapely.make_valid(shapes), 0))


def _read(location: Location) -> tuple[np.ndarray, str | None, dict[str, np.ndarray]]:
    try:
        if not 0 < (size := location.info()["size"]) <= MAX_BYTES:
            raise InputError(f"{location} is empty, or over {MAX_BYTES // 10**9} GB. Simplify its outlines.")
        signature = location.read(0, min(size, 200)).removeprefix(b"\xef\xbb\xbf").lstrip()
        is_zip = signature.startswith(ZIP)
        if not signature.startswith(_SIGNATURES) or (
            is_zip and any(name.lower().endswith(".vrt") for name in members(location))
        ):
            raise InputError(
                f"{location} is not GeoJSON in UTF-8, a GeoPackage or a shapefile. Convert it to one of "
                "those."
            )
        source = location.url if location.is_local else location.read()
        with warnings.catch_warnings(action="ignore"):
            if len(layers := pyogrio.list_layers(source)) > 1:
                raise InputError(
                    f"{location} has several layers: {', '.join(layers[:, 0])}. Save one as a file of its "
                    "own."
                )
            facts, _, shapes, columns = pyogrio.raw.read(source, force_2d=True, max_features=MAX_ZONES + 1)
    except FileNotFoundError:
        raise InputError(f"The polygon file {location} does not exist. Check the path.") from None
    except (RuntimeError, UnicodeError) as error:
        raise InputError(f"{location} cannot be read ({first_line(error)}). Save it again.") from None
    if shapes is None or not 0 < len(shapes) <= MAX_ZONES:
        raise InputError(f"{location} must hold from 1 to {MAX_ZONES:,} polygons. Check it, or split it.")
    return (
        shapely.from_wkb(shapes, on_invalid="fix"),
        facts["crs"],
        dict(zip(facts["fields"], columns, strict=True)),
    )


def _column(
    fields: dict[str, np.ndarray], asked: str | None, usual: tuple[str, ...], path: str, flag: str
) -> list[str] | None:
    spellings = {name.lower(): name for name in fields}
    if asked and asked.lower() not in spellings:
        raise InputError(f"{path} has no property '{asked}' for {flag}. {suggest(asked, fields)}")
    key = next((spellings[name] for name in ([asked.lower()] if asked else usual) if name in spellings), None)
    return None if key is None else ["" if value is None else str(value).strip() for value in fields[key]]


def _some(names: list[str]) -> str:
    return first_few([f"'{name}'" for name in names], 5)
