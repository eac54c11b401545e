"""The delta method: a model's change by calendar month, laid on the observed days."""

import numpy as np

from lmm.adjust.rain_factors import rain_factors
from lmm.adjust.smoothing import smoothed
from lmm.core.repetition import Repetition
from lmm.metrics.months import year_of

# Years that bear on each one's climate. More would round off a bend in the warming, but rain is noisier.
_NEIGHBOURS, _NEIGHBOURS_FOR_WATER = 30, 50

NEAR_YEARS = 10  # the middle of the observed years may be this far from one of the model's
_BRIDGED_YEARS = 5  # and a year without a value this far from one that has one


def monthly_changes(
    monthly: np.ndarray, years: np.ndarray, observed: np.ndarray, wanted: np.ndarray, is_water: bool
) -> np.ndarray:
    """From a model's (year, month, cell) means: each wanted year's climate against the observed years'."""
    neighbours = _NEIGHBOURS_FOR_WATER if is_water else _NEIGHBOURS
    climate = smoothed(monthly, years, np.concatenate([observed, wanted]), neighbours)
    then, later = climate[: len(observed)].mean(axis=0), climate[len(observed) :]
    then[~_has_near(monthly, years, observed.mean(), NEAR_YEARS)] = np.nan
    for at in np.flatnonzero(np.isin(wanted, years)):  # planning has seen to the years that it lacks wholly
        later[at][~_has_near(monthly, years, wanted[at], _BRIDGED_YEARS)] = np.nan
    return rain_factors(later, then) if is_water else later - then


def _has_near(monthly: np.ndarray, years: np.ndarray, year: float, reach: int) -> np.ndarray:
    return np.isfinite(monthly[np.abs(years - year) <= reach]).any(axis=0)


def repeated_days(repetition: Repetition, calendar: str, year: int) -> np.ndarray:
    """For each day of a year, the observed one of the same date. 29 February may have to take the 28th."""
    own, source = year_of(calendar, year), year_of(calendar, repetition.source_of(year))
    day = np.minimum(own.day_of_month.astype(int), source.lengths[own.month_of_day])
    return source.starts[own.month_of_day] + day - 1
