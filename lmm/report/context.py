"""What every section of a report works from."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import xarray as xr

from lmm.core.periods import Period, YearsUsed
from lmm.report import style
from lmm.report.exhibits import Exhibit
from lmm.report.fields import draw_fields
from lmm.report.geography import Geography
from lmm.report.panels import panels_of
from lmm.report.scales import Scale
from lmm.study.answers import Statistics
from lmm.study.csv_tables import tidy


class Context:
    def __init__(self, statistics: Statistics, change_periods: Sequence[Period] = ()) -> None:
        self.statistics, self.change_periods = statistics, tuple(change_periods)
        self.summary, self.projection = statistics._summary, statistics._projection
        self.baseline = statistics._asked_baseline
        self.zones = (
            statistics._zones if statistics._options.zones or statistics._options.population else None
        )

    @cached_property
    def geography(self) -> Geography:
        return Geography(self.summary.places)

    @property
    def result_label(self) -> str:
        return with_units(self.summary.symbol, self.summary.units)

    @property
    def whose(self) -> str:
        """For a caption."""
        role = ", the main member" if self.summary.main and self.summary.is_ensemble else ""
        return f"For {self.summary.focus}{role}."

    @property
    def whose_average(self) -> str:
        places = self.summary.places
        where = (
            ""
            if places.size == 1
            else " Averaged by area."
            if places.sites is None
            else " Averaged over the sites."
        )
        return self.whose + where

    @property
    def marks(self) -> str:
        return " Dots are Uganda's largest cities." * bool(self.geography.marked_cities)

    def period_maps(
        self, name: str, title: str, caption: str, column: str, scale: Callable[[xr.DataArray], Scale]
    ) -> Exhibit:
        """The period means of the summary `column`."""
        means = self.summary.over_periods(self.summary.of_focus(column))
        parts = (panels_of(means, self.summary.periods), scale(means))
        draw = partial(draw_fields, geography=self.geography, parts=[parts])
        yearly = self.summary.of_focus(column)
        years = self.summary.over_periods(yearly, reduce=self.summary.years_with_values).where(
            means.notnull()
        )
        return Exhibit(name, title, caption + self.marks, tidy(**{column: means}, years_used=years), draw)

    def first_to_last(self, means: xr.DataArray, write: Callable[[float], str], yearly: xr.DataArray) -> str:
        """Words for how (scenario, period) means of `yearly` develop, naming the extreme scenarios."""
        periods = self.summary.periods
        first, last = (pick(period for own in periods.values() for period in own) for pick in (min, max))
        ending = self.across_scenarios(means.sel(period=last.label), write)
        if first == last:
            return f"is {ending} in {self._with_years(last, yearly)}"
        opening = self.across_scenarios(means.sel(period=first.label), write, named=False)
        early, late = (self._with_years(period, yearly) for period in (first, last))
        return f"is {opening} in {early}, and {ending} in {late}"

    def _with_years(self, period: Period, yearly: xr.DataArray) -> str:
        """Its label, and how many of its years count if only some do."""
        scenarios = [name for name, own in self.summary.periods.items() if period in own]
        used = YearsUsed.of(
            "", period, self.summary.years_with_values(yearly.sel(scenario=scenarios), period).values
        )
        return style.period_label(period) + f" (from {used} years)" * (0 < used.least < period.years)

    def across_scenarios(
        self, values: xr.DataArray, write: Callable[[float], str], named: bool = True
    ) -> str:
        known = values.dropna("scenario").to_series().sort_values(kind="stable")
        if known.empty:
            return "unknown"
        low, high = write(known.iloc[0]), write(known.iloc[-1])
        if low == high:
            return low
        names = [f" ({style.scenario_label(str(known.index[at]))})" * named for at in (0, -1)]
        return f"{low}{names[0]} to {high}{names[1]}"


def with_units(name: str, units: str) -> str:
    return (
        name
        if units == "1"
        else f"{name} ({re.sub('^day-1', 'per day', units).replace('day-1', 'a day').replace('degC', '°C')})"
    )
