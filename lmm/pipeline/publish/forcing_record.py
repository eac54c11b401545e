"""A run's record of where its weather is in the cache. With it, that weather is read without the source."""

import base64
from typing import Self

import numpy as np
from pydantic import BaseModel, ValidationError

from lmm.core.errors import InputError
from lmm.core.places import Places
from lmm.pipeline.plan.adjustment_method import ADJUSTMENT_VERSION
from lmm.pipeline.plan.adjustment_spec import AdjustmentSpec, all_segments
from lmm.pipeline.plan.forcing import INSIDE
from lmm.pipeline.plan.planning import Plan
from lmm.sources.series import SeriesId
from lmm.storage.cache import SeriesCache
from lmm.storage.location import Location, read_all
from lmm.storage.runs import FORCING
from lmm.weather.filling import FILLING_VERSION

FORMAT_VERSION = 1


class _Source(BaseModel):
    id: SeriesId
    key: str
    is_screened: bool
    cells: int  # an index into `ForcingRecord.cells`


class _Adjusted(BaseModel):
    spec: AdjustmentSpec
    key: str


class ForcingRecord(BaseModel):
    """Its fields, and those of `AdjustmentSpec`, are the keys of `forcing.json`."""

    format_version: int = FORMAT_VERSION
    # Change factors are applied and gaps are filled on reading, so the reading code must be the run's.
    adjustment_version: str | None
    filling_version: int | None
    cells: list[tuple[list[int], list[int]]]  # a source's rows and columns. Most sources share them
    inside: str | None  # with a region of polygons: a bit for each cell, in base64
    sources: list[_Source]
    adjusted: list[_Adjusted]

    @classmethod
    def of(cls, plan: Plan) -> Self:
        specs = list(plan.adjustment.specs.values()) if plan.adjustment else []
        bases = [segment.id for spec in specs for segment in all_segments(spec.base)]
        cells, sources = [], []
        for id in dict.fromkeys(bases or plan.inputs):
            series, indices = plan.inputs[id].series, tuple(axis.tolist() for axis in plan.cells_of(id))
            if indices not in cells:
                cells.append(indices)
            sources.append(
                _Source(
                    id=id, key=series.cache_key, is_screened=series.is_screened, cells=cells.index(indices)
                )
            )
        inside = plan.fields.get(INSIDE)
        return cls(
            adjustment_version=ADJUSTMENT_VERSION if specs else None,
            filling_version=FILLING_VERSION if plan.fills_gaps else None,
            cells=cells,
            inside=None if inside is None else base64.b64encode(np.packbits(inside).tobytes()).decode(),
            sources=sources,
            adjusted=[_Adjusted(spec=spec, key=plan.cache_for(spec).key) for spec in specs],
        )

    @classmethod
    def read(cls, run: Location) -> Self:
        (text,) = read_all([run / FORCING])
        try:
            record = cls.model_validate_json(text or b"")
        except ValidationError:
            record = None
        if (
            record is None
            or record.format_version != FORMAT_VERSION
            or record.adjustment_version not in (None, ADJUSTMENT_VERSION)
            or record.filling_version not in (None, FILLING_VERSION)
        ):
            raise InputError(
                f"This lmm cannot find the weather of {run}: its {FORCING} is missing or damaged, or the run "
                "is from another release. Run its configuration again, which reuses the cache, and use the "
                "new results."
            )
        return record

    def to_bytes(self) -> bytes:
        return self.model_dump_json().encode()


class RecordedForcing:
    """The cached weather of a finished run. Its readers take it in place of the plan."""

    def __init__(self, record: ForcingRecord, cache: Location, places: Places) -> None:
        self.cache, self.places, self.fills_gaps = cache, places, record.filling_version is not None
        self.specs = {adjusted.spec.id: adjusted.spec for adjusted in record.adjusted}
        self._sources = {source.id: source for source in record.sources}
        self._adjusted_keys = {adjusted.spec.id: adjusted.key for adjusted in record.adjusted}
        self._cells = [(np.array(rows), np.array(columns)) for rows, columns in record.cells]
        self.has_rain = any(id.variable == "pr" for id in self._sources)
        self.is_inside = np.ones(places.shape, bool)
        if record.inside:
            bits = np.unpackbits(np.frombuffer(base64.b64decode(record.inside), np.uint8), count=places.size)
            self.is_inside = bits.astype(bool).reshape(places.shape)

    def cache_of(self, id: SeriesId) -> SeriesCache:
        return SeriesCache(self.cache, self._sources[id].key, self._sources[id].is_screened)

    def cache_for(self, spec: AdjustmentSpec) -> SeriesCache:
        return SeriesCache(self.cache, self._adjusted_keys[spec.id], is_screened=True)

    def cells_of(self, id: SeriesId) -> tuple[np.ndarray, np.ndarray]:
        return self._cells[self._sources[id].cells]

    def caches_behind(self, id: SeriesId) -> list[SeriesCache]:
        """Return the cached series that are read for one series of the forcing."""
        if not (spec := self.specs.get(id)):
            return [self.cache_of(id)]
        return [self.cache_for(spec), *(self.cache_of(segment.id) for segment in all_segments(spec.base))]
