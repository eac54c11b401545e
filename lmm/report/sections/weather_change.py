"""The thesis's question 1, and its figures 6 to 9."""

from functools import partial
from typing import NamedTuple

import pandas as pd
import xarray as xr

from lmm.core.errors import InputError
from lmm.report import scales, style
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section
from lmm.report.fields import draw_fields
from lmm.report.lines import Chart, draw_series
from lmm.report.panels import Panel, panels_of
from lmm.study.baseline import Baseline, choose_baseline
from lmm.study.csv_tables import tidy
from lmm.study.thesis import WEATHER_BASELINE, WEATHER_PERIODS


class Weather(NamedTuple):
    name: str  # in the stores
    word: str
    units: str
    colours: str
    change_colours: str

    @property
    def label(self) -> str:
        return f"{self.word.capitalize()} ({self.units})"


RAIN = Weather("precipitation", "rain", "mm a day", "YlGnBu", "BrBG")
TEMPERATURE = Weather("temperature", "temperature", "°C", "YlOrRd", "RdBu_r")


def weather(context: Context) -> Section:
    summary = context.summary
    baseline = choose_baseline(summary, context.baseline, WEATHER_BASELINE)
    for period in context.change_periods:
        if not any(map(period.lies_in, summary.years.values())):
            raise InputError(f"The run does not cover the period {period.label}. Choose years within it.")
    later = baseline.periods_after(summary, context.change_periods or WEATHER_PERIODS) if baseline else {}
    exhibits, clauses = [], []
    for each in (each for each in (RAIN, TEMPERATURE) if summary.has(f"{each.name}_mean")):
        exhibits.append(_yearly(context, each))
        yearly = summary.of_focus(f"{each.name}_mean")
        if baseline and later:
            before = summary.over_years(baseline.of(yearly), baseline.period)
            change = summary.over_periods(yearly, later) - before
            exhibits.append(_change(context, each, baseline, later, before, change))
            last = summary.over_region(change.isel(period=-1))
            words = context.across_scenarios(last, partial(_amount, each.units, True))
            clauses.append(f"{each.word} changes by {words}")
        else:
            scale = partial(scales.rising, each.label, each.colours, from_zero=each is RAIN)
            title = f"Mean {each.word}"
            exhibits.append(
                context.period_maps(f"{each.word}-mean", title, context.whose, f"{each.name}_mean", scale)
            )
            means = summary.over_region(summary.over_periods(yearly))
            trend = context.first_to_last(means, partial(_amount, each.units, False), yearly)
            clauses.append(f"{each.word} {trend}")
    opening = "Mean"
    if baseline and later:
        end = max(period for own in later.values() for period in own)
        opening = f"From {style.period_label(baseline.period)} to {style.period_label(end)}, mean"
    finding = f"{opening} {'; '.join(reversed(clauses))}."
    return Section("weather", "How do rain and temperature change?", finding, exhibits)


def _amount(units: str, signed: bool, value: float) -> str:
    return f"{style.number(value, 2 if signed else 3, signed)} {units}"


def _yearly(context: Context, each: Weather) -> Exhibit:
    summary = context.summary
    mean = summary.over_region(summary.of_focus(f"{each.name}_mean"))
    columns, band, caption = {f"{each.name}_mean": mean}, None, context.whose_average
    if len({member[f"{each.name}_model"] for member in summary.manifest["members"]}) > 1:
        sd = summary.over_region(summary.of_focus(f"{each.name}_sd_yearly_mean"))
        band = ((mean - sd).clip(0 if each is RAIN else -273), mean + sd)
        columns |= {"lower": band[0], "upper": band[1]}
        caption += (
            " Bands are plus and minus the daily standard deviation between climate models, which includes"
            " their unsynchronised weather and so is wider than their disagreement on climate."
        )
    draw = partial(draw_series, charts=[Chart("", each.label, mean, band, from_zero=each is RAIN)])
    return Exhibit(f"{each.word}-yearly", f"Mean {each.word}, year by year", caption, tidy(**columns), draw)


def _change(
    context: Context,
    each: Weather,
    baseline: Baseline,
    later: dict,
    before: xr.DataArray,
    change: xr.DataArray,
) -> Exhibit:
    years, holders = style.period_label(baseline.period), {baseline.scenario_of[name]: name for name in later}
    before = before.sel(scenario=list(holders.values())).assign_coords(scenario=list(holders))
    parts = [
        (
            [Panel(name, years, before.sel(scenario=name).values) for name in holders],
            scales.rising(each.label, each.colours, before, from_zero=each is RAIN),
        ),
        (panels_of(change, later), scales.about_zero(f"Change ({each.units})", each.change_colours, change)),
    ]
    tables = [tidy(mean=before.expand_dims(period=[baseline.period.label], axis=1)), tidy(change=change)]
    title = f"Mean {each.word} in {years}, and its change from then"
    about = "The baseline is on top, and the changes from it below."
    if context.geography.is_few:
        title, parts = f"Change in mean {each.word} from {years}", parts[1:]
        about = "The CSV file also has the baseline."
    draw = partial(draw_fields, geography=context.geography, parts=parts)
    caption = f"{context.whose} {about}{context.marks}"
    return Exhibit(f"{each.word}-change", title, caption, pd.concat(tables), draw)
