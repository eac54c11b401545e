"""Where the uncertainty comes from, and where the climate models agree on the main model's change."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lmm.change.outlook import Outlook
from lmm.change.significance import independent_models
from lmm.change.timeline import Case, forcing, span_label
from lmm.core import wording
from lmm.report import scales
from lmm.report.change_maps import change_maps
from lmm.report.context import Context, with_units
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.panels import SIGNIFICANT_MEANS, panel_of, values_of
from lmm.study.confidence import CLASSES
from lmm.study.csv_tables import by_place, labels_of
from lmm.study.uncertainty import common_members, uncertainty_shares

QUESTION = "How sure is the change?"

_HATCHES = {"no_signal": "////", "conflicting": "xxxx", "never_suitable": "----"}
_SHARES = ("robust_rise", "robust_fall", *CLASSES[1:])
_SOURCES = {  # their words and colours
    "malaria_model": ("the choice of malaria model", "#d55e00"),
    "scenario": ("the scenario", "#009e73"),
    "climate_model": ("the choice of climate model", "#0072b2"),
    "temperature_model": ("the choice of temperature model", "#0072b2"),
    "rain_model": ("the choice of rain model", "#56b4e9"),
    "interaction": ("the way that the choices combine", "#cc79a7"),
    "variability": ("year-to-year variation", "#999999"),
}


def confidence(context: Context) -> Section | None:
    if not context.outlook or not context.lead:
        return None
    findings, exhibits = uncertainty(context.outlook)
    cases = context.projection.changing
    classes = {case: context.projection.independent_agreement(case) for case in cases}
    maps, changes = _change(context, classes)
    exhibits.append(maps)
    if not context.region.is_one_place:
        exhibits.append(shares := _shares(context, classes, changes))
        if sentences := _robust(context, shares.numbers.iloc[cases.index(context.lead)]):
            findings.append(" ".join(sentences))
    return Section("confidence", QUESTION, findings, exhibits)


def uncertainty(outlook: Outlook) -> tuple[list[str], list[Exhibit]]:
    shares, last = uncertainty_shares(outlook), outlook.latest[-1].span
    if last.label not in shares.index:
        return [], []
    own = shares.loc[last.label].dropna().sort_values(ascending=False)
    (first, most), (second, next_most) = (
        (_SOURCES[name][0], wording.percent(share)) for name, share in own[:2].items()
    )
    findings = [
        f"In the change to {span_label(last)}, the largest source of uncertainty is {first}, with {most} of "
        f"the variance. Next is {second}, with {next_most}."
    ]
    expected = ["malaria_model", "scenario"] if forcing(outlook.latest[-1].scenario) else ["malaria_model"]
    unmeasured = [_SOURCES[name][0] for name in expected if name not in own]
    members = len(common_members(outlook, [case for case in outlook.cases if case.span == last]))
    if members < outlook.rows(outlook.latest[-1])[0].members:
        findings.append(
            "The scenarios have different members, and this split has only those that all share. So it may "
            "understate the choice of climate model."
        )
    elif members == 1:
        unmeasured.append(_SOURCES["climate_model"][0])
    if unmeasured:
        findings.append(
            f"The run does not vary {' or '.join(unmeasured)}, so that is not measured, and may be larger."
        )
    where = "" if outlook.region.is_one_place else f", averaged over {outlook.region.noun}"
    caption = (
        f"The variance of the change in per cent from {span_label(outlook.baseline.period)}{where}, split "
        "among what this run varies. The shares depend on which models and scenarios were chosen, and each "
        "holds a little of the year-to-year variation."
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


def _change(context: Context, classes: dict[Case, np.ndarray]) -> tuple[Exhibit, dict[Case, np.ndarray]]:
    assert context.baseline
    summary, name = context.summary, f"{context.summary.local}_mean"
    result, found = summary.models[0].result, change_maps(context, name, list(classes))
    changes, panels, blocks = dict(zip(classes, values_of(found.changes), strict=True)), [], []
    for (case, own), panel in zip(classes.items(), found.changes, strict=True):
        is_untested = np.isnan(own) & np.isfinite(panel.values)  # which must not look robust
        shown = np.where(is_untested, CLASSES.index("no_signal"), own)
        hatches = tuple((pattern, shown == CLASSES.index(kind)) for kind, pattern in _HATCHES.items())
        if case in context.changing_periods:
            panels.append(panel_of(case, panel.values, hatches + panel.hatches))
        columns = {
            "change": panel.values,
            "agreement": context.projection.agreement(case),
            "share_suitable": context.projection.share_suitable(case),
        }
        blocks.append(
            (
                labels_of(case),
                columns | {"independent_agreement": own, "p_value": context.projection.p_values(name, case)},
            )
        )
    table = by_place(summary.places, blocks)
    for column in ("agreement", "independent_agreement"):
        table[column] = table[column].map(dict(enumerate(CLASSES)))
    caption = (
        f"{context.whose_model} Slanted lines: no signal, or gaps. Crosses: conflicting. Level lines: zero "
        "throughout. "
    )
    if summary.is_ensemble:
        caption += (
            "The rest is robust: at least 66% of members change by more than their own variability, and "
            "80% agree on the sign (IPCC AR6)."
        )
    else:
        caption += "With one member, this only tests the change against its variability."
    if independent_models(members := summary.timeline.every_member) < len(members):
        caption += (
            " As these members share their inputs, their temperature models must also agree, and so must "
            "their rain models."
        )
    scale = scales.about_zero(
        with_units(f"Change in mean {result['symbol']}", result["units"]), "RdBu_r", values_of(panels)
    )
    title = f"Change in mean {result['symbol']} from {span_label(context.baseline.period)}"
    return Exhibit(
        f"{summary.variable}-change", title, caption + SIGNIFICANT_MEANS, table, context.maps((panels, scale))
    ), changes


def _shares(context: Context, classes: dict[Case, np.ndarray], changes: dict[Case, np.ndarray]) -> Exhibit:
    records, rows = [], []
    for case, own in classes.items():
        kinds = np.where(own == 0, changes[case] < 0, own + 1)
        kinds[np.isnan(own) & np.isfinite(changes[case])] = _SHARES.index("no_signal")
        shares = {name: context.region.percent_in(kinds, code) for code, name in enumerate(_SHARES)}
        members = context.projection.before_and_after(context.summary.mean, case)[1].members
        records.append({**labels_of(case), **shares, "independent_models": independent_models(members)})
        rows.append(
            [
                wording.scenario_label(case.scenario),
                span_label(case.span),
                *map(wording.percent, shares.values()),
            ]
        )
    robust = "Robust" if context.summary.is_ensemble else "Clear"
    shown = Shown(
        [
            "Scenario",
            "Period",
            f"{robust} rise",
            f"{robust} fall",
            "No signal, or gaps",
            "Conflicting",
            "Zero throughout",
        ],
        rows,
        2,
    )
    title = f"The share of {context.region.noun} in each class"
    return Exhibit(
        "agreement-shares", title, f"Malaria model: {context.model}.", pd.DataFrame(records), shown=shown
    )


def _robust(context: Context, row: pd.Series) -> list[str]:
    if not context.summary.is_ensemble or np.isnan(row.robust_rise) or not context.lead:
        return []
    on = "on" if context.geography.is_grid else "at"
    return [
        f"In {context.model} by {context.when(context.lead)}, the climate models agree on a rise {on} "
        f"{wording.percent(row.robust_rise)} of {context.region.noun}, and on a fall {on} "
        f"{wording.percent(row.robust_fall)}.",
        f"That rests on {wording.counted(int(row.independent_models), 'independent climate model')}"
        + (", too few to rule out agreement by chance." if row.independent_models < 5 else "."),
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
            [f"{width:.0f}%" * (width >= 6) for width in widths.tolist()],
            label_type="center",
            color="white",
            weight="bold",
        )
        left += widths
    ax.set(xlabel="Share of the variance (%)", xlim=(0, 100), ylim=(len(shares) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=6)
