"""Faults that show only over a whole series: gaps, no data at all, and rain in the wrong units."""

import re
from typing import Literal

import numpy as np

from lmm.core.errors import InputError
from lmm.core.places import Places
from lmm.weather.units import Quantity

Missing = Literal["error", "mask"]
_NEVER = np.iinfo(np.int64).max


class Coverage:
    """Which cells of one input have data, and which have gaps, as it passes slab by slab."""

    def __init__(self, cells: int) -> None:
        self._has_data = np.zeros(cells, bool)
        self._first_missing_day = np.full(cells, _NEVER)
        self._days_seen = 0
        self.highest: float | None = None

    def add(self, slab: np.ndarray) -> None:
        """Take in the next (day, cell) values."""
        highest = slab.max()
        if np.isnan(highest):
            missing = np.isnan(slab)
            self._has_data |= ~missing.all(axis=0)
            first = np.where(missing.any(axis=0), self._days_seen + missing.argmax(axis=0), _NEVER)
            self._first_missing_day = np.minimum(self._first_missing_day, first)
            highest = np.fmax.reduce(slab, axis=None)
        else:
            self._has_data[:] = True
        if not np.isnan(highest):
            self.highest = float(highest if self.highest is None else max(highest, self.highest))
        self._days_seen += len(slab)

    def first_gap(self) -> tuple[int, int] | None:
        """The (day, cell) of the earliest missing value in a cell that has data. Sea has none."""
        days = np.where(self._has_data, self._first_missing_day, _NEVER)
        cell = int(days.argmin())
        return None if days[cell] == _NEVER else (int(days[cell]), cell)


def gap_error(label: str, date: str, place: str = "") -> InputError:
    return InputError(
        f"{label} has no value on {date}{place and ' at ' + place}, in a cell that has data on other days. "
        "Fill the gap, or set missing to 'mask' to leave the results empty around it."
    )


def check_whole_input(quantity: Quantity, highest: float | None, days: int, label: str) -> None:
    """Judge an input by its highest value over all cells and days."""
    if highest is None:
        raise InputError(f"{label} has no data in any cell: every value is NaN. Check the data and region.")
    # Rain in kg m-2 s-1 or in metres, labelled mm, passes every range check and gives R0 near zero.
    least_wettest_day = 0.5 if days >= 360 else 0.01 if days >= 28 else 0.0
    if quantity == "precipitation" and 0 < highest < least_wettest_day:
        raise InputError(
            f"{label} never exceeds {highest:.2g} mm a day in {days} days, so its units are implausible. "
            "Check whether they are really kg m-2 s-1 or m; if the place is this dry, take more years."
        )


def check_fahrenheit(units: list[str], highest: float, days: int, places: Places, label: str) -> None:
    """Degrees Celsius, labelled Fahrenheit, pass every range check and give no malaria."""
    is_fahrenheit = any(re.search(r"(?i)f(ahrenheit)?$", each) for each in units)
    is_tropical = bool((np.abs(places.lat) < 25).all())
    if is_fahrenheit and highest < 8 and (days >= 360 or is_tropical) and not (np.abs(places.lat) > 60).any():
        raise InputError(
            f"{label} never exceeds {highest * 1.8 + 32:.0f} °F in {days} days. Check whether its units are "
            "really °C."
        )
