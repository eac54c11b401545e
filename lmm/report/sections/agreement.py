"""How certain the change is: its sources of uncertainty, and where the climate models agree on it."""

import numpy as np
import pandas as pd

from lmm.analysis.agreement import CLASS_NAMES, ENOUGH_MODELS, SHARES, agreement_shares
from lmm.analysis.change import Change
from lmm.analysis.findings import rule_of_change
from lmm.analysis.indicators import MEAN_OUTPUT
from lmm.analysis.timeline import Case, span_label
from lmm.core import wording
from lmm.core.wording import with_units
from lmm.export.csv_tables import by_place, labels_of
from lmm.report import scales
from lmm.report.change_maps import direction_words, hatches_of
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.panels import Panel, panel_of, values_of
from lmm.report.uncertainty_chart import uncertainty

QUESTION = "How certain is the change?"

_SHARED = (
    "All members share the observed weather, so each year is compared with itself in a changed climate. The "
    "climate models' agreement concerns only the smoothed change, which includes each model's slow natural "
    "variation."
)
_HEADINGS = {
    "robust_rise": "Rise",
    "robust_fall": "Fall",
    "no_signal": "Not significant, or gaps",
    "conflicting": "Climate models disagree",
    "never_suitable": "Zero throughout",
    "too_small": "Too small to matter",
}


def confidence(context: Context) -> Section | None:
    if not context.projected_change or not context.lead:
        return None
    findings, exhibits = uncertainty(context.projected_change)
    panels, blocks, records = [], [], []
    for case in context.projection.changing:
        change = context.projection.change(MEAN_OUTPUT, case)
        if case in context.changing_periods:
            panels.append(panel_of(case, change.amount, hatches_of(change)))
        blocks.append((labels_of(case), _columns(context, case, change)))
        records.append({**labels_of(case), **agreement_shares(change, context.region)})
    exhibits.append(_map(context, panels, by_place(context.run.places, blocks)))
    if not context.region.is_one_place:
        shares = pd.DataFrame(records)
        exhibits.append(_shares(context, shares))
        if sentences := _robust(context, shares.iloc[context.projection.changing.index(context.lead)]):
            findings.append(" ".join(sentences))
    note = _SHARED if context.timeline.repetition else ""
    return Section("confidence", QUESTION, findings, exhibits, note)


def _columns(context: Context, case: Case, change: Change) -> dict[str, np.ndarray]:
    return {
        "change": change.amount,
        "agreement": change.agreement,
        "share_suitable": context.projection.share_suitable(case),
        "independent_agreement": change.independent_agreement,
        "p_value": change.p,
        "direction": change.known_direction,
    }


def _map(context: Context, panels: list[Panel], table: pd.DataFrame) -> Exhibit:
    assert context.baseline
    for column in ("agreement", "independent_agreement"):
        table[column] = table[column].map(CLASS_NAMES)
    table["direction"] = direction_words(table.direction)
    result = context.main_model.result
    words = f"Change in mean {result.symbol}"
    scale = scales.about_zero(with_units(words, result.units), "RdBu_r", values_of(panels))
    title = f"{words} from {span_label(context.baseline.period)}"
    caption = (
        f"{context.whose_model} {rule_of_change(context.timeline)} A rise or a fall has no lines. Slanted "
        "lines: not significant, too small to matter, or gaps. Crosses: the climate models disagree. "
        "Horizontal lines: zero throughout."
    )
    if context.members_share_inputs:
        caption += (
            " As these members share their inputs, their temperature models must agree, and so must their "
            "rain models."
        )
    return Exhibit(f"{context.main_model.stem}-change", title, caption, table, context.maps((panels, scale)))


def _shares(context: Context, shares: pd.DataFrame) -> Exhibit:
    rows = []
    for case, (_, row) in zip(context.projection.changing, shares.iterrows(), strict=True):
        rows.append([*case.labels, *(wording.percent(row[name]) for name in SHARES)])
    shown = Shown(["Scenario", "Period", *(_HEADINGS[name] for name in SHARES)], rows, 2)
    title, caption = f"The share of {context.region.noun} in each class", f"Malaria model: {context.model}."
    return Exhibit("agreement-shares", title, caption, shares, shown=shown)


def _robust(context: Context, row: pd.Series) -> list[str]:
    if not context.run.is_ensemble or np.isnan(row.robust_rise) or not context.lead:
        return []
    on = "on" if context.geography.is_grid else "at"
    return [
        f"In {context.model} by {context.when(context.lead)}, the climate models agree on a rise {on} "
        f"{wording.percent(row.robust_rise)} of {context.region.noun}, and on a fall {on} "
        f"{wording.percent(row.robust_fall)}.",
        f"That is based on {wording.counted(int(row.independent_models), 'independent climate model')}"
        + (", too few to rule out agreement by chance." if row.independent_models < ENOUGH_MODELS else "."),
    ]
