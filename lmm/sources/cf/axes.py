"""Recognise a variable's time and place axes, by CF attributes or by their usual names."""

import contextlib
from dataclasses import dataclass

import numpy as np
import xarray as xr

from lmm.core.days import is_time, stamp_seconds
from lmm.core.errors import InputError
from lmm.core.places import Places
from lmm.geo.rotation import Pole, from_rotated

EXPERIMENT_VERSION = "expver"  # ERA5's final and preliminary data, each NaN where the other has values

_NAMES = {"latitude": {"lat", "latitude"}, "longitude": {"lon", "long", "longitude"}}
_DIRECTIONS = {"latitude": "north", "longitude": "east"}
_STRAIGHT_DEGREES = 1e-4


@dataclass(frozen=True, eq=False)
class Axes:
    """A variable's timestamps, rows and columns in ascending order, with the index of each in the file."""

    dims: tuple[str, str | None, str | None]  # sites have no columns, and a single point no rows
    orders: tuple[np.ndarray, np.ndarray, np.ndarray]
    calendar: str
    stamps: np.ndarray  # seconds since 1850
    places: Places  # in rotated coordinates, if there is a pole
    pole: Pole | None = None
    is_stamped_at_end: bool | None = None  # according to the time bounds; None if there are none
    step_seconds: int | None = None  # how long the last step lasts, according to those bounds

    @property
    def conversions(self) -> list[str]:
        names = ("Dates", "Latitudes", "Longitudes")
        return [
            f"{name} were put in ascending order."
            for name, order in zip(names, self.orders, strict=True)
            if (np.diff(order) < 0).any()
        ]


def find_axes(dataset: xr.Dataset, variable: str, label: str) -> Axes:
    array = dataset[variable]
    candidates = _candidate_coordinates(dataset, array)
    times = [coordinate for coordinate in candidates if is_time(coordinate)]
    times = [coordinate for coordinate in times if coordinate.name in array.dims] or times
    if len(times) != 1:
        raise InputError(
            f"{label} needs one time coordinate with units such as 'days since 2000-01-01'; "
            f"its dimensions are {array.dims}."
        )
    time = str(times[0].dims[0])
    calendar, stamps = stamp_seconds(times[0], label)
    by_time = np.argsort(stamps, kind="stable")
    bounds = _by_bounds(dataset, times[0], label)

    pole, lat, lon = _horizontal(dataset, candidates, time, label)
    others = [
        str(dim) for dim in array.dims if dim not in (time, EXPERIMENT_VERSION) and array.sizes[dim] != 1
    ]
    if lat is not None and lon is not None and lat.ndim == lon.ndim == 1 and lat.dims != lon.dims:
        row, column = str(lat.dims[0]), str(lon.dims[0])
        _refuse_extra(set(others) - {row, column}, label)
        latitudes, longitudes = _degrees(lat, lon, label)
        rows, columns = np.argsort(latitudes), np.argsort(longitudes)
        if len(columns) > 2 and np.ptp(lon.values) == 360:  # the same meridian at both ends
            columns = columns[columns != len(columns) - 1]
        places = Places(latitudes[rows], longitudes[columns])
        if not all((np.diff(axis) > 0).all() for axis in (places.lat, places.lon)):
            raise InputError(f"{label} has a missing or repeated latitude or longitude. Remove it.")
        return Axes(
            (time, row, column), (by_time, rows, columns), calendar, stamps[by_time], places, pole, *bounds
        )

    located = [
        str(coordinate.dims[0]) for coordinate in (lat, lon) if coordinate is not None and coordinate.ndim
    ]
    labelled = [
        str(dim)
        for dim in array.dims
        if dim not in (time, EXPERIMENT_VERSION) and dataset[dim].dtype.kind in "OSU"
    ]
    site = next(iter(located + others + labelled), None)
    if not located and len(others) > 1:
        raise InputError(
            f"{label} has dimensions {array.dims}, but no latitude and longitude. Name them 'lat' and 'lon'."
        )
    _refuse_extra(set(others) - {site}, label)
    places = _sites(dataset, candidates, site, lat, lon, label)
    orders = (by_time, np.arange(places.size), np.arange(1))
    return Axes((time, site, None), orders, calendar, stamps[by_time], places, None, *bounds)


def _by_bounds(dataset: xr.Dataset, time: xr.DataArray, label: str) -> tuple[bool | None, int | None]:
    """Return whether the last timestamp is the end of its step, and the step's length in seconds."""
    bounds = dataset.variables.get(time.attrs.get("bounds"))
    if bounds is None or bounds.shape != (time.size, 2):
        return None, None
    start, end = edges = bounds[-1].values
    seconds = None
    with contextlib.suppress(InputError):  # faulty bounds do not make the timestamps unusable
        seconds = int(np.ptp(stamp_seconds(xr.DataArray(edges, attrs=time.attrs), label)[1]))
    return bool(start < end == time.values[-1]), seconds


