"""The robustness of an ensemble's results. The last two axes of every array are years and places."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lmm.analysis.period_means import Sample
from lmm.analysis.significance import (
    LEAST_YEARS,
    MOST_AGREE,
    MOST_CHANGED,
    SIGNIFICANCE,
    agreeing_shares,
    rank_sum,
    share_the_sign,
    trend,
)
from lmm.core.periods import FEW_YEARS, period_mean
from lmm.storage.layout import Member

CLASSES = ("robust", "no_signal", "conflicting", "never_suitable")
COURSES = ("never", "always", "becomes", "ceases", "borderline")
LEAST_YEARS_TO_SPLIT = 10
LASTING_YEARS = 11

_CLIMATE_YEARS = 20
_PLACES_AT_ONCE = 256


def agreement(baseline: np.ndarray, period: np.ndarray) -> np.ndarray:
    """Return each place's index in CLASSES, from (member, year, place) values.

    The classes follow IPCC AR6, Cross-Chapter Box Atlas.1.
    """
    changed, same_sign = agreeing_shares(baseline, period)
    classes = np.where(changed < MOST_CHANGED, 1.0, np.where(same_sign >= MOST_AGREE, 0, 2))
    classes[(baseline == 0).all(axis=(0, 1)) & (period == 0).all(axis=(0, 1))] = 3
    is_unknown = np.isnan(baseline).any(axis=(0, 1)) | np.isnan(period).any(axis=(0, 1))
    return np.where(is_unknown | (baseline.shape[1] < LEAST_YEARS), np.nan, classes)


def independent_agreement(before: Sample, after: Sample) -> np.ndarray:
    """Return the classes of `agreement`, but members that share an input do not confirm one another."""
    classes = agreement(before.yearly, after.yearly)
    is_agreed = share_the_sign(after.members, after.means - before.means)
    return np.where((classes == CLASSES.index("robust")) & ~is_agreed, CLASSES.index("conflicting"), classes)


def course_of(
    baseline: np.ndarray,
    later: np.ndarray,
    threshold: float,
    repeats_every: int | None = None,
    has_changed: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each place's index in COURSES, and the time at which it becomes suitable.

    `baseline` and `later` are (year, place) values of the baseline and of all later years. The time is a
    position among all those years: the middle of the first window from which the running mean stays above the
    threshold. It is NaN unless the place becomes suitable. `has_changed` replaces the rank-sum test of the
    last window against the baseline.
    """
    years, window = np.concatenate([baseline, later]), repeats_every or min(_CLIMATE_YEARS, len(later))
    is_known = np.isfinite(years)
    totals, counts = (
        sliding_window_view(values, window, axis=0).sum(axis=-1)
        for values in (np.nan_to_num(years), is_known)
    )
    running = totals / np.where(counts >= FEW_YEARS * window, counts, np.nan)
    start, end = period_mean(baseline, np.ones(len(baseline)), axis=0), running[-1]
    p, _ = rank_sum(baseline, years[-window:])
    error = np.sqrt(np.nansum((years[-window:] - end) ** 2, axis=0)) / np.maximum(counts[-1], 1)
    if has_changed is None:
        has_changed = p < SIGNIFICANCE
    has_crossed = has_changed & (np.abs(end - threshold) > 1.645 * error)
    rules = [  # in the order of COURSES
        (start <= threshold) & ~(running > threshold).any(axis=0),
        (start > threshold) & ~(running <= threshold).any(axis=0),
        (start <= threshold) & (end > threshold) & has_crossed,
        (start > threshold) & (end <= threshold) & has_crossed,
    ]
    courses = np.where(np.isnan(p + end), np.nan, np.select(rules, range(len(rules)), len(rules)))
    lasting = np.logical_and.accumulate(running[::-1] > threshold, axis=0).sum(axis=0)
    return courses, np.where(
        courses == COURSES.index("becomes"), len(running) - lasting + window // 2, np.nan
    )


def crossing(members: Sequence[Member]) -> tuple[int, int] | None:
    """Return the numbers of temperature and rain models, or None unless the members are all their pairs."""
    warm = {member.temperature_model for member in members}
    wet = {member.precipitation_model for member in members}
    return (len(warm), len(wet)) if len(warm) * len(wet) == len(members) > 1 and wet != {"none"} else None


def year_suitable_for_good(
    yearly: np.ndarray, first_year: int, threshold: float, repeats_every: int | None = None
) -> np.ndarray:
    """Return the year from which a centred running mean stays above the threshold, or NaN.

    `yearly` has (year, place) values.
    """
    years = np.arange(len(yearly))
    window = repeats_every or LASTING_YEARS
    starts = years[:, np.newaxis] - window // 2
    if repeats_every:  # the windows at both ends must also hold every observed year
        starts = starts.clip(0, len(years) - window)
    is_near = (years >= starts) & (years < starts + window)
    is_above = is_near @ np.where(np.isfinite(yearly), yearly - threshold, 0) > 0
    lasting = np.logical_and.accumulate(is_above[::-1], axis=0).sum(axis=0)
    return np.where(lasting > 0, first_year + len(yearly) - lasting, np.nan)


def split_variance(
    yearly: np.ndarray, baseline: slice, crossed: tuple[int, int] | None
) -> dict[str, np.ndarray]:
    """Return the (year, place) variance from each source of uncertainty (Hawkins and Sutton 2009).

    `yearly` has (scenario, member, year, place) values. `crossed` gives the numbers of temperature and rain
    models, if the members are all their pairs in order. A source that the run does not vary is NaN.
    """
    parts = [
        _split(yearly[..., at : at + _PLACES_AT_ONCE].astype(float), baseline, crossed)
        for at in range(0, yearly.shape[-1], _PLACES_AT_ONCE)
    ]
    counts = {"scenario": len(yearly), "climate_model": yearly.shape[1]}
    if crossed:
        counts |= {"temperature_model": crossed[0], "rain_model": crossed[1], "interaction": min(crossed)}
    variances = {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
    return {name: values * np.nan if counts.get(name) == 1 else values for name, values in variances.items()}


def _split(yearly: np.ndarray, baseline: slice, crossed: tuple[int, int] | None) -> dict[str, np.ndarray]:
    degree = int(np.clip(yearly.shape[2] // 15, 1, 4))  # a quartic would fit a short run's noise
    smooth = trend(yearly, degree)
    variability = np.broadcast_to((yearly - smooth).var(axis=2).mean(axis=(0, 1)), yearly.shape[2:])
    anomalies = smooth - smooth[:, :, baseline].mean(axis=2, keepdims=True)
    models = {"climate_model": anomalies.var(axis=1).mean(axis=0)}
    if crossed:
        table = anomalies.reshape(len(yearly), *crossed, *yearly.shape[2:])
        warm, wet = (table.mean(axis=other).var(axis=1).mean(axis=0) for other in (2, 1))
        models = {
            "temperature_model": warm,
            "rain_model": wet,
            "interaction": np.maximum(models["climate_model"] - warm - wet, 0),
        }
    return {"scenario": anomalies.mean(axis=1).var(axis=0), **models, "variability": variability}
