"""Tell rain for each step from rain since midnight. ERA5 and ERA5-Land label the two alike."""

import numpy as np

from lmm.core.errors import InputError

_NOISE_MM = 0.05  # packed values can fall by a little
_RISES_THAT_CONVINCE = 20


def looks_like_running_totals(steps: np.ndarray) -> bool | None:
    """From (day, step, row, column) millimetres. None if there is too little rain to tell."""
    changes = np.diff(steps, axis=1)
    if (changes < -_NOISE_MM).any():
        return False
    days_that_rose = (changes > _NOISE_MM).sum(axis=(1, 2, 3)).astype(bool).sum()
    return True if days_that_rose >= 3 and (changes > _NOISE_MM).sum() >= _RISES_THAT_CONVINCE else None


def check_accumulation(steps: np.ndarray, is_running_total: bool | None, label: str) -> None:
    looks_so = looks_like_running_totals(steps)
    if is_running_total and looks_so is False:
        raise InputError(
            f"{label} was taken as totals since midnight, yet it falls during a day. "
            "Add 'accumulation: step' to that entry, and check its 'stamps'."
        )
    if is_running_total is None and looks_so:
        raise InputError(
            f"{label} never falls during a day, as if it were totals since midnight. "
            "Add 'accumulation: running' or 'accumulation: step' to that entry."
        )
