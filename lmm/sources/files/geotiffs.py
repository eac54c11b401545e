"""Read weather from GeoTIFFs that have a file or a band for each day."""

import contextlib
import datetime
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lmm.config.source_settings import FileEntry
from lmm.core.errors import InputError, needs_extra
from lmm.sources.cf.opening import File, explained
from lmm.sources.cf.stored import Indexes, span_of
from lmm.sources.files.dates_in_names import day_in, month_or_year_in
from lmm.sources.files.file_contents import Holding, placeholder
from lmm.sources.files.names import role_by_name, roles_mentioned
from lmm.sources.files.roles import TAKEN_AS_MEAN
from lmm.sources.series import digest
from lmm.weather.units import MAIN_QUANTITIES, VARIABLES, Quantity, is_units_of

with needs_extra("geo", "Reading GeoTIFFs"):
    import rasterio

MAX_SIDE = 200_000  # pixels

# Without these, GDAL lists the whole folder for each file, and keeps what it read up to 5% of all memory.
_SETTINGS = {"GDAL_DISABLE_READDIR_ON_OPEN": "TRUE", "GDAL_CACHEMAX": 64_000_000}
_PRODUCTS = {"chirp": ("pr", "mm"), "chirts": (None, "degC")}  # their variable and units


class _Grid(NamedTuple):
    transform: tuple[float, ...]
    shape: tuple[int, int]

    def matches(self, other: "_Grid") -> bool:
        return self.shape == other.shape and np.allclose(self.transform, other.transform, 0, 1e-5)


class _Header(NamedTuple):
    grid: _Grid
    descriptions: list[str]
    units: list[str | None]


class _Layer(NamedTuple):
    file: File
    band: int  # from 1
    bands: int  # the number of bands that its file should have
    date: datetime.datetime


def geotiff_holdings(files: list[File], quantity: Quantity, entry: FileEntry, label: str) -> list[Holding]:
    """Return a `Holding` for each set of files whose names differ only in their dates."""
    sets = defaultdict(list)
    for file in files:
        dated = day_in(file.name, entry.date_format)
        name = dated.rest if dated else file.name
        sets[re.sub(r"\d+", "#", name.removesuffix(".gz")) if dated else name].append(file)
    if entry.first_date and len(files) > 1:
        raise InputError(
            f"{label}: 'first_date' is for one file, and {entry.path} has several. Give each an entry."
        )
    return [_holding(file_set, quantity, entry, label) for file_set in sets.values()]


def _holding(files: list[File], quantity: Quantity, entry: FileEntry, label: str) -> Holding:
    header = _header(files[0], label)
    layers: dict[str, list[_Layer]] = defaultdict(list)
    first_layers = _layers(files[0], header, entry, label)
    # Thousands of daily files are not opened to plan a run. Reading checks that each is like the first.
    is_by_day = len({layer.date for _, layer in first_layers}) == 1 and not any(
        map(day_in, header.descriptions)
    )
    for file in files:
        for name, layer in _layers(file, header if is_by_day else _header(file, label), entry, label):
            layers[name].append(layer)

    (across, _, west, _, down, north), (rows, columns) = header.grid
    coords: dict[str, Any] = {
        "lat": (north + down * (np.arange(rows) + 0.5)).round(8),
        "lon": (west + across * (np.arange(columns) + 0.5)).round(8),
    }
    variables, stored = {}, {}
    for number, (name, variable_layers) in enumerate(layers.items()):
        dates = np.array([layer.date for layer in variable_layers], "M8[s]")
        if len(np.unique(dates)) < len(dates) and not entry.duplicates:
            raise InputError(
                f"{label}: {files[0]} and the files like it give a date twice. If they are hourly, add a "
                "date_format such as '%Y%m%d.%H'. If they are of different scenarios or models, give each "
                "its own dataset. If they are copies, remove them."
            )
        name, attributes = _described(
            name, files[0].name, header.units[variable_layers[0].band - 1], quantity, entry
        )
        coords[f"time{number}"] = dates
        variables[name] = (
            (f"time{number}", "lat", "lon"),
            placeholder(len(variable_layers), rows, columns),
            attributes,
        )
        stored[name] = InGeotiffs(tuple(variable_layers), header.grid)
    version = digest([(str(file), file.version) for file in files], entry.date_format, entry.first_date)
    return Holding(
        xr.Dataset(variables, coords), files[0], stored=stored, version=version, more_files=len(files) - 1
    )


def _layers(file: File, header: _Header, entry: FileEntry, label: str) -> list[tuple[str, _Layer]]:
    """Return each band with the name of its variable. The name is empty if the bands have none."""
    count, texts = len(header.descriptions), header.descriptions
    dated = [day_in(text, entry.date_format) or day_in(text) for text in texts]
    if all(dated) and not entry.first_date:
        names = [parsed.rest.strip(" _-.") for parsed in dated if parsed]
        is_one_variable = (
            len(set(names)) in (1, count)
            and not role_by_name(names[0])
            and len({parsed.date for parsed in dated if parsed}) == count
        )
        dates = [parsed.date for parsed in dated if parsed]
        names = [""] * count if is_one_variable else names
    else:
        is_named = len(set(texts)) == count > 1 and any(map(role_by_name, texts))
        first = _first_date(file, 1 if is_named else count, entry, label)
        names = texts if is_named else [""] * count
        dates = [first + datetime.timedelta(0 if is_named else band) for band in range(count)]
    return [
        (name, _Layer(file, band + 1, count, date))
        for band, (name, date) in enumerate(zip(names, dates, strict=True))
    ]


