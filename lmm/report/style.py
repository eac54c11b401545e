"""How figures look."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np

WIDTH_INCHES = 7.2  # two journal columns
NARROW_INCHES = 4.2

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
    "pdf.compression": 1,  # this saves 6% of the time of figures with districts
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
# These follow the colours of the SSPs, from blue to dark red.
_CMIP7_COLOURS = {
    "scen7-vl": "#00adcf",
    "scen7-ln": "#3c78b5",
    "scen7-l": "#173c66",
    "scen7-ml": "#009e73",
    "scen7-m": "#f79420",
    "scen7-hl": "#e71d25",
    "scen7-h": "#951b1e",
}
OKABE_ITO = ("#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#777777", "#e69f00")


def scenario_colours(scenarios: Sequence[str]) -> dict[str, str]:
    usual = _IPCC_COLOURS | _CMIP7_COLOURS
    for name, colour in _CMIP7_COLOURS.items():
        if name not in scenarios:  # or the twins could not be told apart
            usual[f"esm-{name}"] = colour
    others = [name for name in scenarios if name not in usual]
    return {name: usual.get(name) or OKABE_ITO[others.index(name) % len(OKABE_ITO)] for name in scenarios}


def period_colours(count: int) -> list[Any]:
    """Return black for the baseline, and then colours that darken with each later period."""
    return ["black", *matplotlib.colormaps["YlOrRd"](np.linspace(0.4, 0.9, count)[1:])]


def short(name: str, length: int = 24) -> str:
    name = " ".join(name.split())
    return name if len(name) <= length else f"{name[: length - 1]}…"
