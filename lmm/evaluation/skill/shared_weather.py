"""Find the places that share a series of weather, as happens where the weather is coarser than they are."""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from lmm.core import wording
from lmm.core.periods import Period
from lmm.evaluation.skill.resampling import LEAST_BLOCKS

_YEARS_COMPARED = 5
_SAME_DEGREES, _SAME_MM_A_DAY = 0.01, 1e-5  # the first allows for rounding after a correction for altitude
_LEAST_SHARED_MONTHS = 6
_EXACTLY, _LEAST_TELLING = 1e-5, 0.1  # dry months are equal by chance
_LARGEST_SHARE = 1 / 3  # of the places in one group; beyond it, too few would be left to fit on


class MonthlyWeather(NamedTuple):
    """The monthly means in `compared_years`, with axes (month, place) and NaN where they are unknown."""

    temperature: np.ndarray
    rain: np.ndarray


def compared_years(period: Period) -> list[int]:
    """Return a few years across the period, which are enough to tell two series apart."""
    return np.unique(np.linspace(*period, _YEARS_COMPARED).round()).astype(int).tolist()


def groups_of(weather: MonthlyWeather, noun: str) -> tuple[np.ndarray, str]:
    """Return a number for each place's group, and sentences that count the series and describe the groups."""
    temperature, rain = weather
    count, has_rain = temperature.shape[1], bool(np.isfinite(rain).any())
    exact_temperature = _same_series(temperature, _SAME_DEGREES)
    of_rain = _same_series(rain, _SAME_MM_A_DAY) if has_rain else np.zeros(count, int)
    identical = np.unique([exact_temperature, of_rain], axis=1, return_inverse=True)[1].ravel()

    # Differences between months hide the constant that a correction for altitude adds.
    of_temperature = _same_series(np.diff(temperature, axis=0), _SAME_DEGREES)
    of_temperature = _connected(count, np.vstack([_links(of_temperature), _links(exact_temperature)]))
    # A flat series, such as a desert's rain, does not show a common source.
    of_temperature = np.where(_ranges(temperature) > 0.1, of_temperature, count + identical)
    of_rain = np.where(_ranges(rain) > 0.01, of_rain, count + identical)
    either = _connected(count, np.vstack([_links(labels) for labels in (of_temperature, of_rain, identical)]))

    places = wording.counted(count, noun)
    if _count(either) == count:
        return either, f"Each of the {places} has its own series of weather." if count > 1 else ""
    series = f"{_count(of_temperature):,} distinct series of weather"
    if has_rain and _count(of_temperature) != _count(of_rain):
        series = f"{_count(of_temperature):,} distinct series of temperature and {_count(of_rain):,} of rain"
    counts = f"The {places} have only {series}."
    if _count(of_temperature) < _count(exact_temperature):
        counts += " Temperatures that differ by a constant, as for altitude, count as one series."

    if _allows_blocks(either) or _count(either) == _count(identical):
        return either, f"{counts} Places that share a series stay in one block."
    # Two grids that are offset link each place to the next, across the whole region.
    name, coarser = min(("temperature", of_temperature), ("rain", of_rain), key=lambda pair: _count(pair[1]))
    if _allows_blocks(coarser):
        return coarser, f"{counts} Places that share their {name} stay in one block."
    return identical, (
        f"{counts} Blocks of those would be too few or too large, so only places with identical weather stay "
        "together, and the confidence intervals may be too narrow."
    )


def _allows_blocks(groups: np.ndarray) -> bool:
    return _count(groups) >= LEAST_BLOCKS and np.bincount(groups).max() <= _LARGEST_SHARE * len(groups)


def _same_series(series: np.ndarray, tolerance: float) -> np.ndarray:
    """Number the columns of (month, place) values. Two that match wherever both are known share a number.

    Twins are neighbours when a month's values are sorted, so only such neighbours are compared in full.
    """
    count = series.shape[1]
    labels, links = np.arange(count), np.empty((0, 2), int)
    for values in series:
        order = np.lexsort((labels, values))
        pairs = np.column_stack([order[:-1], order[1:]])[np.diff(values[order]) <= tolerance]
        pairs = pairs[labels[pairs[:, 0]] != labels[pairs[:, 1]]]
        differences = np.abs(series[:, pairs[:, 0]] - series[:, pairs[:, 1]])
        is_same = ~(differences > tolerance).any(axis=0)
        is_same &= np.isfinite(differences).sum(axis=0) >= _LEAST_SHARED_MONTHS
        # Twins differ in the months where their gaps were filled, but the other months are exactly equal.
        is_exact = (differences <= _EXACTLY) & (np.abs(series[:, pairs[:, 0]]) > _LEAST_TELLING)
        if (is_twin := is_same | (is_exact.sum(axis=0) >= _LEAST_SHARED_MONTHS)).any():
            links = np.vstack([links, pairs[is_twin]])
            labels = _connected(count, links)
    return labels


def _ranges(series: np.ndarray) -> np.ndarray:
    return np.fmax.reduce(series, axis=0) - np.fmin.reduce(series, axis=0)


def _links(labels: np.ndarray) -> np.ndarray:
    """Return pairs that link each position to the first one with its label."""
    _, first, position = np.unique(labels, return_index=True, return_inverse=True)
    return np.column_stack([np.arange(len(labels)), first[position]])


def _connected(count: int, pairs: np.ndarray) -> np.ndarray:
    """Number `count` items so that those that a chain of pairs connects have the same number."""
    graph = scipy.sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
    return connected_components(graph, directed=False)[1]


def _count(labels: np.ndarray) -> int:
    return len(np.unique(labels))
