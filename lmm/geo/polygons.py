"""Zones with their names and ids, in longitude and latitude."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import shapely

from lmm.core.errors import InputError, first_few, needs_extra, suggest
from lmm.geo.outlines import only_areas, repaired
from lmm.geo.polygon_files import read_features

with needs_extra("geo", "Reading polygons"):
    import pyproj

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
    properties: dict[str, np.ndarray] = field(default_factory=dict)


def read_polygons(
    path: str, name_key: str | None = None, id_key: str | None = None, needs_names: bool = True
) -> Polygons:
    shapes, crs, fields, notes = read_features(path)
    if not crs:
        raise InputError(f"{path} has no projection. Put its .prj file beside it, or set one in QGIS.")
    given = _column(fields, name_key, _USUAL_NAMES, path, "--zone-name")
    if given is None and needs_names:
        fix = (
            f"Choose one of {', '.join(fields)} with --zone-name"
            if fields
            else "It has no properties at all. Add a name in QGIS"
        )
        raise InputError(f"{path} has no property 'name'. {fix}.")
    names = np.array(
        [name or f"zone {at + 1}" for at, name in enumerate(given or [""] * len(shapes))], object
    )
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    if (broken := np.unique(owners[~np.isfinite(points).all(axis=1)])).size:
        raise InputError(
            f"In {path}, {_some(names[broken])} has a coordinate that is not a finite number. Correct it."
        )

    # Repair first, since adding points to an outline that crosses itself drops a part of it.
    is_invalid, shapes = ~shapely.is_valid(shapes), only_areas(repaired(shapes))
    has_area = shapely.area(shapes) > 0
    if not has_area.any():
        raise InputError(f"In {path}, {_some(names)} has no area. Give polygons, not points or lines.")
    if not has_area.all():
        notes.append(f"These zones have no polygon and are left out: {_some(names[~has_area])}.")
    if repeated := [name for name, count in Counter(names[has_area]).items() if count > 1]:
        notes.append(
            f"Several zones are named {_some(repeated)}. The position of each in the file is added to "
            "its name."
        )
        names = np.array(
            [f"{name} ({at + 1})" if name in repeated else name for at, name in enumerate(names)], object
        )
    if (is_invalid & has_area).any():
        notes.append(f"Repaired the outlines of {_some(names[is_invalid & has_area])}.")
    ids = np.array(_column(fields, id_key, _USUAL_IDS, path, "--zone-id") or names, object)[has_area].tolist()
    if "" in ids or len(set(ids)) < len(ids):
        notes.append("The zones' ids are incomplete or repeated, so their names are used as ids.")
        ids = names[has_area].tolist()
    properties = {name: values[has_area] for name, values in fields.items()}
    outlines = repaired(_in_degrees(shapes[has_area], crs, path))
    return Polygons(names[has_area].tolist(), ids, outlines, notes, properties)


def as_geojson(path: str) -> bytes:
    """Return a file's features in longitude and latitude, such that they give the same zones when read."""
    shapes, crs, fields, _ = read_features(path)
    shapes = only_areas(repaired(shapes))
    has_area = shapely.area(shapes) > 0
    shapes[has_area] = repaired(_in_degrees(shapes[has_area], str(crs), path))
    columns = {name: _texts(values) for name, values in fields.items()}
    features = []
    for position, shape in enumerate(shapes):  # those without an area too, since positions enter names
        properties = {name: texts[position] for name, texts in columns.items()}
        geometry = shapely.geometry.mapping(shape) if has_area[position] else None
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False).encode()


def _in_degrees(shapes: np.ndarray, crs: str, path: str) -> np.ndarray:
    if not (system := pyproj.CRS(crs)).equals("EPSG:4326", ignore_axis_order=True):
        project = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform
        shapes = shapes if system.is_geographic else shapely.segmentize(shapes, 5000)
        shapes = shapely.transform(shapes, lambda points: np.column_stack(project(*points.T)))
    if not (np.abs(shapely.total_bounds(shapes)) <= np.array([180, 90, 180, 90]) + 0.01).all():
        raise InputError(
            f"{path} has coordinates that are not longitude and latitude, and its projection does not "
            "explain them. Set its projection in QGIS."
        )
    return shapes


def _column(
    fields: dict[str, np.ndarray], asked: str | None, usual: tuple[str, ...], path: str, flag: str
) -> list[str] | None:
    spellings = {name.lower(): name for name in fields}
    if asked and asked.lower() not in spellings:
        raise InputError(f"{path} has no property '{asked}' for {flag}. {suggest(asked, fields)}")
    key = next((spellings[name] for name in ([asked.lower()] if asked else usual) if name in spellings), None)
    return None if key is None else _texts(fields[key])


def _texts(values: np.ndarray) -> list[str]:
    return ["" if value is None else str(value).strip() for value in values]


def _some(names: Iterable[str]) -> str:
    return first_few([f"'{name}'" for name in names], 5)
