"""The change at global warming levels, using the years in which each climate model reaches them."""

from collections import Counter
from functools import partial

import pandas as pd

from lmm.analysis.findings import doubts, size_of_change, verdict
from lmm.analysis.level_members import best_covered, member_counts
from lmm.analysis.projected_change import ProjectedChange
from lmm.analysis.timeline import Case, span_label
from lmm.core import wording
from lmm.core.warming_levels import HOT_MODELS, Level
from lmm.export.csv_tables import labels_of
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.model_chart import Group, draw_model_changes
from lmm.report.sections.malaria_models import HOW_TO_READ, rows_of

_COLOURS = {1.5: "#e69f00", 2.0: "#d55e00", 3.0: "#a01a58", 4.0: "#3b0f70"}
_COUNTS = {
    "used": "Members used",
    "not_reached": "Do not reach the level",
    "years_lacking": "Run lacks the years",
    "unknown": "Years not known",
    "no_change": "Lack the baseline, or end within it",
    "overlapping": "Used, but overlap the baseline",
}


def levels(context: Context) -> Section | None:
    if not context.levels:
        return None
    cases, change = context.projection.level_cases, context.projected_change
    counts = {case: member_counts(context.projection, case) for case in cases}
    chosen = best_covered(context.projection, counts)
    findings = [" ".join(_findings(context, case, counts[case])) for case in chosen]
    exhibits = [_members(counts)]
    if change and (charted := [case for case in chosen if case in change.cases]):
        exhibits.insert(0, _chart(change, charted))
    note = (
        "A level is the global warming since 1850–1900. Each member contributes the 20 years around the year "
        "in which its temperature model reaches the level. The change is still measured from this report's "
        "baseline, which is already warmer than 1850–1900."
    )
    return Section("levels", "What changes at each level of global warming?", findings, exhibits, note)


def hot_models_note(context: Context) -> str:
    names = {member.temperature_model.lower() for member in context.timeline.every_member}
    hot = [name for name in HOT_MODELS if name.lower() in names]
    if not hot or context.levels:
        return ""
    return (
        f"The temperature of {wording.listing(hot)} rises faster than IPCC AR6 finds likely, which may "
        "overstate the change by a date. The option --levels gives the change at a level of global warming "
        "instead."
    )


def _findings(context: Context, case: Case, counts: Counter[str]) -> list[str]:
    when, change, total = (
        context.when(case),
        context.projected_change,
        len(context.timeline.members[case.scenario]),
    )
    if not change or case not in change.cases:
        return [f"No member of this run gives a change at {span_label(case.span)} of global warming."]
    sentences = [
        f"At {when}, {verdict(change, case)}.",
        *size_of_change(change, case),
        *doubts(change, case),
    ]
    if counts["used"] < total:
        sentences.append(f"This level leaves out {total - counts['used']} of the {total} members.")
    if counts["overlapping"]:
        sentences.append(
            f"For {wording.counted(counts['overlapping'], 'member')}, those years begin before the baseline "
            "ends, which reduces the change."
        )
    return sentences


def _chart(change: ProjectedChange, cases: list[Case]) -> Exhibit:
    groups = [
        Group(case.short_label, _COLOURS[case.span.degrees], change.rows(case))
        for case in cases
        if isinstance(case.span, Level)
    ]
    return Exhibit(
        "warming-levels",
        f"Change from {span_label(change.baseline.period)}, by warming level",
        f"{HOW_TO_READ} Levels may have different members. The other sections' tables have every scenario.",
        rows_of(change, cases),
        partial(draw_model_changes, titles=[model.title for model in change.models], groups=groups),
        is_narrow=True,
    )


def _members(counts: dict[Case, Counter[str]]) -> Exhibit:
    table = pd.DataFrame([{**labels_of(case), **count} for case, count in counts.items()])
    rows = [[*case.labels, *(str(count[key]) for key in _COUNTS)] for case, count in counts.items()]
    caption = (
        "A member is left out if its temperature model does not reach the level, or the run lacks any of "
        "its 20 years."
    )
    return Exhibit(
        "level-members",
        "The members at each level",
        caption,
        table,
        shown=Shown(["Scenario", "Level", *_COUNTS.values()], rows, 2),
    )
