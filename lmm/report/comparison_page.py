"""The page of `lmm compare`: runs of different malaria models, side by side."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from lmm.report import scales, style
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.fields import draw_fields
from lmm.report.geography import Geography
from lmm.report.panels import Panel, panels_of
from lmm.study.comparison import ALL_FALL, ALL_RISE, DISAGREE, LEAST_CHANGE, Comparison
from lmm.study.csv_tables import tidy
from lmm.study.summary import Summary

# In the order of their codes.
_DIRECTION_COLOURS = {
    "All fall": "#2c7bb6",
    "Some fall": "#abd9e9",
    "No change": "#ffffff",
    "Some rise": "#fdae61",
    "All rise": "#d7191c",
    "Disagree": "#7b3294",
}


def comparison_sections(runs: list[Summary]) -> list[Section]:
    page = _Page(Comparison(runs))
    return [_suitability(page), _direction(page)]


class _Page:
    """What both sections work from. Their findings are of the last scenario's last period."""

    def __init__(self, comparison: Comparison) -> None:
        self.comparison, self._geography = comparison, Geography(comparison.runs[0].places)
        self.has_few_places = self._geography.is_few
        self.scenario = list(comparison.periods)[-1]
        self._period = comparison.periods[self.scenario][-1]
        self.when = f"{style.scenario_label(self.scenario)}, {style.period_label(self._period)}"

    def latest(self, array: xr.DataArray) -> xr.DataArray:
        return array.sel(scenario=self.scenario, period=self._period.label)

    def share(self, flags: xr.DataArray) -> str:
        """Of the area where every model has a value."""
        known = flags.where(self.comparison.models_suitable.notnull())
        return f"{float(self.latest(self.comparison.over_region(known))):.0%}"

    def maps(self, panels: list[Panel], scale: scales.Scale) -> Callable[[Figure], None]:
        return partial(draw_fields, geography=self._geography, parts=[(panels, scale)])


def _suitability(page: _Page) -> Section:
    comparison = page.comparison
    count, models = comparison.models_suitable, len(comparison.runs)
    thresholds = []
    for name, run in zip(comparison.names, comparison.runs, strict=True):
        thresholds.append(f"{name}, {run.symbol} above {run.threshold:g}")
    caption = f"Each model has its own threshold: {'; '.join(thresholds)}."

    days = page.latest(comparison.season_days)
    panel_by_model = [Panel(name, "", days.sel(model=name).values) for name in comparison.names]
    seasons = Exhibit(
        "season-by-model",
        f"Length of the season, {page.when}",
        caption,
        tidy(season_days=days),
        page.maps(panel_by_model, scales.rising("Season (days a year)", "YlOrRd", days)),
    )
    counts = Exhibit(
        "suitable-by-count",
        "How many models find the climate suitable",
        caption,
        tidy(models=count),
        page.maps(panels_of(count, comparison.periods), scales.counts("Models", models)),
    )
    differ = (count > 0) & (count < models)
    finding = (
        f"In {page.when}, all models find {page.share(count == models)} of the region suitable and "
        f"{page.share(count == 0)} unsuitable, and they differ on {page.share(differ)}."
    )
    exhibits = [_side_by_side(comparison, caption), seasons, counts]
    return Section(
        "suitability", "Do the models agree on where the climate suits malaria?", finding, exhibits
    )


def _side_by_side(comparison: Comparison, caption: str) -> Exhibit:
    table = tidy(
        percent_suitable=100 * comparison.over_region(comparison.is_suitable),
        season_days=comparison.over_region(comparison.season_days),
    )
    rows = []
    for row in table.itertuples():
        labels = [row.model, style.scenario_label(row.scenario), style.period_label(row.period)]
        rows.append([*labels, f"{row.percent_suitable:.1f}%", f"{row.season_days:.0f}"])
    shown = Shown(["Model", "Scenario", "Period", "Suitable", "Season, days a year"], rows, text_columns=3)
    return Exhibit("models", "The models side by side", caption, table, shown=shown)


def _direction(page: _Page) -> Section:
    comparison, question = page.comparison, "Do they agree on the direction of change?"
    later = comparison.later_periods()
    if page.scenario not in later:
        return Section("direction", question, "", note="That needs two periods; set 'periods'.")

    direction = comparison.directions()
    table = tidy(direction=direction)
    table["direction"] = np.array(list(_DIRECTION_COLOURS))[table.direction.astype(int)]
    title = f"Direction of change from {style.period_label(comparison.first_period)}"
    caption = (
        f"A model changes where its mean moves by over {LEAST_CHANGE:.0%} of its earlier value or of its "
        "threshold, whichever is larger."
    )
    if page.has_few_places:
        header = [name.capitalize() for name in table]
        shown = Shown(header, table.astype(str).to_numpy().tolist(), text_columns=len(header))
        exhibit = Exhibit("direction", title, caption, table, shown=shown)
    else:
        scale = scales.Scale("", "", ALL_FALL - 0.5, DISAGREE + 0.5, categories=_DIRECTION_COLOURS)
        exhibit = Exhibit("direction", title, caption, table, page.maps(panels_of(direction, later), scale))
    rise, fall, disagree = (page.share(direction == code) for code in (ALL_RISE, ALL_FALL, DISAGREE))
    finding = (
        f"By {page.when}, all models rise in {rise} of the region and all fall in {fall}; they go opposite "
        f"ways in {disagree}."
    )
    return Section("direction", question, finding, [exhibit])
