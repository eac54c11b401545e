"""One tile's share of one series, as a task reads it back from the cache."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from lmm.core.windows import Window, overlap, runs_of
from lmm.pipeline.plan.planning import Plan
from lmm.sources.series import SeriesId
from lmm.storage.cache import DamagedPieceError, Listing, Piece, SeriesCache


class TileInput(Protocol):
    """Days of one variable at a tile's cells. `CachedInput` says what each method is for."""

    @property
    def id(self) -> SeriesId: ...

    def read(self, days: range) -> np.ndarray: ...

    def findings(self, days: range) -> dict[str, dict[str, int]]: ...

    def discard_damaged(self, days: range) -> None: ...

    def discard(self, days: range) -> None: ...


@dataclass(frozen=True, eq=False)
class CachedInput:
    id: SeriesId
    cache: SeriesCache
    rows: np.ndarray
    columns: np.ndarray

    @classmethod
    def of(cls, plan: Plan, id: SeriesId, rows: slice, columns: slice) -> "CachedInput":
        each = plan.inputs[id]
        return cls(id, plan.cache_of(id), each.rows[rows], each.columns[columns])

    @cached_property
    def _listing(self) -> Listing:
        return self.cache.listing()

    def findings(self, days: range) -> dict[str, dict[str, int]]:
        """What screening took out of the pieces that hold these days, by their names."""
        if not (noted := set(self._listing.with_findings)):
            return {}
        return {
            piece.name: self.cache.findings(piece) for piece, *_ in self._overlaps(days) if piece in noted
        }

    def read(self, days: range) -> np.ndarray:
        """(day, cell) values."""
        values = np.empty((len(days), len(self.rows), len(self.columns)), np.float32)
        is_filled = np.zeros(values.shape, bool)
        for piece, window, rows, columns in self._overlaps(days):
            target = _index(np.arange(len(window.days)) + window.days.start - days.start, rows, columns)
            if not is_filled[target].all():  # pieces from other runs may overlap
                theirs = self.rows[rows] - window.rows.start, self.columns[columns] - window.columns.start
                values[target] = self.cache.read(piece, window)[_index(np.arange(len(window.days)), *theirs)]
                is_filled[target] = True
        if not is_filled.all():
            raise DamagedPieceError(f"Part of {self.id} has vanished from the cache. Run again.")
        return values.reshape(len(days), -1)

    def discard_damaged(self, days: range) -> None:
        for piece, window, *_ in self._overlaps(days):
            try:
                self.cache.read(piece, window)
            except DamagedPieceError:
                self.cache.discard(piece)

    def discard(self, days: range) -> None:
        """Forget these days, so that the next run sees the source's correction."""
        for piece, *_ in self._overlaps(days):
            self.cache.discard(piece)

    def _overlaps(self, days: range) -> Iterator[tuple[Piece, Window, np.ndarray, np.ndarray]]:
        """Pieces with the window that we need of each, and which of our rows and columns that holds."""
        for piece in self._listing.ready:
            if not (shared_days := overlap(days, piece.window.days)):
                continue
            axes = list(zip((self.rows, self.columns), piece.window[1:], strict=True))
            rows, columns = (np.flatnonzero((ours >= has.start) & (ours < has.stop)) for ours, has in axes)
            if rows.size and columns.size:
                (row_span,), (column_span,) = (runs_of(ours, (has.start, has.stop)) for ours, has in axes)
                yield piece, Window(shared_days, row_span, column_span), rows, columns


def _index(*axes: np.ndarray) -> tuple[Any, ...]:
    """Slices where they will do, since they are far quicker."""
    if all((np.diff(axis) == 1).all() for axis in axes):
        return tuple(slice(axis[0], axis[-1] + 1) for axis in axes)
    return np.ix_(*axes)
