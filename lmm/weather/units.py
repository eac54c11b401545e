"""From the units that data come in to °C and mm a day, refusing values that no weather has."""

import re
import threading
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np

from lmm.core.errors import InputError, needs_extra
from lmm.core.jit import kernel

Quantity = Literal["temperature", "precipitation"]
QUANTITIES: tuple[Quantity, Quantity] = ("temperature", "precipitation")
UNITS = {"temperature": "degC", "precipitation": "mm day-1"}

# Rain may be a little below zero through numerical noise.
PLAUSIBLE = {"temperature": (-100.0, 60.0), "precipitation": (-0.01, 3000.0)}

_LOADING = threading.Lock()  # or every thread that opens a store would load the units for itself
_SENTINELS = np.array([-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999], np.float32)
_EXAMPLES = {"temperature": "'K' or 'degC'", "precipitation": "'mm day-1' or 'kg m-2 s-1'"}
_TEMPERATURE_SCALES = {"k": "kelvin", "c": "degC", "f": "degF"}

# Pint's own answers for the commonest units. Loading it would take a third of a small job's time.
USUAL_UNITS = {
    "temperature": {"kelvin": (1.0, -273.15, False), "degC": (1.0, 0.0, False)},
    "precipitation": {
        **dict.fromkeys(("mm", "kg m-2"), (1.0, 0.0, False)),
        **dict.fromkeys(("mm/day", "mm/d", "mm day-1", "mm d-1", "kg m-2 d-1"), (1.0, 0.0, True)),
        **dict.fromkeys(("kg m-2 s-1", "kg m**-2 s**-1"), (86400.0, 0.0, True)),
        "m": (1000.0, 0.0, False),
    },
}


class NoUnitsError(InputError):
    pass


@dataclass(frozen=True)
class Conversion:
    """value × scale + offset, which must then lie within `limits`."""

    quantity: Quantity
    units: str
    scale: float
    offset: float
    limits: tuple[float, float]
    is_rate: bool = False  # of rain; if not, it is the amount in one time step

    def described(self) -> list[str]:
        if (self.scale, self.offset) == (1, 0):
            return []
        shift = f", then {self.offset:+.6g}" if self.offset else ""
        return [
            (
                f"Converted from {self.units} to "
                f"{UNITS[self.quantity] if self.is_rate or self.offset else 'mm'}: × {self.scale:.6g}{shift}."
            )
        ]

    def apply(self, values: np.ndarray, label: str) -> np.ndarray:
        """Converted values as float32. NaN stays NaN."""
        values = np.ascontiguousarray(values, np.float32 if values.dtype == np.float32 else np.float64)
        converted = np.empty(values.shape, np.float32)
        floor = 0.0 if self.quantity == "precipitation" else -np.inf
        if _convert(values.ravel(), self.scale, self.offset, *self.limits, floor, converted.ravel()):
            exact = values.ravel().astype(float) * self.scale + self.offset
            index = np.argmax((exact < self.limits[0]) | (exact > self.limits[1]))
            raise InputError(
                f"{label} holds {values.ravel()[index]:.6g} {self.units}, outside the plausible "
                f"{self.limits[0]:g} to {self.limits[1]:g} {UNITS[self.quantity]}. Check its units, "
                "and that missing values are marked as missing."
            )
        return converted


def conversion(quantity: Quantity, units: object, label: str, mend: str) -> Conversion:
    """How to convert from `units`. `mend` tells the user where to state them."""
    if not isinstance(units, str) or not units.strip():
        raise NoUnitsError(f"{label} has no units. {mend}, for example {_EXAMPLES[quantity]}.")
    factors = _scale_and_offset(quantity, units.strip())
    if factors is None:
        raise InputError(
            f"{label} has units '{units}', which are not units of {quantity}. "
            f"{mend}, for example {_EXAMPLES[quantity]}."
        )
    scale, offset, is_rate = factors
    return Conversion(quantity, units, scale, offset, PLAUSIBLE[quantity], is_rate)


def is_units_of(quantity: Quantity, units: str) -> bool:
    return _scale_and_offset(quantity, units.strip()) is not None


def without_sentinels(values: np.ndarray) -> np.ndarray:
    """With NaN for the usual marks of a missing value, which files often fail to declare."""
    if not (
        np.fmin.reduce(values, axis=None, initial=0) < -98
        or np.fmax.reduce(values, axis=None, initial=0) > 1e19
    ):
        return values
    is_missing = np.isin(values.astype(np.float32), _SENTINELS) | (
        (np.abs(values) > 1e19) & np.isfinite(values)
    )
    return np.where(is_missing, np.nan, values)


@cache
def _scale_and_offset(quantity: Quantity, units: str) -> tuple[float, float, bool] | None:
    if quantity == "temperature":
        match = re.fullmatch(
            r"(?:°|º|o|deg(?:rees?|\.)?)?[ _]?(k|c|f)(?:elvins?|elsius|ahrenheit)?", units, re.IGNORECASE
        )
        if not match:
            return None
        units = _TEMPERATURE_SCALES[match[1].lower()]
    else:
        units = re.sub(r"\b(MM|Mm|DAY|Day|[Ii]nches|INCHES|IN)\b", lambda word: word[0].lower(), units)
        units = re.sub(r"[ _]per[ _]", "/", units.removesuffix(" of water equivalent"))
    return USUAL_UNITS[quantity].get(units) or by_pint(quantity, units)


def by_pint(quantity: Quantity, units: str) -> tuple[float, float, bool] | None:
    """The scale, the offset, and whether it is a rate of rain."""
    with _LOADING:
        registry = _registry()
    if quantity == "temperature":
        zero, one = (registry.Quantity(value, units).m_as("degC") for value in (0.0, 1.0))
        return round(one - zero, 12), zero, False
    # Pint evaluates arithmetic, so it gets only names and one-digit powers, such as "kg m-2 s-1".
    if len(units) > 60 or not re.fullmatch(r"([A-Za-z_]+(?![A-Za-z_])((\^|\*\*)?-?\d)?[ ./*]*)+", units):
        return None
    expression = re.sub(r"(?<=[A-Za-z])\^?(-?\d)", r"**\1", units.replace(".", " "))
    try:
        amount = registry.Quantity(1.0, expression)
    except Exception:  # pint's parser raises many kinds
        return None
    # A depth or mass with no time in it is the day's total.
    for millimetre_a_day in ("mm/day", "mm", "kg/m**2/day", "kg/m**2"):
        if amount.is_compatible_with(millimetre_a_day):
            return float(amount.m_as(millimetre_a_day)), 0.0, "day" in millimetre_a_day
    return None


@cache
def _registry() -> Any:
    with needs_extra(None, "Reading unusual units"):
        import pint

    return pint.UnitRegistry()


@kernel
def _convert(
    values: np.ndarray, scale: float, offset: float, low: float, high: float, floor: float, out: np.ndarray
) -> int:
    implausible = 0
    for index in range(values.size):
        value = values[index] * scale + offset
        implausible += (value < low) | (value > high)
        out[index] = floor if value < floor else value
    return implausible
