"""Read one tile of one series from the cache."""

import itertools
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from lmm.core.places import Places
from lmm.core.windows import Window, overlap, runs_of, within
from lmm.pipeline.plan.adjustment_spec import AdjustmentSpec
from lmm.sources.series import SeriesId
from lmm.storage.cache import DamagedPieceError, SeriesCache
from lmm.storage.pieces import Piece
from lmm.storage.transfers import at_once


class CachedForcing(Protocol):
    """Says where a run's weather is in the cache. A plan does, and so does the record of a finished run."""

    @property
    def places(self) -> Places: ...

    @property
    def fills_gaps(self) -> bool: ...

    def cache_of(self, id: SeriesId) -> SeriesCache: ...

    def cache_for(self, spec: AdjustmentSpec) -> SeriesCache: ...

    def cells_of(self, id: SeriesId) -> tuple[np.ndarray, np.ndarray]:
        """Return the source's rows and columns that the run uses."""


class TileInput(Protocol):
    """Reads the days of one variable at a tile's cells. `CachedInput` documents the methods."""

    @property
    def id(self) -> SeriesId: ...

    def read_into(self, days: range, values: np.ndarray) -> None: ...

    def findings(self, days: range) -> dict[str, dict[str, int]]: ...

    def discard_damaged(self, days: range) -> None: ...

    def discard(self, days: range) -> None: ...


class _Share(NamedTuple):
    """Describes the cells that a cached piece and a tile have in common."""

    rows: range  # the source's, from the first that the tile needs to the last
    columns: range
    source: tuple[Any, ...]  # indexes the tile's cells among those
    target: tuple[Any, ...]  # and where they lie in the tile
    cells: int  # a bit for each of the tile's
    is_box: bool  # whether all of `rows` and `columns` go, in order, to one box of the tile


class _Read(NamedTuple):
    piece: Piece
    share: _Share
    days: range

    @property
    def window(self) -> Window:
        return Window(self.days, self.share.rows, self.share.columns)


class _Contents(NamedTuple):
    whole_pieces: list[_Read]  # all days of each piece that has any of the tile's cells
    starts: np.ndarray  # of those days
    stops: np.ndarray
    with_removed_values: set[Piece]


