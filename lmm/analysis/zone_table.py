"""The results for each zone, as one table in long format."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmm.analysis.change import Votes
from lmm.analysis.indicators import MEAN_OUTPUT, MOSTLY_IN_SEASON
from lmm.analysis.people import at_risk
from lmm.analysis.projected_change import votes_by_place
from lmm.analysis.projection import Projection
from lmm.analysis.result_variables import ENSEMBLE_STATISTICS, ResultVariable, ResultVariables
from lmm.analysis.run_analysis import RunAnalysis
from lmm.analysis.timeline import Case
from lmm.analysis.zones import Zones
from lmm.core.periods import Period

ZONES_AT_ONCE = 1500  # all their years, in 25 members and four scenarios, take 100 MB

_LABELS = ("scenario", "period", "variable", "statistic")


class _Block(NamedTuple):
    """The rows of one variable in one case."""

    zone_names: list[str]
    case: Case
    variable: ResultVariable


class _Series(NamedTuple):
    """One statistic of one variable in one case, for every zone."""

    labels: tuple[str, str, str, str]  # those of `_LABELS`
    zone_names: list[str]
    values: np.ndarray


class ZoneTable:
    """A row for each zone, scenario, period, variable and statistic. The rows are sorted by zone."""

    def __init__(self, analysis: RunAnalysis, projection: Projection) -> None:
        self._series = list(_series(analysis, projection))
        lists = {id(series.zone_names): series.zone_names for series in self._series}
        self.names = pd.Index(sorted({name for names in lists.values() for name in names}))
        ranks = {key: self.names.get_indexer(names) for key, names in lists.items()}
        self._ranks = [ranks[id(series.zone_names)] for series in self._series]  # positions in `names`

    def whole(self) -> pd.DataFrame:
        table = self._rows(0, len(self.names))
        return table.astype(dict.fromkeys(["zone", *_LABELS], str))

    def parts(self, rows: int) -> Iterator[pd.DataFrame]:
        """Yield the table in parts of about so many rows. Their labels are categorical."""
        zones = max(rows // len(self._series), 1)
        for first in range(0, len(self.names), zones):
            yield self._rows(first, first + zones)

    def _rows(self, first: int, stop: int) -> pd.DataFrame:
        zones, values = [], []
        for series, ranks in zip(self._series, self._ranks, strict=True):
            is_chosen = (ranks >= first) & (ranks < stop)
            zones.append(ranks[is_chosen])
            values.append(series.values[is_chosen])
        order = np.argsort(zone_of_row := np.concatenate(zones), kind="stable")
        series_of_row = np.repeat(np.arange(len(zones)), list(map(len, zones)))[order]
        columns = {"zone": pd.Categorical.from_codes(zone_of_row[order], self.names)}
        for position, name in enumerate(_LABELS):
            columns[name] = pd.Categorical([series.labels[position] for series in self._series])[
                series_of_row
            ]
        return pd.DataFrame(columns | {"value": np.concatenate(values, dtype=float)[order]})


def _series(analysis: RunAnalysis, projection: Projection) -> Iterator[_Series]:
    for names, case, variable in _blocks(analysis, projection):
        if variable.values.ndim == 2:
            statistics = {name: function(variable.values) for name, function in ENSEMBLE_STATISTICS.items()}
        else:
            statistics = {"mean": np.broadcast_to(variable.values, len(names))}
        for statistic, values in statistics.items():
            yield _Series((case.scenario, case.span.label, variable.name, statistic), names, values)


def population_of(projection: Projection, zones: Zones, case: Case) -> str | None:
    """If any period has a population, every period needs one. A baseline or a warming level may lack one."""
    return zones.population_for(case, is_required=case in projection.cases)


def _blocks(analysis: RunAnalysis, projection: Projection) -> Iterator[_Block]:
    zones = analysis.zones
    cases = [*projection.cases, *projection.baseline_cases]
    populations = {case: population_of(projection, zones, case) for case in cases}
    votes: dict[Case, Votes] = {}
    for population in dict.fromkeys(populations.values()):
        changing = [case for case in projection.changing if populations[case] == population]
        if projection.baseline and changing:
            votes |= votes_by_place(
                analysis.run.models, projection.baseline, changing, zones.mean_of(population)
            )

    for case, population in populations.items():
        for variable in _of_case(projection, zones, case, population, votes.get(case)):
            yield _Block(zones.names, case, variable)
        if population and analysis.options.elevation and not analysis.options.censuses:
            bands, people = zones.people.by_altitude(population)
            for name, counts in at_risk(projection, people, case):
                yield _Block(bands, case, ResultVariable(name, counts))

    for first in range(0, len(zones.names), ZONES_AT_ONCE):
        yield from _of_whole_series(projection, zones, slice(first, first + ZONES_AT_ONCE))


def _of_whole_series(projection: Projection, zones: Zones, part: slice) -> Iterator[_Block]:
    """Yield some zones' variables that belong to no single period."""
    names, variables = (
        zones.names[part],
        ResultVariables(projection, zones.mean_of(zones.population_for(), part)),
    )
    for case in projection.level_cases:
        for variable in variables.member_counts(case):
            yield _Block(names, case, variable)
    for scenario, years in projection.timeline.years.items():
        for variable in variables.of_scenario(scenario) if years else ():
            yield _Block(names, Case(scenario, Period(years[0], years[-1])), variable)
    for period, variable in variables.variance_shares():
        yield _Block(names, Case("all", period), variable)


def _of_case(
    projection: Projection, zones: Zones, case: Case, population: str | None, votes: Votes | None
) -> Iterator[ResultVariable]:
    mean_of = zones.mean_of(population)
    variables = ResultVariables(projection, mean_of)
    for indicator in projection.model.indicators:
        yield variables.period_mean(indicator, case)
        if case in projection.changing:
            yield variables.change(indicator, case)
    if isinstance(case.span, Period):
        days = mean_of(projection.climatology("mts_days", case))
        is_in_season = np.where(np.isnan(days), np.nan, days > MOSTLY_IN_SEASON)
        yield ResultVariable("months_in_season", is_in_season.sum(axis=1))
        for month in range(12):
            yield ResultVariable(f"mts_days_{month + 1:02}", days[:, month])
    yield variables.share_suitable(case)
    yield ResultVariable("years_used", zones.fewest(projection.year_counts(case)))
    if projection.baseline and case in projection.changing:
        ends = projection.baseline.case_for(case.scenario), case
        has_means = [np.isfinite(projection.means(MEAN_OUTPUT, end)) for end in ends]
        zones.warn_of_gaps(np.concatenate(has_means), population)
    if votes:
        yield from variables.significance(case, votes)
    if population:
        is_outside = np.isnan(variables.period_mean(MEAN_OUTPUT, case).values).all(axis=0)
        for name, counts in at_risk(projection, zones.people.in_zones(population), case):
            yield ResultVariable(name, np.where(is_outside, np.nan, counts))
