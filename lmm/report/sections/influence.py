"""The sensitivity of R0 to the model's parameters: the thesis's question 6, and its figures 4 and 18."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lmm.analysis.table_summaries import parameter_ranges
from lmm.core import wording
from lmm.core.scenarios import scenario_label
from lmm.models.lmm_r0 import PARAMETER_UNITS, survival_curve
from lmm.models.parameter_effects import CONFIDENCE
from lmm.report import style
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section
from lmm.storage.runs import sensitivity_of

_BLUE, _ORANGE = style.OKABE_ITO[0], style.OKABE_ITO[-1]
_CURVES = {"martens": "Martens (1998)", "craig": "Craig et al. (1999)"}


def sensitivity(context: Context) -> Section | None:
    if (record := sensitivity_of(context.run.results.path)) is None:
        return None
    note = "" if "sobol" in record else "Run `lmm sensitivity` on this configuration to add Sobol indices."
    exhibits = [_survival(record["parameters"]["survival"]), *sensitivity_exhibits(record)]
    return Section(
        "sensitivity", "How much do the model's parameters matter?", findings(record), exhibits, note
    )


def findings(record: dict[str, Any]) -> list[str]:
    ranges = parameter_ranges(record["one_at_a_time"])
    opening = (
        f"At one place, {_place(record)}, mean R₀ over all days of one member is "
        f"{wording.number(record['result'])}"
    )
    if ranges.empty:
        return [f"{opening}, whatever single parameter is changed."]
    most, *others = ranges.index[:3]
    low, high = map(wording.number, ranges.loc[most])
    sentences = [
        f"{opening}.",
        f"Within the tested ranges, the {_words(most)} changes it most: from {low} to {high}.",
    ]
    if others:
        sentences.append(
            f"Next {'is' if len(others) == 1 else 'are'} the {wording.listing(map(_words, others))}."
        )
    return sentences


def _place(record: dict[str, Any]) -> str:
    return record["place"].replace("site site", "site ")


def sensitivity_exhibits(record: dict[str, Any]) -> list[Exhibit]:
    where = (
        f"At {_place(record)}, for {record['member']} in {scenario_label(record['scenario'])}, "
        f"{record['days']}."
    )
    table = pd.DataFrame(record["one_at_a_time"]).rename(columns={"result": "r0_mean"})
    caption = (
        f"{where} Each panel changes one parameter, and has its own vertical scale. The orange diamond is "
        "the run's own setting, and the dashed line is R₀ = 1."
    )
    draw = partial(_draw_one_at_a_time, table=table, record=record)
    exhibits = [Exhibit("sensitivity", "Mean R₀ as each parameter is changed", caption, table, draw)]
    if record.get("sobol"):
        indices = pd.DataFrame(record["sobol"])
        caption = (
            f"{where} The share of the variance of mean R₀ that each parameter causes alone (first order), "
            "and together with the others (total), when all vary uniformly over their ranges. From "
            f"{record['samples']:,} base samples; whiskers are {CONFIDENCE:.0%} bootstrap intervals. The "
            "ranking depends on those ranges, some of which are arbitrary."
        )
        exhibits.append(
            Exhibit(
                "sobol", "Sobol indices of mean R₀", caption, indices, partial(_draw_sobol, indices=indices)
            )
        )
    return exhibits


def _words(parameter: str) -> str:
    return "survival curve" if parameter == "survival" else parameter.replace("_", " ")


def _survival(used: str) -> Exhibit:
    temperature = np.arange(0, 451) / 10
    table = pd.DataFrame(
        {"temperature": temperature} | {name: survival_curve(temperature, name) for name in _CURVES}
    )

    draw = partial(_draw_survival, table=table, used=used)
    return Exhibit(
        "survival",
        "Daily survival of adult mosquitoes",
        "The two survival curves that the model offers.",
        table,
        draw,
        depends_on_weather=False,
    )


def _draw_survival(figure: Figure, table: pd.DataFrame, used: str) -> None:
    ax = figure.subplots()
    for (name, label), colour, dashes in zip(_CURVES.items(), (_BLUE, _ORANGE), ("-", "--"), strict=True):
        ax.plot(
            table.temperature,
            table[name],
            dashes,
            color=colour,
            label=f"{label}, used here" if name == used else label,
        )
    ax.set(xlabel="Temperature (°C)", ylabel="Chance of surviving a day", xlim=(0, 45), ylim=(-0.01, 1))
    ax.legend(loc="lower center")


def _draw_one_at_a_time(figure: Figure, table: pd.DataFrame, record: dict[str, Any]) -> None:
    groups = table.groupby("parameter", sort=False)
    figure.set_figheight(5.2)
    axes = figure.subplots(math.ceil(len(groups) / 4), 4)
    for ax, (name, rows) in zip(axes.flat, groups, strict=False):
        setting = record["parameters"][name]
        if isinstance(setting, str):
            ax.bar(rows.value.str.capitalize(), rows.r0_mean, 0.5, color=_BLUE)
            setting = setting.capitalize()
        else:
            ax.plot(rows.value.astype(float), rows.r0_mean, "o-", color=_BLUE, markersize=2.5)
            ax.locator_params(axis="x", nbins=4)
        ax.plot(
            [setting],
            [record["result"]],
            "D",
            color=_ORANGE,
            markeredgecolor="black",
            markeredgewidth=0.4,
            markersize=4,
            clip_on=False,
            zorder=4,
        )
        ax.axhline(1, color="black", linewidth=0.6, linestyle="--")
        ax.set(
            title=_words(name).capitalize(),
            xlabel=PARAMETER_UNITS[name],
            ylim=(0, 1.08 * max(rows.r0_mean.max(), record["result"], 1)),
        )
        ax.locator_params(axis="y", nbins=4)
    for ax in axes[:, 0]:
        ax.set_ylabel("Mean R₀")


def _draw_sobol(figure: Figure, indices: pd.DataFrame) -> None:
    figure.set_figheight(3.8)
    ax, rows = figure.subplots(), indices.sort_values("total")
    for column, colour, shift in (("total", _BLUE, 0.2), ("first_order", _ORANGE, -0.2)):
        label, errors = _words(column).capitalize(), rows[f"{column}_error"]
        ax.barh(
            np.arange(len(rows)) + shift,
            rows[column],
            0.4,
            xerr=errors,
            color=colour,
            label=label,
            error_kw={"linewidth": 0.7},
        )
    ax.set_yticks(range(len(rows)), [_words(name).capitalize() for name in rows.parameter])
    ax.axvline(0, color="black", linewidth=0.6)
    ax.set_xlabel("Share of the variance")
    ax.legend(loc="lower right")
