"""Try a model's function on a small sample of synthetic weather, before a job depends on it."""

from collections.abc import Set

import numpy as np

from lmm.core.errors import InputError
from lmm.models.defined.daily_function import Columns, DailyFunction

_DAYS, _PLACES = 500, 12
_PARTS = (slice(250, _DAYS), slice(90, 250), slice(37, 90), slice(311, 319), slice(400, 401))
_GROUPS_OF_PLACES = (slice(0, 5), slice(5, _PLACES), slice(7, 8))
_RELATIVE_TOLERANCE, _SHARE_OF_HIGHEST = 1e-4, 1e-6


def check_on_sample(function: DailyFunction, inputs: Set[str]) -> np.ndarray:
    """Refuse a function whose results would depend on a job's tiles. Return its `sample_means`."""
    name, history = function.name, function.history_days
    weather = _sample(inputs, history)
    whole = function.of_whole_weather(weather)

    def is_same(days: slice, places: slice) -> bool:
        part = {key: values[days.start : days.stop + history, places] for key, values in weather.items()}
        return are_close(function.of_whole_weather(part), whole[days, places])

    all_days, all_places = slice(0, _DAYS), slice(None)
    if not is_same(all_days, all_places):
        raise InputError(
            f"The function of the model '{name}' gives different results each time that it is called on the "
            "same weather. Remove its random numbers, and anything that it remembers between calls."
        )
    if not all(is_same(days, all_places) for days in _PARTS):
        raise InputError(
            f"The result of the model '{name}' depends on how the days are split. lmm gives its function a "
            f"part of the days at a time, with history_days={history} earlier days. Set history_days to the "
            "number of earlier days that it uses. It cannot use later days, a day's position, or a statistic "
            "of all the days, such as their maximum. If it uses np.vectorize, give that otypes=[float]."
        )
    if not all(is_same(all_days, places) for places in _GROUPS_OF_PLACES):
        raise InputError(
            f"The result of the model '{name}' depends on how the places are split. lmm gives its function "
            "a part of the places at a time, as the second axis. Work along the days only, with axis=0. "
            "If it uses np.vectorize, give that otypes=[float]."
        )
    return whole.mean(axis=0, dtype=float)


def sample_means(function: DailyFunction, inputs: Set[str]) -> np.ndarray:
    """Return the mean result at each place of the sample."""
    return function.of_whole_weather(_sample(inputs, function.history_days)).mean(axis=0, dtype=float)


def are_close(values: np.ndarray, expected: np.ndarray) -> bool:
    return np.allclose(values, expected, _RELATIVE_TOLERANCE, _SHARE_OF_HIGHEST * np.abs(expected).max())


def _sample(inputs: Set[str], history_days: int) -> Columns:
    """Return places from 1 to 42 °C, with wet seasons, dry seasons and a few storms."""
    random, shape = np.random.RandomState(0), (history_days + _DAYS, _PLACES)  # its stream never changes
    season = np.sin(np.arange(shape[0])[:, np.newaxis] / 58 + np.arange(_PLACES))
    tas = np.linspace(8, 35, _PLACES) + 4 * season + random.uniform(-3, 3, shape)
    is_wet = random.uniform(size=shape) < 0.3 + 0.5 * season
    weather = {"tas": tas, "pr": is_wet * random.gamma(0.6, 18, shape)}
    return {name: values.astype(np.float32) for name, values in weather.items() if name in inputs}
