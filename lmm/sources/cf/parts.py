"""The part of a series that one file holds."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import xarray as xr

from lmm.core.errors import InputError
from lmm.sources.cf.axes import Axes, find_axes
from lmm.sources.cf.opening import File
from lmm.sources.cf.stored import InFile, Selection, Stored
from lmm.storage.blosc_chunks import BloscArray
from lmm.weather.screening import Declared
from lmm.weather.units import Conversion


@dataclass(frozen=True)
class Reading:
    """Describes how a variable's time steps are combined into days. Its repr is part of the cache keys."""

    is_period_end: bool = False  # whether a timestamp is the end of the interval that its value covers
    is_running_total: bool | None = False  # since midnight; None if it is only assumed not to be one
    duplicates: Literal["first", "last"] | None = None
    has_sentinels: bool = False  # whether the values are screened for fill values such as −999
    # Whether the entry says `accumulation: step`, so that the values need no check for running totals.
    is_step_stated: bool = field(default=False, repr=False, compare=False)
    # Factors for monthly totals, from January.
    month_scales: tuple[float, ...] = field(default=(), repr=False)


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    axes: Axes
    stored: Stored
    chunks: tuple[int, ...]
    conversion: Conversion
    version: str
    is_synthetic: bool
    reading: Reading = Reading()
    declared: Declared = field(default_factory=Declared)
    conversions: tuple[str, ...] = ()  # for the manifest
    warnings: tuple[str, ...] = ()  # about what had to be assumed
    variable: str = ""  # its name in the file
    files: int = 1
    climate_model: str | None = None  # the model that the file names as its origin
    licence: str | None = None  # as the file states it
    least_steps: int = 365  # the fewest time steps to read at once


def in_file(
    dataset: xr.Dataset,
    variable: str,
    file: File,
    label: str,
    is_anomaly: bool = False,
    selection: Selection = (),
) -> tuple[Axes, InFile]:
    """Return a variable's axes and a reader of its values.

    `dataset` is the file's dataset without the dimensions of `selection`.
    """
    array, axes = dataset[variable], find_axes(dataset, variable, label)
    if array.dtype.kind not in "iuf" or not array.size:
        raise InputError(f"{label}: '{variable}' in {file} holds no numbers. Name another variable.")
    preferred = array.encoding.get("preferred_chunks", {})
    chunks = tuple(int(preferred.get(dim, 1)) for dim in axes.dims)
    item_bytes = np.dtype(array.encoding.get("dtype", array.dtype)).itemsize
    streamed = None
    if file.is_zarr and array.dims == axes.dims and not is_anomaly and not selection:
        streamed = BloscArray.of(file.location, dataset.encoding["documents"], variable, file.allow_absent)
    return axes, InFile(file, variable, axes.dims, chunks, item_bytes, is_anomaly, streamed, selection)


def says_synthetic(dataset: xr.Dataset) -> bool:
    return str(dataset.attrs.get("synthetic", "")).lower() == "true"