@dataclass(frozen=True, eq=False)
class CachedInput:
    id: SeriesId
    cache: SeriesCache
    rows: np.ndarray
    columns: np.ndarray
    _listed: list[_Contents] = field(default_factory=list, init=False, repr=False)

    @classmethod
    def of(cls, forcing: CachedForcing, id: SeriesId, rows: slice, columns: slice) -> "CachedInput":
        source_rows, source_columns = forcing.cells_of(id)
        return cls(id, forcing.cache_of(id), source_rows[rows], source_columns[columns])

    def findings(self, days: range) -> dict[str, dict[str, int]]:
        """Return what quality control removed from the pieces that hold these days, by piece name."""
        if not (noted := self._contents().with_removed_values):
            return {}
        pieces = [read.piece for read in self._overlaps(days) if read.piece in noted]
        return {piece.name: self.cache.findings(piece) for piece in pieces}

    def read(self, days: range) -> np.ndarray:
        """Return (day, cell) values."""
        values = np.empty((len(days), len(self.rows) * len(self.columns)), np.float32)
        self.read_into(days, values)
        return values

    def read_into(self, days: range, values: np.ndarray) -> None:
        """Fill contiguous float32 (day, cell) values."""
        tile = values.reshape(len(days), len(self.rows), len(self.columns))

        def fetch(read: _Read) -> None:
            share, target_days = read.share, tile[within(read.days, days)]
            if share.is_box:
                self.cache.read_into(read.piece, read.window, target_days[:, *share.target])
            else:
                target_days[:, *share.target] = self.cache.read(read.piece, read.window)[:, *share.source]

        reads = self._cover(days)
        # Pieces that overlap may have been screened differently, so the order of those matters.
        are_apart = sum(len(read.days) * read.share.cells.bit_count() for read in reads) == values.size
        at_once(fetch, reads, self.cache.is_remote and are_apart)

    def discard_damaged(self, days: range) -> None:
        for read in self._overlaps(days):
            try:
                self.cache.read(read.piece, read.window)
            except DamagedPieceError:
                self.cache.discard(read.piece)

    def discard(self, days: range) -> None:
        """Remove these days from the cache, so that the next run reads any correction to the source."""
        for read in self._overlaps(days):
            self.cache.discard(read.piece)

    def _cover(self, days: range) -> list[_Read]:
        """Return reads that fill the tile. Pieces from other runs may overlap; redundant ones are skipped."""
        offered = self._overlaps(days)
        edges = {days.start, days.stop}
        for read in offered:
            edges |= {read.days.start, read.days.stop}
        position = {day: at for at, day in enumerate(sorted(edges))}
        filled = [0] * (len(edges) - 1)  # the cells, between each pair of edges
        chosen = []
        for read in offered:
            spans, cells = range(position[read.days.start], position[read.days.stop]), read.share.cells
            if any(cells & ~filled[span] for span in spans):
                chosen.append(read)
                for span in spans:
                    filled[span] |= cells
        if any(cells.bit_count() < len(self.rows) * len(self.columns) for cells in filled):
            raise DamagedPieceError(f"Part of {self.id} has vanished from the cache. Run again.")
        return chosen

    def _overlaps(self, days: range) -> list[_Read]:
        whole_pieces, starts, stops, _ = self._contents()
        reads = []
        for at in np.flatnonzero((starts < days.stop) & (days.start < stops)):
            piece, share, piece_days = whole_pieces[at]
            reads.append(_Read(piece, share, overlap(days, piece_days)))
        return reads

    def _contents(self) -> _Contents:
        # Not a cached_property: in Python 3.11 its one lock would make all inputs list in turn.
        if not self._listed:
            self._listed.append(self._list())
        return self._listed[0]

    def _list(self) -> _Contents:
        listing, reads = self.cache.listing(), []
        shares: dict[tuple[range, ...], _Share | None] = {}
        for piece in listing.ready:
            if (box := piece.window[1:]) not in shares:
                shares[box] = self._share(*box)
            if share := shares[box]:
                reads.append(_Read(piece, share, piece.window.days))
        starts, stops = np.array([(read.days.start, read.days.stop) for read in reads]).reshape(-1, 2).T
        return _Contents(reads, starts, stops, set(listing.with_removed_values))

    def _share(self, piece_rows: range, piece_columns: range) -> _Share | None:
        rows = np.flatnonzero((self.rows >= piece_rows.start) & (self.rows < piece_rows.stop))
        columns = np.flatnonzero((self.columns >= piece_columns.start) & (self.columns < piece_columns.stop))
        if not rows.size or not columns.size:
            return None
        (row_span,) = runs_of(self.rows, (piece_rows.start, piece_rows.stop))
        (column_span,) = runs_of(self.columns, (piece_columns.start, piece_columns.stop))
        source = _index(self.rows[rows] - row_span.start, self.columns[columns] - column_span.start)
        target = _index(rows, columns)
        is_shared = np.zeros((len(self.rows), len(self.columns)), bool)
        is_shared[target] = True
        cells = int.from_bytes(np.packbits(is_shared).tobytes())
        is_box = all(isinstance(index, slice) for index in itertools.chain(source, target))
        return _Share(row_span, column_span, source, target, cells, is_box)


def _index(*axes: np.ndarray) -> tuple[Any, ...]:
    """Return an index for these positions. Use slices if possible, because they are much faster."""
    if all((np.diff(axis) == 1).all() for axis in axes):
        return tuple(slice(axis[0], axis[-1] + 1) for axis in axes)
    return np.ix_(*axes)
