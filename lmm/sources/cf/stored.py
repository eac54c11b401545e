"""Read a variable's raw values by their indexes in the file."""

import contextlib
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import xarray as xr

from lmm.core.days import leap_free_day_of_year
from lmm.core.windows import Window
from lmm.sources.cf.axes import EXPERIMENT_VERSION
from lmm.sources.cf.even_time import EvenTime
from lmm.sources.cf.opening import File, explained, open_dataset
from lmm.storage.blosc_chunks import BloscArray

MAX_VALUES = 300_000_000  # in memory: dates × sites

Indexes = tuple[np.ndarray, np.ndarray, np.ndarray]  # of steps, rows and columns
Selection = tuple[tuple[str, int], ...]  # one index along each of some dimensions, such as the member


class Stored(Protocol):
    def read(self, indexes: Indexes, label: str) -> tuple[np.ndarray, int]:
        """Return (step, row, column) values in the file's units, and the number of bytes read."""

    def stored_bytes(self, indexes: Indexes) -> int: ...

    def for_steps(self, steps: np.ndarray) -> "Stored":
        """Return a reader with only what a task needs to read these steps."""


@dataclass(frozen=True)
class InFile:
    file: File
    variable: str
    dims: tuple[str | None, ...]
    chunks: tuple[int, ...]
    item_bytes: int
    is_anomaly: bool = False  # from the file's `climatology`, as Berkeley Earth has it
    streamed: BloscArray | None = None
    selection: Selection = ()
    presumed_time: EvenTime | None = None  # set if planning did not read every timestamp

    def read(self, indexes: Indexes, label: str) -> tuple[np.ndarray, int]:
        if self.presumed_time:
            with explained(self.file, label):
                self.presumed_time.check(indexes[0], label)
        if self.streamed:
            window = Window(*(range(int(index.min()), int(index.max()) + 1) for index in indexes))
            with explained(self.file, label):
                values, bytes_read = self.streamed.read(window)
            for axis, index in enumerate(indexes):
                values = values.take(index - index.min(), axis) if (np.diff(index) != 1).any() else values
            return values, bytes_read
        wanted = {dim: index for dim, index in zip(self.dims, indexes, strict=True) if dim}
        with open_dataset(self.file, label) as (dataset, store):
            if store:
                store.guard(dataset[self.variable])
            values = _cut(
                dataset[self.variable].variable.isel(dict(self.selection), missing_dims="ignore"), wanted
            )
            if self.is_anomaly:
                month, day = (dataset[name].values[indexes[0]].astype(int) for name in ("month", "day"))
                normals = dataset["climatology"].variable
                (of_year,) = set(map(str, normals.dims)) - set(wanted)
                values = values + _cut(
                    normals, {of_year: leap_free_day_of_year(month, day), **dict(list(wanted.items())[1:])}
                )
        return values.reshape(tuple(map(len, indexes))), store.bytes_read if store else self.stored_bytes(
            indexes
        )

    def stored_bytes(self, indexes: Indexes) -> int:
        chunks = [np.unique(index // size) for index, size in zip(indexes, self.chunks, strict=True)]
        if self.file.is_zarr and all(len(numbers) == 1 for numbers in chunks):
            # If the chunk is not found, the store names chunks differently, or reading will report the error.
            with contextlib.suppress(FileNotFoundError):
                return int(
                    (
                        self.file.location / self.variable / ".".join(str(numbers[0]) for numbers in chunks)
                    ).info()["size"]
                )
        return math.prod(map(len, chunks)) * math.prod(self.chunks) * self.item_bytes

    def for_steps(self, steps: np.ndarray) -> "InFile":
        return self


@dataclass(frozen=True, eq=False)
class InMemory:
    """Holds a table's values.

    They are sent with the tasks, because parsing the table in every task would be far slower.
    """

    values: np.ndarray  # (step, site)
    first_step: int = 0

    def read(self, indexes: Indexes, label: str) -> tuple[np.ndarray, int]:
        values = self.values[np.ix_(indexes[0] - self.first_step, indexes[1])]
        return values[..., np.newaxis], values.nbytes

    def stored_bytes(self, indexes: Indexes) -> int:
        return len(indexes[0]) * len(indexes[1]) * self.values.itemsize

    def for_steps(self, steps: np.ndarray) -> "InMemory":
        span = span_of(steps, self.first_step)
        return InMemory(self.values[span], self.first_step + span.start)


def span_of(steps: np.ndarray, first_step: int) -> slice:
    """Return the slice from the first of `steps` to the last, in a sequence that starts at `first_step`."""
    return slice(int(steps.min()) - first_step, int(steps.max()) + 1 - first_step)


def _cut(variable: xr.Variable, wanted: dict[str, np.ndarray]) -> np.ndarray:
    wanted = {dim: index for dim, index in wanted.items() if dim in variable.dims}  # one day has no time axis
    bounds = {dim: slice(index.min(), index.max() + 1) for dim, index in wanted.items()}
    cut = variable.isel(
        {dim: bounds.get(str(dim), 0) for dim in variable.dims if dim != EXPERIMENT_VERSION}
    ).load()
    if EXPERIMENT_VERSION in cut.dims:
        final, *others = (cut.isel({EXPERIMENT_VERSION: at}) for at in range(cut.sizes[EXPERIMENT_VERSION]))
        cut = final.fillna(others[0]) if others else final
    # Reordered in memory, since the libraries are slow with anything but a slice.
    shuffled = {dim: index - index.min() for dim, index in wanted.items() if (np.diff(index) != 1).any()}
    return cut.isel(shuffled).transpose(*wanted).values
