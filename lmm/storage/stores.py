"""Write the stores: their metadata once, then whole chunks, each by one task.

Every chunk is written, even one that is all NaN, so that an absent chunk always means damage.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from numcodecs import Blosc
from zarr.storage import MemoryStore

from lmm.storage.layout import Layout
from lmm.storage.location import Location, write_all
from lmm.storage.variables import SPREAD, STORES, Variable

_CODEC = {"cname": "lz4", "clevel": 5, "shuffle": Blosc.SHUFFLE}

Tile = tuple[int, int]  # row and column in the grid of tiles


class Chunk(NamedTuple):
    """One chunk of a tile."""

    variable: Variable
    index: tuple[int, ...]  # along the variable's `axes`
    values: np.ndarray  # (*axes, row, column)


def create_stores(
    run: Location, layout: Layout, member_counts: list[int], attributes: dict[str, Any]
) -> None:
    """Write everything but the data chunks. Doing so again writes the same bytes."""
    files: dict[Location, bytes] = {}
    for store in STORES:
        dataset, encoding = _template(layout, store)
        if store == SPREAD:
            counts = np.array(member_counts, np.int32)
            dataset["n_members"] = ("scenario", counts, {"long_name": "members that ran", "units": "1"})
        # Built in memory: through adlfs, xarray's consolidated metadata can silently omit arrays.
        # Format 2, because it specifies consolidated metadata and text, and R and GDAL read it.
        built: dict[str, Any] = {}
        dataset.assign_attrs(attributes).to_zarr(
            MemoryStore(built),
            zarr_format=2,
            consolidated=True,
            compute=False,
            write_empty_chunks=True,
            encoding=encoding,
        )
        files |= {run / store / key: value.to_bytes() for key, value in built.items()}
    write_all(files)


def _template(layout: Layout, store: str) -> tuple[xr.Dataset, dict[str, Any]]:
    variables = [variable for variable in layout.variables.values() if variable.store == store]
    dims = {dim for variable in variables for dim in layout.dims(variable)}
    coordinates = {name: each for name, each in layout.coordinates(store).items() if each[0] in dims}
    arrays = {
        each.name: (layout.dims(each), da.empty(layout.shape(each), dtype="<f4", chunks=-1), each.attributes)
        for each in variables
    }
    encoding: dict[str, Any] = {name: {"_FillValue": None} for name in coordinates}
    for each in variables:
        encoding[each.name] = {"chunks": layout.chunks(each), "compressors": [Blosc(**_CODEC)]}
    return xr.Dataset(arrays, coordinates), encoding


class TileWriter:
    """The chunks of one scenario and tile, in all stores."""

    def __init__(self, run: Location, layout: Layout, scenario: int, tile: Tile) -> None:
        self._run, self.layout, self._scenario = run, layout, scenario
        self._tile = tile[: len(layout.places.dims)]

    def write(self, chunks: list[Chunk]) -> int:
        """Returns the bytes that were written."""
        files = {}
        for variable, index, values in chunks:
            shape = (*self.layout.chunks(variable)[1 : len(index) + 1], *self.layout.tile_shape)
            if values.shape != shape:  # zarr stores the chunks at an array's edge at full size
                padded = np.full(shape, np.nan, "<f4")
                padded[tuple(map(slice, values.shape))] = values
                values = padded
            data = Blosc(**_CODEC).encode(np.ascontiguousarray(values, "<f4"))
            files[self._run / self._path(variable, index)] = data
        write_all(files)
        return sum(map(len, files.values()))

    def paths(self) -> Iterator[str]:
        """Every chunk that this writer owns, relative to the run."""
        for variable in self.layout.variables.values():
            sizes = zip(self.layout.shape(variable), self.layout.chunks(variable), strict=True)
            counts = [math.ceil(size / chunk) for size, chunk in sizes][1 : len(variable.axes) + 1]
            for index in itertools.product(*map(range, counts)):
                yield self._path(variable, index)

    def _path(self, variable: Variable, index: tuple[int, ...]) -> str:
        key = ".".join(map(str, (self._scenario, *index, *self._tile)))
        return f"{variable.store}/{variable.name}/{key}"
