"""Districts, and the people in them."""

from functools import partial

import numpy as np
import pandas as pd
import shapely
from matplotlib.path import Path

from lmm.report import scales, style
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.maps import draw_maps
from lmm.report.panels import Panel
from lmm.study.confidence import CLASSES

_MOST_ROWS = 3000
_PEOPLE = {
    "population": "People",
    "people_at_risk": "At risk",
    "people_newly_at_risk": "Newly at risk",
    "person_months_at_risk": "Person-months",
}


def zones(context: Context) -> Section | None:
    if (found := context.zones) is None:
        return None
    summary, table = context.summary, context.statistics.zones
    means = (
        table[table.statistic == "mean"].set_index(["scenario", "period", "zone", "variable"]).value.unstack()
    )
    pairs = [(name, period.label) for name, own in summary.periods.items() for period in own]
    last, when = (
        means.loc[pairs[-1]].reindex(found.names),
        f"{style.scenario_label(pairs[-1][0])}, {style.period_label(pairs[-1][1])}",
    )
    weighting = "people" if "population" in means else "area"
    caption = f"The members' mean, weighted by {weighting}."
    exhibits = []
    if context.geography.is_grid and len(found.names) > 1:
        outlines = tuple(
            map(
                _as_path,
                shapely.simplify(found.shapes, (context.geography.box[2] - context.geography.box[0]) / 1000),
            )
        )
        panels = [
            Panel(
                name,
                style.period_label(period),
                means.loc[name, period][summary.mean].reindex(found.names).to_numpy(),
                outlines=outlines,
            )
            for name, period in pairs
        ]
        scale = scales.about_threshold(
            f"Mean {context.result_label}", summary.threshold, [panel.values for panel in panels]
        )
        draw = partial(draw_maps, geography=context.geography, parts=[(panels, scale)])
        about = f"{caption} Zones above {summary.threshold:g} have a black outline."
        exhibits.append(
            Exhibit(
                "zones-map",
                f"Mean {summary.symbol} by zone",
                about,
                means[summary.mean].dropna().reset_index(),
                draw,
            )
        )

    ranges = (
        table.query("scenario == @pairs[-1][0] and period == @pairs[-1][1] and variable == @summary.mean")
        .pivot(index="zone", columns="statistic", values="value")
        .reindex(found.names)
    )
    numbers = {
        f"Mean {summary.symbol}": last[summary.mean],
        "10th percentile": ranges.p10,
        "90th percentile": ranges.p90,
        "Change": last.get(f"{summary.mean}_change"),
        "Season, days": last.mts_length,
    }
    numbers |= {
        title: last.get(name) for name, title in _PEOPLE.items() if name in ("population", "people_at_risk")
    }
    columns = {"Zone": found.names, "Months in season": [_months(row) for _, row in last.iterrows()]}
    if "agreement" in last:
        columns["Change is"] = [
            "–" if np.isnan(code) else CLASSES[int(code)].replace("_", " ") for code in last.agreement
        ]
    texts = len(columns)
    columns |= {
        title: [*map(style.number, values)] for title, values in numbers.items() if values is not None
    }
    shown = Shown(
        list(columns), [list(row) for row in zip(*columns.values(), strict=True)][:_MOST_ROWS], texts
    )
    exhibits.append(
        Exhibit(
            "zones",
            f"The zones, {when}",
            f"{caption} Click a heading to sort. The CSV file has every scenario and period.",
            table,
            shown=shown,
        )
    )

    finding = (
        f"In {when}, {(last[summary.mean] > summary.threshold).sum()} of {last[summary.mean].count()} zones "
        f"have a mean {summary.symbol} above {summary.threshold:g}."
    )
    if "population" in means:
        exhibits.append(_people(means, found.names, pairs))
        finding += (
            f" About {_rounded(last.people_at_risk.sum())} of their {_rounded(last.population.sum())} people "
            "live where it is above that."
        )
    return Section("zones", "What does it mean for each zone?", finding, exhibits, " ".join(found.warnings))


def _people(means: pd.DataFrame, names: list[str], pairs: list[tuple[str, str]]) -> Exhibit:
    counts = means[[name for name in _PEOPLE if name in means]].dropna(how="all").reset_index()
    counts["zone"] = counts.zone.where(~counts.zone.isin(names), "all zones")
    table = counts.groupby(["scenario", "period", "zone"], sort=False).sum(min_count=1).reset_index()
    table = table.sort_values(
        ["scenario", "period", "zone"], key=lambda column: column.str.replace("below ", "0")
    )
    rows = [
        [
            style.scenario_label(scenario),
            style.period_label(period),
            zone.capitalize(),
            *map(_rounded, values),
        ]
        for scenario, period, zone, *values in table.to_numpy()
        if (scenario, period) in pairs
    ]
    caption = (
        "The members' mean. People are at risk in cells whose mean is above the threshold, and newly so if "
        "it was not in the baseline. Person-months are people times the season's length."
    )
    return Exhibit(
        "people",
        "People at risk",
        caption,
        table,
        shown=Shown(["Scenario", "Period", "Where", *map(_PEOPLE.__getitem__, table.columns[3:])], rows, 3),
    )


def _rounded(people: float) -> str:
    return style.number(float(f"{people:.3g}"), 1)


def _months(row: pd.Series) -> str:
    """Those that are mostly in season."""
    chosen = [name for month, name in enumerate(style.MONTHS, 1) if row[f"mts_days_{month:02}"] > 365.25 / 24]
    return "all" if len(chosen) == 12 else " ".join(chosen) or "–"


def _as_path(shape: shapely.Geometry) -> Path:
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(shape)))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
