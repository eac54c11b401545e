"""The thesis's own figures: for its main member, over every cell, and by half-year."""

from dataclasses import replace

import numpy as np

from lmm.analysis.regional import Band, published_percent_of_cells
from lmm.analysis.thesis import repeats_table_5
from lmm.core import wording
from lmm.core.scenarios import scenario_label
from lmm.export.csv_tables import tidy
from lmm.report import style
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.lines import Chart
from lmm.report.sections.season_length import length_maps
from lmm.report.sections.suitability import mean_maps, named_places
from lmm.report.sections.weather_change import RAIN, Weather, weather_maps, weathers_of


def thesis(of_ensemble: Context) -> Section:
    context = of_ensemble.as_in_thesis()
    exhibits = [_yearly_weather(context, variable) for variable in weathers_of(context)]
    if context.has_main_member:  # otherwise, the other sections already have these figures
        exhibits += [weather_maps(context, variable) for variable in weathers_of(context)]
        exhibits += [mean_maps(context), length_maps(context)]
        if context.geography.cities or not context.geography.is_grid:
            exhibits.append(named_places(context))
    exhibits += [_table_5(context), _half_year_lengths(context), _half_year_moments(context)]
    note = "These follow the figures of Hartgers's thesis on Uganda. No finding above depends on them."
    if context.has_main_member:
        exhibits = [replace(exhibit, title=f"{exhibit.title}, main member") for exhibit in exhibits]
        note += f" They are of one member, {context.member}, and not of the ensemble."
    if context.geography.is_grid:
        note += " They include lakes, sea and neighbouring countries."
    note += " They divide the year into fixed parts, which may not match this place's seasons."
    return Section("thesis", "The thesis's own figures", [], exhibits, note + context.about_repeats)


def _yearly_weather(context: Context, variable: Weather) -> Exhibit:
    mean = context.regional_series(f"{variable.name}_mean")
    columns, band, caption = {f"{variable.name}_mean": mean}, None, context.whose + context.averaged
    if len({getattr(member, f"{variable.name}_model") for member in context.manifest.members}) > 1:
        band = context.weather_band(variable.name, mean)
        columns |= {"lower": band[0], "upper": band[1]}
        caption += (
            " Bands are plus and minus the daily standard deviation between climate models. "
            f"{context.about_daily_spread}"
        )
    draw = context.series(Chart("", variable.label, mean, band, from_zero=variable is RAIN))
    return Exhibit(
        f"{variable.word}-yearly", f"Mean {variable.word}, year by year", caption, tidy(**columns), draw
    )


def _table_5(context: Context) -> Exhibit:
    table = tidy(**{str(name): array for name, array in context.suitable_cells().items()})
    test, is_grid = f"mean {context.symbol} above {context.threshold:g}", context.geography.is_grid
    header = ["Scenario", "Period", "Cells" if is_grid else "Sites", "Share by count"]
    rows = [
        [
            scenario_label(row.scenario),
            wording.period_label(row.period),
            f"{row.cells_above:.0f} of {row.cells:.0f}",
            f"{row.percent_of_cells:.1f}%",
        ]
        for row in table.itertuples()
    ]
    extra = {"Share by area": "percent_of_area"} if is_grid else {}
    caption = f"{context.whose_model} The thesis's table 5. The threshold is {context.threshold_status}."
    if repeats_table_5(context.manifest):
        table["published_percent_of_cells"] = published_percent_of_cells(table)
        extra["Published, by count"] = "published_percent_of_cells"
        caption += (
            " The published values are Hartgers's table 5; the manual's page on the model says why ours may "
            "differ."
        )
    for title, column in extra.items():
        header.append(title)
        for row, value in zip(rows, table[column], strict=True):
            row.append("–" if np.isnan(value) else f"{value:.1f}%")
    numbers = table if is_grid else table.drop(columns="percent_of_area")
    return Exhibit("suitable-share", f"Places with {test}", caption, numbers, shown=Shown(header, rows, 2))


def _half_year_lengths(context: Context) -> Exhibit:
    length = context.regional_series("mts_length")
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
    title, caption = (
        "Days in season in each part of the year",
        context.whose_model + context.averaged + about,
    )
    return Exhibit("season-length-yearly", title, caption, table, context.series(*charts))


def _half_year_moments(context: Context) -> Exhibit:
    moment = context.regional_series("mts_moment")
    charts = [
        Chart(_title(context, name), "Moment (day of that part)", moment.sel(season=name))
        for name in moment.season.values
    ]
    caption = (
        f"{context.whose_model}{context.averaged} The moment is the mean date of the days in season, "
        "counted from the part's first day. Only places and years that have such days count, so it also "
        "moves when transmission spreads. A season that spans two parts moves both without moving itself."
    )
    title = "Moment of the season in each part of the year"
    return Exhibit("season-moment", title, caption, tidy(mts_moment=moment), context.series(*charts))


def _title(context: Context, season: str) -> str:
    first, last = context.manifest.config.season.seasons[season]
    months = f"{wording.MONTHS[first - 1]}–{wording.MONTHS[last - 1]}"
    return f"{style.short(wording.capitalised(season))} ({months})"


def _band(context: Context) -> tuple[Band | None, str]:
    if not context.run.is_ensemble:
        return None, ""
    if context.member:
        return context.season_band(), (
            " Bands come from running the model on this member's weather, minus and plus the ensemble's "
            "daily standard deviation. Warmth does not always lengthen the season, so a band may not enclose "
            "its line."
        )
    return context.season_band(), " Bands span the members."
