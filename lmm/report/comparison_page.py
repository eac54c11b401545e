"""The page of `lmm compare`: runs of different malaria models, side by side."""

from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from lmm.core.errors import InputError
from lmm.report import scales, style
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.fields import draw_fields
from lmm.report.geography import Geography
from lmm.report.panels import Panel, panels_of
from lmm.study.csv_tables import tidy
from lmm.study.summary import Summary

LEAST_CHANGE = 0.05  # of the larger of a model's earlier value and its threshold
DIRECTIONS = {
    "All fall": "#2c7bb6",
    "Some fall": "#abd9e9",
    "No change": "#ffffff",
    "Some rise": "#fdae61",
    "All rise": "#d7191c",
    "Disagree": "#7b3294",
}


def comparison_sections(runs: list[Summary]) -> list[Section]:
    periods = _shared_periods(runs)
    geography, names = Geography(runs[0].places), _names(runs)

    def stacked(quantity: str | None) -> xr.DataArray:
        means = [
            run.over_periods(run.of_focus(quantity or run.mean), periods).sel(scenario=list(periods))
            for run in runs
        ]
        return xr.concat(
            means, pd.Index(names, name="model"), join="override", coords="minimal", compat="override"
        )

    means, days = stacked(None), stacked("season_days")
    thresholds = xr.DataArray([run.threshold for run in runs], {"model": names})
    is_suitable = (means > thresholds).where(means.notnull())
    count = is_suitable.sum("model", skipna=False)
    scenario, last = list(periods)[-1], periods[list(periods)[-1]][-1]
    when = f"{style.scenario_label(scenario)}, {style.period_label(last)}"

    def share(flags: xr.DataArray) -> str:
        shares = runs[0].over_region(flags.where(count.notnull()))
        return f"{float(shares.sel(scenario=scenario, period=last.label)):.0%}"

    def maps(
        name: str, title: str, caption: str, table: pd.DataFrame, panels: list[Panel], scale: scales.Scale
    ) -> Exhibit:
        return Exhibit(
            name, title, caption, table, partial(draw_fields, geography=geography, parts=[(panels, scale)])
        )

    table = tidy(
        percent_suitable=100 * runs[0].over_region(is_suitable), season_days=runs[0].over_region(days)
    )
    rows = [
        [
            row.model,
            style.scenario_label(row.scenario),
            style.period_label(row.period),
            f"{row.percent_suitable:.1f}%",
            f"{row.season_days:.0f}",
        ]
        for row in table.itertuples()
    ]
    rules = (
        "Each model has its own threshold: "
        + "; ".join(
            f"{name}, {run.symbol} above {run.threshold:g}" for name, run in zip(names, runs, strict=True)
        )
        + "."
    )
    latest = days.sel(scenario=scenario, period=last.label)
    side_by_side = [Panel(name, "", latest.sel(model=name).values) for name in names]
    exhibits = [
        Exhibit(
            "models",
            "The models side by side",
            rules,
            table,
            shown=Shown(["Model", "Scenario", "Period", "Suitable", "Season, days a year"], rows, 3),
        ),
        maps(
            "season-by-model",
            f"Length of the season, {when}",
            rules,
            tidy(season_days=latest),
            side_by_side,
            scales.rising("Season (days a year)", "YlOrRd", latest),
        ),
        maps(
            "suitable-by-count",
            "How many models find the climate suitable",
            rules,
            tidy(models=count),
            panels_of(count, periods),
            scales.counts("Models", len(runs)),
        ),
    ]
    finding = (
        f"In {when}, all models find {share(count == len(runs))} of the region suitable and "
        f"{share(count == 0)} unsuitable, and they differ on {share((count > 0) & (count < len(runs)))}."
    )
    sections = [
        Section("suitability", "Do the models agree on where the climate suits malaria?", finding, exhibits)
    ]

    first = min(period for own in periods.values() for period in own)
    later = {
        name: own
        for name, all_own in periods.items()
        if (own := [each for each in all_own if each.first > first.last])
    }
    if scenario not in later:
        return [
            *sections,
            Section(
                "direction",
                "Do they agree on the direction of change?",
                "",
                note="That needs two periods; set 'periods'.",
            ),
        ]
    before = means.sel(period=first.label, drop=True)
    before = before.fillna(before.mean("scenario"))  # a projection is measured from the historical run
    change, least = means - before, LEAST_CHANGE * np.maximum(before, thresholds)
    rising, falling = (change > least).sum("model"), (change < -least).sum("model")
    direction = xr.where(
        (rising > 0) & (falling > 0),
        5,
        2 + np.sign(rising - falling) + (rising == len(runs)) - (falling == len(runs)),
    ).where(change.notnull().all("model"))
    direction = direction.drop_sel(period=first.label)
    table = tidy(direction=direction)
    table["direction"] = np.array(list(DIRECTIONS))[table.direction.astype(int)]
    caption = (
        f"A model changes where its mean moves by over {LEAST_CHANGE:.0%} of its earlier value or of its "
        "threshold, whichever is larger."
    )
    exhibit = maps(
        "direction",
        f"Direction of change from {style.period_label(first)}",
        caption,
        table,
        panels_of(direction, later),
        scales.Scale("", "", -0.5, 5.5, categories=DIRECTIONS),
    )
    if geography.is_few:
        exhibit = Exhibit(
            exhibit.name,
            exhibit.title,
            caption,
            table,
            shown=Shown(
                [name.capitalize() for name in table],
                table.astype(str).to_numpy().tolist(),
                len(table.columns),
            ),
        )
    finding = (
        f"By {when}, all models rise in {share(direction == 4)} of the region and all fall in "
        f"{share(direction == 0)}; they go opposite ways in {share(direction == 5)}."
    )
    return [*sections, Section("direction", "Do they agree on the direction of change?", finding, [exhibit])]


def _shared_periods(runs: list[Summary]) -> dict[str, list]:
    if len(runs) < 2:
        raise InputError("Give two or more outputs, or run folders, to compare.")
    for run in runs[1:]:
        if (rows := run.places.rows_matching(runs[0].places)) is None or (np.diff(rows) != 1).any():
            raise InputError(
                f"{run.results.path} has {run.places}, but {runs[0].results.path} has {runs[0].places}. Run "
                "them on the same region and grid."
            )
    shared = {
        name: [each for each in own if all(each.lies_in(run.years.get(name, range(0))) for run in runs)]
        for name, own in runs[0].periods.items()
    }
    if not any(shared.values()):
        raise InputError(
            "The runs share no scenario and period. Run them with the same 'scenarios' and 'years'."
        )
    return {name: own for name, own in shared.items() if own}


def _names(runs: list[Summary]) -> list[str]:
    names = [run.manifest["config"]["model"]["name"] for run in runs]
    return [f"{name} ({at + 1})" if Counter(names)[name] > 1 else name for at, name in enumerate(names)]
