"""The thesis's questions 3 and 4, and its figures 11 to 13."""

from functools import partial

import xarray as xr

from lmm.report import scales, style
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section
from lmm.report.lines import Chart, draw_series
from lmm.storage.results import load
from lmm.study.csv_tables import tidy

_MOST_SEASONS_IN_WORDS = 4


def season_length(context: Context) -> Section:
    summary, settings = context.summary, context.summary.manifest["config"]["season"]
    rule = (
        f"A day is in season when the {settings['window']}-day mean of {summary.symbol} exceeds "
        f"{summary.threshold:g}."
    )
    scale = partial(scales.rising, "Season (days a year)", "YlOrRd")
    maps = context.period_maps(
        "season-length", "Length of the transmission season", f"{context.whose} {rule}", "season_days", scale
    )

    length = summary.over_region(summary.of_focus("mts_length"))
    band, about = _band(context)
    charts = [
        Chart(
            _title(context, name),
            "Season (days)",
            length.sel(season=name),
            band and (band[0].sel(season=name), band[1].sel(season=name)),
            from_zero=True,
        )
        for name in length.season.values
    ]
    table = tidy(mts_length=length, **({"lower": band[0], "upper": band[1]} if band else {}))
    title = "Length of the transmission season, year by year"
    trends = Exhibit(
        "season-length-yearly",
        title,
        context.whose_average + about,
        table,
        partial(draw_series, charts=charts),
    )

    days = summary.of_focus("season_days")
    total = summary.over_region(summary.over_periods(days))
    finding = (
        "The transmission season, in days a year, "
        f"{context.first_to_last(total, partial(style.number, digits=2), days)}."
    )
    if length.sizes["season"] > 1 and (words := _changes(context, length)):
        finding += f" That is a change of {words}."
    return Section("season", "How long is the transmission season?", finding, [maps, trends])


def season_moment(context: Context) -> Section:
    summary = context.summary
    moment = summary.over_region(summary.of_focus("mts_moment"))
    charts = [
        Chart(_title(context, name), "Moment (day of the season)", moment.sel(season=name))
        for name in moment.season.values
    ]
    caption = (
        f"{context.whose_average} The moment is the mean date of the days in season, counted from the "
        "season's first day. Only places and years that have such days count, so it also moves when "
        "transmission spreads."
    )
    title = "Moment of the transmission season"
    exhibit = Exhibit(
        "season-moment", title, caption, tidy(mts_moment=moment), partial(draw_series, charts=charts)
    )
    words = _changes(context, moment)
    finding = words and f"Over the same span, the season's mid-point moves by {words}, where plus is later."
    return Section("moment", "Does the season move?", finding, [exhibit])


def _title(context: Context, season: str) -> str:
    first, last = context.summary.manifest["config"]["season"]["seasons"][season]
    return (
        f"{style.short(season[:1].upper() + season[1:])} ({style.MONTHS[first - 1]}–{style.MONTHS[last - 1]})"
    )


def _band(context: Context) -> tuple[tuple[xr.DataArray, xr.DataArray] | None, str]:
    summary = context.summary
    if not summary.is_ensemble:
        return None, ""
    if summary.main:
        low, high = (
            summary.over_region(summary.of_focus(f"mts_length_{side}")) for side in ("lower", "upper")
        )
        about = (
            " Bands come from running it on its weather minus and plus the ensemble's daily standard "
            "deviation. Warmer is not always worse, so they need not enclose the line."
        )
        return (low, high), about
    members = load(summary.over_region(summary.of_members("mts_length")))
    low, high = members.fillna(1e9).min("member"), members.fillna(-1).max("member")
    return (low.where(high >= 0), high.where(high >= 0)), " Bands span the members."


def _changes(context: Context, yearly: xr.DataArray) -> str:
    """Words for each season's change from the run's first period to its last."""
    means = context.summary.over_periods(yearly)
    first = means.isel(period=0, drop=True)
    # A scenario that starts later is measured from the one that holds the first period.
    change = means.isel(period=-1, drop=True) - first.fillna(
        first.sum("scenario", min_count=1) / first.count("scenario").clip(1)
    )
    known = [name for name in change.season.values if change.sel(season=name).notnull().any()]
    if means.sizes["period"] < 2 or not 0 < len(known) <= _MOST_SEASONS_IN_WORDS:
        return ""
    write = partial(style.number, digits=2, signed=True)
    parts = [f"{context.across_scenarios(change.sel(season=name), write)} days in {name}" for name in known]
    return ", and ".join(parts)
