"""How many days a year are in season."""

from functools import partial

from lmm.analysis.indicators import SEASON_LENGTH
from lmm.core import wording
from lmm.report import scales
from lmm.report.change_maps import change_maps
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section
from lmm.report.panels import values_of
from lmm.report.thresholds import ByThreshold
from lmm.report.trends import Trend


def season_length(context: Context) -> Section:
    trend = Trend(context, SEASON_LENGTH, _days)
    where = "" if context.region.is_one_place else "average "
    findings = trend.sentences(
        f"In {context.model}, the {where}time in season each year",
        "the season",
        f"That depends on the model's threshold, which is {context.threshold_status}.",
    )
    exhibits = [length_maps(context)]
    if context.lead and context.baseline:
        maps = change_maps(context, SEASON_LENGTH, context.changing_periods)
        scale = scales.about_zero("Change (days a year)", "RdBu_r", values_of(maps.changes))
        title = f"Change in the season's length from {wording.period_label(context.baseline.period)}"
        caption = context.whose_model + maps.caption
        exhibits.append(
            Exhibit("season-length-change", title, caption, maps.table, context.maps((maps.changes, scale)))
        )
    exhibits.append(
        trend.table("season-by-period", "Days in season a year", context.whose_model + context.averaged)
    )

    by_threshold = ByThreshold(context, context.season_days_at, _days)
    findings += by_threshold.sentences(f"the season in {context.when(context.subject)}")
    exhibits.append(by_threshold.table("season-by-threshold", "How the season depends on the threshold"))
    return Section("season", "How long is the transmission season?", findings, exhibits)


def length_maps(context: Context) -> Exhibit:
    window = context.manifest.config.season.window
    rule = (
        f"A day is in season when the {window}-day mean of {context.symbol} exceeds {context.threshold:g}, "
        f"a threshold that is {context.threshold_status}."
    )
    scale = partial(scales.rising, "Season (days a year)", "YlOrRd")
    title = "Length of the transmission season"
    return context.period_maps(
        context.named("season-length"), title, f"{context.whose_model} {rule}", SEASON_LENGTH, scale
    )


def _days(value: float) -> str:
    text = wording.number(value) if value >= 0.05 or value == 0 else "under 0.1"
    return f"{text} days"
