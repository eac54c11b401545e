"""Format numbers and names for readers."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from lmm.core.periods import Period

MONTH_NAMES = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
MONTHS = tuple(name[:3] for name in MONTH_NAMES)


def period_label(period: Period | str) -> str:
    first, last = Period.parse(period) if isinstance(period, str) else period
    return f"{first}–{last}" if first != last else str(first)


def number(value: Any, digits: int = 2, signed: bool = False) -> str:
    """Format a number to `digits` significant digits, without rounding away digits of its integer part."""
    value = float(value)
    if not np.isfinite(value):
        return "–"
    decimals = min(max(digits - 1 - int(np.floor(np.log10(abs(value) or 1))), 0), 6) if value else 0
    sign = "+" if signed and value != 0 else ""
    return f"{value:{sign},.{decimals}f}".replace("-", "−")


def listing(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def percent(value: float, signed: bool = False) -> str:
    """Format a percentage, without showing a small share as 0% or a nearly complete one as 100%."""
    value = float(value)
    if not np.isfinite(value):
        return "–"
    if 0 < abs(value) < 0.05:
        return ("−0.0%" if value < 0 else "+0.0%") if signed else "under 0.1%"
    if 99.5 <= value < 100 and not signed:
        return "over 99%"
    decimals = int(0 < abs(value) < 9.95)
    sign = "+" if signed and value != 0 else ""
    return f"{value:{sign},.{decimals}f}%".replace("-", "−")


def people(count: float) -> str:
    """Format a count of people to two significant digits. A model and a population raster support no more."""
    rounded = float(f"{count:.2g}")
    return f"{number(rounded / 1e6)} million" if rounded >= 1e6 else number(rounded, 1)


def degrees(value: float, signs: str) -> str:
    value = round(float(value - 360 * (value > 180)), 4)
    return f"{abs(value):g}°{signs[value < 0] if 0 < abs(value) < 180 else ''}"


def coordinates(lat: float, lon: float) -> str:
    return f"{degrees(lat, 'NS')} {degrees(lon, 'EW')}"


def with_units(name: str, units: str) -> str:
    return (
        name
        if units == "1"
        else f"{name} ({re.sub('^day-1', 'per day', units).replace('day-1', 'a day').replace('degC', '°C')})"
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
