"""Boxes of days, rows and columns."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Window(NamedTuple):
    days: range
    rows: range
    columns: range

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self)

    @property
    def size(self) -> int:
        return len(self.days) * len(self.rows) * len(self.columns)

    def __and__(self, other: "Window") -> "Window":
        return Window(*map(overlap, self, other))

    def within(self, outer: "Window") -> tuple[slice, ...]:
        """Where this window lies in an array that holds `outer`."""
        return tuple(map(within, self, outer))


def overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def within(inner: range, outer: range) -> slice:
    """Where `inner` lies along an axis that holds `outer`."""
    return slice(inner.start - outer.start, inner.stop - outer.start)


def split(whole: range, step: int, origin: int = 0) -> list[range]:
    """Cut a range wherever it passes `origin` plus a multiple of `step`."""
    first = whole.start - (whole.start - origin) % step
    return [overlap(whole, range(start, start + step)) for start in range(first, whole.stop, step)]


def runs_of(indexes: np.ndarray, edges: Sequence[int]) -> list[range]:
    """Between each pair of edges, the range from the first of some indexes to the last."""
    groups = (indexes[(indexes >= start) & (indexes < stop)] for start, stop in itertools.pairwise(edges))
    return [range(int(group.min()), int(group.max()) + 1) for group in groups if group.size]


def even_share(length: int, most: int) -> int:
    """The size of the fewest equal parts that are no longer than `most`."""
    return math.ceil(length / math.ceil(length / most))


def middle(length: int, most: int) -> range:
    """Of an axis, the positions in its middle: all of them, or `most`."""
    return range(length)[max(length - most, 0) // 2 :][:most]
