"""Open one NetCDF file or zarr store lazily, without decoding its times."""

import contextlib
import io
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import xarray as xr

from lmm.core.errors import InputError, LmmError, first_line, needs_extra
from lmm.storage.local_paths import is_windows
from lmm.storage.location import ChunkError, Location
from lmm.storage.zips import opening_bytes, unzipped

if TYPE_CHECKING:
    from lmm.storage.zarr_reading import CheckedStore

CLASSIC_NETCDF, HDF5 = b"CDF", b"\x89HDF"

_UNDECODED: dict[str, Any] = {
    "decode_times": False,
    "decode_timedelta": False,
    "create_default_indexes": False,
}
_SMALL_BYTES = 2**24
_NETCDF_LOCK = threading.RLock()  # the C library is not thread-safe, even between files

warnings.filterwarnings("ignore", "variable .* has multiple fill values")  # all become NaN, as they should


@dataclass(frozen=True)
class File:
    """A file or store, which may be gzipped, or a member of a zip file."""

    location: Location
    version: str = ""
    is_zarr: bool = False
    member: str | None = None
    allow_absent: bool = False  # whether a zarr store's absent chunks are missing values
    is_gzipped: bool = False
    group: str | None = None  # of a NetCDF-4 or HDF5 file, such as "Grid"

    def __str__(self) -> str:
        inner = [self.member, self.group and f"group {self.group}"]
        return str(self.location) + "".join(f" ({part})" for part in inner if part)

    @property
    def name(self) -> str:
        return (self.member or self.location.name).rpartition("/")[2]

    @property
    def folder(self) -> str:
        return (self.member or self.location.url).rpartition("/")[0].rpartition("/")[2]

    @property
    def folders(self) -> list[str]:
        """The names of all the folders that hold the file, from the outermost."""
        return f"{self.location.url}/{self.member}".split("/")[: -1 if self.member else -2]

    @property
    def is_packed(self) -> bool:
        return self.is_gzipped or self.member is not None

    def mapped(self) -> memoryview:
        return (
            unzipped(self.location, self.member, self.version) if self.is_packed else self.location.mapped()
        )

    def signature(self) -> bytes:
        if self.is_packed:
            return opening_bytes(self.location, self.member, 8)
        return self.location.read(0, 8) if self.location.info()["size"] else b""


@contextlib.contextmanager
def open_dataset(file: File, label: str) -> Iterator[tuple[xr.Dataset, "CheckedStore | None"]]:
    """Yield the dataset and its zarr store. The store is None for NetCDF."""
    with explained(file, label):
        if file.is_zarr:
            from lmm.storage.zarr_reading import CheckedStore  # zarr is slow to import

            store = CheckedStore(file.location, file.allow_absent)
            dataset = store.open_dataset(chunks=None, **_UNDECODED)
            dataset.encoding["documents"] = store.documents()
            yield dataset, store
        else:
            with _NETCDF_LOCK, _open_netcdf(file) as dataset:
                yield dataset, None


@contextlib.contextmanager
def explained(file: File, label: str) -> Iterator[None]:
    """Turn a failure to read the file into an `InputError` whose message starts with `label`."""
    try:
        yield
    except ChunkError as error:
        raise InputError(
            f"{label}: {error}. Restore it or write the store again with write_empty_chunks=True, "
            "or leave that model or year out."
        ) from None
    except (LmmError, MemoryError, ModuleNotFoundError):
        raise
    except FileNotFoundError:
        kind = "zarr store" if file.is_zarr else "file"
        raise InputError(f"{label}: there is no {kind} at {file}. Check the address.") from None
    except Exception as error:
        raise InputError(
            f"{label}: {file} is damaged and cannot be read ({first_line(error)}). Fetch it again."
        ) from error


@contextlib.contextmanager
def open_groups(file: File, label: str) -> Iterator[dict[File, xr.Dataset]]:
    """Yield the groups of a NetCDF-4 or HDF5 file that hold variables, and then its root.

    The file must not be open already: the C library may crash if a file with texts is opened twice.
    """
    with explained(file, label), _NETCDF_LOCK, _opened_groups(file) as groups:
        paths = [path for path, dataset in groups.items() if path != "/" and dataset.data_vars]
        yield {replace(file, group=path[1:] or None): _with_inherited(groups, path) for path in [*paths, "/"]}


@contextlib.contextmanager
def _open_netcdf(file: File) -> Iterator[xr.Dataset]:
    if file.group:
        with _opened_groups(file) as groups:
            yield _with_inherited(groups, f"/{file.group}")
        return
    source, engine = _source_and_engine(file)
    try:
        dataset = xr.open_dataset(source, engine=engine, **_UNDECODED)
    except OSError:
        # From memory, the library reads the header in blocks that may reach past the end of a small file.
        if not file.signature().startswith(CLASSIC_NETCDF) or len(source) > _SMALL_BYTES:
            raise
        dataset = xr.open_dataset(io.BytesIO(source), engine="scipy", **_UNDECODED)
    with dataset:
        yield dataset


def _source_and_engine(file: File) -> tuple[Any, str]:
    # On Windows, the library finds no file whose path has a letter such as "é". It reads those from memory.
    is_out_of_reach = is_windows() and file.location.is_local and not file.location.url.isascii()
    if not file.is_packed and not is_out_of_reach and file.signature().startswith(HDF5):
        if file.location.is_local:
            return file.location.url, "netcdf4"
        with needs_extra(None, "Reading NetCDF from a URL"):
            import h5netcdf  # noqa: F401  (without it, the file would seem damaged)
        return file.location.open(), "h5netcdf"
    # From a file on disk, the library pads a truncated classic file with zeros. From memory it refuses.
    return file.mapped(), "netcdf4"


@contextlib.contextmanager
def _opened_groups(file: File) -> Iterator[dict[str, xr.Dataset]]:
    source, engine = _source_and_engine(file)
    with contextlib.ExitStack() as stack:
        groups = xr.open_groups(source, engine=engine, **_UNDECODED)
        yield {path: stack.enter_context(dataset) for path, dataset in groups.items()}


def _with_inherited(groups: dict[str, xr.Dataset], path: str) -> xr.Dataset:
    """Return a group with the coordinates and attributes of the groups above it."""
    dataset = groups[path]
    while path != "/":
        path = path.rpartition("/")[0] or "/"
        above = groups[path]
        coordinates = {
            name: variable
            for name, variable in above.coords.variables.items()
            if name not in dataset.variables and variable.sizes.items() <= dataset.sizes.items()
        }
        dataset = dataset.assign_coords(coordinates).assign_attrs(above.attrs | dataset.attrs)
    return dataset
