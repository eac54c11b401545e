"""Observed malaria at a run's places, from a raster or a table, with a count of all that is left out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lmm.core.errors import InputError, suggest
from lmm.core.places import Places
from lmm.sources.cf.opening import File
from lmm.sources.files.tables.columns import key_of
from lmm.sources.files.tables.sheet import Sheet, is_number
from lmm.sources.files.tables.sites import points_of, read_points
from lmm.storage.location import Location
from lmm.weather.marks import is_among, listed, marks_among_observations, without_sentinels

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_USUAL_COLUMNS = ("pfpr", "pfpr2to10", "pr", "prevalence", "incidence", "observed", "value")
_NEAREST_SITE_DEGREES = 0.1


@dataclass
class Observations:
    table: pd.DataFrame  # lat, lon, observed and cell
    warnings: list[str] = field(default_factory=list)
    _left_out: dict[str, int] = field(default_factory=dict)

    def leave_out(self, is_left_out: np.ndarray | pd.Series, reason: str) -> None:
        if count := int(is_left_out.sum()):
            self._left_out[reason] = count
            self.table = self.table[~np.asarray(is_left_out)]

    @property
    def notes(self) -> list[str]:
        if not self._left_out:
            return self.warnings
        total = sum(self._left_out.values())
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in self._left_out.items())
        return [f"Left out {total:,} of {total + len(self.table):,} observations: {reasons}.", *self.warnings]


def read_observations(path: str, column: str | None, places: Places, marks: Sequence[str]) -> Observations:
    if np.isnan(places.lat).any():
        raise InputError(
            "The run's sites have no coordinates, so they cannot be paired with observations. Give them some."
        )
    if path.lower().endswith(_TABLE_SUFFIXES):
        return _from_table(path, column, places, marks)
    from lmm.geo.rasters import open_raster  # an extra

    with open_raster(path, "observed", _numbers(marks)) as raster:
        values = raster.on(places, least_share=0.5).ravel()
    lat, lon = places.centres
    table = pd.DataFrame({"lat": lat, "lon": lon, "observed": values, "cell": np.arange(places.size)})
    return Observations(table.dropna(), raster.warnings)


def _from_table(path: str, column: str | None, places: Places, stated_marks: Sequence[str]) -> Observations:
    if not Location(path).matches():
        raise InputError(f"{path} does not exist. Check the path.")
    sheet = read_points(File(Location(path)), None, path)
    keys = [key_of(name) for name in sheet.names]
    candidates = [
        at for at, key in enumerate(keys) if key in ([key_of(column)] if column else _USUAL_COLUMNS)
    ]
    if len(candidates) != 1:
        raise InputError(
            f"Say which column of {path} holds the observations, with --column. "
            f"{suggest(column or '', sheet.names)}"
        )
    _refuse_thousands(sheet, candidates[0])
    sheet.missing_texts = tuple(mark for mark in stated_marks if not is_number(mark))
    found = Observations(points_of(sheet).assign(observed=sheet.numbers(candidates[0])))
    found.leave_out(found.table.observed.isna(), "without a value")
    values = found.table.observed.to_numpy()
    is_known_mark = (
        np.isnan(without_sentinels(values)) | np.isinf(values) | is_among(values, _numbers(stated_marks))
    )
    marks, is_signed = marks_among_observations(values[~is_known_mark])
    is_mark = is_known_mark | is_among(values, marks)
    found.leave_out(is_mark, f"with {listed(np.unique(values[is_mark]))}, taken to mark a missing value")
    if is_signed:
        found.warnings.append(
            "Some observations are negative, which no rate or count is, and were kept since they vary. "
            "Name any marks of a missing value with --missing-values."
        )
    found.leave_out(
        ~((found.table.lat.abs() <= 90) & (found.table.lon.abs() <= 360)), "without valid coordinates"
    )
    found.table = found.table.assign(cell=_cells(found.table, places))
    found.leave_out(found.table.cell < 0, "outside the run")
    return found


def _numbers(marks: Sequence[str]) -> list[float]:
    return [float(mark.replace(",", ".").replace("−", "-")) for mark in marks if is_number(mark)]


def _refuse_thousands(sheet: Sheet, column: int) -> None:
    with_commas = [text for text in sheet.texts(column).unique() if "," in text]
    if with_commas and all(re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text) for text in with_commas):
        raise InputError(
            f"{sheet.label} has numbers such as '{with_commas[0]}', whose comma may mark thousands or "
            "decimals. Save them with a decimal point and no separator."
        )


def _cells(points: pd.DataFrame, places: Places) -> np.ndarray:
    """Or −1."""
    if places.sites is None:
        return places.cells_at(points.lat.to_numpy(), points.lon.to_numpy())
    from scipy.spatial import KDTree

    distances, nearest = KDTree(np.column_stack([places.lat, places.lon])).query(
        points[["lat", "lon"]].to_numpy()
    )
    return np.where(distances <= _NEAREST_SITE_DEGREES, nearest, -1)
