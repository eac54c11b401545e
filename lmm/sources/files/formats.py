"""Choose a reader for each file from its first bytes."""

import contextlib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from enum import Enum, auto

import xarray as xr

from lmm.config.source_settings import FileEntry
from lmm.sources.cf.opening import CLASSIC_NETCDF, HDF5, File, open_dataset, open_groups
from lmm.sources.files import ensembles, products
from lmm.sources.files.branding import with_brands
from lmm.sources.files.file_contents import Holding
from lmm.sources.files.names import named_role
from lmm.sources.files.single_days import with_single_day
from lmm.sources.files.tables.dataset import Tables
from lmm.weather.units import Quantity

_GRIB, _TIFF = b"GRIB", (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")


class Format(Enum):
    CF = auto()  # NetCDF or zarr
    GEOTIFF = auto()
    GRIB = auto()
    TABLE = auto()


def format_of(file: File) -> Format:
    signature = b"" if file.is_zarr else file.signature()
    if file.is_zarr or signature.startswith((CLASSIC_NETCDF, HDF5)):
        return Format.CF
    return (
        Format.GEOTIFF
        if signature.startswith(_TIFF)
        else Format.GRIB
        if signature.startswith(_GRIB)
        else Format.TABLE
    )


def openings(
    files: list[File], quantity: Quantity, entry: FileEntry, tables: Tables, label: str
) -> Iterator[AbstractContextManager[Iterable[Holding]]]:
    """Yield a context manager that opens each file, and a single one for all GeoTIFFs.

    The GRIB and GeoTIFF libraries are imported only when needed, because they are optional and slow to
    import.
    """
    tiffs = []
    for file in files:
        file_format = format_of(file)
        if file_format == Format.CF:
            yield _by_xarray(file, entry, label)
        elif file_format == Format.GEOTIFF:
            tiffs.append(file)
        elif file_format == Format.GRIB:
            from lmm.sources.files.grib import grib_holdings

            yield contextlib.nullcontext(grib_holdings(file, label))
        else:
            yield contextlib.nullcontext(tables.holdings(file, quantity, entry, f"{label}: {file}"))
    if tiffs:
        from lmm.sources.files.geotiffs import geotiff_holdings

        yield contextlib.nullcontext(geotiff_holdings(tiffs, quantity, entry, label))


@contextlib.contextmanager
def _by_xarray(file: File, entry: FileEntry, label: str) -> Iterator[Iterable[Holding]]:
    with open_dataset(file, label) as (root, _):
        has_weather = any(map(named_role, root.data_vars.values()))
        if has_weather or file.is_zarr or not file.signature().startswith(HDF5):
            yield _holdings(root, file, entry, label)
            return
    with open_groups(file, label) as groups:
        holdings = []
        for group, dataset in groups.items():
            holdings += _holdings(dataset, group, entry, label)
        yield holdings


def _holdings(dataset: xr.Dataset, file: File, entry: FileEntry, label: str) -> list[Holding]:
    where = f"{label}: {file}"
    dataset = products.as_cf(with_brands(dataset, file), file.name, where)
    dated = with_single_day(dataset, file.name, entry.date_format, where)
    version = None if dated is dataset else entry.date_format
    return [replace(holding, version=version) for holding in ensembles.split(dated, file, where)]
