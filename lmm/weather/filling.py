"""Fill short gaps in daily weather.

Each cell and calendar year is filled from its own values alone. A result therefore does not depend on the
other places, on the years of the run, or on how the days are read.
"""

import numpy as np

from lmm.weather.units import Quantity

# This is part of the cache key of an adjusted series that was filled. Change it whenever filled values do.
FILLING_VERSION = 1
LONGEST_GAP = 7  # days
MOST_MISSING = 0.1  # of the days of a year
_FAR_DONOR_DAYS = 7

LIMITS = (
    f"A gap stays empty if it is longer than {LONGEST_GAP} days, or if that place lacks more than "
    f"{MOST_MISSING:.0%} of the days of that year."
)
FILL_ADVICE = f"Set missing to 'fill' to fill gaps of up to {LONGEST_GAP} days."
METHOD = (
    "A missing day of rain took the rain of a measured day at that place, near the gap. Other variables "
    "were interpolated linearly. Each calendar year was filled separately."
)


def count_fillable(is_missing: np.ndarray) -> int:
    """Return how many of one calendar year's missing (day, cell) values lie within the limits."""
    return len(_short_gaps(is_missing)[0])


def fill_year(values: np.ndarray, quantity: Quantity) -> np.ndarray:
    """Fill one calendar year's (day, cell) values in place, and return how many days each cell gained."""
    is_missing = np.isnan(values)
    days, cells, before, after = _short_gaps(is_missing)
    if quantity == "precipitation":
        donors = _nearest_measured(is_missing, _donor_targets(days, before, after), cells)
        values[days, cells] = values[donors, cells]
    else:
        # A gap at either end of the year has one neighbour, whose value it takes.
        first = values[np.where(before < 0, after, before), cells]
        last = values[np.where(after == len(values), before, after), cells]
        values[days, cells] = first + (last - first) * (days - before) / (after - before)
    return np.bincount(cells, minlength=values.shape[1])


def _short_gaps(is_missing: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the day and cell of each value to fill, and the days just before and just after its gap."""
    is_good_year = is_missing.sum(axis=0) <= MOST_MISSING * len(is_missing)
    cells, days = np.nonzero((is_missing & is_good_year).T)
    starts_gap = (np.diff(days, prepend=-2) != 1) | (np.diff(cells, prepend=-1) != 0)
    gap_of_day = np.cumsum(starts_gap) - 1
    before, lengths = days[starts_gap][gap_of_day] - 1, np.bincount(gap_of_day)[gap_of_day]
    is_short = lengths <= LONGEST_GAP
    return days[is_short], cells[is_short], before[is_short], (before + lengths + 1)[is_short]


def _donor_targets(days: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return the day whose rain each missing day should copy.

    A copy keeps the mean, the share of dry days and the size of storms, whereas a mean would be drizzle.
    Copies from beside the gap make wet and dry spells too strong, and copies from a week away make them too
    weak. Either alone biases the models that respond to spells, so half of the days take each.
    """
    # Looking back and ahead equally often keeps the start and end of a rainy season in place.
    sides = np.where(days % 2, 1, -1)
    nearer_sides = np.where(days - before == after - days, sides, np.sign(2 * days - before - after))
    mirrored = np.where(nearer_sides < 0, 2 * before + 1 - days, 2 * after - 1 - days)
    return np.where(days % 4 < 2, mirrored, days + sides * _FAR_DONOR_DAYS)


def _nearest_measured(is_missing: np.ndarray, targets: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Return each cell's measured day that is nearest to its target, or the earlier of two."""
    nearest, distance = np.full(len(targets), -1), 0
    while (nearest < 0).any():
        for days in (targets - distance, targets + distance):
            is_in_year = (days >= 0) & (days < len(is_missing))
            is_measured = is_in_year & ~is_missing[np.where(is_in_year, days, 0), cells]
            nearest = np.where((nearest < 0) & is_measured, days, nearest)
        distance += 1
    return nearest
