"""A run's places: sites if any input has them, or else the coarsest grid, where all inputs have data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lmm.config.regions import Box
from lmm.core.errors import InputError, suggest
from lmm.core.places import SAME_SITE_DEGREES, Places, eastward, rows_named
from lmm.geo.rotation import from_rotated, to_rotated
from lmm.sources.harmonise.regrid import regridded
from lmm.sources.series import Series, SeriesId

MAX_CELLS = 2_000_000  # the whole globe at 0.25° is 1,036,800


@dataclass(frozen=True, eq=False)
class Input:
    """A series, and which of its rows and columns are the run's."""

    series: Series
    rows: np.ndarray
    columns: np.ndarray


def common_places(
    everything: list[Series],
    box: Box | None,
    grid: str | float | None,
    notes: list[str],
    by_touch: bool = False,
    leading: Sequence[Series] = (),
) -> tuple[Places, dict[SeriesId, Input]]:
    """With `by_touch`, a cell is in the box if any of it is. The places are those of `leading`, if any."""
    distinct = _distinct(everything)
    has_only_grids = all(series.places.sites is None for series in leading)
    if not leading or (has_only_grids and any(series.places.sites is not None for series in distinct)):
        leading = everything
    target, leader = _target(leading, distinct, grid)
    if box and by_touch and target.sites is None:
        east, north = (np.diff(edges).max() * 0.499 for edges in target.edges)
        box = (box[0] - east, box[1] - north, box[2] + east, box[3] + north)
    rows, columns = target.inside(box)
    if not rows.size or not columns.size:
        mend = (
            "Give the sites' coordinates"
            if np.isnan(target.lat).all()
            else "Change 'region', whose order is west, south, east, north"
        )
        raise InputError(
            f"The region {list(box or ())} has no cells: {leader.id} has {target}, and none is centred in "
            f"it. {mend}."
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
    for series in everything:
        if (own := _indexes(series, places, target.spacing)) is None:
            inputs[series.id] = Input(regridded(series, target), rows, columns)
        else:
            inputs[series.id] = Input(series, *own)
    if any(each.series is not series for each, series in zip(inputs.values(), everything, strict=True)):
        what = f"a grid of {target.spacing:.3g}°" if target.sites is None else "the sites"
        notes.append(f"Some inputs are brought to {what}; the manifest has the details.")
    return places, inputs


def _distinct(everything: Sequence[Series]) -> list[Series]:
    """The first series on each set of places."""
    found: dict[object, Series] = {}
    for series in everything:
        found.setdefault((series.places.fingerprint, series.pole), series)
    return list(found.values())


def _target(
    leading: Sequence[Series], distinct: list[Series], grid: str | float | None
) -> tuple[Places, Series]:
    candidates = _distinct(leading)
    if at_sites := [series for series in candidates if series.places.sites is not None]:
        if grid is not None:
            raise InputError(f"{at_sites[0].id} has sites, which cannot be put on a grid. Remove 'grid'.")
        return _sites(at_sites, distinct), at_sites[0]
    if isinstance(grid, str):
        names = {f"{each.id.model}{part}": each for each in leading for part in ("", f" {each.id.quantity}")}
        candidates = [
            each
            for each in leading
            if grid.lower() in (each.id.model.lower(), f"{each.id.model} {each.id.quantity}".lower())
        ]
        if not candidates:
            raise InputError(f"Unknown grid '{grid}'. {suggest(grid, names)}")
    leader = max(candidates, key=lambda each: (each.places.size > 1, round(each.places.spacing, 4)))
    if leader.pole is None and not isinstance(grid, float):
        return leader.places, leader
    return _regular_around(
        leader, grid if isinstance(grid, float) else round(leader.places.spacing, 4)
    ), leader


def _sites(at_sites: list[Series], distinct: list[Series]) -> Places:
    """Those of the input with the fewest, with coordinates from any input that has them."""
    sites = min(at_sites, key=lambda series: (series.places.size, series.places.is_unnamed)).places
    lat, lon = sites.lat.copy(), sites.lon.copy()
    for series in distinct:
        if (series.places.sites is not None or series.places.size == 1) and (
            own := _site_rows(series.places, sites)
        ).max() >= 0:
            is_new = np.isnan(lat) & (own >= 0)
            lat[is_new], lon[is_new] = series.places.lat[own[is_new]], series.places.lon[own[is_new]]
    if np.isnan(lat).any() and (
        gridded := next((each for each in distinct if each.places.sites is None), None)
    ):
        raise InputError(
            f"{at_sites[0].id} has sites without coordinates, so they cannot be found on the grid of "
            f"{gridded.id}. Add columns 'lat' and 'lon', or name a table of them with 'coordinates'."
        )
    return replace(sites, lat=lat, lon=lon)


def _site_rows(own: Places, wanted: Places) -> np.ndarray:
    """Our row for each wanted site, or −1. Sites match by name, or by coordinates if they have no names."""
    if own.size == wanted.size == 1 and (own.sites is None or own.is_unnamed or wanted.is_unnamed):
        is_apart = np.hypot(own.lat - wanted.lat, own.lon - wanted.lon)[0] > SAME_SITE_DEGREES
        return np.array([-1 if is_apart else 0])
    if own.sites is None or wanted.sites is None:
        return np.full(wanted.size, -1)
    if (own.is_unnamed or wanted.is_unnamed) and np.isfinite(own.lat).all() and np.isfinite(wanted.lat).all():
        ours, theirs = ([*zip(each.lat.round(3), each.lon.round(3), strict=True)] for each in (own, wanted))
        if len(set(ours)) == len(ours):
            row_at = {point: row for row, point in enumerate(ours)}
            return np.array([row_at.get(point, -1) for point in theirs])
    rows = rows_named(own.sites, wanted.sites)
    offsets = np.hypot(own.lat[rows] - wanted.lat, own.lon[rows] - wanted.lon)
    if (is_apart := (rows >= 0) & (offsets > SAME_SITE_DEGREES)).any():
        raise InputError(
            f"The inputs put the site '{wanted.sites[is_apart.argmax()]}' at different places. Correct one, "
            "or rename it."
        )
    return rows


def _covered(
    series: Series, target: Places, rows: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns with a centre in the series."""
    own, wanted = series.places, target.take(rows, columns)
    if target.sites is not None:
        is_listed = own.sites is not None or own.size == wanted.size == 1
        found = (
            _site_rows(own, wanted)
            if is_listed
            else own.cells_at(*to_rotated(wanted.lat, wanted.lon, series.pole))
        )
        return rows[found >= 0], columns
    if series.pole is None:
        has_row = own.cells_at(wanted.lat, np.full(len(rows), own.lon[0])) >= 0
        return rows[has_row], columns[own.cells_at(np.full(len(columns), own.lat[0]), wanted.lon) >= 0]
    inside = own.cells_at(*to_rotated(wanted.lat[:, np.newaxis], wanted.lon, series.pole)) >= 0
    return rows[inside.any(axis=1)], columns[inside.any(axis=0)]


def _indexes(series: Series, places: Places, spacing: float) -> tuple[np.ndarray, np.ndarray] | None:
    """Where a series has the run's very places, if it does."""
    own = series.places
    if places.sites is not None:
        return (
            (_site_rows(own, places), np.arange(1))
            if own.sites is not None or own.size == places.size == 1
            else None
        )
    rows = own.cells_at(places.lat, np.full(len(places.lat), own.lon[0])) // own.shape[1]
    columns = own.cells_at(np.full(len(places.lon), own.lat[0]), places.lon) % own.shape[1]
    is_alike = own.size == 1 or np.isclose(own.spacing, spacing, 0.01)
    return (
        (rows, columns)
        if is_alike and not series.pole and own.take(rows, columns).rows_matching(places) is not None
        else None
    )


def _regular_around(series: Series, degrees: float) -> Places:
    """A grid with edges at multiples of `degrees`, over all of a series."""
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
