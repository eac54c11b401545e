"""The page of `lmm validate`."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from lmm.core import wording
from lmm.report import style
from lmm.report.context import with_units
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.study.summary import Summary
from lmm.study.validation import RESAMPLES, Validation


def validation_section(summary: Summary, found: Validation) -> Section:
    def with_interval(row: pd.Series, name: str) -> str:
        low, high = row[f"{name}_low"], row[f"{name}_high"]
        return (
            "too few pairs"
            if pd.isna(row[name])
            else f"{row[name]:.3f}" + (f" ({low:.2f} to {high:.2f})" if pd.notna(low) else "")
        )

    rows = [
        [row.member, f"{row.pairs}", with_interval(row, "spearman"), with_interval(row, "pearson")]
        for _, row in found.scores.iterrows()
    ]
    best, where = rows[0], f"{wording.scenario_label(found.scenario)}, {wording.period_label(found.period)}"
    units = "days a year" if found.variable == "season_days" else summary.results.mts[found.variable].units
    caption = (
        f"{found.variable}, {where}. In brackets are 95% intervals from {RESAMPLES:,} resamples of blocks "
        f"{found.block_degrees:.2g}° wide, where there are five or more. Malaria also depends on control and "
        "on people, so even a perfect model would not reach 1."
    )
    draw = partial(
        _scatter,
        pairs=found.pairs,
        label=with_units(found.variable, units),
        title=f"{style.short(best[0], 40)}: Spearman {best[2]}, {best[1]} pairs",
    )
    exhibits = [
        Exhibit(
            "correlations",
            "Correlation with the observations",
            caption,
            found.scores,
            shown=Shown(["Member", "Pairs", "Spearman", "Pearson"], rows),
        ),
        Exhibit("scatter", "Observed against modelled", f"For the best member; {where}.", found.pairs, draw),
    ]
    is_tied = len({tuple(row[1:]) for row in rows}) == 1  # as in the observed years of delta
    rank = ", as have the other members" if is_tied else ", the highest"
    finding = (
        f"For {found.variable} in {where}, {best[0]} has a Spearman correlation of {best[2]} over {best[1]} "
        f"pairs{rank * (len(rows) > 1)}."
    )
    return Section(
        "validation",
        "Does the model follow observed malaria?",
        [" ".join([finding, *found.notes])],
        exhibits,
        leading=1,
    )


def _scatter(figure: Figure, pairs: pd.DataFrame, label: str, title: str) -> None:
    figure.set_figheight(4)
    ax = figure.subplots()
    ax.scatter(
        pairs.modelled,
        pairs.observed,
        9,
        style.OKABE_ITO[0],
        alpha=0.5,
        linewidths=0,
        rasterized=len(pairs) > 5000,
    )
    ax.set(title=title, xlabel=f"Modelled {label}", ylabel="Observed (in the file's units)")
