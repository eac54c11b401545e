"""How rain and temperature change."""

from functools import partial
from typing import NamedTuple

from lmm.analysis.thesis import WEATHER_PERIODS
from lmm.core import wording
from lmm.core.errors import InputError
from lmm.report import scales
from lmm.report.change_maps import change_maps
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section
from lmm.report.panels import values_of
from lmm.report.trends import Trend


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
    findings, exhibits = [], []
    for variable in weathers_of(context):
        trend = Trend(context, f"{variable.name}_mean", partial(_amount, variable.units))
        findings += trend.sentences(f"Mean {variable.word}", f"the {variable.word}")
        title = f"Mean {variable.word} by period"
        exhibits += [
            weather_maps(context, variable),
            trend.table(f"{variable.word}-by-period", title, context.whose + context.averaged),
        ]
    return Section("weather", "How do temperature and rain change?", findings, exhibits)


def weathers_of(context: Context) -> list[Weather]:
    return [variable for variable in (TEMPERATURE, RAIN) if context.main_model.has(f"{variable.name}_mean")]


def weather_maps(context: Context, variable: Weather) -> Exhibit:
    """Return maps of a weather variable's change, or of its mean if the run cannot measure a change."""
    timeline, baseline, name = context.timeline, context.baseline, f"{variable.name}_mean"
    for period in context.change_periods:
        if not any(map(period.lies_in, timeline.years.values())):
            raise InputError(f"The run does not cover the period {period.label}. Choose years within it.")
    wanted = context.change_periods or (WEATHER_PERIODS if context.member and context.has_main_member else ())
    mean_scale = partial(scales.rising, variable.label, variable.colours, from_zero=variable is RAIN)
    if not baseline or not (cases := baseline.cases_after(timeline, wanted=wanted)):
        return context.period_maps(
            context.named(f"{variable.word}-mean"), f"Mean {variable.word}", context.whose, name, mean_scale
        )

    maps, years = change_maps(context, name, cases), wording.period_label(baseline.period)
    changes = (
        maps.changes,
        scales.about_zero(f"Change ({variable.units})", variable.change_colours, values_of(maps.changes)),
    )
    if context.geography.is_few:
        about, draw = "The CSV file also has the baseline.", context.maps(changes)
    else:
        about = "The baseline is on top, and the changes from it below."
        draw = context.maps((maps.baselines, mean_scale(values_of(maps.baselines))), changes)
    caption = f"{context.whose} {about}{maps.caption}"
    return Exhibit(
        context.named(f"{variable.word}-change"),
        f"Change in mean {variable.word} from {years}",
        caption,
        maps.table,
        draw,
    )


def _amount(units: str, value: float) -> str:
    return f"{wording.number(value, 3)} {units}"
