"""The common form in which every format's reader returns a file's contents."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr

from lmm.core.errors import InputError
from lmm.sources.cf.opening import File
from lmm.sources.cf.stored import Selection, Stored


class NotDataError(InputError):
    """Raised for a file that is in none of the formats of weather data."""


class Labels(NamedTuple):
    """The model, member and scenario that some values belong to, when a file holds several."""

    model: str | None = None
    member: str | None = None
    scenario: str | None = None


@dataclass(frozen=True, eq=False)
class Holding:
    """The data of one ensemble member as a CF dataset.

    They come from `file`, or from a set of GeoTIFFs of which `file` is the first.
    """

    dataset: xr.Dataset
    file: File
    labels: Labels = field(default_factory=Labels)
    selection: Selection = ()  # of the file's dimensions
    stored: Mapping[str, Stored] = field(default_factory=dict)  # by variable, unless xarray reads the file
    version: str | None = None  # covers anything besides the file that determines the values
    more_files: int = 0
    # Labels that do not tell the file's own values apart, such as that of a dimension of length one.
    lone_labels: Labels = field(default_factory=Labels)
    unnamed_dimension: str | None = None  # of members or models that have only their positions

    def __str__(self) -> str:
        return f"{self.file}{f' and {self.more_files:,} more' if self.more_files else ''}"


def placeholder(*shape: int) -> np.ndarray:
    """Return a placeholder array, which takes no memory, for values that only a `Stored` reads."""
    return np.broadcast_to(np.float32(0), shape)
