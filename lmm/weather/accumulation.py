"""Tell amounts for each step from running totals, by the values. ERA5 and ERA5-Land label the two alike."""

from typing import Literal, NamedTuple

import numpy as np

from lmm.core.errors import InputError

NOISE_MM = 0.05  # packed values can fall by a little
_LEAST_RISE_MM = 1e-4
_RISES_THAT_CONVINCE, _DAYS_THAT_CONVINCE = 20, 3
_STEPS_THAT_CONVINCE = 10  # of a counter
_CHECKED_PLACES = 64


class Accumulation(NamedTuple):
    """A `daily` total starts again at the step `reset` of each day, and a `counter` seldom or never.

    `unsure` could be either and they would differ; `dry` has too little water for that to matter.
    """

    kind: Literal["step", "daily", "counter", "unsure", "dry"]
    reset: int = 0


def accumulation_of(
    amounts: np.ndarray, numbers: np.ndarray, steps_a_day: int, can_fall: bool = False
) -> Accumulation:
    """From (step, place) millimetres and the steps' numbers. Totals of evaporation `can_fall`, by dew."""
    is_next = np.diff(numbers) == 1
    changes = np.nan_to_num(np.diff(amounts, axis=0)[is_next], posinf=0, neginf=0)
    before, numbers = amounts[:-1][is_next], numbers[1:][is_next]
    if steps_a_day == 1:
        if _is_counter(changes, can_fall):
            return Accumulation("counter")
        falls, rises = ((sign * changes > NOISE_MM).any(axis=1).sum() for sign in (-1, 1))
        return Accumulation("step" if falls > rises / 3 else "unsure" if rises else "dry")

    phases = numbers % steps_a_day
    reset = int(np.bincount(phases, (-changes).clip(0).sum(axis=1), steps_a_day).argmax())
    is_within = phases != reset
    had_water = before[~is_within] > NOISE_MM
    if (changes[~is_within][had_water] < 0).sum() < had_water.sum() / 2 and _is_counter(changes, can_fall):
        return Accumulation("counter")
    within = changes[is_within]
    risen, fallen = within.clip(0).sum(), (-within).clip(0).sum()
    if fallen > risen / 4 if can_fall else (within < -NOISE_MM).any():
        return Accumulation("step")
    rises = within > _LEAST_RISE_MM
    rising = numbers[is_within][rises.any(axis=1)]
    # Showers that all end at one hour do not rise at every hour before it.
    is_spread = reset == 0 or len(np.unique(rising % steps_a_day)) >= max(steps_a_day // 2, 3)
    if fallen > risen / 4 or not is_spread:
        return Accumulation("dry")
    if rises.sum() >= _RISES_THAT_CONVINCE and len(np.unique(rising // steps_a_day)) >= _DAYS_THAT_CONVINCE:
        return Accumulation("daily", reset)
    would_differ = (within > NOISE_MM).any() and np.nansum(before[is_within], axis=0).max() > 1
    return Accumulation("unsure" if would_differ else "dry", reset)


def _is_counter(changes: np.ndarray, can_fall: bool) -> bool:
    """Rain falls off about as often as it rises. A counter does not, and rises unevenly, unlike a ramp."""
    falls = (changes < -NOISE_MM * (10 if can_fall else 1)).any(axis=1)
    gains = changes[~falls]
    rising = (gains > NOISE_MM).any(axis=1).sum()
    if rising < _STEPS_THAT_CONVINCE or falls.sum() > rising / 5:
        return False
    wettest = gains[:, gains.sum(axis=0).argmax()]
    is_uneven = can_fall or wettest.std() > wettest.mean() * 0.7
    is_rising = wettest.sum() > 10 * (-wettest).clip(0).sum()
    return bool(is_rising and is_uneven and len(np.unique(wettest.round(3))) >= 8)


def check_accumulation(steps: np.ndarray, is_running_total: bool, can_fall: bool, label: str) -> None:
    """Whether (day, step, row, column) millimetres bear out how they are read."""
    by_place = steps.reshape(steps.shape[0] * steps.shape[1], -1)
    sample = by_place[:, :: max(by_place.shape[1] // _CHECKED_PLACES, 1) | 1]
    kind = accumulation_of(sample, np.arange(len(sample)), steps.shape[1], can_fall).kind
    if is_running_total and (kind == "step" if can_fall else (np.diff(steps, axis=1) < -NOISE_MM).any()):
        raise InputError(
            f"{label} was taken as totals since midnight, yet it falls during a day. "
            "Add 'accumulation: step' to that entry, and check its 'stamps'."
        )
    if is_running_total and kind == "counter":
        raise InputError(
            f"{label} was taken as totals since midnight, yet here it does not start again each day. "
            "Give the files of one product."
        )
    if not is_running_total and kind in ("daily", "counter"):
        raise InputError(
            f"{label} {'never falls during a day' if kind == 'daily' else 'hardly ever falls'}, as if it "
            "were a running total. Add 'accumulation: running' or 'accumulation: step' to that entry."
        )
