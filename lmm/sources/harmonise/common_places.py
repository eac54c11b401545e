"""Choose a run's places from those where all inputs have data.

They are sites if any input has sites, or else the cells of the coarsest grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lmm.config.regions import Box
from lmm.core.errors import InputError, first_few, suggest
from lmm.core.places import SAME_SITE_DEGREES, Places, eastward, rows_named
from lmm.geo.rotation import from_rotated, to_rotated
from lmm.sources.harmonise.regrid import regridded
from lmm.sources.series import Series, SeriesId

MAX_CELLS = 2_000_000  # the whole globe at 0.25° is 1,036,800
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Input:
    """A series, with the rows and columns of it that the run uses."""

    series: Series
    rows: np.ndarray
    columns: np.ndarray


def common_places(
    all_series: list[Series],
    box: Box | None,
    grid: str | float | None,
    notes: list[str],
    by_touch: bool = False,
    leading: Sequence[Series] = (),
) -> tuple[Places, dict[SeriesId, Input]]:
    """Return the run's places, and each series as an input on those places.

    With `by_touch`, a cell is in the box if any part of it is. If `leading` is given, the places come from
    those series.
    """
    distinct = _distinct(all_series)
    has_only_grids = all(series.places.sites is None for series in leading)
    if not leading or (has_only_grids and any(series.places.sites is not None for series in distinct)):
        leading = all_series
    target, leader = _target(leading, distinct, grid)
    if box and by_touch and target.sites is None:
        east, north = (np.diff(edges).max() * 0.499 for edges in target.edges)
        box = (box[0] - east, box[1] - north, box[2] + east, box[3] + north)
    rows, columns = target.inside(box)
    if not rows.size or not columns.size:
        fix = (
            "Give the sites' coordinates"
            if np.isnan(target.lat).all()
            else "Change 'region', whose order is west, south, east, north"
        )
        raise InputError(
            f"The region {list(box or ())} has no cells: {leader.id} has {target}, and none is centred in "
            f"it. {fix}."
        )
    asked = target.take(rows, columns)
    for series in distinct:
        rows, columns = _covered(series, target, rows, columns)
        if not rows.size or not columns.size:
            raise InputError(
                f"{series.id} ({series.places}) and {leader.id} ({asked}) do not overlap. "
                "Check that they are of the same place, and check 'region'."
            )
    places = target.take(rows, columns)
    if places.size > MAX_CELLS:
        raise InputError(
            f"The run would have {places.size:,} cells, and the limit is {MAX_CELLS:,}. Choose a smaller "
            "'region'."
        )
    if places.size < asked.size and not any(series.pole for series in distinct):
        notes.append(f"Running {places.size:,} of {asked.size:,} places: those that all inputs cover.")
    elif any(series.places.sites is not None and series.places.size > target.size for series in distinct):
        notes.append(f"Running the {target.size:,} site(s) that all inputs have; some have more.")

    inputs = {}
    for series in all_series:
        if (indexes := _indexes(series, places, target.spacing)) is None:
            inputs[series.id] = Input(regridded(series, target), rows, columns)
        else:
            inputs[series.id] = Input(series, *indexes)
    if moved := [series for series in all_series if inputs[series.id].series is not series]:
        notes.append(_regridding_note(moved, all_series, target))
    return places, inputs


def _regridding_note(moved: list[Series], all_series: list[Series], target: Places) -> str:
    """Say what was done. A data set's variables are named only if some of them stay as they are."""
    partly_moved = {series.id.model for series in all_series if series not in moved}
    names = []
    for model, _, variable in (series.id for series in moved):
        names.append(f"{model} {variable}" if model in partly_moved else model)
    inputs = first_few(list(dict.fromkeys(names)), _MOST_NAMED)
    if target.sites is not None:
        return f"Each site takes the values of the grid cell that it lies in, for these inputs: {inputs}."
    return (
        f"These inputs are regridded to the run's grid of {target.spacing:.3g}°: {inputs}. Each new cell is "
        "the area-weighted mean of the cells that it overlaps."
    )


def _distinct(all_series: Sequence[Series]) -> list[Series]:
    """Return the first series on each distinct set of places."""
    by_places: dict[object, Series] = {}
    for series in all_series:
        by_places.setdefault((series.places.fingerprint, series.pole), series)
    return list(by_places.values())


def _target(
    leading: Sequence[Series], distinct: list[Series], grid: str | float | None
) -> tuple[Places, Series]:
    candidates = _distinct(leading)
    if at_sites := [series for series in candidates if series.places.sites is not None]:
        if grid is not None:
            raise InputError(f"{at_sites[0].id} has sites, which cannot be put on a grid. Remove 'grid'.")
        return _sites(at_sites, distinct), at_sites[0]
    if isinstance(grid, str):
        names = {
            f"{series.id.model}{part}": series
            for series in leading
            for part in ("", f" {series.id.quantity}")
        }
        candidates = [
            series
            for series in leading
            if grid.lower() in (series.id.model.lower(), f"{series.id.model} {series.id.quantity}".lower())
        ]
        if not candidates:
            raise InputError(f"Unknown grid '{grid}'. {suggest(grid, names)}")
    leader = max(candidates, key=lambda series: (series.places.size > 1, round(series.places.spacing, 4)))
    if leader.pole is None and not isinstance(grid, float):
        return leader.places, leader
    return _regular_around(
        leader, grid if isinstance(grid, float) else round(leader.places.spacing, 4)
    ), leader


