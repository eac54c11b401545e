"""Read a bias-adjusted series on one tile, for a simulation task."""

from dataclasses import dataclass

import numpy as np

from lmm.core.days import Days
from lmm.pipeline.adjust.joined_input import JoinedInput
from lmm.pipeline.extract.cached_input import CachedForcing, CachedInput
from lmm.pipeline.plan.adjustment_spec import AdjustmentSpec
from lmm.pipeline.plan.methods import METHODS
from lmm.sources.series import SeriesId


def cached_days(spec: AdjustmentSpec) -> Days:
    return METHODS[spec.method].cached_days(spec)


@dataclass(frozen=True, eq=False)
class AdjustedInput:
    spec: AdjustmentSpec
    cached: CachedInput
    base: JoinedInput

    @classmethod
    def of(cls, forcing: CachedForcing, spec: AdjustmentSpec, rows: slice, columns: slice) -> "AdjustedInput":
        every_row, every_column = map(np.arange, forcing.places.shape)
        cached = CachedInput(spec.id, forcing.cache_for(spec), every_row[rows], every_column[columns])
        base = JoinedInput.of(forcing, spec.id, spec.base, rows, columns)
        return cls(spec, cached, base)

    @property
    def id(self) -> SeriesId:
        return self.spec.id

    def read(self, days: range) -> np.ndarray:
        values = METHODS[self.spec.method].read(self.spec, self.cached, self.base, days)
        return values.clip(0, 100) if self.id.variable == "hurs" else values

    def read_into(self, days: range, values: np.ndarray) -> None:
        values[:] = self.read(days)

    def findings(self, days: range) -> dict[str, dict[str, int]]:
        """Return nothing: the sources' quality-control findings are gathered once, during adjustment."""
        return {}

    def discard_damaged(self, days: range) -> None:
        self.cached.discard_damaged(cached_days(self.spec).numbers)
        self.base.discard_damaged()

    def discard(self, days: range) -> None:
        self.cached.discard(cached_days(self.spec).numbers)
        self.base.discard(days)
