"""Run a model with many sets of parameters on the cached weather, and average it over the observed places."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse

from lmm.core.days import Days
from lmm.core.periods import Period, mean_of_known
from lmm.core.windows import split
from lmm.evaluation.observed.pairing import Paired
from lmm.evaluation.skill.baselines import BASELINES, TEMPERATURE, Normals
from lmm.evaluation.skill.shared_weather import MonthlyWeather, compared_years
from lmm.metrics.months import year_of
from lmm.models.base import Model, Setting, Weather
from lmm.models.parameter_effects import Settings
from lmm.models.vectri import SPIN_UP_YEARS
from lmm.pipeline.adjust.adjustment import fill_cache, until_undamaged
from lmm.pipeline.clusters.workers import Workers
from lmm.pipeline.progress import Progress
from lmm.pipeline.publish.one_at_a_time import Subject
from lmm.pipeline.simulate.tile_weather import TileWeather, WeatherReader
from lmm.storage.cache import DamagedPieceError

_SECONDS_IN_A_TASK = 2


@dataclass(frozen=True, eq=False)
class _Task:
    model: Model
    sets: dict[int, Settings]  # by row of the result
    weather: TileWeather
    years: range  # the years to average
    cells: np.ndarray  # the tile's cells that belong to an observed place
    places: np.ndarray  # the places that contain any of those cells
    weights: scipy.sparse.csr_array  # (those places, those cells)
    has_year: np.ndarray  # (year, those places)


class _Sums(NamedTuple):
    rows: list[int]
    places: np.ndarray
    totals: np.ndarray  # (row, place), like the weights
    weights: np.ndarray


class Means(NamedTuple):
    outputs: np.ndarray  # (set, place)
    baselines: dict[str, np.ndarray]  # (place,); only temperature, if the model takes no rain
    weather: MonthlyWeather

    def at(self, is_kept: np.ndarray) -> "Means":
        baselines = {name: values[is_kept] for name, values in self.baselines.items()}
        return Means(
            self.outputs[:, is_kept],
            baselines,
            MonthlyWeather(*(array[:, is_kept] for array in self.weather)),
        )


class ParameterRuns:
    def __init__(self, subject: Subject, paired: Paired) -> None:
        self._subject, self._paired = subject, paired
        days = subject.plan.scenario(subject.scenario).days
        # Start a year before the observations, to remove the effect of the initial state.
        self._days = days & Days.of_years(days.calendar, paired.period.first - 1, paired.period.last)

    @property
    def cell_days(self) -> int:
        """Return the number of cell-days simulated for one parameter set."""
        model = self._subject.plan.layout.model
        return len(np.unique(self._paired.places.weights.indices)) * (
            len(self._days) + SPIN_UP_YEARS * model.spin_up_days
        )

    def means(self, sets: list[Settings], stage: str, workers: Workers, progress: Progress) -> Means:
        tasks, outcomes = self._tasks(sets), list[_Sums | DamagedPieceError]()

        def work() -> list[_Sums | DamagedPieceError]:
            outcomes[:] = workers.run(stage, _sums_or_damage, tasks, progress)
            return outcomes

        until_undamaged(work, lambda: fill_cache(self._subject.narrowed(), workers, progress))
        weather_rows = len(BASELINES) + 2 * 12 * len(compared_years(self._paired.period))
        totals, weights = np.zeros((2, len(sets) + weather_rows, len(self._paired.means)))
        done = [outcome for outcome in outcomes if isinstance(outcome, _Sums)]
        for sums in sorted(done, key=lambda part: (part.rows, part.places.tolist(), part.totals.sum())):
            at = np.ix_(np.array(sums.rows), sums.places)
            totals[at] += sums.totals
            weights[at] += sums.weights
        means = totals / np.where(weights > 0, weights, np.nan)
        outputs, by_baseline, monthly = np.split(means, [len(sets), len(sets) + len(BASELINES)])
        has_rain = "pr" in self._subject.plan.layout.model.inputs
        baselines = (
            dict(zip(BASELINES, by_baseline, strict=True)) if has_rain else {TEMPERATURE: by_baseline[0]}
        )
        return Means(np.maximum(outputs, 0), baselines, MonthlyWeather(*np.split(monthly, 2)))

    def _tasks(self, sets: list[Settings]) -> list[_Task]:
        layout, paired, tasks = self._subject.plan.layout, self._paired, []
        numbers = np.arange(layout.places.size).reshape(layout.places.shape)
        for tile in layout.tiles:
            weights = paired.places.weights[:, numbers[layout.cells_of(tile)].ravel()]
            places, cells = (np.unique(indices) for indices in weights.nonzero())
            if not cells.size:
                continue
            weather = replace(self._subject.weather(*layout.cells_of(tile)), days=self._days)
            task = _Task(
                layout.model,
                {},
                weather,
                paired.period.year_range,
                cells,
                places,
                weights[places][:, cells],
                paired.has_year[:, places],
            )
            sets_per_task = (
                _SECONDS_IN_A_TASK * layout.model.cell_days_a_second / (len(cells) * len(self._days))
            )
            for rows in split(range(len(sets)), max(int(sets_per_task), 1)):
                tasks.append(replace(task, sets={row: sets[row] for row in rows}))
        return tasks


def _sums_or_damage(task: _Task) -> _Sums | DamagedPieceError:
    """Return the weighted sums for each place, or the error if the cache is damaged.

    The rows with negative numbers describe the weather.
    """
    days, reader = task.weather.days, WeatherReader(task.weather)
    years: dict[int, Weather] = {}
    try:
        for year in days.years:
            weather = reader.read((days & Days.of_years(days.calendar, year, year)).numbers)
            years[year] = {
                name: np.ascontiguousarray(weather[name][..., task.cells]) for name in task.model.inputs
            }
    except DamagedPieceError as error:
        task.weather.discard_damaged()
        return error
    yearly = [_yearly_outputs(task, changes, years) for changes in task.sets.values()]
    rows, monthly = list(task.sets), np.empty((0, len(task.cells)))
    if 0 in rows:  # once for each tile
        baselines, monthly = _weather_of(task, years)
        yearly += baselines
        rows += range(-len(baselines) - len(monthly), 0)

    def sums_by_place(by_year: np.ndarray, by_month: np.ndarray) -> np.ndarray:
        over_years = [((task.weights @ values.T).T * task.has_year).sum(axis=0) for values in by_year]
        return np.vstack([*over_years, (task.weights @ by_month.T).T])

    totals = sums_by_place(np.nan_to_num(yearly), np.nan_to_num(monthly))
    weights = sums_by_place(np.isfinite(yearly).astype(float), np.isfinite(monthly).astype(float))
    return _Sums(rows, task.places, totals, weights)


def _weather_of(task: _Task, years: dict[int, Weather]) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the baselines as (year, cell), and the rows of `MonthlyWeather` as (month, cell)."""
    yearly = np.full((2, len(task.years), len(task.cells)), np.nan)
    monthly = np.full((2, len(task.years), 12, len(task.cells)), np.nan)
    for position, name in enumerate(("tas", "pr")):
        for row, year in enumerate(task.years if name in task.model.inputs else ()):
            daily, months = years[year][name][0].astype(float), year_of(task.weather.days.calendar, year)
            yearly[position, row] = daily.mean(axis=0)
            monthly[position, row] = [daily[months.month_of_day == month].mean(axis=0) for month in range(12)]
    mara = np.broadcast_to(Normals(*mean_of_known(monthly, axis=1)).mara_index(), yearly.shape[1:])
    is_compared = np.isin(task.years, compared_years(Period(task.years[0], task.years[-1])))
    return [*yearly, mara], monthly[:, is_compared].reshape(-1, len(task.cells))


def _yearly_outputs(task: _Task, changes: Settings, years: dict[int, Weather]) -> np.ndarray:
    """Return the mean output, with axes (year, cell). A year with a gap is NaN, as in a run."""
    model = task.model
    if changes:
        model = model.configured(model.preset, model.parameters.model_dump() | changes).for_inputs(
            model.inputs
        )
    fields = {name: values[task.cells] for name, values in task.weather.fields.items()}
    simulation = model.start(Setting(np.zeros((1, 2), int), task.weather.days, fields))
    if model.spin_up_days:
        first_years = list(years.values())[:2]
        joined = {
            name: np.concatenate([weather_of_year[name] for weather_of_year in first_years], axis=1)
            for name in model.inputs
        }
        simulation.spin_up({name: values[:, : model.spin_up_days] for name, values in joined.items()})
    local = model.outputs.index(model.local)
    means = {year: simulation.advance(weather)[local, 0].mean(axis=0) for year, weather in years.items()}
    return np.array([means[year] for year in task.years], float)
