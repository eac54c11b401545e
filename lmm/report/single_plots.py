"""Figures on one Axes, for a notebook: a map, a series of years, and the monthly cycle."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from lmm.analysis.selection import Spread
from lmm.core import wording
from lmm.core.scenarios import short_scenario_label
from lmm.report import style
from lmm.report.change_maps import HATCHES
from lmm.report.geography import Geography
from lmm.report.lines import Chart, draw_chart, smoothing_key
from lmm.report.maps import draw_map, label_degrees
from lmm.report.panels import Panel
from lmm.report.scales import NO_DATA, Scale, add_colour_bar

_MOST_NAMED_SITES, _MOST_NAMED_BARS = 12, 40
_BAND = "Range of the members"


def draw_field(ax: Axes, geography: Geography, panel: Panel, scale: Scale) -> None:
    """Draw a map or, for sites without coordinates, a bar for each site."""
    if geography.is_mappable:
        _map(ax, geography, panel, scale)
    else:
        _bars(ax, geography, panel, scale)
    handles: list[Artist] = []
    for pattern, is_hatched in panel.hatches:
        if is_hatched.any():
            handles.append(
                Patch(facecolor="white", edgecolor="#222222", hatch=pattern, label=HATCHES[pattern].words)
            )
    if handles:
        handles.insert(0, Patch(facecolor="white", edgecolor="#222222", label="A clear rise or fall"))
    if np.isnan(panel.values).any():
        handles.append(Patch(facecolor=NO_DATA, label="No result"))
    if scale.threshold is not None:
        handles.append(Line2D([], [], color="black", label=f"Threshold, {scale.threshold:g}"))
    _legend_below(ax, handles, columns=1)


def draw_years(
    ax: Axes, chart: Chart, scenarios: Sequence[str], window: int, threshold: float | None
) -> None:
    """Draw a line for each scenario. With a `window` above 1, the chart holds running means."""
    colours = style.scenario_colours(scenarios)
    is_smoothed = draw_chart(ax, chart, colours)
    handles: list[Artist] = [
        Line2D([], [], color=colour, linewidth=2, label=style.short(short_scenario_label(name)))
        for name, colour in colours.items()
    ]
    key = smoothing_key(window if window > 1 else None, is_smoothed, hides_years=window > 1)
    _finish_lines(ax, handles, chart.label, bool(chart.band), threshold, key)


def draw_months(
    ax: Axes, cycles: Mapping[str, Spread], colours: Sequence[Any], label: str, threshold: float | None
) -> None:
    handles: list[Artist] = []
    has_band = False
    for (name, cycle), colour in zip(cycles.items(), colours, strict=True):
        handles += ax.plot(range(1, 13), cycle.mean, "o-", color=colour, markersize=3, label=name)
        if (cycle.high > cycle.low).any():
            has_band = True
            ax.fill_between(range(1, 13), cycle.low, cycle.high, color=colour, alpha=0.13, linewidth=0)
    ax.set_xticks(range(1, 13), wording.MONTHS)
    ax.set_xlabel("Month")
    ax.grid(axis="y", linewidth=0.3)
    _finish_lines(ax, handles, label, has_band, threshold)


def _finish_lines(
    ax: Axes,
    handles: list[Artist],
    label: str,
    has_band: bool,
    threshold: float | None,
    key: str | None = None,
) -> None:
    if has_band:
        handles.append(Patch(color="black", alpha=0.13, linewidth=0, label=_BAND))
    if threshold is not None:
        # A threshold far above the values would flatten them, so the legend then says where it is.
        is_near = threshold <= 3 * ax.dataLim.y1
        look: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": "--"}
        name = f"Threshold, {threshold:g}" + ("" if is_near else " (above the chart)")
        handles.append(Line2D([], [], label=name, **look))
        if is_near:
            ax.add_collection(
                LineCollection(
                    [[(0, threshold), (1, threshold)]], transform=ax.get_yaxis_transform(), **look
                ),
                autolim=False,
            )
            ax.update_datalim([(ax.dataLim.x0, threshold)])
    top = 1.08 * ax.dataLim.y1 if ax.dataLim.y1 > 0 else 1
    ax.set(ylabel=label, ylim=(-0.01 * top, top))
    _legend_below(ax, handles, columns=2, title=key)


def _legend_below(ax: Axes, handles: list[Artist], columns: int, title: str | None = None) -> None:
    if handles:
        room = 3.6 if ax.get_xlabel() else 2.2  # in lines of the legend's text
        ax.legend(
            handles=handles,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=room + 0.6,
            ncols=columns,
            title=title,
            frameon=False,
            fontsize="small",
            title_fontsize="small",
        )


def _map(ax: Axes, geography: Geography, panel: Panel, scale: Scale) -> None:
    draw_map(ax, geography, panel, scale)
    ax.set_aspect(geography.stretch)
    label_degrees(ax, geography, width=2.1, height=1.5, below=True, beside=True)
    if not geography.is_grid and geography.places.size <= _MOST_NAMED_SITES:
        for cell in np.flatnonzero(~geography.has_outline):
            point = geography.lon[cell], geography.places.lat[cell]
            name = style.short(geography.label(int(cell)))
            ax.annotate(name, point, (0, 7), textcoords="offset points", ha="center", fontsize="small")
    add_colour_bar(ax.inset_axes((1.03, 0, 0.04, 1)), scale)


def _bars(ax: Axes, geography: Geography, panel: Panel, scale: Scale) -> None:
    values, count = np.ravel(panel.values), geography.places.size
    colours = scale.colour_map()(scale.norm()(values))
    bars = ax.barh(range(count), np.nan_to_num(values), color=colours, edgecolor="#222222", linewidth=0.3)
    for pattern, is_hatched in panel.hatches:
        for cell in np.flatnonzero(is_hatched):
            bars[cell].set_hatch(pattern)
    for cell in np.flatnonzero(np.isnan(values)):
        ax.axhspan(cell - 0.4, cell + 0.4, color=NO_DATA)
    if scale.threshold is not None:
        ax.axvline(scale.threshold, color="black")
    named = range(0, count, math.ceil(count / _MOST_NAMED_BARS))
    names = [style.short(geography.label(cell)) for cell in named]
    ax.set_yticks(named, names, fontsize="x-small", parse_math=False)
    ax.set(xlabel=scale.label, ylim=(count - 0.5, -0.5))
