"""The interface between the pipeline and a source of climate data."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from lmm.core.days import MONTHLY, Days
from lmm.core.errors import InputError
from lmm.core.places import Places
from lmm.core.windows import Window
from lmm.geo.rotation import Pole
from lmm.manifest.data_status import DataStatus, History
from lmm.weather.screening import Findings
from lmm.weather.units import QUANTITY_OF, Quantity

if TYPE_CHECKING:
    from lmm.manifest.records import SourceRecord


class SeriesId(NamedTuple):
    model: str
    scenario: str
    variable: str  # one of QUANTITY_OF

    @classmethod
    def of(cls, source: "SourceRecord") -> "SeriesId":
        return cls(source.model, source.scenario, source.variable)

    def __str__(self) -> str:
        return " ".join(self)

    @property
    def quantity(self) -> Quantity:
        return QUANTITY_OF[self.variable]


class Read(NamedTuple):
    values: np.ndarray  # checked float32 (day, row, column), in °C, mm a day or per cent
    bytes_read: int
    findings: Findings  # what quality control removed


class Reader(Protocol):
    """Reads windows of a series. It must be small, because it is sent to the workers."""

    def read(self, window: Window) -> Read: ...

    def passes_screening(self, values: np.ndarray) -> bool:
        """Return whether values that were cached without quality control equal what `read` gives."""

    def stored_bytes(self, window: Window) -> int:
        """Return how many bytes `read` would fetch, without fetching them."""


class Stretch(NamedTuple):
    """Days that are read together."""

    days: range
    reader: Reader


@dataclass(frozen=True, eq=False)
class Series:
    """One variable of one model and scenario, cut into chunks by its stretches and edges.

    Rows and columns are those of `places`. The pipeline reads each chunk that it needs once.
    """

    id: SeriesId
    version: str  # changes whenever the values might
    runs: tuple[Days, ...]  # the days that exist, between gaps
    places: Places
    stretches: tuple[Stretch, ...]
    row_edges: tuple[int, ...]
    column_edges: tuple[int, ...]
    pole: Pole | None = None  # with one, `places` are in rotated coordinates
    status: DataStatus = DataStatus.RAW  # every source sets `status` and `history`
    history: History | None = None  # how the historical series before this one relates to it
    is_synthetic: bool = False
    is_screened: bool = False  # whether it is checked for fill values, as users' files are
    provenance: Mapping[str, Any] = field(default_factory=dict)  # for the manifest
    conversions: tuple[str, ...] = ()  # all that is done to the values, in words
    warnings: tuple[str, ...] = ()
    fingerprint: str = ""  # a digest of some of its bytes, if they can change while `version` does not

    @property
    def days(self) -> Days:
        return Days(self.runs[0].calendar, self.runs[0].start, self.runs[-1].stop)

    @property
    def cache_key(self) -> str:
        return cache_key(self.id, self.version)


class Outage(NamedTuple):
    """A catalog that failed, and whose last good listing is used instead."""

    cause: str  # a sentence
    age: str  # of that listing, as in "3 days old"

    @property
    def warning(self) -> str:
        return (
            f"{self.cause} lmm uses its last good listing, which is {self.age}. Stores that were added "
            "since then are not included."
        )


class Source(Protocol):
    citations: tuple[str, ...]
    outage: Outage | None

    def save_listing(self) -> list[str]:
        """Keep what a later outage would need in the cache, and return any warnings."""

    def contents(self) -> list[SeriesId]:
        """Return every series that the source offers."""

    def open(self, wanted: SeriesId) -> Series:
        """Read a series's metadata, and declare its status. Several threads may call this at once."""


def require_daily(series: Series, fix: str = "") -> None:
    if series.days.calendar == MONTHLY:
        fix = fix or (
            " Or, for a climate model, apply its monthly change factors to observed days with "
            "'adjust: {method: delta, observed: ...}'."
        )
        raise InputError(f"{series.id} is monthly: it has a value every 30 days. Give daily data.{fix}")


def cache_key(id: SeriesId, version: str) -> str:
    return f"{key_text(str(id))}_{version}"


def key_text(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9-]+", "_", name)[:80]


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
