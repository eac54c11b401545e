"""Draw scores with confidence intervals, time series and scatter plots."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lmm.core import wording
from lmm.report import style

_MOST_VECTOR_POINTS = 5000
_BASELINE_COLOUR = "#555555"


def draw_scores(
    figure: Figure,
    panels: Mapping[str, pd.DataFrame],
    titles: Mapping[str, str],
    baselines: tuple[str, ...],
    label: str,
) -> None:
    """Draw a panel for each table, whose columns are `predictor`, `value`, `low` and `high`.

    The baselines are grey and have a vertical reference line.
    """
    names = list(titles)
    figure.set_figheight(1.1 + 0.22 * len(names))
    axes = figure.subplots(1, len(panels), sharex=True, sharey=True, squeeze=False)[0]
    for ax, (title, table) in zip(axes, panels.items(), strict=True):
        for row in table.dropna(subset="value").itertuples():
            colour, y = (
                _BASELINE_COLOUR if row.predictor in baselines else style.OKABE_ITO[0],
                names.index(row.predictor),
            )
            ax.plot([row.low, row.high], [y, y], color=colour)
            ax.plot(row.value, y, "o", color=colour, markersize=4)
            if row.predictor in baselines:
                ax.axvline(row.value, color=_BASELINE_COLOUR, linewidth=0.5, linestyle=":")
        ax.axvline(0, color="black", linewidth=0.6)
        ax.set_title(title)
    axes[0].set_yticks(range(len(names)), [style.short(title, 32) for title in titles.values()])
    axes[0].set_ylim(len(names) - 0.5, -0.5)
    figure.supxlabel(label)


def draw_in_time(figure: Figure, table: pd.DataFrame, styles: Mapping[str, str], label: str) -> None:
    """Draw the monthly series and mean seasonal cycle of each `place`.

    `styles` maps columns to legend labels, with the observations first.
    """
    places = list(dict.fromkeys(table.place))
    figure.set_figheight(0.95 + 1.15 * len(places))
    axes = figure.subplots(len(places), 2, width_ratios=[3, 1], sharex="col", squeeze=False)
    colours = ["black", *(style.OKABE_ITO[at] for at in (0, 4, 1, 2))]
    for (left, right), place in zip(axes, places, strict=True):
        rows = table[table.place == place]
        for at, (column, name) in enumerate(styles.items()):
            look = {
                "color": colours[at % len(colours)],
                "linewidth": 0.7 if at else 1.3,
                "zorder": 2 if at else 3,
            }
            left.plot(rows.year + (rows.month - 0.5) / 12, rows[column], label=style.short(name, 30), **look)
            right.plot(rows.groupby("month")[column].mean(), **look)
        left.set_title(style.short(place, 50), loc="left")
    years = range(table.year.min(), table.year.max() + 2)
    axes[-1, 0].set_xticks(years[:: -(-len(years) // 10)])
    axes[-1, 1].set_xticks(range(1, 13, 3), wording.MONTHS[::3])
    axes[0, 1].set_title("Mean cycle")
    figure.supylabel(label)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def dots(ax: Axes, x: np.ndarray | pd.Series, y: np.ndarray | pd.Series) -> None:
    ax.scatter(x, y, 9, style.OKABE_ITO[0], alpha=0.5, linewidths=0, rasterized=len(x) > _MOST_VECTOR_POINTS)
