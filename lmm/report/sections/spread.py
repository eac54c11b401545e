"""The thesis's question 5, and its figures 14 to 17."""

from functools import partial

from lmm.report import scales, style
from lmm.report.context import Context, with_units
from lmm.report.exhibits import Exhibit, Section
from lmm.report.fields import draw_fields
from lmm.report.lines import Chart, draw_series
from lmm.report.panels import panels_of
from lmm.report.sections.weather_change import RAIN, TEMPERATURE
from lmm.study.csv_tables import tidy

_QUESTION = "How much do the climate models disagree?"
_SMOOTHING_YEARS = 5
_DAILY = (
    "The standard deviation (SD) between members, taken for each day and cell and then averaged. The "
    "models' days are not synchronised, so it includes weather noise."
)


def spread(context: Context) -> Section:
    summary = context.summary
    if not summary.is_ensemble:
        return Section("spread", _QUESTION, "", note="This run has one member, so it cannot tell.")
    quantities = {
        each.name: (each.word, each.units) for each in (RAIN, TEMPERATURE) if summary.has(f"{each.name}_mean")
    }
    quantities[summary.variable] = (summary.symbol, summary.units)

    window = _SMOOTHING_YEARS if min(map(len, summary.years.values())) >= 3 * _SMOOTHING_YEARS else 1
    charts, columns, maps = [], {}, []
    for name, (word, units) in quantities.items():
        daily = f"{name}_sd_yearly_mean"
        columns[f"{name}_sd"] = line = (
            summary.over_region(summary.of_focus(daily)).rolling(year=window, center=True).mean()
        )
        charts.append(Chart("", with_units(f"SD of {word}", units), line, from_zero=True, is_noisy=False))
        scale = partial(scales.rising, with_units("Mean daily SD", units), "Purples", from_zero=False)
        stem = name.replace("precipitation", "rain")
        maps.append(context.period_maps(f"{stem}-spread", f"Ensemble spread of {word}", _DAILY, daily, scale))
    caption = _DAILY + f" Shown as a centred {window}-year mean." * (window > 1)
    yearly = Exhibit(
        "spread-yearly",
        "Ensemble spread, year by year",
        caption,
        tidy(**columns),
        partial(draw_series, charts=charts),
    )

    name = f"{summary.variable}_sd_of_period_means"
    of_means = summary.of_focus(name)
    parts = [
        (
            panels_of(of_means, summary.periods),
            scales.rising(with_units("SD of period means", summary.units), "Purples", of_means),
        )
    ]
    climate = Exhibit(
        f"{summary.variable}-spread-of-means",
        f"Ensemble spread of mean {summary.symbol}",
        "The SD between the members' period means: their disagreement on climate, with little weather noise."
        + context.marks,
        tidy(**{name: of_means}),
        partial(draw_fields, geography=context.geography, parts=parts),
    )
    words = context.first_to_last(summary.over_region(of_means), style.number, summary.of_focus(summary.mean))
    finding = (
        f"The standard deviation between the members' mean {summary.symbol}, averaged over places, {words}."
    )
    return Section("spread", _QUESTION, finding, [yearly, *maps, climate])
