"""The weather cut out of the sources, kept so that no source chunk is read twice.

One file, a piece, holds the wanted part of one source chunk. Its name gives its window and how that
is cut into blocks, so a listing tells what is cached and a ranged read fetches one tile's share.

A piece from a user's own file counts only with a note beside it, of what screening took out. 0.1.0 did not
screen, and wrote no notes. An adjusted piece too has a note, of what went into it.
"""

import itertools
import re
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lmm.core.errors import LmmError
from lmm.core.windows import Window, split
from lmm.storage.location import Location

FORMAT_VERSION = 1

_AXIS = r"(-?\d+)_(-?\d+)_([1-9]\d*)_(\d+)"
_NAME = re.compile(rf"t{_AXIS}\.y{_AXIS}\.x{_AXIS}\.f32")
_NOTE = ".json"
_CHECKSUM_BYTES = 4
_VALUE = np.dtype("<f4")


class DamagedPieceError(LmmError):
    """A piece has vanished, or fails its checksum."""


@dataclass(frozen=True)
class Piece:
    """Along each axis, a block starts at `origins` plus a multiple of `steps`."""

    window: Window
    steps: tuple[int, ...]
    origins: tuple[int, ...]

    @classmethod
    def from_name(cls, name: str) -> "Piece | None":
        if not (match := _NAME.fullmatch(name)):
            return None
        numbers = tuple(map(int, match.groups()))
        return cls(Window(*map(range, numbers[0::4], numbers[1::4])), numbers[2::4], numbers[3::4])

    @property
    def name(self) -> str:
        axes = zip("tyx", self.window, self.steps, self.origins, strict=True)
        return (
            ".".join(f"{n}{a.start}_{a.stop}_{step}_{origin % step}" for n, a, step, origin in axes) + ".f32"
        )

    @property
    def file_size(self) -> int:
        blocks = len(self._cuts[0]) * len(self._cuts[1]) * len(self._cuts[2])
        return self.window.size * _VALUE.itemsize + blocks * _CHECKSUM_BYTES

    @cached_property
    def _cuts(self) -> list[list[range]]:
        return list(map(split, self.window, self.steps, self.origins))

    def blocks(self) -> Iterator[tuple[Window, int, int]]:
        """Each block with its first and last byte, in file order: one tile's days lie together."""
        start = 0
        for rows, columns, days in itertools.product(self._cuts[1], self._cuts[2], self._cuts[0]):
            block = Window(days, rows, columns)
            end = start + block.size * _VALUE.itemsize + _CHECKSUM_BYTES
            yield block, start, end
            start = end


class Listing(NamedTuple):
    ready: list[Piece]
    unscreened: list[Piece]
    with_findings: list[Piece]


class SeriesCache:
    """The pieces of one version of one source variable."""

    def __init__(self, cache: Location, key: str, is_screened: bool = False) -> None:
        self._key, self._is_screened = key, is_screened
        self._folder = cache / f"v{FORMAT_VERSION}" / key

    def listing(self) -> Listing:
        """Of the pieces that are whole, by their size."""
        listing, files = Listing([], [], []), self._folder.files()
        for name, info in files.items():
            if not (piece := Piece.from_name(name)) or piece.file_size != info["size"]:
                continue
            note = files.get(name + _NOTE)
            (listing.unscreened if self._is_screened and not note else listing.ready).append(piece)
            if note and note["size"] > len("{}"):
                listing.with_findings.append(piece)
        return listing

    def findings(self, piece: Piece) -> dict[str, int]:
        return (self._folder / (piece.name + _NOTE)).read_json() or {}

    def note(self, piece: Piece, findings: Mapping[str, object]) -> None:
        if self._is_screened:
            (self._folder / (piece.name + _NOTE)).write_json(findings)

    def write(self, piece: Piece, values: np.ndarray) -> None:
        parts = []
        for block, _, _ in piece.blocks():
            data = values[block.within(piece.window)].astype(_VALUE, copy=False).tobytes()
            parts += [data, self._checksum(block, data)]
        (self._folder / piece.name).write(b"".join(parts))

    def read(self, piece: Piece, window: Window) -> np.ndarray:
        """A window that lies inside the piece, as (day, row, column)."""
        file = self._folder / piece.name
        values = np.empty(window.shape, np.float32)
        wanted = [entry for entry in piece.blocks() if (entry[0] & window).size]
        for _, group in itertools.groupby(wanted, key=lambda entry: entry[0][1:]):
            blocks = list(group)
            offset = blocks[0][1]
            try:
                data = memoryview(file.read(offset, blocks[-1][2]))
            except FileNotFoundError:
                raise DamagedPieceError(f"The cache file {file} has vanished. Run again.") from None
            for block, start, end in blocks:
                stored = data[start - offset : end - offset]
                body = stored[:-_CHECKSUM_BYTES]
                if len(stored) != end - start or stored[-_CHECKSUM_BYTES:] != self._checksum(block, body):
                    raise DamagedPieceError(f"The cache file {file} is damaged. Delete it and run again.")
                shared = block & window
                whole = np.frombuffer(body, _VALUE).reshape(block.shape)
                values[shared.within(window)] = whole[shared.within(block)]
        return values

    def discard(self, piece: Piece) -> None:
        (self._folder / piece.name).remove()
        if self._is_screened:
            (self._folder / (piece.name + _NOTE)).remove()

    def clear(self) -> None:
        self._folder.remove_folder()

    def _checksum(self, block: Window, data: bytes | memoryview) -> bytes:
        # Seeded with the block's identity, so that good bytes in the wrong place fail too.
        identity = f"{self._key} {' '.join(f'{axis.start}:{axis.stop}' for axis in block)}"
        return zlib.crc32(data, zlib.crc32(identity.encode())).to_bytes(_CHECKSUM_BYTES, "little")


class PieceIndex:
    """Finds the pieces that cover a window, among pieces cut from the same source chunks."""

    def __init__(self, pieces: list[Piece]) -> None:
        self._pieces = pieces
        bounds = [[(axis.start, axis.stop) for axis in piece.window] for piece in pieces]
        self._bounds = np.array(bounds, np.int64).reshape(-1, 3, 2)

    def covering(self, window: Window) -> tuple[Piece, ...]:
        if not self._pieces:
            return ()
        starts, stops = [axis.start for axis in window], [axis.stop for axis in window]
        covers = ((self._bounds[..., 0] <= starts) & (self._bounds[..., 1] >= stops)).all(axis=1)
        return tuple(self._pieces[at] for at in np.flatnonzero(covers))