def _horizontal(
    dataset: xr.Dataset, candidates: list[xr.DataArray], time: str, label: str
) -> tuple[Pole | None, xr.DataArray | None, xr.DataArray | None]:
    """Return the pole, latitudes and longitudes.

    A regular grid gets no pole, however the file describes it, so it is not regridded.
    """
    lat, lon = (_coordinate(candidates, time, kind) for kind in _NAMES)
    if lat is not None and lon is not None and lat.ndim == lon.ndim == 2 and min(lat.shape) > 1:
        rows, columns = _straightened(lat), _straightened(lon)
        if rows is not None and columns is not None and rows.dims != columns.dims:
            return None, rows, columns
    if rotated := _rotated(dataset, candidates, label):
        pole, lat, lon = rotated
        return (None, lat, lon + (pole.lon % 360 - 180)) if pole.lat == 90 else rotated
    if any(coordinate is not None and coordinate.ndim > 1 for coordinate in (lat, lon)):
        raise InputError(f"{label} is on a curved grid. Regrid it to latitude and longitude.")
    return None, lat, lon


def _straightened(coordinate: xr.DataArray) -> xr.DataArray | None:
    """Reduce a 2-D coordinate to the dimension in which it varies, or return None if it varies in both."""
    for axis, dim in enumerate(coordinate.dims):
        if np.ptp(coordinate.values, axis=axis).max() < _STRAIGHT_DEGREES:
            return coordinate.isel({dim: 0})
    return None


def _rotated(
    dataset: xr.Dataset, candidates: list[xr.DataArray], label: str
) -> tuple[Pole, xr.DataArray, xr.DataArray] | None:
    mappings = [
        variable.attrs
        for variable in dataset.variables.values()
        if "grid_north_pole_latitude" in variable.attrs
    ]
    axes = [
        next(
            (
                coordinate
                for coordinate in candidates
                if coordinate.ndim == 1
                and (
                    coordinate.attrs.get("standard_name") == f"grid_{kind}"
                    or str(coordinate.name).lower() == f"r{kind[:3]}"
                )
            ),
            None,
        )
        for kind in _NAMES
    ]
    lat, lon = axes
    if lat is None or lon is None:
        return None
    if not mappings or float(mappings[0].get("north_pole_grid_longitude", 0)):
        raise InputError(
            f"{label} is on a rotated grid without a standard definition of its pole. Add its "
            "'rotated_pole' variable."
        )
    pole = Pole(
        float(mappings[0]["grid_north_pole_latitude"]), float(mappings[0]["grid_north_pole_longitude"])
    )
    # If the file also has geographic coordinates, use them to check that the pole was read correctly.
    true_lat, true_lon = from_rotated(lat.values[-1].astype(float), lon.values[-1].astype(float), pole)
    for coordinate in candidates:
        for kind, expected in zip(_NAMES, (true_lat, true_lon), strict=True):
            if (
                str(coordinate.name).lower() in _NAMES[kind]
                and coordinate.ndim == 2
                and abs((float(coordinate[-1, -1]) - expected + 180) % 360 - 180) > 0.05
            ):
                raise InputError(
                    f"{label} has a rotated pole that contradicts its {kind}s. Correct one of them."
                )
    return pole, lat, lon


def _candidate_coordinates(dataset: xr.Dataset, array: xr.DataArray) -> list[xr.DataArray]:
    return [
        dataset[name] for name, variable in dataset.variables.items() if set(variable.dims) < set(array.dims)
    ] + [dataset[name] for name in array.coords if array.coords[name].dims == array.dims]


def _coordinate(candidates: list[xr.DataArray], time: str, kind: str) -> xr.DataArray | None:
    for coordinate in candidates:
        units = str(coordinate.attrs.get("units", "")).lower()
        is_named = (
            str(coordinate.name).lower() in _NAMES[kind] or coordinate.attrs.get("standard_name") == kind
        )
        if time not in coordinate.dims and (is_named or units.endswith(f"_{_DIRECTIONS[kind]}")):
            return coordinate
    return None


def _refuse_extra(dims: set[str], label: str) -> None:
    if dims:
        raise InputError(
            f"{label} has the extra dimension '{min(dims)}'. If it lists ensemble members, rename it "
            "'member'. Otherwise, save each of its values as a separate dataset."
        )


def _degrees(lat: xr.DataArray, lon: xr.DataArray, label: str) -> tuple[np.ndarray, np.ndarray]:
    latitudes, longitudes = (np.atleast_1d(coordinate.values).astype(float) for coordinate in (lat, lon))
    if (np.abs(latitudes) > 90).any() or (np.abs(longitudes) > 360).any():
        raise InputError(
            f"{label} has latitudes or longitudes outside the valid range. Give them in degrees."
        )
    return latitudes, longitudes - 360 * (longitudes >= 180) + 360 * (longitudes < -180)


def _sites(
    dataset: xr.Dataset,
    candidates: list[xr.DataArray],
    site: str | None,
    lat: xr.DataArray | None,
    lon: xr.DataArray | None,
    label: str,
) -> Places:
    count = dataset.sizes[site] if site else 1
    degrees = (np.nan, np.nan) if lat is None or lon is None else _degrees(lat, lon, label)
    identifiers = [
        coordinate for coordinate in candidates if coordinate.attrs.get("cf_role") == "timeseries_id"
    ]
    if identifiers or site in dataset.coords:
        names = np.atleast_1d((identifiers[0] if identifiers else dataset[site]).values)
    else:
        names = np.array([f"site{number + 1}" for number in range(count)])
    if names.dtype.kind not in "iuf":
        names = np.array([name.decode() if isinstance(name, bytes) else str(name) for name in names])
    unique, counts = np.unique(names, return_counts=True)
    if (counts > 1).any():
        raise InputError(f"{label} has two sites named '{unique[counts.argmax()]}'. Rename one.")
    return Places(np.broadcast_to(degrees[0], count).copy(), np.broadcast_to(degrees[1], count).copy(), names)
