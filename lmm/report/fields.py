"""A value for each cell, in several panels: as maps, or as bars or rows where a map would not help."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure, FigureBase
from matplotlib.patches import Patch

from lmm.core import wording
from lmm.core.scenarios import short_scenario_label
from lmm.report import style
from lmm.report.geography import Geography
from lmm.report.maps import draw_maps
from lmm.report.panels import Panel, Part
from lmm.report.scales import NO_DATA, Scale, add_colour_bar

_MOST_NAMED_ROWS = 40


def draw_fields(figure: Figure, geography: Geography, parts: Sequence[Part]) -> None:
    """Draw the parts one below another, each with its own colour scale."""
    if geography.is_mappable and not geography.is_few:
        draw_maps(figure, geography, parts)
        return
    count = geography.places.size
    height = (
        1.9 * math.ceil(count / 3) + 0.35 if geography.is_few else 0.13 * min(count, _MOST_NAMED_ROWS) + 1.2
    )
    figure.set_figheight(height * len(parts) + 0.3)
    for holder, (panels, scale) in zip(
        figure.subfigures(len(parts), 1, squeeze=False)[:, 0], parts, strict=True
    ):
        (_bars if geography.is_few else _rows)(holder, geography, panels, scale)


def _bars(holder: FigureBase, geography: Geography, panels: Sequence[Panel], scale: Scale) -> None:
    count = geography.places.size
    axes = holder.subplots(math.ceil(count / 3), min(count, 3), sharey=True, squeeze=False)
    periods = list(dict.fromkeys(panel.period for panel in panels))
    if all(period[:1].isdigit() for period in periods):
        periods.sort()
    colours = style.scenario_colours(list(dict.fromkeys(panel.group for panel in panels)))
    width = 0.8 / max(len(colours), 2)
    for cell, ax in enumerate(axes.flat):
        if cell >= count:
            ax.set_axis_off()
            continue
        for at, period in enumerate(periods):
            of_period = [panel for panel in panels if panel.period == period]
            for rank, panel in enumerate(of_period):
                value, x = panel.values.flat[cell], at + (rank - (len(of_period) - 1) / 2) * width
                pattern = next((pattern for pattern, cells in panel.hatches if cells.flat[cell]), None)
                bars = ax.bar(
                    x,
                    np.nan_to_num(value),
                    width * 0.9,
                    color=colours[panel.group],
                    hatch=pattern,
                    edgecolor="white",
                    linewidth=0,
                )
                if len(panels) * min(count, 3) <= 16:
                    ax.bar_label(
                        bars, [wording.number(value, 3 if abs(value) >= 10 else 2)], fontsize=6.5, padding=1
                    )
        if scale.threshold is not None:
            ax.axhline(scale.threshold, color="black", linewidth=0.7, linestyle="--")
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set_xticks(range(len(periods)), periods)
        ax.set(title=style.short(geography.label(cell)), xlim=(-0.6, len(periods) - 0.4))
        ax.margins(y=0.15)
    for ax in axes[:, 0]:
        ax.set_ylabel(scale.label)
    if names := [name for name in colours if name]:
        labels = [style.short(short_scenario_label(name)) for name in names]
        handles = [Patch(color=colours[name]) for name in names]
        holder.legend(handles, labels, loc="outside lower center", ncols=5)


def _rows(holder: FigureBase, geography: Geography, panels: Sequence[Panel], scale: Scale) -> None:
    """Draw a row of coloured cells for each site. This suits many sites that have no coordinates."""
    (ax, bar), count = holder.subplots(1, 2, width_ratios=[50, 1]), geography.places.size
    ax.set_facecolor(NO_DATA)
    values = np.transpose([panel.values for panel in panels])
    ax.imshow(values, scale.colour_map(), scale.norm(), aspect="auto", interpolation="nearest")
    named = range(0, count, math.ceil(count / _MOST_NAMED_ROWS))
    ax.set_yticks(named, [style.short(geography.label(cell)) for cell in named])
    labels = [
        f"{style.short(short_scenario_label(panel.group), 12)}\n{panel.period}".strip() for panel in panels
    ]
    ax.set_xticks(range(len(panels)), labels, rotation=90 * (len(panels) > 8))
    add_colour_bar(bar, scale)
