"""Quality control of users' weather data: remove fill values and impossible values, and report them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lmm.core.errors import InputError
from lmm.weather.fill_values import (
    MOST_FILL_VALUES,
    USUAL_FILL_VALUES,
    is_among,
    is_frequency_spike,
    without_sentinels,
)
from lmm.weather.units import PLAUSIBLE, UNITS, WATER, Conversion, has_factor

# Maps the rest of a sentence to the number of values that starts it. The keys are stored in the cache.
Findings = Counter[str]

_MOST_OUTLIERS = 0.005  # as a share of the values; more than this indicates wrong units
_MOST_OUT_OF_RANGE = 0.05
WETTEST_MEAN = 75.0  # mm a day; the wettest year on record had 72


class _Bounds(NamedTuple):
    possible: tuple[float, float]
    ordinary: tuple[float, float]  # no value in this range is treated as a fill value
    # Outside this range, a usual fill value need not repeat, and any repeated value may be one.
    rare: tuple[float, float]
    highest_mean: float


_BOUNDS = {
    "temperature": _Bounds(PLAUSIBLE["temperature"], (-8.5, 37), (-60, 60), 45),
    # The wettest day on record had 1,825 mm. −1 is a common fill value.
    "precipitation": _Bounds((-0.95, 2000), (-1, 90), (-1, 750), WETTEST_MEAN),
    "humidity": _Bounds(PLAUSIBLE["humidity"], (0, 110), (0, 110), 100),
    "evaporation": _Bounds(PLAUSIBLE["evaporation"], (-2, 40), (-2, 40), 20),
}


@dataclass(frozen=True)
class Declared:
    """The missing values that a file or its entry declares, in the file's units.

    Its repr is part of the cache keys.
    """

    marks: tuple[float, ...] = ()
    valid: tuple[float, float] | None = None
    allows_guesses: bool = True

    def applied(self, values: np.ndarray, units: Conversion, findings: Findings, label: str) -> np.ndarray:
        values = without_sentinels(values, has_factor(units.units))
        if self.marks:
            values = np.where(is_among(values, self.marks), np.nan, values)
        if not self.valid:
            return values
        low, high = self.valid
        noise = 0.01 / abs(units.scale) if units.quantity in WATER else 0
        is_outside = ((values < low - noise) | (values > high)) & ~is_among(values, self.valid)
        if not is_outside.any():
            return values
        if _count_outliers(values[is_outside]) > max(_MOST_OUT_OF_RANGE * np.isfinite(values).sum(), 2):
            raise InputError(
                f"{label} has many different values outside its declared valid range, {low:g} to {high:g}, "
                "as if that were for other units. Correct it, or add 'missing_values: []' to ignore it."
            )
        findings[f"outside the valid range, {low:g} to {high:g}, were read as missing."] += int(
            is_outside.sum()
        )
        return np.where(is_outside, np.nan, values)


@dataclass(frozen=True)
class Screen:
    """Quality control for converted values, so that it can also check values that are already cached."""

    conversions: Sequence[Conversion]  # the conversions that produced the values
    masks_outliers: bool
    allows_guesses: bool

    def apply(self, steps: np.ndarray, findings: Findings, label: str) -> None:
        """Screen float32 values in place. Time is their first axis."""
        quantity = self.conversions[0].quantity
        bounds = self._bounds()
        lowest, highest = np.fmin.reduce(steps, axis=None), np.fmax.reduce(steps, axis=None)
        if lowest < PLAUSIBLE[quantity][0] or highest > bounds.possible[1]:
            self._drop_impossible(steps, bounds, findings, label)
        if self.allows_guesses and (lowest < bounds.ordinary[0] or highest > bounds.ordinary[1]):
            self._drop_fill_values(steps, bounds, findings)
        if quantity in WATER and lowest < 0:
            if quantity == "precipitation" and (count := int((steps < PLAUSIBLE[quantity][0]).sum())):
                findings["a little below zero were set to 0."] += count
            if (
                quantity == "evaporation"
                and np.nansum(steps) < -0.5 * np.nansum(np.abs(steps)) < -len(steps) / 100
            ):
                raise self._wrong_sign(label)
            steps[steps < 0] = 0

    def _bounds(self) -> _Bounds:
        """Return the bounds for one time step.

        A rate of 99.9 mm a day is as suspect for one hour as for a whole day.
        """
        units = self.conversions[0]
        bounds = _BOUNDS[units.quantity]
        if not (units.is_rate and 0 < units.scale < 1) or has_factor(units.units):
            return bounds
        ordinary, rare = ((low, high * units.scale) for low, high in (bounds.ordinary, bounds.rare))
        return bounds._replace(ordinary=ordinary, rare=rare)

    def _drop_impossible(self, steps: np.ndarray, bounds: _Bounds, findings: Findings, label: str) -> None:
        is_impossible = (steps < bounds.possible[0]) | (steps > bounds.possible[1])
        # In rates or tenths, −1 and −9 convert to only a little below zero.
        is_fill_value = is_impossible | (steps < PLAUSIBLE[self.conversions[0].quantity][0])
        is_fill_value[is_fill_value] = is_among(steps[is_fill_value], self._usual_fill_values())
        is_impossible |= is_fill_value
        rest, others = steps[is_impossible & ~is_fill_value], steps[~is_impossible & ~np.isnan(steps)]
        values, counts = np.unique(rest, return_counts=True)
        if values.size:
            is_repeated = len(values) <= MOST_FILL_VALUES and counts.min() > 1 and others.size > 0
            is_few = _count_outliers(rest) <= _MOST_OUTLIERS * others.size and (
                others.size > 0 or len(values) == 1
            )
            is_extreme = others.size > 0 and others.mean() > bounds.highest_mean
            if is_extreme or not (is_repeated or (is_few and self.masks_outliers)):
                raise self._refusal(rest[0], is_few and others.size > 0, is_extreme, label)
        values, counts = np.unique(steps[is_impossible], return_counts=True)
        if len(values) <= MOST_FILL_VALUES:
            for value, count in zip(values.tolist(), counts.tolist(), strict=True):
                findings[f"of {self._as_given(value)}, which is impossible, were read as missing."] += count
        else:
            findings["that are impossible were read as missing. Check the units."] += int(counts.sum())
        steps[is_impossible] = np.nan

    def _drop_fill_values(self, steps: np.ndarray, bounds: _Bounds, findings: Findings) -> None:
        unusual = steps[(steps < bounds.ordinary[0]) | (steps > bounds.ordinary[1])]
        rare, counts = np.unique(unusual[unusual > bounds.rare[1]], return_counts=True)
        for code in [*self._usual_fill_values(), *rare[counts > 2][-MOST_FILL_VALUES:].tolist()]:
            is_candidate = (
                bounds.possible[0] <= code < bounds.ordinary[0]
                or bounds.ordinary[1] < code <= bounds.possible[1]
            )
            if not is_candidate or not is_among(unusual, [code]).any():
                continue
            is_fill_value = is_among(steps, [code])
            # Count time steps, because neighbouring places may share one real value.
            count = is_fill_value.reshape(len(steps), -1).any(axis=1).sum()
            is_rare = not bounds.rare[0] <= code <= bounds.rare[1] and code in self._usual_fill_values()
            least = 1 if is_rare else 3 if code % 1 == 0 else 2  # whole numbers repeat by chance
            reach = 5 if self.conversions[0].quantity == "temperature" else code / 5
            if count >= least and is_frequency_spike(steps, code, reach):
                given = self._as_given(code)
                findings[
                    f"of {given} look like a missing-value code, and were read as missing. Add "
                    f"'missing_values: [{given.split()[0]}]' to that entry to treat all such values as "
                    "missing, or 'missing_values: []' to keep them."
                ] += int(is_fill_value.sum())
                steps[is_fill_value] = np.nan

    def _usual_fill_values(self) -> list[float]:
        return [
            code * units.scale + units.offset
            for units in self.conversions
            for code in (*USUAL_FILL_VALUES, -1)
        ]

    def _as_given(self, value: float) -> str:
        units, *others = self.conversions
        if others:
            return f"{value:.6g} {UNITS[units.quantity]}"
        given = (value - units.offset) / units.scale
        name = f"({units.units})" if has_factor(units.units) else units.units
        return f"{round(given, 3) + 0.0 if units.offset else given:.6g} {name}"

    def _refusal(self, value: float, may_be_fill_value: bool, is_extreme: bool, label: str) -> InputError:
        quantity, given = self.conversions[0].quantity, self._as_given(value)
        if quantity == "evaporation" and value < 0 and not may_be_fill_value:
            return self._wrong_sign(label)
        if is_extreme:
            fix = "The mean of its other values is also more than anywhere on Earth. Check its 'units'."
        elif may_be_fill_value:
            fix = (
                f"If that marks a missing value, add 'missing_values: [{given.split()[0]}]' to that entry; "
                "'missing: mask' and 'missing: fill' treat a few such values as missing. Otherwise check its "
                "'units'."
            )
        else:
            fix = "Check its 'units', and list any missing-value codes in 'missing_values'."
        if quantity in WATER and value > 0:
            fix += " If it is a running total, add 'accumulation: running'."
        low, high = _BOUNDS[quantity].possible
        return InputError(
            f"{label} holds {given}, outside the plausible {low:g} to {high:g} {UNITS[quantity]}. {fix}"
        )

    def _wrong_sign(self, label: str) -> InputError:
        units = self.conversions[0]
        return InputError(
            f"{label} is mostly negative after conversion, which would mean dew. The file may use the "
            "opposite sign convention. State the sign with a factor in its units, as in units: "
            f"'{-1 if units.scale > 0 else 1} {units.units}'."
        )


def _count_outliers(values: np.ndarray) -> int:
    """Count the values other than the few most frequent ones, which may be fill values."""
    counts = np.sort(np.unique(values, return_counts=True)[1])
    return int(counts[:-MOST_FILL_VALUES].sum())


def sentences(findings: Findings) -> list[str]:
    return [f"{count:,} value(s) {rest}" for rest, count in findings.most_common()]
