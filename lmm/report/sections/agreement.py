"""Which changes the members agree on, and where the uncertainty comes from."""

from functools import partial

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from lmm.report import scales, style
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section
from lmm.report.fields import draw_fields
from lmm.report.panels import Panel
from lmm.study.confidence import CLASSES
from lmm.study.csv_tables import tidy

_HATCHES = {"no_signal": "////", "conflicting": "xxxx", "never_suitable": "...."}
_COLOURS = {
    "scenario": "#009e73",
    "climate_model": "#0072b2",
    "temperature_model": "#0072b2",
    "rain_model": "#56b4e9",
    "interaction": "#cc79a7",
    "variability": "#e69f00",
}


def confidence(context: Context) -> Section | None:
    found = [each for each in (_change(context), _uncertainty(context)) if each]
    finding = " ".join(filter(None, (sentence for sentence, _ in found)))
    return (
        Section("confidence", "How sure is the change?", finding, [exhibit for _, exhibit in found])
        if found
        else None
    )


def _change(context: Context) -> tuple[str, Exhibit] | None:
    summary, projection, cells = context.summary, context.projection, context.statistics.cells
    if "agreement" not in cells or not projection.baseline:
        return None
    change, classes = cells[f"{summary.mean}_change"], cells.agreement
    pairs = [
        {"scenario": name, "period": period.label}
        for name, period in projection.pairs()
        if projection.has_change(name, period)
    ]
    panels = [
        Panel(
            pair["scenario"],
            style.period_label(pair["period"]),
            change.sel(pair).values,
            tuple(
                (pattern, classes.sel(pair).values == CLASSES.index(name))
                for name, pattern in _HATCHES.items()
            ),
        )
        for pair in pairs
    ]
    is_crossed = summary.manifest["config"]["ensemble"]["pairing"] == "crossed"
    caption = (
        (
            "The members' mean. Unhatched: robust, as at least 66% of members change by more than their own "
            "variability and 80% agree on the sign (IPCC AR6). Lines: no signal. Crosses: conflicting. "
            "Dots: zero throughout."
        )
        + " Crossed members share their inputs, so they agree more readily than independent ones would."
        * (is_crossed and summary.is_ensemble)
        + " With one member, this only tests the change against its variability." * (not summary.is_ensemble)
    )
    parts = [(panels, scales.about_zero(f"Change in mean {context.result_label}", "RdBu_r", change))]
    title = f"Change in mean {summary.symbol} from {style.period_label(projection.baseline.period)}"
    table = tidy(
        change=change, agreement=classes, share_suitable=cells.share_suitable.where(change.notnull())
    )
    table["agreement"] = table.agreement.map(dict(enumerate(CLASSES)))
    exhibit = Exhibit(
        f"{summary.variable}-change",
        title,
        caption,
        table,
        partial(draw_fields, geography=context.geography, parts=parts),
    )
    last = classes.sel(period=max(pair["period"] for pair in pairs))
    if summary.places.size == 1 or not summary.is_ensemble or last.isnull().all():
        return "", exhibit
    share = 100 * summary.over_region((last == 0).where(last.notnull()))
    return (
        (
            f"By {style.period_label(str(last.period.item()))}, the change is robust in "
            f"{context.across_scenarios(share, '{:.0f}%'.format)} of the region."
        ),
        exhibit,
    )


def _uncertainty(context: Context) -> tuple[str, Exhibit] | None:
    summary = context.summary
    years, variances = context.projection.variances
    if not variances:
        return None
    shape, dims = (len(years), *summary.areas.shape), ("year", *summary.places.dims)
    table = pd.DataFrame(
        {
            name: summary.over_region(xr.DataArray(values.reshape(shape), dims=dims)).values
            for name, values in variances.items()
        },
        pd.Index(years, name="year"),
    )
    shares = table.div(table.sum(axis=1), axis=0) * 100
    if shares.isna().any(axis=None):
        return None
    caption = (
        f"The variance of yearly mean {summary.symbol} about its baseline, at each place, averaged over the "
        "region and split as by Hawkins and Sutton (2009). It leaves out the choice of malaria model, and "
        "any source that this run does not vary."
    )
    exhibit = Exhibit(
        "uncertainty",
        "Sources of uncertainty",
        caption,
        shares.reset_index(),
        partial(_draw_shares, shares=shares),
    )
    last = shares.iloc[-1]
    return (
        (
            f"By {years[-1]}, the largest source of uncertainty is the "
            f"{str(last.idxmax()).replace('_', ' ')}, with {last.max():.0f}% of the variance."
        ),
        exhibit,
    )


def _draw_shares(figure: Figure, shares: pd.DataFrame) -> None:
    ax = figure.subplots()
    labels = [name.replace("_", " ").capitalize() for name in shares]
    ax.stackplot(
        shares.index,
        shares.T.to_numpy(),
        labels=labels,
        colors=[_COLOURS[name] for name in shares],
        edgecolor="white",
        linewidth=0.3,
    )
    ax.set(
        xlabel="Year",
        ylabel="Share of the variance (%)",
        xlim=(shares.index[0], shares.index[-1]),
        ylim=(0, 100),
    )
    ax.locator_params(axis="x", integer=True)
    figure.legend(loc="outside lower center", ncols=5)
