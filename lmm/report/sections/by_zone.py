"""The results for each zone, such as a district."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lmm.analysis.change import Consensus
from lmm.analysis.findings import agreement_rule, clauses_for, in_standard_terms
from lmm.analysis.indicators import MEAN_OUTPUT, SEASON_LENGTH
from lmm.analysis.people import LEADING_COUNT
from lmm.core import wording
from lmm.core.periods import Period
from lmm.report import scales, style
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.maps import draw_maps, zone_paths
from lmm.report.panels import panel_of, values_of
from lmm.report.thresholds import ByThreshold

if TYPE_CHECKING:
    from lmm.analysis.zones import Zones

_MOST_ROWS = 3000


def zones(context: Context) -> Section | None:
    if context.zones is None:
        return None
    means, names = context.zone_means, context.zones.names
    case = context.subject
    last = context.zone_means_in(case)
    caption = f"{context.whose_model} Weighted by {'people' if 'population' in means else 'area'}."

    findings, exhibits = [], [_table(context, last, caption)]
    if len(names) > 1:
        by_threshold = ByThreshold(context, context.suitable_zones_at, "{:.0f}".format)
        findings = [
            *_votes(context, last),
            " ".join(_above(context, last) + by_threshold.sentences("that number")),
        ]
        exhibits.append(
            by_threshold.table(
                "zones-by-threshold", "Zones whose mean is above the threshold, at other thresholds"
            )
        )
    if context.geography.is_grid and len(names) > 1:
        exhibits.insert(0, _map(context, context.zones, means, caption))
    return Section(
        "zones", "What does it mean for each zone?", findings, exhibits, " ".join(context.zones.warnings)
    )


def _votes(context: Context, means: pd.DataFrame) -> list[str]:
    if not context.lead or not (known := means.consensus.count()):
        return []
    counts = context.zones_by_consensus(context.lead)
    first, *others = (
        f"{clause} in {count}" for clause, count in clauses_for(counts, context.run.model_count)
    )
    sentences = [f"By {context.when(context.lead)}, {first} of the {known} zones."]
    sentences += [f"{wording.capitalised(clause)}." for clause in others]
    return [" ".join(sentences + agreement_rule(counts, len(context.projection.members(context.lead))))]


def _above(context: Context, means: pd.DataFrame) -> list[str]:
    values = means[context.column_of(MEAN_OUTPUT)]
    return [
        f"In {context.when(context.subject)}, {context.model} puts the mean {context.symbol} of "
        f"{context.suitable_zones_at(context.subject, 1)} of the {values.count()} zones above its threshold, "
        f"which is {context.threshold_status}."
    ]


def _map(context: Context, zones: "Zones", means: pd.DataFrame, caption: str) -> Exhibit:
    column = context.column_of(MEAN_OUTPUT)
    outlines = zone_paths(zones.shapes, context.geography)
    panels = []
    for case in context.cases:
        values = context.zone_means_in(case)[column].to_numpy()
        panels.append(replace(panel_of(case, values), outlines=outlines))
    scale = scales.about_threshold(f"Mean {context.result_label}", context.threshold, values_of(panels))
    return Exhibit(
        "zones-map",
        f"Mean {context.symbol} by zone",
        f"{caption} Zones above {context.threshold:g}, which is {context.threshold_status}, have a black "
        "outline.",
        means[column].dropna().reset_index(),
        partial(draw_maps, geography=context.geography, parts=[(panels, scale)]),
    )


def _table(context: Context, means: pd.DataFrame, caption: str) -> Exhibit:
    """Return the table of zones. `means` has a row for each zone, for the case that the findings describe."""
    column, table, case = context.column_of(MEAN_OUTPUT), context.zone_table, context.subject
    is_case = (table.scenario == case.scenario) & (table.period == case.span.label)
    of_result = table[is_case & (table.variable == column)]
    spread = of_result.pivot(index="zone", columns="statistic", values="value").reindex(means.index)

    columns = {"Zone": list(means.index)}
    if context.lead:
        title, prefix = (
            ("Malaria models", "malaria models ") if context.run.model_count > 1 else ("Change", "all ")
        )
        columns[title] = [
            "–" if np.isnan(code) else in_standard_terms(Consensus(int(code)).words).removeprefix(prefix)
            for code in means.consensus
        ]
    columns["Months in season"] = [_months(is_in_season) for is_in_season in context.months_in_season(case)]
    text_columns = len(columns)
    numbers = {
        "Season, days": means.mts_length,
        "People": means.get("population"),
        "With 3 months or more": means.get(LEADING_COUNT),
        f"Mean {context.symbol}": means[column],
        "10th percentile": spread.p10 if context.run.is_ensemble else None,
        "90th percentile": spread.p90 if context.run.is_ensemble else None,
        f"Change in {context.symbol}": means.get(f"{column}_change") if context.lead else None,
        **{
            context.main_model.fill_in(indicator.title): means[context.main_model.fill_in(indicator.name)]
            for indicator in context.main_model.indicators
            if indicator not in (MEAN_OUTPUT, SEASON_LENGTH)
        },
        "Years used": means.years_used
        if means.years_used.min() < Period.parse(case.span.label).years
        else None,
    }
    for title, values in numbers.items():
        if values is not None:
            columns[title] = [wording.number(value) for value in values]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    caption += (
        f" The season depends on a threshold that is {context.threshold_status}. Click a heading to sort. "
        "The CSV file has every scenario and period."
    )
    return Exhibit(
        "zones",
        f"The zones, {case}",
        caption,
        table,
        shown=Shown(list(columns), rows[:_MOST_ROWS], text_columns),
    )


def _months(is_in_season: np.ndarray) -> str:
    chosen = [style.MONTHS[month] for month in np.flatnonzero(is_in_season)]
    return "all" if len(chosen) == 12 else " ".join(chosen) or "–"
