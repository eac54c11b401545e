"""The results that hold across malaria models and climate models. They open a report and a comparison."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from lmm.analysis.change import NO_RESULT, Consensus, Votes
from lmm.analysis.consensus import consensus_shares, members_left_out
from lmm.analysis.findings import (
    SIGNIFICANCE_LEVEL,
    change_words,
    in_standard_terms,
    rule_of_change,
    statements,
)
from lmm.analysis.projected_change import ProjectedChange
from lmm.analysis.timeline import Case, span_label
from lmm.core import wording
from lmm.core.scenarios import short_scenario_label
from lmm.export.csv_tables import by_place, labels_of
from lmm.report import scales, style
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.fields import draw_fields
from lmm.report.geography import Geography
from lmm.report.model_chart import Group, draw_model_changes
from lmm.report.panels import panel_of

QUESTION = "Does the climate become more suitable for malaria?"
HOW_TO_READ = (
    "A dot is the change in the ensemble mean of that model's output, and a line spans the members. A dot is "
    "hollow if the change is not statistically significant or is too small to matter, or if the climate "
    "models disagree on its sign."
)

# In the order of their codes.
_CONSENSUS_COLOURS = {
    "All fall": "#2c7bb6",
    "Some fall": "#abd9e9",
    "Not\nsignificant": "#ffffff",
    "Some rise": "#fdae61",
    "All rise": "#d7191c",
    "Opposite": "#7b3294",
    "No agreement": "#1b9e77",
    "Few years": "#999999",
    "Too small": "#e6dcc3",
}


def change_section(
    change: ProjectedChange | None,
    votes: Mapping[Case, Votes],
    geography: Geography,
    cautions: list[str],
    note: str = "",
    warnings: Sequence[str] = (),
) -> Section:
    findings = statements(change, votes[change.latest[-1]] if change and change.latest else None)
    exhibits = []
    if change and change.latest:
        exhibits += [_chart(change), _changes(change), _direction(change, votes, geography)]
        if not change.region.is_one_place:
            exhibits.append(_shares(change, votes))
    leading = findings.opening(warnings, cautions)
    return Section("change", QUESTION, leading + findings.further, exhibits, note, leading=len(leading))


def rows_of(change: ProjectedChange, cases: list[Case]) -> pd.DataFrame:
    return pd.DataFrame([row for case in cases for row in change.rows(case)])


def _chart(change: ProjectedChange) -> Exhibit:
    colours = style.scenario_colours(list(change.baseline.scenario_of))
    groups = [
        Group(short_scenario_label(case.scenario), colours[case.scenario], change.rows(case))
        for case in change.latest
    ]
    last, where = (
        change.latest[-1],
        "" if change.region.is_one_place else f" Averaged over {change.region.noun}.",
    )
    return Exhibit(
        "malaria-models",
        f"Change in suitability, {span_label(change.baseline.period)} to {span_label(last.span)}",
        HOW_TO_READ + where,
        rows_of(change, list(change.cases)),
        partial(draw_model_changes, titles=[model.title for model in change.models], groups=groups),
        is_narrow=True,
        may_open=change.consensus(last) != Consensus.TOO_FEW_YEARS,
    )


def _changes(change: ProjectedChange) -> Exhibit:
    records, rows = [], []
    for case in change.cases:
        votes = change.votes(case)
        verdict = change.consensus(case).words if change.has_result(case) else NO_RESULT
        counts = {
            "models": change.model_count,
            "rising": votes.rising.item(),
            "falling": votes.falling.item(),
        }
        records.append({**labels_of(case), **counts, "consensus": verdict})
        if case == change.latest[-1]:
            records[-1] |= {
                "members_left_out": members_left_out(change, case),
                "percent_left_out": change.percent_left_out,
            }
        texts = []
        for row in change.rows(case):
            text = change_words(row.change_percent, row.has_result)
            texts.append(text if row.is_significant or not row.has_result else f"({text})")
        rows.append([*case.labels, in_standard_terms(verdict), *texts])
    caption = (
        f"{rule_of_change(change.models[0].timeline)} Any other change is in brackets. The significance "
        f"level is {SIGNIFICANCE_LEVEL} divided by the number of malaria models. The models measure "
        "different things, so the signs of their changes say more than the sizes."
    )
    header = ["Scenario", "Period", "Consensus", *(model.title for model in change.models)]
    title = f"Each model's change from {span_label(change.baseline.period)}"
    return Exhibit("consensus", title, caption, pd.DataFrame(records), shown=Shown(header, rows, 3))


def _direction(change: ProjectedChange, votes: Mapping[Case, Votes], geography: Geography) -> Exhibit:
    table = by_place(
        geography.places,
        (
            (labels_of(case), {"direction": vote.consensus, "rising": vote.rising, "falling": vote.falling})
            for case, vote in votes.items()
        ),
    )
    table["direction"] = [Consensus(int(code)).words.capitalize() for code in table.direction]
    title = f"The signs of the malaria models' changes from {span_label(change.baseline.period)}"
    caption = (
        "The counts use the sign of each change that is not too small to matter, whether or not it is "
        "statistically significant."
    )
    if geography.is_few or change.consensus(change.latest[-1]) == Consensus.TOO_FEW_YEARS:
        rows = []
        for case in change.latest:
            case_votes = votes[case]
            for name, cell in geography.named_cells().items():
                if np.isnan(case_votes.consensus[cell]):
                    continue
                words = [name, str(case), in_standard_terms(Consensus(int(case_votes.consensus[cell])).words)]
                rows.append([*words, f"{case_votes.rising[cell]:.0f}", f"{case_votes.falling[cell]:.0f}"])
        return Exhibit(
            "direction",
            title,
            caption,
            table,
            shown=Shown(["Place", "When", "Consensus", "Positive", "Negative"], rows, 3),
        )
    count = change.model_count
    parts = [
        ([panel_of(case, getattr(votes[case], name)) for case in change.latest], scale)
        for name, scale in (
            ("rising", scales.counts("Positive changes", count, "Reds")),
            ("falling", scales.counts("Negative changes", count, "Blues")),
            ("consensus", scales.categories(_CONSENSUS_COLOURS)),
        )
    ]
    caption += (
        f" The last row is the consensus. {rule_of_change(change.models[0].timeline)} All: every malaria "
        "model's change counts. Some: at least one counts, and none has the opposite sign. Opposite: at "
        "least one counts, and another has the opposite sign. No agreement: none counts, and the climate "
        "models disagree."
    )
    return Exhibit(
        "direction",
        title,
        caption + geography.marks,
        table,
        partial(draw_fields, geography=geography, parts=parts),
    )


def _shares(change: ProjectedChange, votes: Mapping[Case, Votes]) -> Exhibit:
    shares = {case: consensus_shares(case_votes, change.region) for case, case_votes in votes.items()}
    kept = [kind for kind in Consensus if any(share[kind] > 0 for share in shares.values())]
    records, rows = [], []
    for case, share in shares.items():
        records.append(labels_of(case) | {kind.name.lower(): share[kind] for kind in Consensus})
        rows.append([*case.labels, *(wording.percent(share[kind]) for kind in kept)])
    table = pd.DataFrame(records)
    header = ["Scenario", "Period", *(in_standard_terms(kind.words).capitalize() for kind in kept)]
    shown = Shown(header, rows, 2)
    title = f"The share of {change.region.noun} with each consensus"
    caption = (
        "The shares are of the places where every model has a result. Each place is tested separately, so "
        "chance alone gives a rise or a fall at some of them."
    )
    return Exhibit("direction-shares", title, caption, table, shown=shown)
