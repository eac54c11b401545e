"""Read GRIB 1 and 2, one message at a time, with ECMWF's ecCodes."""

import contextlib
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import IO, Any, NamedTuple

import numpy as np
import xarray as xr

from lmm.core.errors import InputError, needs_extra
from lmm.sources.cf.opening import File, explained
from lmm.sources.cf.stored import Indexes, span_of
from lmm.sources.files.ensembles import check_count
from lmm.sources.files.file_contents import Holding, Labels, placeholder

with needs_extra("grib", "Reading GRIB"):
    import eccodes

MAX_MESSAGES = 1_000_000
MAX_POINTS = 50_000_000  # in a message; the globe at 0.1° has 6.5 million

_LOCK = threading.Lock()  # not every build of the library is thread-safe
_ABSENT = 3e38


class _Kind(NamedTuple):
    """The properties that the messages of one variable share."""

    name: str
    member: int
    grid: str


class _Message(NamedTuple):
    offset: int
    length: int
    valid: int  # seconds since 1970
    start: int  # of its forecast, as a date and a time in one number


class _Grid(NamedTuple):
    lat: np.ndarray
    lon: np.ndarray
    is_by_column: bool


class _Contents(NamedTuple):
    messages: dict[_Kind, list[_Message]]
    attributes: dict[str, dict[str, Any]]  # by variable
    grids: dict[str, _Grid]


def grib_holdings(file: File, label: str) -> list[Holding]:
    with explained(file, label):
        contents = _contents(file)
    by_member: dict[int, list[_Kind]] = defaultdict(list)
    for kind in contents.messages:
        by_member[kind.member].append(kind)
    check_count(len(by_member), label)
    return [
        _holding(file, contents, kinds, Labels(member=str(member) if len(by_member) > 1 else None))
        for member, kinds in sorted(by_member.items())
    ]


def _holding(file: File, contents: _Contents, kinds: list[_Kind], labels: Labels) -> Holding:
    """Build one member's dataset.

    Each variable has separate dimensions, because times and grids may differ between variables.
    """
    variables, stored, is_forecast = {}, {}, False
    for kind in kinds:
        if kind.name in variables:
            raise InputError(f"{file} has '{kind.name}' on several grids. Download each as a separate file.")
        grid, messages = contents.grids[kind.grid], np.array(contents.messages[kind])
        axes = {
            f"{kind.name}_time": (messages[:, 2], "seconds since 1970-01-01"),
            f"{kind.name}_lat": (grid.lat, "degrees_north"),
            f"{kind.name}_lon": (grid.lon, "degrees_east"),
        }
        variables[kind.name] = xr.DataArray(
            placeholder(len(messages), len(grid.lat), len(grid.lon)),
            {dim: (dim, values, {"units": units}) for dim, (values, units) in axes.items()},
            list(axes),
            attrs=contents.attributes[kind.name],
        )
        stored[kind.name] = InGrib(file, messages[:, :2], (len(grid.lat), len(grid.lon)), grid.is_by_column)
        is_forecast |= np.ptp(messages[:, 2]) > 86_400 and not np.ptp(messages[:, 3])
    dataset = xr.Dataset(variables, attrs={"lmm_forecast": True} if is_forecast else {})
    return Holding(dataset, file, labels, stored=stored, version=labels.member)


@lru_cache(maxsize=2)
def _contents(file: File) -> _Contents:
    contents, count = _Contents(defaultdict(list), {}, {}), 0
    with _LOCK, _on_disk(file) as stream:
        while handle := eccodes.codes_grib_new_from_file(stream):
            try:
                _index_message(handle, contents, file)
            finally:
                eccodes.codes_release(handle)
            if (count := count + 1) > MAX_MESSAGES:
                raise InputError(f"{file} has over {MAX_MESSAGES:,} messages. Download it by years.")
    if not count:
        raise InputError(f"{file} holds no GRIB message. Fetch it again.")
    return contents


