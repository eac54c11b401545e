"""The shape of a seasonal cycle, whatever its level. Months count from 0, and January follows December."""

from typing import NamedTuple

import numpy as np

from lmm.analysis.period_means import Sample
from lmm.analysis.region import Region
from lmm.core.periods import DAYS_IN_A_MONTH, period_mean
from lmm.storage.layout import Member

HIGH = 0.5  # of the year's average
_PROMINENT = 0.3  # the least prominence of a peak, as a share of the year's average
_ALIKE = 0.7  # the least correlation of two similar cycles
_NEARLY = 0.9  # of a peak's height


class Stretch(NamedTuple):
    first: int
    last: int

    @property
    def months(self) -> np.ndarray:
        return np.arange(self.first, self.first + (self.last - self.first) % 12 + 1) % 12


def stretches_of(is_in: np.ndarray) -> list[Stretch]:
    """Return the runs of chosen months. There are none if all months are chosen."""
    starts, ends = (np.flatnonzero(is_in & ~np.roll(is_in, step)) for step in (1, -1))
    return [Stretch(int(start), int(ends[np.argmin((ends - start) % 12)])) for start in starts]


def high_months(cycle: np.ndarray) -> list[Stretch]:
    """Return the runs of months that reach half of the year's average."""
    return stretches_of(cycle >= HIGH * cycle.mean())


def is_peak(cycles: np.ndarray) -> np.ndarray:
    """Return which months stand well above the lowest point on the way to any higher month.

    The first axis is the month.
    """
    prominences = []
    for month, value in enumerate(cycles):
        dips = []
        for step in (1, -1):
            dip, is_on_the_way = value, np.True_
            for onward in (month + step * np.arange(1, 12)) % 12:
                is_higher = cycles[onward] >= value if onward < month else cycles[onward] > value
                is_on_the_way = is_on_the_way & ~is_higher
                dip = np.where(is_on_the_way, np.minimum(dip, cycles[onward]), dip)
            dips.append(dip)
        prominences.append(value - np.maximum(*dips))
    return np.array(prominences) > _PROMINENT * cycles.mean(axis=0)


def peaks_of(cycle: np.ndarray) -> list[int]:
    return np.flatnonzero(is_peak(cycle)).tolist()


def with_near_ties(is_chosen: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """Add the chosen months' neighbours that are nearly as high, so that a near tie does not seem a shift."""
    is_near = is_chosen.copy()
    for step in (1, -1):
        is_near |= np.roll(is_chosen, step, axis=0) & (cycles >= _NEARLY * np.roll(cycles, step, axis=0))
    return is_near


def peak_months(peak: int, cycle: np.ndarray) -> Stretch:
    return stretches_of(with_near_ties(np.arange(12) == peak, cycle))[0]


def around(peak: int, cycle: np.ndarray) -> Stretch:
    """Return the months from the minimum before a peak up to, but excluding, the minimum after it."""
    peaks = peaks_of(cycle)
    at = peaks.index(peak)
    earlier, later = (
        Stretch((peaks[at - 1] + 1) % 12, peak),
        Stretch((peak + 1) % 12, peaks[(at + 1) % len(peaks)]),
    )
    first, following = (stretch.months[np.argmin(cycle[stretch.months])] for stretch in (earlier, later))
    return Stretch(int(first), int(following - 1) % 12)


def centres_of_mass(members: list[Member], monthly: np.ndarray, stretch: Stretch) -> Sample:
    """Return each year's centre of mass within a stretch, in days from its start.

    The axes of `monthly` are member, year and month.
    """
    within = monthly[..., stretch.months]
    total = within.sum(axis=-1)
    days = within @ (np.arange(within.shape[-1]) + 0.5) * DAYS_IN_A_MONTH / np.where(total > 0, total, np.nan)
    yearly = days[..., np.newaxis]
    return Sample(members, yearly, period_mean(yearly, np.ones(yearly.shape[1]), axis=1))


def percent_alike(by_place: np.ndarray, region: Region) -> float:
    """Return the percentage of the region whose (month, place) cycle correlates with the regional one.

    Places whose cycle is flat are left out.
    """
    local, regional = (cycle - cycle.mean(axis=0) for cycle in (by_place, region.mean_of(by_place)))
    sizes = np.linalg.norm(local, axis=0) * np.linalg.norm(regional)
    correlation = (local * regional).sum(axis=0) / np.where(sizes > 0, sizes, np.nan)
    return region.percent_in(np.where(np.isnan(correlation), np.nan, correlation >= _ALIKE), 1)
