"""Read a raster's values by row and column, with NaN in place of fill values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lmm.core.errors import InputError
from lmm.weather.fill_values import (
    ScreenedCounts,
    fill_values_among_counts,
    fill_values_among_observations,
    is_among,
    listed,
    without_sentinels,
)

_EQUATOR_KM = 6378.137  # the radius that exactextract takes
_SCANNED_AT_ONCE = 4_000_000
_MOST_PEOPLE_IN_A_KM2, _MOST_PEOPLE_IN_A_PIXEL = 5e6, 5e8
LOWEST_METRES, HIGHEST_METRES = -500, 8850


class Box(NamedTuple):
    rows: slice
    columns: slice


class Pixels:
    """The pixel values of one raster.

    `kind` is "population", "population density", "elevation" or "observed".
    """

    def __init__(self, dataset: Any, kind: str, fill_values: Sequence[float], label: str) -> None:
        self._dataset, self._kind, self._label = dataset, kind, label
        self._stated, self._detected = list(fill_values), list[float]()
        self.warnings: list[str] = []

    def read(self, box: Box) -> np.ndarray:
        dataset, window = self._dataset, tuple((int(axis.start), int(axis.stop)) for axis in box)
        stored = dataset.read(1, window=window, masked=True).astype(float).filled(np.nan)
        is_missing = (
            is_among(stored, [*self._stated, *self._detected])
            | np.isinf(stored)
            | _is_invalid(stored, dataset.tags(1))
        )
        values = np.where(is_missing, np.nan, stored) * dataset.scales[0] + dataset.offsets[0]
        if self._kind == "elevation":  # −99 is a valid elevation, not a fill value
            return np.where((values < LOWEST_METRES) | (values > HIGHEST_METRES), np.nan, values)
        return without_sentinels(np.where(is_among(values, self._detected), np.nan, values))

    def square_kilometres(self, box: Box) -> np.ndarray:
        transform, crs = self._dataset.transform, self._dataset.crs
        rows, columns = (np.arange(axis.start, axis.stop) + 0.5 for axis in box)
        if crs.is_geographic:
            lat = (
                transform.f
                + transform.e * rows[:, np.newaxis]
                + (transform.d * columns if transform.d else 0)
            )
            unit = np.radians(_EQUATOR_KM) ** 2 * np.cos(np.radians(lat)) * np.sinc(transform.e / 360)
        else:
            unit = (crs.linear_units_factor[1] / 1000) ** 2
        return np.broadcast_to(abs(transform.determinant) * unit, (len(rows), len(columns)))

    def detect_fill_values(self, box: Box) -> None:
        """Detect undeclared fill values in a box. Call this before any averaging, which would hide them."""
        if self._kind == "elevation":
            return
        step = max(_SCANNED_AT_ONCE // (box.columns.stop - box.columns.start), 1)
        for start in range(box.rows.start, box.rows.stop, step):
            stripe = Box(slice(start, min(start + step, box.rows.stop)), box.columns)
            fill_values, has_impossible_data = self._scan(stripe)
            if has_impossible_data and self._kind != "observed":
                raise InputError(
                    f"{self._label} has many different negative or impossible values, so it does not look "
                    "like population data. Check the file. If these values are missing-value codes, list "
                    "them with --missing-values."
                )
            if has_impossible_data:
                self._warn(
                    f"{self._label} has negative values, but a rate cannot be negative. They were kept, "
                    "because they vary and so do not look like a missing-value code."
                )
            if fill_values:
                self._detected += fill_values
                self._warn(f"{self._label} has pixels of {listed(fill_values)}, which were taken as missing.")

    def _scan(self, stripe: Box) -> ScreenedCounts:
        values = self.read(stripe)
        if self._kind == "observed":
            return fill_values_among_observations(values)
        most = _MOST_PEOPLE_IN_A_KM2
        if self._kind == "population":
            most = min(most * self.square_kilometres(stripe).max(), _MOST_PEOPLE_IN_A_PIXEL)
        return fill_values_among_counts(values, most, 999)

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


def _is_invalid(stored: np.ndarray, tags: dict[str, str]) -> np.ndarray:
    """Return which values are outside the CF valid range, which a raster converted from NetCDF keeps."""
    try:
        low, high = map(float, tags.get("valid_range", "-inf,inf").strip("{}").split(","))
        return (stored < float(tags.get("valid_min", low))) | (stored > float(tags.get("valid_max", high)))
    except ValueError:
        return np.zeros(stored.shape, bool)
