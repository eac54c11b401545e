"""The years that change is measured from."""

from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from lmm.config.section import HISTORICAL
from lmm.core.errors import InputError
from lmm.core.periods import Period
from lmm.study.summary import Summary

_YEARS = 20


@dataclass(frozen=True)
class Baseline:
    period: Period
    scenario_of: dict[str, str]  # where each scenario finds those years: in itself, or in `historical`

    def of(self, array: xr.DataArray) -> xr.DataArray:
        """Each scenario's baseline years."""
        years = array.sel(scenario=list(self.scenario_of.values()), year=slice(*self.period))
        return years.assign_coords(scenario=list(self.scenario_of))

    def periods_after(self, summary: Summary, wanted: Sequence[Period] = ()) -> dict[str, list[Period]]:
        """The wanted ones that each scenario covers, or else its own, that end after the baseline."""
        found = {}
        for name, years in summary.years.items():
            covered = [period for period in wanted if period.lies_in(years)] or summary.periods[name]
            later = [Period(max(each.first, self.period.last + 1), each.last) for each in covered]
            if later := [each for each in later if each.first <= each.last]:
                found[name] = sorted(set(later))
        return found


def choose_baseline(
    summary: Summary, asked: Period | None, preferred: Period | None = None
) -> Baseline | None:
    """The asked one; or else the first of these that fits: the preferred one, the last 20 historical
    years, the run's first period, and its first 20 years or first half."""
    years = summary.years[summary.scenarios[0]]
    first_periods = summary.periods[summary.scenarios[0]]
    past = summary.years.get(HISTORICAL, range(0)) if len(summary.scenarios) > 1 else range(0)
    spans = [past[-_YEARS:], years[: min(_YEARS, len(years) // 2)]]
    recent, opening = (Period(span[0], span[-1]) if span else None for span in spans)
    first = first_periods[0] if len(first_periods) > 1 else None
    for period in filter(None, [asked] if asked else [preferred, recent, first, opening]):
        holders = {
            name: next(
                (each for each in (name, HISTORICAL) if period.lies_in(summary.years.get(each, range(0)))), ""
            )
            for name in summary.scenarios
        }
        if all(holders.values()):
            return Baseline(period, holders)
    if asked:
        has = "; ".join(f"{name} {own[0]}-{own[-1]}" for name, own in summary.years.items() if own)
        raise InputError(f"The run does not cover the baseline {asked.label}. Choose years within: {has}.")
    return None
