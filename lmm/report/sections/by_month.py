"""The season month by month: Yamba's climatologies, Ermert's seasonality and Smith's prevalence."""

import math
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from lmm.metrics.seasonality import CATEGORIES
from lmm.report import scales, style
from lmm.report.context import Context, with_units
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.fields import draw_fields
from lmm.report.panels import Panel
from lmm.storage.results import load
from lmm.study.csv_tables import tidy

_LETTERS = dict(zip(CATEGORIES[1:], "UVC", strict=True))
_MOST_SITES_SHOWN = 50


def months(context: Context) -> Section:
    summary, mts = context.summary, context.summary.results.mts
    scenario = next(name for name in reversed(summary.scenarios) if summary.periods[name])
    period = summary.periods[scenario][-1]
    when = f"{style.scenario_label(scenario)}, {style.period_label(period)}"
    exhibits = []
    for name in (
        str(each) for each in mts if str(each).endswith("_climatology") and each != "mts_days_climatology"
    ):
        stem, values = (
            name.removesuffix("_climatology"),
            summary.of_focus(name).sel(scenario=scenario, period=period.label),
        )
        word, units = summary.symbol if stem == summary.variable else stem.replace("_", " "), mts[name].units
        if stem == "sporogonic_rate":
            stem, word, units, values = (
                "incubation",
                "incubation period",
                "days",
                (1 / values.where(values > 0.01)),
            )
        label, table = with_units(word[:1].upper() + word[1:], units), tidy(**{stem: values})
        if context.geography.is_few:
            draw = partial(
                _by_month,
                values=values,
                labels=[*map(context.geography.label, range(summary.places.size))],
                label=label,
            )
        else:
            panels = [Panel("", month, each.values) for month, each in zip(style.MONTHS, values, strict=True)]
            scale = (
                scales.about_threshold(label, summary.threshold, values)
                if stem == summary.variable
                else scales.rising(label, "YlOrRd", values, from_zero=False)
            )
            draw = partial(
                draw_fields,
                geography=context.geography,
                parts=[(panels, scale)],
            )
        caption = context.whose + " It is left blank where it would pass 100 days." * (stem == "incubation")
        exhibits.append(
            Exhibit(
                f"{stem.replace('_', '-')}-by-month", f"Mean {word} by month, {when}", caption, table, draw
            )
        )
    exhibits.append(_ermert(context, scenario, when))
    if summary.has("smith_prevalence"):
        caption = (
            f"{context.whose} From the annual EIR, by Smith et al. (2005). The scatter about that relation "
            "is wide."
        )
        exhibits.append(
            context.period_maps(
                "smith-prevalence",
                "Prevalence in children",
                caption,
                "smith_prevalence",
                partial(scales.rising, "Share infected", "YlOrRd"),
            )
        )
    return Section("months", "Which months have transmission?", "", exhibits)


def _ermert(context: Context, scenario: str, when: str) -> Exhibit:
    summary, geography = context.summary, context.geography
    member, period = summary.main or summary.members[scenario][0], summary.periods[scenario][-1]
    own = summary.results.mts.sel(scenario=scenario, member=member)
    columns = {
        name: summary.over_years(load(own[name]), period) for name in ("season_months", "main_season_months")
    }
    for event in ("start", "end", "peak"):
        typical = load(own[f"typical_{event}"].sel(period=period.label))
        columns |= {f"{event}_{number}": typical.sel(season_number=number) for number in (1, 2)}
        columns[f"{event}_category"] = load(own[f"typical_{event}_category"].sel(period=period.label))
    flat = {name: values.values.ravel() for name, values in columns.items()}

    def words(event: str, cell: int) -> str:
        known = [
            style.MONTHS[round(month) % 12 - 1]
            for number in (1, 2)
            if np.isfinite(month := flat[f"{event}_{number}"][cell])
        ]
        category = flat[f"{event}_category"][cell]
        return ", ".join(known) or ("–" if np.isnan(category) else _LETTERS[CATEGORIES[int(category)]])

    count = summary.places.size
    cells = geography.cities or {
        geography.label(cell): cell for cell in range(0, count, math.ceil(count / _MOST_SITES_SHOWN))
    }
    rows = [
        [
            name,
            *(words(event, cell) for event in ("start", "end", "peak")),
            *(style.number(flat[key][cell]) for key in ("season_months", "main_season_months")),
        ]
        for name, cell in cells.items()
    ]
    threshold = summary.manifest["config"]["season"]["monthly_threshold"]
    rule = (
        f"{threshold:g} infectious bites"
        if summary.has("smith_prevalence")
        else f"a mean {summary.symbol} of {threshold:g}"
    )
    caption = (
        f"For {member}, by Ermert's definitions. A month is in season from {rule}; the main season holds 75% "
        "of the year's total. U: too uncommon to tell. V: variable. C: continuous. The CSV file has every "
        "place."
    )
    header = ["Place", "Typical start", "Typical end", "Typical peak", "Months", "Main season, months"]
    return Exhibit(
        "seasonality", f"Seasonality, {when}", caption, tidy(**columns), shown=Shown(header, rows, 4)
    )


def _by_month(figure: Figure, values: xr.DataArray, labels: list[str], label: str) -> None:
    ax = figure.subplots()
    lines = [
        ax.plot(style.MONTHS, own, "o-", color=colour, markersize=3)[0]
        for own, colour in zip(values.values.reshape(12, -1).T, style.OKABE_ITO, strict=False)
    ]
    ax.set(ylabel=label, ylim=(0, None))
    figure.legend(lines, [*map(style.short, labels)], loc="outside lower center", ncols=3)
