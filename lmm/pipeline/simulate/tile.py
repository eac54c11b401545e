"""One simulation task: all members of one scenario on one tile, slab by slab, into its own chunks."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from lmm.core.windows import overlap, split
from lmm.metrics.ensemble_pass import Ensemble
from lmm.metrics.yearly import SummarySettings
from lmm.models.base import Setting
from lmm.pipeline.plan.planning import ScenarioPlan
from lmm.pipeline.simulate.tile_weather import TileWeather, WeatherReader
from lmm.storage.cache import DamagedPieceError
from lmm.storage.layout import Member
from lmm.storage.location import Location
from lmm.storage.stores import TileWriter
from lmm.storage.variables import Variable

_VALUES_IN_A_STEP = (
    600_000  # over all members; so that the passes over them find them in the processor's cache
)


class Receipt(TypedDict):
    """Written last, so a task that has one is done."""

    highest: dict[str, float | None]  # of each input, for the checks that need all tiles
    bytes_written: int


@dataclass(frozen=True, eq=False)
class TileTask:
    scenario: ScenarioPlan
    weather: TileWeather
    main: Member | None
    settings: SummarySettings
    writer: TileWriter
    receipt: Location


def simulate_tile(task: TileTask) -> Receipt | DamagedPieceError:
    """Damage to the cache is returned, once the damaged pieces are gone: extracting again will mend it."""
    try:
        receipt = _Simulation(task).run()
    except DamagedPieceError as error:
        task.weather.discard_damaged()
        return error
    task.receipt.write_json(receipt)
    return receipt


class _Simulation:
    """Chunks follow the run's axes, and stay NaN where this scenario lacks a member, day or period."""

    def __init__(self, task: TileTask) -> None:
        self._task, self._layout = task, task.writer.layout
        layout, scenario, weather = self._layout, task.scenario, task.weather
        main = scenario.members.index(task.main) if task.main else None
        setting = Setting(weather.pairs(scenario.members), scenario.days, weather.fields)
        self._ensemble = Ensemble(layout.model, setting, main, task.settings, scenario.periods)
        self._reader, self._bytes_written = WeatherReader(weather), 0
        ours = {
            "member": [member.name for member in scenario.members],
            "temperature_input": list(weather.temperature),
            "precipitation_input": list(weather.precipitation),
            "period": [period.label for period in scenario.periods],
        }
        self._positions = {
            axis: [layout.labels[axis].index(name) for name in names] for axis, names in ours.items()
        }
        self._yearly = [variable for variable in layout.variables.values() if "year" in variable.axes]
        self._years: dict[str, np.ndarray] = {}
        self._year_chunk = 0

    def run(self) -> Receipt:
        layout, days = self._layout, self._task.scenario.days.numbers
        if layout.model.spin_up_days:
            self._ensemble.spin_up(WeatherReader(self._task.weather).read(days[: layout.model.spin_up_days]))
        daily = {
            each: self._blank(each, len(layout.daily_members))
            for each in layout.variables
            if "time" in layout.variables[each].axes
        }
        for number, slab in enumerate(split(layout.days.numbers, layout.slab_days, layout.days.start)):
            self._fill(daily, slab, overlap(slab, days))
            chunks: list[tuple[Variable, tuple[int, ...], np.ndarray]] = []
            for name, values in daily.items():
                if "member" in (variable := layout.variables[name]).axes:
                    chunks += [(variable, (row, number), own[np.newaxis]) for row, own in enumerate(values)]
                else:
                    chunks.append((variable, (number,), values))
            self._write(chunks)
        self._write_years_before(layout.year_chunks)
        self._write_periods()
        highest = {str(id): coverage.highest for id, coverage in self._reader.coverage.items()}
        return Receipt(highest=highest, bytes_written=self._bytes_written)

    def _fill(self, daily: dict[str, np.ndarray], slab: range, days: range) -> None:
        layout, members = self._layout, self._task.scenario.members
        if len(days) < layout.slab_days:
            for values in daily.values():
                values.fill(np.nan)
        rows = [
            (row, members.index(member))
            for row, member in enumerate(layout.daily_members)
            if member in members
        ]
        weather = self._reader.read(days) if days else {}
        for step in split(
            days, max(_VALUES_IN_A_STEP // (len(members) * self._task.weather.places.size), 30), days.start
        ):
            own, target = (
                slice(step.start - origin, step.stop - origin) for origin in (days.start, slab.start)
            )
            results = self._ensemble.advance({name: values[:, own] for name, values in weather.items()})
            for name, values in daily.items():
                if "member" not in layout.variables[name].axes:
                    values[target] = results[name]
                    continue
                for row, member in rows:
                    values[row, target] = results[name][member]
            for year, yearly in self._ensemble.ended_years():
                self._keep(year, yearly)

    def _keep(self, year: int, results: dict[str, np.ndarray]) -> None:
        chunk, position = divmod(year - self._layout.days.years[0], self._layout.years_in_a_chunk)
        self._write_years_before(chunk)
        self._years = self._years or {each.name: self._blank(each.name) for each in self._yearly}
        for variable in self._yearly:
            first = variable.axes[0]
            self._years[variable.name][
                (position,) if first == "year" else (self._positions[first], position)
            ] = results[variable.name]

    def _write_years_before(self, chunk: int) -> None:
        for number in range(self._year_chunk, chunk):
            years, self._years, self._year_chunk = self._years, {}, number + 1
            self._write(
                [
                    (
                        each,
                        tuple(number * (axis == "year") for axis in each.axes),
                        years[each.name] if years else self._blank(each.name),
                    )
                    for each in self._yearly
                ]
            )

    def _write_periods(self) -> None:
        results, chunks = self._ensemble.by_period(), []
        for variable in self._layout.variables.values():
            if "period" in variable.axes and self._layout.periods:
                values, leading = (
                    self._blank(variable.name),
                    variable.axes[: variable.axes.index("period") + 1],
                )
                if results:
                    values[np.ix_(*map(self._positions.__getitem__, leading))] = np.moveaxis(
                        results[variable.name], 0, len(leading) - 1
                    )
                chunks.append((variable, (0,) * len(variable.axes), values))
        self._write(chunks)

    def _blank(self, name: str, members: int | None = None) -> np.ndarray:
        variable = self._layout.variables[name]
        sizes = zip(variable.axes, self._layout.chunks(variable)[1:], strict=False)
        shape = [members if axis == "member" and members is not None else size for axis, size in sizes]
        return np.full((*shape, self._task.weather.places.size), np.nan, np.float32)

    def _write(self, chunks: list[tuple[Variable, tuple[int, ...], np.ndarray]]) -> None:
        shape = self._task.weather.places.shape
        self._bytes_written += self._task.writer.write(
            [
                (variable, index, values.reshape(*values.shape[:-1], *shape))
                for variable, index, values in chunks
            ]
        )
