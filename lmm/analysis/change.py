"""The size, significance and direction of a change, and the consensus of the malaria models on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lmm.analysis import robustness
from lmm.analysis.indicators import LeastChange
from lmm.analysis.period_means import MeanOf, Sample, comparable
from lmm.analysis.significance import (
    MOST_CHANGED,
    SIGNIFICANCE,
    agreeing_shares,
    paired_t_test,
    rank_sum,
    share_the_sign,
)
from lmm.storage.layout import Member

NO_RESULT = "no result"  # stands in place of a verdict where gaps leave no value


class _Verdict(IntEnum):
    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


class Direction(_Verdict):
    RISE = 0
    FALL = 1
    NO_CLEAR_CHANGE = 2
    CLIMATE_MODELS_DISAGREE = 3
    ZERO_THROUGHOUT = 4
    TOO_FEW_YEARS = 5
    TOO_SMALL_TO_MATTER = 6


class Consensus(_Verdict):
    ALL_FALL = 0
    SOME_FALL = 1  # and none rises
    NO_CLEAR_CHANGE = 2
    SOME_RISE = 3
    ALL_RISE = 4
    MALARIA_MODELS_DISAGREE = 5
    CLIMATE_MODELS_DISAGREE = 6
    TOO_FEW_YEARS = 7
    TOO_SMALL_TO_MATTER = 8


# The name in `robustness.CLASSES` that corresponds to each direction.
_CLASS_OF = {
    Direction.RISE: "robust",
    Direction.FALL: "robust",
    Direction.NO_CLEAR_CHANGE: "no_signal",
    Direction.TOO_SMALL_TO_MATTER: "no_signal",
    Direction.CLIMATE_MODELS_DISAGREE: "conflicting",
    Direction.ZERO_THROUGHOUT: "never_suitable",
}


class Criteria(NamedTuple):
    """What a change must meet to count as a rise or a fall."""

    tests: int = 1  # this many changes share one significance level (Bonferroni's correction)
    negligible: float = 0  # a mean up to this value counts as zero
    least: LeastChange = LeastChange()
    pairs: int = 0  # see `Timeline.pairs_in`


@dataclass(frozen=True, eq=False)
class Change:
    """The change between two samples of the same members. The last axis of every array is of places."""

    baseline: Sample
    later: Sample
    criteria: Criteria

    @property
    def is_paired(self) -> bool:
        """Whether both samples hold the same observed years, in the same order."""
        return self.criteria.pairs > 0 and self.baseline.yearly.shape == self.later.yearly.shape

    @property
    def members(self) -> list[Member]:
        return self.later.members

    @property
    def baseline_mean(self) -> np.ndarray:
        return self.baseline.means.mean(axis=0)

    @property
    def by_member(self) -> np.ndarray:
        return self.later.means - self.baseline.means

    @property
    def amount(self) -> np.ndarray:
        """The change in the ensemble mean."""
        return self.by_member.mean(axis=0)

    @property
    def percent(self) -> np.ndarray:
        return self._in_percent(self.baseline_mean, self.later.means.mean(axis=0))

    @property
    def percent_by_member(self) -> np.ndarray:
        return self._in_percent(self.baseline.means, self.later.means)

    @property
    def p(self) -> np.ndarray:
        """The p-value of the test on the years of the ensemble mean."""
        return self._test[0]

    @cached_property
    def direction(self) -> np.ndarray:
        """The code of each place's `Direction`. Every sentence, table and map of a change follows it."""
        (p, shift), sign = self._test, np.sign(self.amount)
        is_significant = (p < SIGNIFICANCE / self.criteria.tests) & (shift == sign)
        is_agreed = share_the_sign(self.members, self.by_member, self.is_paired)
        # Pairing removes the weather's noise, so members that differ in sign then really disagree.
        is_real = is_significant | (self.is_paired & ~is_agreed)
        have_changed = agreeing_shares(self.baseline.yearly, self.later.yearly)[0] >= MOST_CHANGED
        ensemble_means = self.baseline_mean, self.later.means.mean(axis=0)
        is_zero = (np.abs(ensemble_means) <= self.criteria.negligible).all(axis=0)  # then `percent` is 0 too
        # A mean that is small because large changes cancel is a disagreement.
        is_small = self.is_small_in_every_member | (is_agreed & self._is_small(self.amount))
        rules = {  # the first one that holds decides
            Direction.TOO_FEW_YEARS: np.isnan(p),
            Direction.ZERO_THROUGHOUT: is_zero,
            Direction.TOO_SMALL_TO_MATTER: is_real & is_small,
            Direction.CLIMATE_MODELS_DISAGREE: ~is_agreed & (is_real | have_changed),
            Direction.RISE: is_significant & (sign > 0),
            Direction.FALL: is_significant & (sign < 0),
        }
        return np.select(list(rules.values()), list(rules), Direction.NO_CLEAR_CHANGE)

    @property
    def is_small_in_every_member(self) -> np.ndarray:
        return np.asarray(self._is_small(self.by_member).all(axis=0))

    @property
    def known_direction(self) -> np.ndarray:
        """The same codes, with NaN where a place has no result."""
        return np.where(np.isnan(self.amount), np.nan, self.direction)

    @property
    def is_rise_or_fall(self) -> np.ndarray:
        return np.isin(self.direction, (Direction.RISE, Direction.FALL))

    @property
    def agreement(self) -> np.ndarray:
        """Each place's index in `robustness.CLASSES`."""
        if self.is_paired:
            return self._direction_as_class
        return robustness.agreement(self.baseline.yearly, self.later.yearly)

    @property
    def independent_agreement(self) -> np.ndarray:
        """The same, but members that share an input do not confirm one another."""
        if self.is_paired:
            return self._direction_as_class
        return robustness.independent_agreement(self.baseline, self.later)

    @property
    def _direction_as_class(self) -> np.ndarray:
        """The IPCC's classes assume that the periods' years are unrelated, so paired years use these."""
        conditions = [self.direction == direction for direction in _CLASS_OF]
        return np.select(
            conditions, [float(robustness.CLASSES.index(name)) for name in _CLASS_OF.values()], np.nan
        )

    @cached_property
    def _test(self) -> tuple[np.ndarray, np.ndarray]:
        before, after = self.baseline.yearly.mean(axis=0), self.later.yearly.mean(axis=0)
        if not self.is_paired:
            return rank_sum(before, after)
        differences = after.astype(float) - before
        if self.criteria.least.share:
            # The same percentage in a wet and a dry year is then the same change.
            differences /= np.where(before + after > 0, before + after, 1)
        return paired_t_test(differences, self.criteria.pairs)

    def _is_small(self, amounts: np.ndarray) -> np.ndarray:
        least = self.criteria.least
        limit = np.maximum(
            least.share * np.abs(self.baseline_mean), max(least.amount, self.criteria.negligible)
        )
        return np.abs(amounts) <= limit

    def _in_percent(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """A ratio to a negligible baseline has no meaning. It is NaN for a rise, and 0 otherwise."""
        negligible = self.criteria.negligible
        ratio = after / np.where(before > negligible, before, np.nan)
        return np.where((before <= negligible) & (after <= negligible), 0, 100 * (ratio - 1))


def change_between(
    baseline: Sample, later: Sample, criteria: Criteria, mean_of: MeanOf | None = None
) -> Change:
    """Return the change at each place or, with `mean_of`, in averages over places."""
    if mean_of:
        baseline, later = (sample.averaged(mean_of) for sample in comparable(baseline, later))
    return Change(baseline, later, criteria)


@dataclass(frozen=True, eq=False)
class Votes:
    """The malaria models' directions at each place. They are NaN where any model lacks a result."""

    rising: np.ndarray  # by the sign of the ensemble mean, whether it is significant or not
    falling: np.ndarray
    consensus: np.ndarray


def votes_of(
    amounts: Sequence[np.ndarray], directions: Sequence[np.ndarray], is_refit: Sequence[bool]
) -> Votes:
    """Count the models, from each one's amount of change and its `Direction`.

    A refit has no vote, but if it rises where another model falls, the models disagree.
    """
    of_all, has_vote = np.array(directions), ~np.array(is_refit)
    are_opposed = (of_all == Direction.RISE).any(axis=0) & (of_all == Direction.FALL).any(axis=0)
    amount, direction = np.array(amounts)[has_vote], of_all[has_vote]
    is_small = direction == Direction.TOO_SMALL_TO_MATTER
    has_no_sign = is_small | (direction == Direction.ZERO_THROUGHOUT)
    amount = amount * ~has_no_sign
    rising, falling = (amount > 0).sum(axis=0), (amount < 0).sum(axis=0)
    rises, falls = direction == Direction.RISE, direction == Direction.FALL
    is_significant = (rises | falls).any(axis=0)
    rules = {  # the first one that holds decides
        Consensus.TOO_FEW_YEARS: (direction == Direction.TOO_FEW_YEARS).any(axis=0),
        Consensus.MALARIA_MODELS_DISAGREE: are_opposed | (is_significant & (rising > 0) & (falling > 0)),
        Consensus.ALL_RISE: rises.all(axis=0),
        Consensus.ALL_FALL: falls.all(axis=0),
        Consensus.SOME_RISE: rises.any(axis=0),
        Consensus.SOME_FALL: falls.any(axis=0),
        Consensus.CLIMATE_MODELS_DISAGREE: (direction == Direction.CLIMATE_MODELS_DISAGREE).any(axis=0),
        Consensus.TOO_SMALL_TO_MATTER: has_no_sign.all(axis=0) & is_small.any(axis=0),
    }
    consensus = np.select(list(rules.values()), list(rules), Consensus.NO_CLEAR_CHANGE)
    is_known = np.isfinite(amount).all(axis=0)
    return Votes(*(np.where(is_known, votes, np.nan) for votes in (rising, falling, consensus)))