def _first_date(file: File, days: int, entry: FileEntry, label: str) -> datetime.datetime:
    if entry.first_date:
        return datetime.datetime.combine(entry.first_date, datetime.time())
    if dated := day_in(file.name, entry.date_format):
        last = day_in(dated.rest, entry.date_format)
        if days == ((last.date - dated.date).days + 1 if last else 1):
            return dated.date
    elif (longer := month_or_year_in(file.name)) and longer.days == days:
        return longer.date
    raise InputError(
        f"{label}: {file} has {days} band(s), and neither the band names nor the file name give a date for "
        "each. If the bands are consecutive days, add 'first_date: 2001-01-31'. If the file name contains "
        "the date, add a date_format such as '%d_%m_%Y'."
    )


def _described(
    name: str, file_name: str, units: str | None, quantity: Quantity, entry: FileEntry
) -> tuple[str, dict[str, Any]]:
    """Return a variable's name and attributes.

    If nothing names the variable, it is assumed to be the one that the entry asks for.
    """
    product_role, product_units = next(
        (facts for product, facts in _PRODUCTS.items() if product in file_name.lower()), (None, None)
    )
    units = units or product_units
    if name:
        return name, {"units": units, "lmm_role": role_by_name(name, quantity)}
    mentioned = {product_role} if product_role else roles_mentioned(file_name, quantity)
    role, asked = (
        mentioned.pop() if len(mentioned) == 1 else None,
        role_by_name(entry.variable or "", quantity),
    )
    if entry.variable and (role in (None, "tas", asked) or not asked):
        return entry.variable, {"units": units, "lmm_role": asked or role}
    warnings, stated = [], entry.units or units
    if role is None and quantity in MAIN_QUANTITIES and (not stated or is_units_of(quantity, stated)):
        role, warnings = VARIABLES[quantity][0], [TAKEN_AS_MEAN] if quantity == "temperature" else []
    # "tas" would claim that the values are the mean.
    return role if role and role != "tas" else "values", {
        "units": units,
        "lmm_role": role,
        "lmm_warnings": warnings,
    }


def _header(file: File, label: str) -> _Header:
    with rasterio.Env(**_SETTINGS), _opened(file, label) as raster:
        transform = raster.transform
        if not (raster.crs and raster.crs.is_geographic) or transform.b or transform.d:
            raise InputError(
                f"{label}: {file} is not on a grid of latitude and longitude, or does not say so. Reproject "
                "it with gdalwarp -t_srs EPSG:4326."
            )
        if max(raster.shape) > MAX_SIDE:
            raise InputError(
                f"{label}: {file} is over {MAX_SIDE:,} pixels wide or high. Cut out what you need."
            )
        stated = raster.tags().get("units")
        units = [
            band_units or raster.tags(band + 1).get("units") or stated
            for band, band_units in enumerate(raster.units)
        ]
        return _Header(_grid_of(raster), [text or "" for text in raster.descriptions], units)


def _grid_of(raster: Any) -> _Grid:
    return _Grid(tuple(raster.transform)[:6], raster.shape)


@contextlib.contextmanager
def _opened(file: File, label: str) -> Iterator[Any]:
    with explained(file, label), contextlib.ExitStack() as stack:
        if file.is_packed:
            yield stack.enter_context(
                stack.enter_context(rasterio.MemoryFile(bytes(file.mapped()))).open(driver="GTiff")
            )
        elif file.location.is_local:
            yield stack.enter_context(rasterio.open(file.location.url, driver="GTiff"))
        else:
            yield stack.enter_context(rasterio.open("remote.tif", driver="GTiff", opener=_Opener(file)))


@dataclass(frozen=True)
class _Opener:
    """Opens a remote file for GDAL, so that it fetches only the bytes that it needs and uses lmm's
    credentials.
    """

    file: File

    def __call__(self, path: str, mode: str = "rb") -> Any:
        if not path.endswith("remote.tif"):
            raise FileNotFoundError(path)
        return self.file.location.open()


@dataclass(frozen=True, eq=False)
class InGeotiffs:
    layers: tuple[_Layer, ...]
    grid: _Grid
    first_step: int = 0

    def read(self, indexes: Indexes, label: str) -> tuple[np.ndarray, int]:
        steps, rows, columns = indexes
        window = tuple((int(index.min()), int(index.max()) + 1) for index in (rows, columns))
        values, filled = np.empty(tuple(map(len, indexes)), np.float32), 0
        with rasterio.Env(**_SETTINGS):
            for file, group in groupby(
                (self.layers[step - self.first_step] for step in steps), lambda layer: layer.file
            ):
                block = self._block(file, list(group), window, label)
                values[filled : filled + len(block)] = block[:, rows - rows.min()][
                    :, :, columns - columns.min()
                ]
                filled += len(block)
        return values, values.nbytes

    def _block(self, file: File, layers: list[_Layer], window: Any, label: str) -> np.ndarray:
        with _opened(file, label) as raster:
            if not _grid_of(raster).matches(self.grid) or raster.count != layers[0].bands:
                raise InputError(
                    f"{label}: {file} has other cells or bands than the other files of its set. List only "
                    "the files of one product."
                )
            bands = np.array([layer.band for layer in layers])
            block = raster.read(bands.tolist(), window=window, masked=True).astype(np.float32).filled(np.nan)
            scales, offsets = (
                np.array(by_band)[bands - 1, np.newaxis, np.newaxis]
                for by_band in (raster.scales, raster.offsets)
            )
            return block if (scales == 1).all() and not offsets.any() else block * scales + offsets

    def stored_bytes(self, indexes: Indexes) -> int:
        return 4 * len(indexes[0]) * len(indexes[1]) * len(indexes[2])

    def for_steps(self, steps: np.ndarray) -> "InGeotiffs":
        span = span_of(steps, self.first_step)
        return replace(self, layers=self.layers[span], first_step=self.first_step + span.start)
