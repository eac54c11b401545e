"""The answers for each zone, as one tidy table."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lmm.core.periods import Period
from lmm.storage.results import load
from lmm.study.cells import STATISTICS
from lmm.study.projection import Projection
from lmm.study.zones import Zones

COLUMNS = ["zone", "scenario", "period", "variable", "statistic", "value"]
_DAYS_IN_A_MONTH = 365.25 / 12

# Zones' names, a scenario, a period, a variable, and (member, zone) values or else one for each zone.
_Entry = tuple[list[str], str, Period, str, np.ndarray]


def zone_table(cells: Projection, zones: Zones, by_altitude: bool) -> pd.DataFrame:
    blocks = []
    for names, scenario, period, variable, values in _entries(cells, zones, by_altitude):
        for statistic, function in STATISTICS.items() if values.ndim == 2 else [("mean", np.asarray)]:
            blocks.append(
                pd.DataFrame(
                    dict(
                        zip(
                            COLUMNS,
                            (names, scenario, period.label, variable, statistic, function(values)),
                            strict=True,
                        )
                    )
                )
            )
    return pd.concat(blocks).sort_values("zone", kind="stable", ignore_index=True)


def people_in_all(cells: Projection, zones: Zones) -> pd.DataFrame:
    """The members' mean for all zones together, in which nobody counts twice."""
    rows = []
    for scenario, period in cells.pairs():
        if raster := zones.raster_for(scenario, period):
            counts = {
                name: values.mean()
                for name, values in _at_risk(cells, zones.everyone(raster), scenario, period)
            }
            rows.append({"scenario": scenario, "period": period.label, "zone": "all zones", **counts})
    return pd.DataFrame(rows)


def _entries(cells: Projection, zones: Zones, by_altitude: bool) -> Iterator[_Entry]:
    summary = cells.summary
    of_zones = Projection(summary, cells.baseline, partial(zones.means, raster=zones.raster_for()))
    for scenario, period in cells.pairs():
        raster = zones.raster_for(scenario, period)
        found = dict(_of_period(cells, zones, scenario, period, raster))
        found["share_suitable"] = (found[summary.mean] > summary.threshold).mean(axis=0) + 0 * found[
            summary.mean
        ].sum(axis=0)
        found["years_used"] = zones.least(cells.years_behind(scenario, period))
        if cells.has_change(scenario, period):
            found["agreement"] = of_zones.agreement(scenario, period)
        yield from ((zones.names, scenario, period, *each) for each in found.items())
        if raster:
            is_outside = np.isnan(found[summary.mean]).all(axis=0)
            for name, values in _at_risk(cells, zones.people(raster), scenario, period):
                yield zones.names, scenario, period, name, np.where(is_outside, np.nan, values)
        if raster and by_altitude:
            bands, people = zones.people_by_altitude(raster)
            yield from (
                (bands, scenario, period, *each) for each in _at_risk(cells, people, scenario, period)
            )
    for scenario, years in summary.years.items():
        if years:
            yield (
                zones.names,
                scenario,
                Period(years[0], years[-1]),
                "year_suitable",
                of_zones.year_suitable(scenario),
            )
    for period, shares in of_zones.variance_shares():
        yield from (
            (zones.names, "all", period, f"variance_share_{source}", values)
            for source, values in shares.items()
        )


def _of_period(
    cells: Projection, zones: Zones, scenario: str, period: Period, raster: str | None
) -> Iterator[tuple[str, np.ndarray]]:
    summary = cells.summary
    for name, stored in ((summary.mean, summary.mean), ("mts_length", "season_days")):
        yield name, zones.means(cells.means(stored, scenario, period), raster)
        if cells.has_change(scenario, period):
            before, after = cells.before_and_after(stored, scenario, period)
            yield f"{name}_change", zones.means(after - before, raster)
    if period in summary.periods[scenario]:
        monthly = load(summary.of_members("mts_days_climatology").sel(scenario=scenario, period=period.label))
        days = zones.means(
            monthly.sel(member=summary.members[scenario]).values.reshape(-1, 12, summary.places.size), raster
        )
        yield "months_in_season", np.where(np.isnan(days), np.nan, days > _DAYS_IN_A_MONTH / 2).sum(axis=1)
        yield from ((f"mts_days_{month + 1:02}", days[:, month]) for month in range(12))


def _at_risk(
    cells: Projection, people: Any, scenario: str, period: Period
) -> Iterator[tuple[str, np.ndarray]]:
    """From (zone, cell) people. Those in cells without data are not counted."""
    summary = cells.summary
    means, days = (cells.means(name, scenario, period) for name in (summary.mean, "season_days"))

    def count(share: np.ndarray) -> np.ndarray:
        return (people @ np.nan_to_num(share.astype(float)).T).T

    yield "population", count(np.isfinite(means).all(axis=0))
    yield "people_at_risk", count(means > summary.threshold)
    yield "person_months_at_risk", count(days / _DAYS_IN_A_MONTH)
    if cells.has_change(scenario, period):
        before, after = cells.before_and_after(summary.mean, scenario, period)
        yield "people_newly_at_risk", count((after > summary.threshold) & (before <= summary.threshold))
