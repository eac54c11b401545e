"""Each malaria model's change, as a dot with the range of the climate models."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from lmm.core.wording import percent
from lmm.report import style

_WIDEST_LINEAR = 600  # per cent


class Group(NamedTuple):
    """A scenario or a warming level, with a row of the table of malaria models for each model."""

    label: str
    colour: str
    rows: pd.DataFrame


def draw_model_changes(figure: Figure, titles: list[str], groups: list[Group]) -> None:
    figure.set_figheight(1.35 + len(titles) * (0.14 * len(groups) + 0.14))
    ax, pitch = figure.subplots(), 1 / (len(groups) + 1)
    for rank, (_, colour, rows) in enumerate(groups):
        for at, row in enumerate(rows.itertuples()):
            y = at + (rank - (len(groups) - 1) / 2) * pitch
            is_known = np.isfinite(row.change_percent)
            ends = [
                value
                for value in (row.low_percent, row.change_percent, row.high_percent)
                if np.isfinite(value)
            ] or [0]
            ax.plot(
                [min(ends), max(ends)], [y, y], color=colour, linewidth=1.4, alpha=0.55, solid_capstyle="butt"
            )
            face = colour if row.direction in ("rise", "fall") else "white"
            ax.plot(row.change_percent, y, "o", color=colour, markerfacecolor=face, markersize=4.5, zorder=3)
            text = (
                percent(row.change_percent, signed=True)
                if is_known
                else "from near 0"
                if row.period_mean > 0
                else "no data"
            )
            ax.annotate(
                text,
                (1, y),
                (3, 0),
                xycoords=("axes fraction", "data"),
                textcoords="offset points",
                va="center",
                fontsize=6.5,
            )
    for at in range(1, len(titles)):
        ax.axhline(at - 0.5, color="#dddddd", linewidth=0.5)
    ax.axvline(0, color="black", linewidth=0.7)
    low, high = ax.get_xlim()
    if high > _WIDEST_LINEAR:
        ax.set_xscale("symlog", linthresh=100)
    else:
        ax.set_xlim(min(low, -0.08 * high), max(high, -0.08 * low))
        ax.locator_params(axis="x", nbins=4)
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:+g}%".replace("-", "−") if value else "0")
    )
    ax.set_yticks(range(len(titles)), [style.short(title) for title in titles])
    ax.tick_params(axis="y", length=0, labelsize=7.5)
    ax.set(
        ylim=(len(titles) - 0.5, -0.5),
        xlabel=f"Change in the model's mean{' (log scale)' if high > _WIDEST_LINEAR else ''}",
    )
    handles = [Line2D([], [], color=group.colour, marker="o", markersize=4.5) for group in groups]
    handles.append(
        Line2D([], [], color="#555555", marker="o", markerfacecolor="white", markersize=4.5, linewidth=0)
    )
    labels = [*(style.short(group.label, 18) for group in groups), "Not clear"]
    figure.legend(handles, labels, loc="outside lower center", ncols=3)
