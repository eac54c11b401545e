"""Districts, and the people in them."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.path import Path

from lmm.core.periods import Period
from lmm.report import scales, style
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.maps import draw_maps
from lmm.report.panels import Panel
from lmm.study.confidence import CLASSES

if TYPE_CHECKING:
    from lmm.study.zones import Zones

_MOST_ROWS = 3000
_PEOPLE = {
    "population": "People",
    "people_at_risk": "At risk",
    "people_newly_at_risk": "Newly at risk",
    "person_months_at_risk": "Person-months",
}


class _Case(NamedTuple):
    """A scenario and a period's label, which index the zones' table."""

    scenario: str
    period: str

    def __str__(self) -> str:
        return f"{style.scenario_label(self.scenario)}, {style.period_label(self.period)}"


def zones(context: Context) -> Section | None:
    if context.zones is None:
        return None
    from lmm.study.zone_table import people_in_all  # a report without zones does without SciPy

    summary, table, names = context.summary, context.statistics.zones, context.zones.names
    members_mean = table[table.statistic == "mean"]
    means = members_mean.set_index(["scenario", "period", "zone", "variable"]).value.unstack()
    cases: list[_Case] = []
    for scenario, periods in summary.periods.items():
        cases += [_Case(scenario, period.label) for period in periods]
    last = means.loc[tuple(cases[-1])].reindex(names)
    has_people = "population" in means
    caption = f"The members' mean, weighted by {'people' if has_people else 'area'}."

    exhibits = []
    if context.geography.is_grid and len(names) > 1:
        exhibits.append(_map(context, context.zones, means, cases, caption))
    exhibits.append(_table(context, last, cases[-1], caption))
    finding = (
        f"In {cases[-1]}, {(last[summary.mean] > summary.threshold).sum()} of {last[summary.mean].count()} "
        f"zones have a mean {summary.symbol} above {summary.threshold:g}."
    )
    if has_people:
        totals = people_in_all(context.projection, context.zones)
        exhibits.append(_people(means[~means.index.isin(names, level="zone")], totals, cases))
        total = totals.set_index(["scenario", "period"]).loc[tuple(cases[-1])]
        finding += (
            f" About {_rounded(total.people_at_risk)} of their {_rounded(total.population)} people "
            "live where it is above that."
        )
    note = " ".join(context.zones.warnings)
    return Section("zones", "What does it mean for each zone?", finding, exhibits, note)


def _map(context: Context, zones: "Zones", means: pd.DataFrame, cases: list[_Case], caption: str) -> Exhibit:
    summary = context.summary
    west, _, east, _ = context.geography.box
    outlines = _outlines(zones.shapes, tolerance=(east - west) / 1000)
    panels = []
    for scenario, period in cases:
        values = means.loc[scenario, period][summary.mean].reindex(zones.names).to_numpy()
        panels.append(Panel(scenario, style.period_label(period), values, outlines=outlines))
    all_values = [panel.values for panel in panels]
    scale = scales.about_threshold(f"Mean {context.result_label}", summary.threshold, all_values)
    return Exhibit(
        "zones-map",
        f"Mean {summary.symbol} by zone",
        f"{caption} Zones above {summary.threshold:g} have a black outline.",
        means[summary.mean].dropna().reset_index(),
        partial(draw_maps, geography=context.geography, parts=[(panels, scale)]),
    )


def _table(context: Context, means: pd.DataFrame, case: _Case, caption: str) -> Exhibit:
    """`means` has the case's variables, by zone."""
    summary, table = context.summary, context.statistics.zones
    is_case = (table.scenario == case.scenario) & (table.period == case.period)
    of_result = table[is_case & (table.variable == summary.mean)]
    spread = of_result.pivot(index="zone", columns="statistic", values="value").reindex(means.index)

    columns = {"Zone": list(means.index), "Months in season": [_months(row) for _, row in means.iterrows()]}
    if "agreement" in means:
        columns["Change is"] = [_agreement(code) for code in means.agreement]
    text_columns = len(columns)
    numbers = {
        f"Mean {summary.symbol}": means[summary.mean],
        "10th percentile": spread.p10,
        "90th percentile": spread.p90,
        "Change": means.get(f"{summary.mean}_change"),
        "Season, days": means.mts_length,
        "Years used": means.years_used if means.years_used.min() < Period.parse(case.period).years else None,
        _PEOPLE["population"]: means.get("population"),
        _PEOPLE["people_at_risk"]: means.get("people_at_risk"),
    }
    for title, values in numbers.items():
        if values is not None:
            columns[title] = [style.number(value) for value in values]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Exhibit(
        "zones",
        f"The zones, {case}",
        f"{caption} Click a heading to sort. The CSV file has every scenario and period.",
        table,
        shown=Shown(list(columns), rows[:_MOST_ROWS], text_columns),
    )


def _people(by_altitude: pd.DataFrame, totals: pd.DataFrame, cases: list[_Case]) -> Exhibit:
    counts = by_altitude[[name for name in _PEOPLE if name in totals]].dropna(how="all").reset_index()
    table = pd.concat([counts, totals], ignore_index=True) if len(counts) else totals[counts.columns]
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
        if (scenario, period) in cases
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


def _agreement(code: float) -> str:
    return "–" if np.isnan(code) else CLASSES[int(code)].replace("_", " ")


def _outlines(shapes: np.ndarray, tolerance: float) -> tuple[Path, ...]:
    import shapely  # a report without zones does without it

    outlines = []
    for shape in shapely.simplify(shapes, tolerance):
        rings = shapely.get_rings(shapely.get_parts(shapely.normalize(shape)))
        paths = [Path(shapely.get_coordinates(ring), closed=True) for ring in rings]
        outlines.append(Path.make_compound_path(*paths))
    return tuple(outlines)
