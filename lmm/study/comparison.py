"""Runs of different malaria models on the same places: where they find it suitable, and which way it goes."""

from collections import Counter

import numpy as np
import pandas as pd
import xarray as xr

from lmm.core.errors import InputError
from lmm.core.periods import Period
from lmm.study.summary import Summary

LEAST_CHANGE = 0.05  # of the larger of a model's earlier value and its threshold
ALL_FALL, SOME_FALL, NO_CHANGE, SOME_RISE, ALL_RISE, DISAGREE = range(6)


class Comparison:
    """Arrays are of period means, over `model`, `scenario`, `period` and the places."""

    def __init__(self, runs: list[Summary]) -> None:
        self.runs, self.periods, self.names = runs, _shared_periods(runs), _names(runs)
        self.first_period = min(min(periods) for periods in self.periods.values())
        self.thresholds = xr.DataArray([run.threshold for run in runs], {"model": self.names})
        self.means = self._period_means([run.mean for run in runs])
        self.season_days = self._period_means(["season_days"] * len(runs))
        self.is_suitable = (self.means > self.thresholds).where(self.means.notnull())
        self.models_suitable = self.is_suitable.sum("model", skipna=False)

    def later_periods(self) -> dict[str, list[Period]]:
        """Those that start after the first has ended, for each scenario that has any."""
        later = {}
        for scenario, periods in self.periods.items():
            if following := [period for period in periods if period.first > self.first_period.last]:
                later[scenario] = following
        return later

    def directions(self) -> xr.DataArray:
        """From ALL_FALL to DISAGREE, for the change since the first period."""
        before = self.means.sel(period=self.first_period.label, drop=True)
        before = before.fillna(before.mean("scenario"))  # a projection is measured from the historical run
        change, least = self.means - before, LEAST_CHANGE * np.maximum(before, self.thresholds)
        rising, falling = (change > least).sum("model"), (change < -least).sum("model")

        direction = xr.full_like(rising, NO_CHANGE)
        for code, holds in (  # a later one overrules an earlier
            (SOME_RISE, rising > 0),
            (SOME_FALL, falling > 0),
            (ALL_RISE, rising == len(self.runs)),
            (ALL_FALL, falling == len(self.runs)),
            (DISAGREE, (rising > 0) & (falling > 0)),
        ):
            direction = direction.where(~holds, code)
        return direction.where(change.notnull().all("model")).drop_sel(period=self.first_period.label)

    def over_region(self, array: xr.DataArray) -> xr.DataArray:
        return self.runs[0].over_region(array)

    def _period_means(self, variables: list[str]) -> xr.DataArray:
        means = []
        for run, variable in zip(self.runs, variables, strict=True):
            means.append(
                run.over_periods(run.of_focus(variable), self.periods).sel(scenario=list(self.periods))
            )
        models = pd.Index(self.names, name="model")
        return xr.concat(means, models, join="override", coords="minimal", compat="override")


def _shared_periods(runs: list[Summary]) -> dict[str, list[Period]]:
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
