"""Collect a run's predictors: each malaria model, and the simple baselines."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from lmm.analysis.indicators import MEAN_OUTPUT
from lmm.analysis.malaria_model import MalariaModel
from lmm.analysis.period_means import YearlyValues
from lmm.analysis.run import Run
from lmm.analysis.timeline import Case
from lmm.core.periods import mean_of_known
from lmm.evaluation.observed.pairing import Paired
from lmm.evaluation.skill.baselines import BASELINE_TITLES, BASELINES, RAIN, TEMPERATURE, Normals
from lmm.evaluation.skill.scores import MOST_LAG
from lmm.evaluation.skill.shared_weather import MonthlyWeather, compared_years
from lmm.storage.results import load


class Predictor(NamedTuple):
    """A variable to compare with observations.

    Its arrays are lazy, or None if the run does not store them.
    """

    label: str
    title: str
    yearly: xr.DataArray | None  # (scenario, member, year, places)
    monthly: xr.DataArray | None  # (scenario, member or input, year, month, places)
    is_refit: bool = False


def predictors_of(run: Run, variable: str | None) -> Iterator[Predictor]:
    """Yield the stored predictors, the main model first. `variable` replaces its usual output."""
    mts, (main, *alternatives) = run.results.mts, run.models
    if variable in (None, main.variable_of(MEAN_OUTPUT)):
        yield _of_model(main)
    else:
        assert variable
        monthly = mts.get(variable.removesuffix("_mean") + "_monthly")
        for indicator in main.indicators:
            if main.variable_of(indicator) == variable:
                monthly = main.monthly(indicator)
        yield Predictor(_label(main), f"{main.title}'s {variable}", main.variables[variable], monthly)
    for model in alternatives:
        yield _of_model(model)
    for label, name in ((TEMPERATURE, "temperature"), (RAIN, "precipitation")):
        yield Predictor(label, BASELINE_TITLES[label], mts.get(f"{name}_mean"), mts.get(f"{name}_monthly"))


def _label(model: MalariaModel) -> str:
    return f"{model.label} (model)" if model.label in BASELINES else model.label


def _of_model(model: MalariaModel) -> Predictor:
    yearly = model.variables[model.variable_of(MEAN_OUTPUT)]
    return Predictor(_label(model), model.title, yearly, model.monthly(MEAN_OUTPUT), model.is_refit)


def member_means(values: YearlyValues, scenario: str, paired: Paired) -> np.ndarray:
    """Return the means over the compared years, with axes (member, place)."""
    case = Case(scenario, paired.period)
    if paired.is_dated:
        return paired.over_years(values.year_by_year(case).yearly)
    return paired.places.means(values.sample(case).means)


def weather_of(run: Run, scenario: str, paired: Paired) -> tuple[Normals, MonthlyWeather]:
    """Return each cell's normals, and some years of each place's weather, as the mean of the run's inputs."""
    period, normals, series = paired.period, [], []
    compared = np.array(compared_years(period)) - period.first
    for name in ("temperature_monthly", "precipitation_monthly"):
        of_cells = [np.full((12, run.places.size), np.nan)]
        of_places = [np.full((12 * len(compared), len(paired.means)), np.nan)]
        if name in run.results.mts:
            for of_input in run.results.mts[name].sel(scenario=scenario, year=slice(*period)):
                monthly = load(of_input).values.reshape(period.years, 12, -1)
                of_cells.append(mean_of_known(monthly, axis=0))
                of_places.append(paired.places.means(np.concatenate(monthly[compared])))
        normals.append(mean_of_known(np.array(of_cells), axis=0))
        series.append(mean_of_known(np.array(of_places), axis=0))
    return Normals(*normals), MonthlyWeather(*series)


def monthly_series(scenario: str, monthly: xr.DataArray, paired: Paired) -> np.ndarray:
    """Return the ensemble mean by (month, place), starting `MOST_LAG` months before the observations."""
    period, array = paired.period, monthly.sel(scenario=scenario)
    years = array.reindex(year=np.arange(period.first - 1, period.last + 1))
    members = []
    for at in range(years.shape[0]):  # a member that the scenario lacks is NaN
        values = load(years[at]).values.reshape((period.years + 1) * 12, -1)
        members.append(paired.places.means(values[12 - MOST_LAG :]))
    return mean_of_known(np.array(members, float), axis=0)