def _sites(at_sites: list[Series], distinct: list[Series]) -> Places:
    """Return the sites of the input that has the fewest, with coordinates from any input that has them."""
    sites = min(at_sites, key=lambda series: (series.places.size, series.places.is_unnamed)).places
    lat, lon = sites.lat.copy(), sites.lon.copy()
    for series in distinct:
        if (series.places.sites is not None or series.places.size == 1) and (
            rows := _site_rows(series.places, sites)
        ).max() >= 0:
            is_new = np.isnan(lat) & (rows >= 0)
            lat[is_new], lon[is_new] = series.places.lat[rows[is_new]], series.places.lon[rows[is_new]]
    if np.isnan(lat).any() and (
        gridded := next((series for series in distinct if series.places.sites is None), None)
    ):
        raise InputError(
            f"{at_sites[0].id} has sites without coordinates, so they cannot be found on the grid of "
            f"{gridded.id}. Add columns 'lat' and 'lon', or name a table of them with 'coordinates'."
        )
    return replace(sites, lat=lat, lon=lon)


def _site_rows(available: Places, wanted: Places) -> np.ndarray:
    """Return the row in `available` of each wanted site, or −1.

    Sites are matched by name, or by coordinates if they have no names.
    """
    if available.size == wanted.size == 1 and (
        available.sites is None or available.is_unnamed or wanted.is_unnamed
    ):
        is_apart = np.hypot(available.lat - wanted.lat, available.lon - wanted.lon)[0] > SAME_SITE_DEGREES
        return np.array([-1 if is_apart else 0])
    if available.sites is None or wanted.sites is None:
        return np.full(wanted.size, -1)
    if (
        (available.is_unnamed or wanted.is_unnamed)
        and np.isfinite(available.lat).all()
        and np.isfinite(wanted.lat).all()
    ):
        available_points, wanted_points = (
            [*zip(places.lat.round(3), places.lon.round(3), strict=True)] for places in (available, wanted)
        )
        if len(set(available_points)) == len(available_points):
            row_at = {point: row for row, point in enumerate(available_points)}
            return np.array([row_at.get(point, -1) for point in wanted_points])
    rows = rows_named(available.sites, wanted.sites)
    offsets = np.hypot(available.lat[rows] - wanted.lat, available.lon[rows] - wanted.lon)
    if (is_apart := (rows >= 0) & (offsets > SAME_SITE_DEGREES)).any():
        raise InputError(
            f"The inputs put the site '{wanted.sites[is_apart.argmax()]}' at different places. Correct one, "
            "or rename it."
        )
    return rows


def _covered(
    series: Series, target: Places, rows: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the target's rows and columns that have a cell centre within the series."""
    available, wanted = series.places, target.take(rows, columns)
    if target.sites is not None:
        is_listed = available.sites is not None or available.size == wanted.size == 1
        matches = (
            _site_rows(available, wanted)
            if is_listed
            else available.cells_at(*to_rotated(wanted.lat, wanted.lon, series.pole))
        )
        return rows[matches >= 0], columns
    if series.pole is None:
        has_row = available.cells_at(wanted.lat, np.full(len(rows), available.lon[0])) >= 0
        return rows[has_row], columns[
            available.cells_at(np.full(len(columns), available.lat[0]), wanted.lon) >= 0
        ]
    inside = available.cells_at(*to_rotated(wanted.lat[:, np.newaxis], wanted.lon, series.pole)) >= 0
    return rows[inside.any(axis=1)], columns[inside.any(axis=0)]


def _indexes(series: Series, places: Places, spacing: float) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the rows and columns at which a series has exactly the run's places, or None if it does not."""
    available = series.places
    if places.sites is not None:
        return (
            (_site_rows(available, places), np.arange(1))
            if available.sites is not None or available.size == places.size == 1
            else None
        )
    rows = available.cells_at(places.lat, np.full(len(places.lat), available.lon[0])) // available.shape[1]
    columns = available.cells_at(np.full(len(places.lon), available.lat[0]), places.lon) % available.shape[1]
    is_alike = available.size == 1 or np.isclose(available.spacing, spacing, 0.01)
    return (
        (rows, columns)
        if is_alike and not series.pole and available.take(rows, columns).rows_matching(places) is not None
        else None
    )


def _regular_around(series: Series, degrees: float) -> Places:
    """Return a grid that covers the whole series and has its edges at multiples of `degrees`."""
    lat, lon = series.places.lat, series.places.lon
    if series.pole:
        lat, lon = from_rotated(lat[:, np.newaxis], lon, series.pole)
    reach, lon = series.places.spacing / 2, eastward(lon.ravel())
    spans = (
        (max(lat.min() - reach, -90), min(lat.max() + reach, 90)),
        (lon.min() - reach, min(lon.max() + reach, lon.min() - reach + 360 - degrees)),
    )
    lat, lon = (
        (np.arange(np.floor(low / degrees + 1e-3), np.ceil(high / degrees - 1e-3)) + 0.5) * degrees
        for low, high in spans
    )
    return Places(lat[np.abs(lat) < 90].round(8), np.unique(((lon + 180) % 360 - 180).round(8)))
