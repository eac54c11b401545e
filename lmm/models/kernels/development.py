"""What VECTRI and the full Liverpool model share: adult mosquitoes binned by egg and parasite development.

One cell's adults are a flat float32 array of (egg bin, parasite bin). To develop is to move every bin on by
a fraction of the cycle, shared between the two bins that it falls between, and what passes the last bin
stays in it. That is one pass over the flat array, which vectorises, and then some mending at the edges.
"""

import math
from typing import Any

import numpy as np

from lmm.core.jit import inline

f32 = np.float32

MARTENS_1, MARTENS_2, BAYOH = range(3)
_NEGLIGIBLE = f32(1e-30)  # thin tails would otherwise decay into slow subnormal numbers
_NO_PROGRESS = 1e-10


@inline
def adult_survival(t: float, curve: int) -> float:
    if curve == MARTENS_1:
        return 0.45 + t * (0.054 - 0.0016 * t)
    if curve == MARTENS_2:
        lifetime = -4.4 + t * (1.31 - 0.03 * t)
        return math.exp(-1 / lifetime) if lifetime > 0 else 0.0
    return 0.7238 + t * (-1.865e-2 + t * (8.217e-3 + t * (-6.394e-4 + t * (1.951e-5 - 2.123e-7 * t))))


@inline
def clip(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)


@inline
def whole_and_part(fraction: float, last_bin: int) -> Any:
    bins = last_bin * fraction if fraction > _NO_PROGRESS else 0.0
    return int(bins), f32(bins - int(bins))


@inline
def total(values: np.ndarray) -> float:
    # Four sums, so that each addition need not wait for the one before.
    a = b = c = d = 0.0
    for at in range(len(values) // 4):
        a, b, c, d = (
            a + values[4 * at],
            b + values[4 * at + 1],
            c + values[4 * at + 2],
            d + values[4 * at + 3],
        )
    for at in range(len(values) // 4 * 4, len(values)):
        a += values[at]
    return a + b + c + d


@inline
def develop_parasites(adults: np.ndarray, out: np.ndarray, width: int, fraction: float) -> None:
    """Along each row. Its first bin, the uninfected, takes no part."""
    last = width - 1
    whole, part = whole_and_part(fraction, last)
    _blend(adults[1 : len(adults) - whole], adults, f32(1) - part, part, out[whole + 1 :])
    for start in range(0, len(adults), width):
        row, moved = adults[start : start + width], out[start : start + width]
        for at in range(1, min(whole + 1, last)):
            moved[at] = 0
        moved[0] = row[0]
        if whole + 1 < last:
            moved[whole + 1] = (f32(1) - part) * row[1]
        first = max(last - whole, 1)
        finished = part * row[first - 1] if first > 1 else f32(0)
        for at in range(first, width):
            finished += row[at]
        moved[last] = finished


@inline
def develop_eggs(
    adults: np.ndarray, out: np.ndarray, width: int, fraction: float, fed_share: float, survival: float
) -> None:
    """From row to row, with only `fed_share` of the first taking part. It also applies survival."""
    last = len(adults) // width - 1
    whole, part = whole_and_part(fraction, last)
    near, far = f32(survival) * (f32(1) - part), f32(survival) * part
    for at in range(len(out) if whole + 1 >= last else (whole + 1) * width):
        out[at] = 0
    _add(adults[:width], f32(survival * (1 - fed_share)), out[:width])
    for at in range(width):
        adults[at] *= f32(fed_share)
    if whole < last:
        _add(adults[:width], near, out[whole * width : (whole + 1) * width])
        _blend(adults[width:], adults, near, far, out[(whole + 1) * width :])
    # The last row has had the nearer share of one row so far, and gets all that would pass it.
    first = last - whole
    _add(adults[first * width : (first + 1) * width], far if first else f32(survival), out[last * width :])
    for row in range(first + 1, last + 1):
        _add(adults[row * width : (row + 1) * width], f32(survival), out[last * width :])


@inline
def _blend(one: np.ndarray, other: np.ndarray, weight: Any, other_weight: Any, out: np.ndarray) -> None:
    for at in range(len(out)):
        value = weight * one[at] + other_weight * other[at]
        out[at] = value if value > _NEGLIGIBLE else f32(0)


@inline
def _add(values: np.ndarray, weight: Any, out: np.ndarray) -> None:
    for at in range(len(out)):
        out[at] += weight * values[at]
