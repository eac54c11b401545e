"""Where the main model's mean is above its threshold, and how much that depends on the threshold."""

from dataclasses import replace
from functools import partial

import pandas as pd

from lmm.analysis.indicators import MEAN_OUTPUT, SEASON_LENGTH
from lmm.core import wording
from lmm.export.csv_tables import labels_of
from lmm.report import scales
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.thresholds import ByThreshold
from lmm.report.trends import Trend

_MOST_SITES_SHOWN = 20  # the overview ranks them all


def suitability(context: Context) -> Section:
    symbol, threshold = context.symbol, context.threshold
    caveat = _about_threshold(context)
    mean = Trend(context, MEAN_OUTPUT, partial(wording.number, digits=3))
    exhibits = [replace(mean_maps(context), may_open=True)]
    if context.region.is_one_place:
        findings = mean.sentences(
            f"In {context.model}, mean {symbol}",
            "the mean",
            f"Its threshold for transmission is {threshold:g}.",
            caveat,
        )
    else:
        share = Trend(context, MEAN_OUTPUT, wording.percent, above=threshold)
        findings = share.sentences(
            f"In {context.model}, the share of {context.region.noun} with a mean {symbol} above the "
            "threshold",
            "the share",
            caveat,
        )
        by_threshold = ByThreshold(context, context.percent_suitable_at, wording.percent)
        findings += by_threshold.sentences(f"the share in {context.when(context.subject)}")
        title = f"The share of {context.region.noun} with a mean {symbol} above {threshold:g}"
        exhibits += [
            share.table("suitable-land", title, f"{context.whose_model} {caveat}"),
            by_threshold.table("suitable-by-threshold", "How that share depends on the threshold"),
        ]
    exhibits.append(mean.table("regional-mean", f"Mean {symbol}", context.whose_model + context.averaged))
    if context.geography.cities or not context.geography.is_grid:
        exhibits.append(named_places(context))
    leading = 0 if context.lead else len(findings[:1])
    return Section("suitability", "Where does the climate suit malaria?", findings, exhibits, leading=leading)


def _about_threshold(context: Context) -> str:
    if context.manifest.config.calibration:
        return "The threshold is calibrated, as the methods say, and a place below it may still have malaria."
    return f"The threshold is {context.threshold_status}, so a place below it may well have malaria."


def mean_maps(context: Context) -> Exhibit:
    geography = context.geography
    mark = "dashed line" if geography.is_few else "black line" if geography.is_grid else "line on the scale"
    scale = partial(scales.about_threshold, f"Mean {context.result_label}", context.threshold)
    caption = (
        f"{context.whose_model} The {mark} is the threshold of {context.threshold:g}, which is "
        f"{context.threshold_status}."
    )
    return context.period_maps(
        context.named(f"{context.main_model.stem}-mean"),
        f"Mean {context.symbol}",
        caption,
        MEAN_OUTPUT,
        scale,
    )


def named_places(context: Context) -> Exhibit:
    geography = context.geography
    kind, name, title = (
        ("city", "cities", "The largest towns") if geography.cities else ("site", "sites", "The sites")
    )
    cells = geography.cities or {geography.label(cell): cell for cell in range(context.run.places.size)}
    tables, texts = [], {}
    for case in context.cases:
        means = {
            indicator: context.projection.ensemble_mean(indicator, case)[list(cells.values())]
            for indicator in context.main_model.indicators
        }
        columns = {context.column_of(indicator): values for indicator, values in means.items()}
        tables.append(pd.DataFrame({kind: list(cells), **labels_of(case), **columns}))
        texts[str(case)] = [
            f"{wording.number(mean)} ({wording.number(length, 1)})"
            for mean, length in zip(means[MEAN_OUTPUT], means[SEASON_LENGTH], strict=True)
        ]
    table = pd.concat(tables).sort_index(kind="stable").dropna(subset=context.column_of(MEAN_OUTPUT))
    rows = [list(row) for row in zip(cells, *texts.values(), strict=True)]
    caption = f"{context.whose_model} Mean {context.result_label}, and in brackets the days in season a year."
    if geography.cities:
        caption += " Each town has the values of the cell that contains it."
    header = [kind.replace("city", "town").capitalize(), *texts]
    if geography.is_few:
        header, rows = ["When", *cells], [[when, *row_texts] for when, row_texts in texts.items()]
    shown = Shown(header, rows) if len(rows) <= _MOST_SITES_SHOWN else None
    return Exhibit(context.named(name), title, caption, table, shown=shown)
