"""How figures look, and how numbers and names are written."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from lmm.core.periods import Period

WIDTH_INCHES = 7.2  # two journal columns
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

SETTINGS: dict[Any, Any] = {
    "font.size": 7.5,
    "axes.titlesize": 7.5,
    "figure.titlesize": 9,
    "figure.labelsize": 7.5,
    "xtick.labelsize": 6.5,
    "ytick.labelsize": 6.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "hatch.linewidth": 0.4,
    "pdf.fonttype": 42,  # text stays text, as journals ask
    "text.parse_math": False,  # users' names may hold a $
}

_IPCC_COLOURS = {
    "historical": "#000000",
    "ssp119": "#00adcf",
    "ssp126": "#173c66",
    "ssp245": "#f79420",
    "ssp370": "#e71d25",
    "ssp585": "#951b1e",
}
OKABE_ITO = ("#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#777777", "#e69f00")


def scenario_colours(scenarios: Sequence[str]) -> dict[str, str]:
    others = [name for name in scenarios if name not in _IPCC_COLOURS]
    return {
        name: _IPCC_COLOURS.get(name) or OKABE_ITO[others.index(name) % len(OKABE_ITO)] for name in scenarios
    }


def scenario_label(name: str) -> str:
    return re.sub(r"^ssp(\d)(\d)(\d)$", r"SSP\1-\2.\3", "Historical" if name == "historical" else name)


def period_label(period: Period | str) -> str:
    first, last = Period.parse(period) if isinstance(period, str) else period
    return f"{first}–{last}" if first != last else str(first)


def short(name: str, length: int = 24) -> str:
    name = " ".join(name.split())
    return name if len(name) <= length else f"{name[: length - 1]}…"


def number(value: Any, digits: int = 2, signed: bool = False) -> str:
    """To so many significant digits, but never rounding the whole part."""
    value = float(value)
    if not np.isfinite(value):
        return "–"
    decimals = min(max(digits - 1 - int(np.floor(np.log10(abs(value) or 1))), 0), 6) if value else 0
    return f"{value:{'+' * (signed and value != 0)},.{decimals}f}".replace("-", "−")


def listing(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last
