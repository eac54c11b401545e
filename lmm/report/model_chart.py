"""Each malaria model's change, as a dot with the range of the climate models."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lmm.core.wording import percent
from lmm.manifest.records import ModelChange
from lmm.report import style

_WIDEST_LINEAR = 600  # per cent


class Group(NamedTuple):
    """A scenario or a warming level, with a row of the table of malaria models for each model."""

    label: str
    colour: str
    rows: list[ModelChange]


def draw_model_changes(figure: Figure, titles: list[str], groups: list[Group]) -> None:
    figure.set_figheight(1.35 + len(titles) * (0.14 * len(groups) + 0.14))
    ax, pitch = figure.subplots(), 1 / (len(groups) + 1)
    for rank, group in enumerate(groups):
        for at, row in enumerate(group.rows):
            _draw_row(ax, row, at + (rank - (len(groups) - 1) / 2) * pitch, group.colour)
    for at in range(1, len(titles)):
        ax.axhline(at - 0.5, color="#dddddd", linewidth=0.5)
    ax.axvline(0, color="black", linewidth=0.7)
    _scale_in_percent(ax)
    ax.set_yticks(range(len(titles)), [style.short(title) for title in titles])
    ax.tick_params(axis="y", length=0, labelsize=7.5)
    ax.set_ylim(len(titles) - 0.5, -0.5)
    handles = [Line2D([], [], color=group.colour, marker="o", markersize=4.5) for group in groups]
    handles.append(
        Line2D([], [], color="#555555", marker="o", markerfacecolor="white", markersize=4.5, linewidth=0)
    )
    labels = [
        *(style.short(group.label, 18) for group in groups),
        "Not significant, too\nsmall or no agreement",
    ]
    figure.legend(handles, labels, loc="outside lower center", ncols=3)


def _draw_row(ax: Axes, row: ModelChange, y: float, colour: str) -> None:
    ends = [end for end in (row.low_percent, row.change_percent, row.high_percent) if np.isfinite(end)] or [0]
    ax.plot([min(ends), max(ends)], [y, y], color=colour, linewidth=1.4, alpha=0.55, solid_capstyle="butt")
    face = colour if row.is_significant else "white"
    ax.plot(row.change_percent, y, "o", color=colour, markerfacecolor=face, markersize=4.5, zorder=3)
    text = percent(row.change_percent, signed=True)
    if np.isnan(row.change_percent):
        text = "from near 0" if row.has_result else "no data"
    beside: dict[str, Any] = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
    ax.annotate(text, (1, y), (3, 0), va="center", fontsize=6.5, **beside)


def _scale_in_percent(ax: Axes) -> None:
    (low, high), label = ax.get_xlim(), "Change in the model's mean"
    if high > _WIDEST_LINEAR:
        ax.set_xscale("symlog", linthresh=100)
        ax.set_xticks(sorted({0, 100, 10 ** math.floor(math.log10(high))}))
        label += " (log scale)"
    else:
        ax.set_xlim(min(low, -0.08 * high), max(high, -0.08 * low))
        ax.locator_params(axis="x", nbins=4)
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:+,g}%".replace("-", "−") if value else "0")
    ax.set_xlabel(label)
