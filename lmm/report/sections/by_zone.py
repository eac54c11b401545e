"""The results for each zone, such as a district."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from lmm.analysis.findings import agreement_rule, clauses_for
from lmm.analysis.indicators import MEAN_OUTPUT
from lmm.core import wording
from lmm.report import scales
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section
from lmm.report.maps import draw_maps
from lmm.report.panels import panel_of, values_of
from lmm.report.thresholds import ByThreshold

if TYPE_CHECKING:
    from lmm.analysis.zones import Zones


def zones(context: Context) -> Section | None:
    if context.zones is None:
        return None
    means, names = context.zone_means, context.zones.names
    case, geography = context.subject, context.geography
    last = context.zone_means_in(case)
    caption = f"{context.whose_model} Weighted by {'people' if 'population' in means else 'area'}."

    findings, exhibits = [], [_table(context)]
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
    # If each site is drawn as its zone, the map of the mean already shows this.
    is_repeat = geography.has_outline.all() or not geography.is_mappable
    if len(names) > 1 and context.options.zones and not is_repeat:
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
    outlines = context.geography.paths_of(zones.shapes)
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


def _table(context: Context) -> Exhibit:
    caption = f"{context.whose_model} It has every variable and statistic of the CSV export."
    return Exhibit("zones", "The zones in long format", caption, context.zone_table)
