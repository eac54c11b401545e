"""The thesis's question 2: its figure 10, its table 5, and the cities."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from lmm.report import scales, style
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.study.csv_tables import tidy
from lmm.study.thesis import PUBLISHED_CELLS, repeats_table_5

_MOST_SITES_SHOWN = 50


def suitability(context: Context) -> Section:
    summary, geography = context.summary, context.geography
    yearly = summary.of_focus(summary.mean)
    means = summary.over_periods(yearly)
    above = (means > summary.threshold).where(means.notnull())
    share = 100 * summary.over_region(above)
    test = f"mean {summary.symbol} above {summary.threshold:g}"
    if geography.places.size == 1:
        trend = context.first_to_last(summary.over_region(means), style.number, yearly)
        finding = (
            f"Mean {context.result_label} {trend}; the threshold for transmission is {summary.threshold:g}."
        )
    else:
        whole = "area" if geography.is_grid else "sites"
        trend = context.first_to_last(share, "{:.1f}%".format, yearly)
        finding = f"The share of the {whole} with {test} {trend}."
    mark = (
        "dashed line marks"
        if geography.is_few
        else "black line encloses"
        if geography.is_grid
        else "scale marks"
    )
    scale = partial(scales.about_threshold, f"Mean {context.result_label}", summary.threshold)
    caption = f"{context.whose} The {mark} {test if geography.is_grid else 'the threshold'}."
    exhibits = [
        context.period_maps(
            f"{summary.variable}-mean", f"Mean {summary.symbol}", caption, summary.mean, scale
        ),
        _shares(context, above, share, test),
    ]
    if geography.cities or not geography.is_grid:
        exhibits.append(_named_places(context, means))
    return Section("suitability", "Where does the climate suit malaria?", finding, exhibits)


def _shares(context: Context, above: xr.DataArray, by_area: xr.DataArray, test: str) -> Exhibit:
    dims, is_grid = context.summary.places.dims, context.geography.is_grid
    cells = above.count(dims).where(lambda count: count > 0)
    count = above.sum(dims).where(cells.notnull())
    table = tidy(
        cells=cells, cells_above=count, percent_of_cells=100 * count / cells, percent_of_area=by_area
    )
    header = ["Scenario", "Period", "Cells" if is_grid else "Sites", "Share by count"]
    rows = [
        [
            style.scenario_label(row.scenario),
            style.period_label(row.period),
            f"{row.cells_above:.0f} of {row.cells:.0f}",
            f"{row.percent_of_cells:.1f}%",
        ]
        for row in table.itertuples()
    ]
    extra = {"Share by area": "percent_of_area"} if is_grid else {}
    caption = (
        context.whose + " It covers every cell with data, lakes and neighbouring countries too." * is_grid
    )
    if repeats_table_5(context.summary.manifest):
        published = [
            PUBLISHED_CELLS.get(key, np.nan) for key in zip(table.scenario, table.period, strict=True)
        ]
        table["published_percent_of_cells"] = np.array(published) / 6.48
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


def _named_places(context: Context, means: xr.DataArray) -> Exhibit:
    summary, geography = context.summary, context.geography
    kind = "city" if geography.cities else "site"
    cells = geography.cities or {geography.label(cell): cell for cell in range(summary.places.size)}
    days = summary.over_periods(summary.of_focus("season_days"))

    def at_cells(array: xr.DataArray) -> xr.DataArray:
        flat = array.transpose("scenario", "period", *summary.places.dims).values.reshape(
            *array.shape[:2], -1
        )
        coords = {"scenario": array.scenario.values, "period": array.period.values, kind: list(cells)}
        return xr.DataArray(flat[..., list(cells.values())], coords).transpose(kind, ...)

    table = tidy(**{summary.mean: at_cells(means), "season_days": at_cells(days)})
    pairs = [(name, period.label) for name, own in summary.periods.items() for period in own]
    texts = pd.Series(
        [
            f"{style.number(mean)} ({style.number(length, 1)})"
            for mean, length in table.iloc[:, 3:].to_numpy()
        ],
        pd.MultiIndex.from_frame(table.iloc[:, :3]),
        dtype=object,
    )
    rows = [
        [name, *(texts.get((name, *pair), "–") for pair in pairs)] for name in list(cells)[:_MOST_SITES_SHOWN]
    ]
    header = [
        kind.capitalize(),
        *(f"{style.scenario_label(name)} {style.period_label(each)}" for name, each in pairs),
    ]
    caption = f"{context.whose} Mean {context.result_label}, and in brackets the days in season a year."
    caption += " Each city has the values of the cell that holds it." * bool(geography.cities)
    caption += " The CSV file has all sites." * (len(cells) > _MOST_SITES_SHOWN)
    name = "cities" if geography.cities else "sites"
    return Exhibit(name, f"The {name}", caption, table, shown=Shown(header, rows))
