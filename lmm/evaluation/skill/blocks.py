"""Group the observed places into the blocks that the bootstrap and the cross-validation keep together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lmm.core.places import eastward
from lmm.evaluation.observed.options import Choices
from lmm.evaluation.observed.pairing import Paired
from lmm.evaluation.skill.shared_weather import MonthlyWeather, groups_of

_BLOCKS_ACROSS = 6


@dataclass(frozen=True, eq=False)
class Blocks:
    of_place: np.ndarray  # numbered from 0
    description: str  # as in "a bootstrap of 14 …"
    about_weather: str  # sentences that count the distinct series of weather
    groups: int  # the most blocks that the weather allows

    @property
    def count(self) -> int:
        return int(self.of_place.max()) + 1

    @property
    def is_weather_shared(self) -> bool:
        return self.groups < len(self.of_place)


def blocks_of(paired: Paired, weather: MonthlyWeather, choices: Choices) -> Blocks:
    """Return spatial blocks in which places that share a series of weather stay together.

    A place that is left out could otherwise be predicted from its twin.
    """
    groups, about_weather = groups_of(weather, paired.noun)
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
    numbers = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    return Blocks(numbers, description, about_weather, len(np.unique(groups)))
