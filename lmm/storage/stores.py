"""Write the stores' data: whole chunks, each by one task.

Every chunk is written, even one that is all NaN, so that an absent chunk always means damage.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lmm.storage.layout import Layout
from lmm.storage.location import Location, write_all
from lmm.storage.store_metadata import CODEC
from lmm.storage.variables import Variable

Tile = tuple[int, int]  # row and column in the grid of tiles


class Chunk(NamedTuple):
    """One chunk of a tile."""

    variable: Variable
    position: tuple[int, ...]  # among the chunks, along the variable's `axes`
    values: np.ndarray  # (*axes, row, column)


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
            data = CODEC.encode(np.ascontiguousarray(values, "<f4"))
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
