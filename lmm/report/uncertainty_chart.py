"""The sources of uncertainty, as findings and a figure."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lmm.analysis.projected_change import ProjectedChange
from lmm.analysis.timeline import span_label
from lmm.analysis.uncertainty import common_members, uncertainty_shares
from lmm.core import wording
from lmm.core.scenarios import forcing_rank
from lmm.report.exhibits import Exhibit

_SOURCES = {  # their words and colours
    "malaria_model": ("the choice of malaria model", "#d55e00"),
    "scenario": ("the scenario", "#009e73"),
    "climate_model": ("the choice of climate model", "#0072b2"),
    "temperature_model": ("the choice of temperature model", "#0072b2"),
    "rain_model": ("the choice of rain model", "#56b4e9"),
    "interaction": ("the interaction between the sources", "#cc79a7"),
    "variability": ("year-to-year variation", "#999999"),
}


def uncertainty(change: ProjectedChange) -> tuple[list[str], list[Exhibit]]:
    shares, last = uncertainty_shares(change), change.latest[-1].span
    if last.label not in shares.index:
        return [], []
    ranked = shares.loc[last.label].dropna().sort_values(ascending=False)
    (first, most), (second, next_most) = (
        (_SOURCES[name][0], wording.percent(share)) for name, share in ranked[:2].items()
    )
    findings = [
        f"In the change to {span_label(last)}, the largest source of uncertainty is {first}, with {most} of "
        "the variance."
    ]
    if ranked.iloc[1] > 0:
        findings[0] += f" Next is {second}, with {next_most}."
    expected = (
        ["malaria_model", "scenario"] if forcing_rank(change.latest[-1].scenario) else ["malaria_model"]
    )
    unmeasured = [_SOURCES[name][0] for name in expected if name not in ranked]
    members = len(common_members(change, [case for case in change.cases if case.span == last]))
    if members < change.rows(change.latest[-1])[0].members:
        findings.append(
            "The scenarios have different members, and this analysis uses only those that all share. It may "
            "therefore understate the uncertainty from the choice of climate model."
        )
    elif members == 1:
        unmeasured.append(_SOURCES["climate_model"][0])
    if unmeasured:
        findings.append(
            f"The run does not vary {' or '.join(unmeasured)}, so that is not measured, and may be larger."
        )
    where = "" if change.region.is_one_place else f", averaged over {change.region.noun}"
    caption = (
        f"The variance of the change in per cent from {span_label(change.baseline.period)}{where}, divided "
        "among the sources that this run varies. The shares depend on which models and scenarios were chosen."
    )
    return findings, [
        Exhibit(
            "uncertainty",
            "Sources of uncertainty",
            caption,
            shares.reset_index(),
            partial(_draw_shares, shares=shares),
        )
    ]


def _draw_shares(figure: Figure, shares: pd.DataFrame) -> None:
    figure.set_figheight(1.25 + 0.3 * len(shares))
    ax, left = figure.subplots(), np.zeros(len(shares))
    periods = [wording.period_label(label) for label in shares.index]
    for name in (name for name in _SOURCES if name in shares):
        widths = shares[name].fillna(0).to_numpy()
        bars = ax.barh(
            periods, widths, 0.7, left, color=_SOURCES[name][1], label=name.replace("_", " ").capitalize()
        )
        ax.bar_label(
            bars,
            [f"{width:.0f}%" if width >= 6 else "" for width in widths.tolist()],
            label_type="center",
            color="white",
            weight="bold",
        )
        left += widths
    ax.set(xlabel="Share of the variance (%)", xlim=(0, 100), ylim=(len(shares) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=6)
