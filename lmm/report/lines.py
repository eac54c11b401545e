"""Yearly values as lines, one for each scenario."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from lmm.analysis.smoothing import SMOOTHING_YEARS, running_mean
from lmm.core.scenarios import short_scenario_label
from lmm.report import style

_MOST_YEARS_WITH_DOTS = 15


@dataclass(frozen=True, eq=False)
class Chart:
    """One panel of time series. The axes of its arrays are scenario and year."""

    title: str
    label: str  # with units
    line: xr.DataArray
    band: tuple[xr.DataArray, xr.DataArray] | None = None
    from_zero: bool = False
    is_noisy: bool = True


def draw_series(figure: Figure, charts: Sequence[Chart], repeats_every: int | None = None) -> None:
    window = repeats_every or SMOOTHING_YEARS
    charts = [chart for chart in charts if np.isfinite(chart.line).any()] or charts
    across = len(charts) if len(charts) <= 3 else 2 if len(charts) == 4 else 3
    down = math.ceil(len(charts) / across)
    figure.set_figheight(2.3 * down + 0.7)
    axes = figure.subplots(down, across, squeeze=False, sharey=len({chart.label for chart in charts}) == 1)
    colours = style.scenario_colours(list(charts[0].line.scenario.values))
    for ax in axes.flat[len(charts) :]:
        ax.set_axis_off()
    # The peaks of repeated years would look like a forecast of epidemics.
    hides_years = bool(repeats_every) and charts[0].is_noisy and charts[0].line.sizes["year"] > window
    if hides_years:
        charts = [_smoothed(chart, repeats_every) for chart in charts]
    for ax, chart in zip(axes.flat, charts, strict=False):
        is_smoothed = draw_chart(ax, chart, colours, repeats_every, most_ticks=8 - across)
        if ax.get_subplotspec().is_first_col() or chart.label != charts[0].label:
            ax.set_ylabel(chart.label)
    for ax, chart in zip(axes.flat, charts, strict=False):
        if chart.from_zero:
            top = 1.05 * ax.get_ylim()[1] if ax.dataLim.y1 > 0 else 1
            ax.set_ylim(-0.01 * top, top)
    handles = [Line2D([], [], color=colour, linewidth=2) for colour in colours.values()]
    labels = [style.short(short_scenario_label(name)) for name in colours]
    title = smoothing_key(repeats_every, is_smoothed, hides_years)
    figure.legend(handles, labels, loc="outside lower center", ncols=5, title=title)


def draw_chart(
    ax: Axes, chart: Chart, colours: dict[str, str], repeats_every: int | None = None, most_ticks: int = 7
) -> bool:
    """Draw a line and a band for each scenario. Return whether a running mean is drawn over the years."""
    window = repeats_every or SMOOTHING_YEARS
    years = chart.line.year.values
    is_smoothed = chart.is_noisy and len(years) >= 2 * SMOOTHING_YEARS + window
    for name, colour in colours.items():
        values = chart.line.sel(scenario=name).values
        known = np.pad(np.isfinite(values), 1)
        is_alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a line would not show these
        dots = is_alone | (len(years) <= _MOST_YEARS_WITH_DOTS)
        look: dict[str, Any] = (
            {"linewidth": 0.5, "alpha": 0.5, "markersize": 1.5} if is_smoothed else {"markersize": 2.5}
        )
        ax.plot(years, values, color=colour, marker="o", markevery=list(dots), **look)
        if is_smoothed:
            smooth = running_mean(chart.line, repeats_every).sel(scenario=name)
            ax.plot(years, smooth, color=colour, linewidth=1.5, zorder=3)
        if chart.band:
            low, high = (side.sel(scenario=name).values for side in chart.band)
            ax.fill_between(years, low, high, color=colour, alpha=0.13, linewidth=0)
            ax.vlines(years[is_alone], low[is_alone], high[is_alone], color=colour, alpha=0.3, linewidth=4)
    if not np.isfinite(chart.line).any():
        ax.text(0.5, 0.5, "No value in any year", ha="center", transform=ax.transAxes)
    ax.set(title=chart.title, xlabel="Year", xlim=(years[0] - 0.6, years[-1] + 0.6))
    ax.xaxis.set_major_locator(MaxNLocator(most_ticks, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.grid(axis="y", linewidth=0.3)
    return is_smoothed


def smoothing_key(repeats_every: int | None, is_smoothed: bool, hides_years: bool) -> str | None:
    """Return the title of a legend, which explains any running mean."""
    mean = f"{repeats_every or SMOOTHING_YEARS}-year running mean"
    return mean if hides_years else f"Thin: each year. Thick: {mean}" if is_smoothed else None


def _smoothed(chart: Chart, years: int | None) -> Chart:
    band = chart.band and (running_mean(chart.band[0], years), running_mean(chart.band[1], years))
    return replace(chart, line=running_mean(chart.line, years), band=band, is_noisy=False)
