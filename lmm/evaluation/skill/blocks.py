"""Group the observed places into the blocks that the bootstrap and the cross-validation keep together."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from lmm.core import wording
from lmm.core.places import eastward
from lmm.evaluation.observed.options import Choices
from lmm.evaluation.observed.pairing import Paired
from lmm.evaluation.skill.baselines import Normals
from lmm.evaluation.skill.resampling import LEAST_BLOCKS

_BLOCKS_ACROSS = 6
# Two series are the same if all their monthly normals are this close. This allows for rounding in the files.
_SAME_DEGREES, _SAME_MM_A_DAY = 3e-3, 1e-5


class Blocks(NamedTuple):
    of_place: np.ndarray  # numbered from 0
    description: str  # as in "a bootstrap of 14 …"
    about_weather: str  # sentences that count the distinct series of weather
    groups: int  # the most blocks that the weather allows

    @property
    def is_weather_shared(self) -> bool:
        return self.groups < len(self.of_place)


def blocks_of(paired: Paired, normals: Normals, choices: Choices) -> Blocks:
    """Return spatial blocks in which places that share a series of weather stay together.

    A place that is left out could otherwise be predicted from its twin. `normals` are those of the places.
    """
    groups, about_weather = _sharing_weather(normals, paired.noun)
    lat, lon = paired.places.lat, paired.places.lon
    if choices.block_column:
        labels = paired.source.exclusion_log.rows.groupby("unit").block.first().reindex(paired.units)
        codes = pd.factorize(labels.astype(str), sort=True)[0]
        counts = pd.DataFrame({"group": groups, "code": codes}).value_counts().reset_index()
        keys = counts.drop_duplicates("group").set_index("group").code[groups].to_numpy()  # the commonest
        description = f"blocks by '{choices.block_column}'"
    elif np.isnan(lat).any():
        keys, description = groups, "blocks with one series of weather each (the places have no coordinates)"
    else:
        lon = eastward(lon)
        width = choices.block_degrees or max(np.ptp(lat), np.ptp(lon)) / _BLOCKS_ACROSS or 1
        centres = pd.DataFrame({"lat": lat, "lon": lon}).groupby(groups).transform("mean")
        keys, description = centres.to_numpy() // width, f"blocks {width:.2g}° wide"
    return Blocks(_numbered(keys), description, about_weather, _count(groups))


def _sharing_weather(normals: Normals, noun: str) -> tuple[np.ndarray, str]:
    """Return each place's group, and sentences that describe the groups."""
    temperature, rain = np.nan_to_num(normals.temperature), np.nan_to_num(normals.rain)
    exact_temperature, of_rain = _same_series(temperature, _SAME_DEGREES), _same_series(rain, _SAME_MM_A_DAY)
    identical = _numbered(np.column_stack([exact_temperature, of_rain]))

    # A correction for altitude adds a constant to one series. Flat series, as in deserts, link nothing.
    anomalies, alone = temperature - temperature.mean(axis=0), len(identical) + identical
    of_temperature = np.where(np.ptp(anomalies, axis=0) > 0.1, _same_series(anomalies, _SAME_DEGREES), alone)
    of_rain = np.where(np.ptp(rain, axis=0) > 0.01, of_rain, alone)
    linked = _joined(len(identical), np.vstack([_links(of_temperature), _links(of_rain)]))

    places = wording.counted(len(identical), noun)
    if _count(linked) == len(identical):
        return linked, f"Each of the {places} has its own series of weather." if len(identical) > 1 else ""
    if _count(of_temperature) == _count(of_rain) or not rain.any():
        series = f"{_count(of_temperature):,} distinct series of weather"
    else:
        series = f"{_count(of_temperature):,} distinct series of temperature and {_count(of_rain):,} of rain"
    sentences = f"The {places} have only {series}."
    if _count(of_temperature) < _count(exact_temperature):
        sentences += " Temperatures that differ by a constant, as for altitude, count as one series."
    if _count(linked) >= LEAST_BLOCKS or _count(linked) == _count(identical):
        return linked, f"{sentences} Places that share a series stay in one block."
    return identical, (
        f"{sentences} That is too few for blocks, so only places with identical weather stay together, and "
        "the confidence intervals may be too narrow."
    )


def _same_series(series: np.ndarray, tolerance: float) -> np.ndarray:
    """Number the columns of (month, place) values, so that nearly equal ones have the same number."""
    distinct, position = np.unique((series.T / tolerance).round(1), axis=0, return_inverse=True)
    pairs = KDTree(distinct).query_pairs(1, p=np.inf, output_type="ndarray")
    return _joined(len(distinct), pairs)[position.ravel()]


def _links(labels: np.ndarray) -> np.ndarray:
    """Return pairs that link each position to the first one with its label."""
    _, first, position = np.unique(labels, return_index=True, return_inverse=True)
    return np.column_stack([np.arange(len(labels)), first[position]])


def _joined(count: int, pairs: np.ndarray) -> np.ndarray:
    """Number `count` items so that those that a chain of pairs connects have the same number."""
    graph = scipy.sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
    return connected_components(graph, directed=False)[1]


def _numbered(keys: np.ndarray) -> np.ndarray:
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def _count(labels: np.ndarray) -> int:
    return len(np.unique(labels))