def _index_message(handle: Any, contents: _Contents, file: File) -> None:
    def get(key: str, kind: type = int) -> Any:
        return eccodes.codes_get(handle, key, kind)

    name = get("cfVarName", str)
    if get("typeOfLevel", str).startswith(("isobaric", "hybrid")):
        name = f"{name}_at_{get('level')}"  # so that it is not mistaken for a surface variable
    member = get("number") if eccodes.codes_is_defined(handle, "number") else 0
    kind = _Kind(name, member, get("md5GridSection", str))
    if kind.grid not in contents.grids:
        contents.grids[kind.grid] = _grid(handle, file)
    if name not in contents.attributes:
        contents.attributes[name] = {
            "units": get("units", str),
            "long_name": get("name", str),
            "GRIB_paramId": get("paramId"),
            "GRIB_stepType": get("stepType", str),
        }
    date, time = f"{get('validityDate'):08}", get("validityTime")
    day = np.datetime64(f"{date[:4]}-{date[4:6]}-{date[6:]}", "s").astype(np.int64)
    valid = int(day) + time // 100 * 3600 + time % 100 * 60
    start = get("dataDate") * 10_000 + get("dataTime")
    contents.messages[kind].append(_Message(get("offset"), get("totalLength"), valid, start))


def _grid(handle: Any, file: File) -> _Grid:
    kind = eccodes.codes_get(handle, "gridType")
    if kind not in ("regular_ll", "regular_gg") or eccodes.codes_get(handle, "alternativeRowScanning"):
        raise InputError(
            f"{file} is on a {kind} grid. Download it on a regular one, by setting 'grid' in the request."
        )
    columns, rows, is_by_column = (
        eccodes.codes_get(handle, key) for key in ("Ni", "Nj", "jPointsAreConsecutive")
    )
    if rows * columns > MAX_POINTS:
        raise InputError(f"{file} has over {MAX_POINTS:,} points in a message. Download a smaller area.")
    lat, lon = (
        _as_map(eccodes.codes_get_array(handle, key), (rows, columns), is_by_column)
        for key in ("latitudes", "longitudes")
    )
    return _Grid(lat[:, 0].round(6), lon[0].round(6), bool(is_by_column))


def _as_map(values: np.ndarray, shape: tuple[int, int], is_by_column: bool) -> np.ndarray:
    return values.reshape(shape, order="F" if is_by_column else "C")


@contextlib.contextmanager
def _on_disk(file: File) -> Iterator[IO[bytes]]:
    if file.location.is_local and not file.is_packed:
        with open(file.location.url, "rb") as stream:
            yield stream
    else:
        with tempfile.TemporaryFile() as copy:
            copy.write(file.mapped())
            copy.seek(0)
            yield getattr(copy, "file", copy)  # on Windows, `copy` is a wrapper that ecCodes refuses


@dataclass(frozen=True, eq=False)
class InGrib:
    file: File
    extents: np.ndarray  # each step's offset and length
    shape: tuple[int, int]
    is_by_column: bool
    first_step: int = 0

    def read(self, indexes: Indexes, label: str) -> tuple[np.ndarray, int]:
        values = np.empty(tuple(map(len, indexes)))
        with explained(self.file, label):
            whole = self.file.mapped() if self.file.location.is_local or self.file.is_packed else None
            for at, (offset, length) in enumerate(self.extents[indexes[0] - self.first_step].tolist()):
                message = (
                    self.file.location.read(offset, offset + length)
                    if whole is None
                    else whole[offset : offset + length]
                )
                values[at] = _as_map(_decoded(bytes(message)), self.shape, self.is_by_column)[
                    np.ix_(*indexes[1:])
                ]
        values[values == _ABSENT] = np.nan
        return values, self.stored_bytes(indexes)

    def stored_bytes(self, indexes: Indexes) -> int:
        return int(self.extents[indexes[0] - self.first_step, 1].sum())

    def for_steps(self, steps: np.ndarray) -> "InGrib":
        span = span_of(steps, self.first_step)
        return replace(self, extents=self.extents[span], first_step=self.first_step + span.start)


def _decoded(message: bytes) -> np.ndarray:
    with _LOCK:
        handle = eccodes.codes_new_from_message(message)
        try:
            eccodes.codes_set(handle, "missingValue", _ABSENT)
            return eccodes.codes_get_values(handle)
        finally:
            eccodes.codes_release(handle)
