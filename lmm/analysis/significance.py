"""Tests of whether a change is statistically significant, and whether climate models agree on its sign."""

import math
from collections.abc import Sequence

import numpy as np

from lmm.core.periods import mean_of_known
from lmm.storage.layout import Member

LEAST_YEARS = 5  # in each of the two periods
SIGNIFICANCE = 0.05
MOST_CHANGED, MOST_AGREE = 0.66, 0.8  # IPCC AR6, Cross-Chapter Box Atlas.1
_SIGN_TEST_LEVEL = 0.1


def rank_sum(before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the two-sided p-value of Wilcoxon's rank-sum test, and the sign of the shift.

    The values are (year, place), and NaN years are left out. The test uses the normal approximation,
    corrected for ties and continuity. With too few years, p is NaN.
    """
    pooled = np.concatenate([before, after])
    ranks = np.array([(row > pooled).sum(axis=0) - (row < pooled).sum(axis=0) for row in pooled]) / 2
    early, late = np.isfinite(before).sum(axis=0), np.isfinite(after).sum(axis=0)
    count = early + late
    shift = ranks[len(before) :].sum(axis=0)  # the ranks are centred on zero
    variance = early * late * (ranks**2).sum(axis=0) / np.maximum(count * (count - 1), 1)
    score = np.maximum(np.abs(shift) - 0.5, 0) / np.sqrt(np.where(variance > 0, variance, np.inf))
    p = np.vectorize(math.erfc, otypes=[float])(score / math.sqrt(2))
    return np.where(np.minimum(early, late) < LEAST_YEARS, np.nan, p), np.sign(shift)


def paired_t_test(differences: np.ndarray, most_pairs: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the two-sided p-value of Student's t-test on (year, place) differences, and their mean's sign.

    NaN years are left out, and at most `most_pairs` years count as independent. With too few years, p is NaN.
    A test on ranks would not do: with five pairs, it cannot reach the 5% level.
    """
    from scipy.special import stdtr  # only the delta method needs SciPy here

    count, mean = np.isfinite(differences).sum(axis=0), mean_of_known(differences, axis=0)
    sd = np.sqrt(np.nansum((differences - mean) ** 2, axis=0) / np.maximum(count - 1, 1))
    pairs = np.minimum(count, most_pairs)
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.where(mean == 0, 0, np.abs(mean) * np.sqrt(pairs) / sd)
    return np.where(pairs < LEAST_YEARS, np.nan, 2 * stdtr(np.maximum(pairs - 1, 1), -t)), np.sign(mean)


def agreeing_shares(baseline: np.ndarray, period: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return two shares of the members, from (member, year, place) values.

    The first is the share whose change exceeds their year-to-year variability. The second is the share whose
    change has the more common sign.
    """
    change = period.mean(axis=1, dtype=float) - baseline.mean(axis=1, dtype=float)
    deviation = np.array([(years - trend(years, 1)).std(axis=0) for years in baseline])
    least = 1.645 * deviation * np.sqrt(1 / baseline.shape[1] + 1 / period.shape[1])
    same_sign = np.maximum((change > 0).mean(axis=0), (change < 0).mean(axis=0))
    return (np.abs(change) > least).mean(axis=0), same_sign


def share_the_sign(members: Sequence[Member], change: np.ndarray, are_paired: bool = False) -> np.ndarray:
    """Return whether enough climate models agree with the sign of the mean of (member, place) changes.

    A model with no change at all counts as agreeing.

    Crossed members share their inputs, so each temperature model and each rain model has one vote, which is
    the mean of its members. These votes must also pass a sign test. So must any members' votes if the years
    are paired, because agreement is then the only guard against chance.
    """
    sign = np.where(change.mean(axis=0) < 0, -1, 1)  # never 0, with which opposite changes would agree
    agree = (change * sign >= 0).mean(axis=0) >= MOST_AGREE
    if independent_models(members) == len(members) and not are_paired:
        return agree
    for rows_by_model in _rows_by_input(members):
        votes = sum(change[rows].mean(axis=0) * sign >= 0 for rows in rows_by_model)
        agree &= votes >= votes_needed(len(rows_by_model))
    return agree


def independent_models(members: Sequence[Member]) -> int:
    """Return the largest number of members that share no input."""
    return min(map(len, _rows_by_input(members)))


def votes_needed(count: int) -> int:
    """Return how many of `count` models must agree.

    At least 80% must agree, and the agreement must pass a two-sided sign test at p ≤ 0.1. With seven models
    or fewer, all must agree.
    """
    for needed in range(math.ceil(MOST_AGREE * count), count):
        outcomes = sum(math.comb(count, agreeing) for agreeing in range(needed, count + 1))
        if 2 * outcomes <= _SIGN_TEST_LEVEL * 2**count:
            return needed
    return count


def trend(values: np.ndarray, degree: int) -> np.ndarray:
    """Return the values of the least-squares polynomial along the second-to-last axis."""
    basis, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, values.shape[-2]), degree + 1))
    return basis @ (basis.T @ values)


def _rows_by_input(members: Sequence[Member]) -> list[list[list[int]]]:
    """Return the rows of each temperature model's members and, if there is rain, of each rain model's."""
    warm: dict[str, list[int]] = {}
    wet: dict[str, list[int]] = {}
    for row, member in enumerate(members):
        warm.setdefault(member.temperature_model, []).append(row)
        wet.setdefault(member.precipitation_model, []).append(row)
    return [list(warm.values())] if list(wet) == ["none"] else [list(warm.values()), list(wet.values())]
