"""Call a model's function on daily weather, and check what it returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lmm.core.errors import InputError, first_line

Columns = Mapping[str, np.ndarray]  # "tas", and perhaps "pr", with axes (day, place)

_IN_PLACE_OF_A_GAP = {"tas": 25.0, "pr": 0.0}
_UNITS = {"tas": "°C", "pr": "mm"}
# Dask's workers give large arrays back to the system at once, so each temporary array costs new pages. With
# their setting for that, calls of this size ran thermal-r0 in NumPy 2.3 times as fast as a year of 648 cells.
_VALUES_IN_A_CALL = 16_000
# A running sum of values that are not negative may come out this far below zero, relative to the threshold.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class DailyFunction:
    """A function with its parameters. Its weather starts with `history_days` earlier days."""

    name: str
    function: Callable[..., Any]
    parameters: Mapping[str, Any]
    history_days: int
    threshold: float

    def fill(self, weather: Columns, out: np.ndarray) -> None:
        """Write the result of each day into `out`. It is NaN if that day or its history has a gap."""
        history = self.history_days
        step = len(out) if history else max(_VALUES_IN_A_CALL // out.shape[1], 1)
        for start in range(0, len(out), step):
            part = {name: values[start : start + step + history] for name, values in weather.items()}
            out[start : start + step] = self._around_gaps(part)

    def of_whole_weather(self, weather: Columns) -> np.ndarray:
        """Return the result of each day after the history, for weather without gaps."""
        values = self._call(weather)
        self._require(np.isfinite(values), values, weather)
        return values

    def _around_gaps(self, weather: Columns) -> np.ndarray:
        """A function might turn NaN into 0, or spread it to other days, so it is never given one."""
        is_gap = np.isnan(sum(weather.values()))
        if has_gaps := is_gap.any():
            weather = {name: np.where(is_gap, _IN_PLACE_OF_A_GAP[name], weather[name]) for name in weather}
            is_gap = _in_last_days(is_gap, self.history_days + 1)
        values = self._call(weather)
        if has_gaps:
            values = np.where(is_gap, 0, values)
        if not 0 <= values.min() <= values.max() < np.inf:
            self._require(np.isfinite(values) & (values >= -_ROUNDING * self.threshold), values, weather)
            values = values.clip(0)
        return np.where(is_gap, np.nan, values) if has_gaps else values

    def _call(self, weather: Columns) -> np.ndarray:
        shape = weather["tas"].shape
        # Copies, since the function may change them. A running sum in float32 would depend on its start.
        arrays = {
            name: values.astype(float if self.history_days else "f4") for name, values in weather.items()
        }
        try:
            with np.errstate(all="ignore"):  # np.where computes both of its branches
                values = np.asanyarray(self.function(**arrays, **self.parameters))
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"The function of the model '{self.name}' failed with {type(error).__name__}: "
                f"{first_line(error)}. It is given NumPy arrays, here of shape {shape} for (days, places). "
                "Correct it, and use np.where in place of `if`, and NumPy's functions in place of math's."
            ) from error
        if values.dtype.kind not in "biuf":
            raise InputError(
                f"The function of the model '{self.name}' must return an array of real numbers, but gave "
                f"{'None' if values.shape == () and values.item() is None else values.dtype}. Check its "
                "`return`."
            )
        if values.shape != shape:
            raise InputError(
                f"The function of the model '{self.name}' returned the shape {values.shape} for weather of "
                f"shape {shape}. Return one value for each day and place, in the shape of tas."
            )
        with np.errstate(over="ignore"):  # that gives infinity, which is refused
            return np.ma.filled(values[self.history_days :].astype("f4", copy=False), np.nan)

    def _require(self, is_valid: np.ndarray, values: np.ndarray, weather: Columns) -> None:
        if is_valid.all():
            return
        day, place = np.argwhere(~is_valid)[0]
        value, given = values[day, place], []
        for name, of_days in weather.items():
            given.append(f"{name} is {of_days[day + self.history_days, place]:.1f} {_UNITS[name]}")
        fix = (
            "Return a number for all weather. Use np.where to give 0 outside a curve's range. If it uses "
            "earlier days, set history_days to their number."
        )
        if np.isfinite(value):
            fix = "A change in per cent needs values of 0 or more. Return np.maximum(value, 0)."
        raise InputError(
            f"The function of the model '{self.name}' gives {'NaN' if np.isnan(value) else f'{value:.3g}'} "
            f"on a day when {' and '.join(given)}. {fix}"
        )


def _in_last_days(is_gap: np.ndarray, days: int) -> np.ndarray:
    """Return whether each window of consecutive days has a gap."""
    if days == 1:
        return is_gap
    counts = np.cumsum(np.insert(is_gap, 0, False, axis=0), axis=0)
    return np.asarray(counts[days:] > counts[:-days])
