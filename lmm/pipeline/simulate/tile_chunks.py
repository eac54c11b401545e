"""Gather a task's results into whole chunks, and write each when it is full.

Chunks follow the run's axes, and stay NaN where this scenario lacks a member, day or period.
"""

import itertools
import math

import numpy as np

from lmm.metrics.ensemble_pass import Results
from lmm.pipeline.plan.planning import ScenarioPlan
from lmm.pipeline.simulate.tile_weather import TileWeather
from lmm.storage.layout import SEPARATE_AXES
from lmm.storage.stores import Chunk, TileWriter, WrittenChunk
from lmm.storage.transfers import Outbox
from lmm.storage.variables import Variable


class TileChunks:
    """Creates and writes a tile's daily, yearly and period chunks. The last axis of the values is cells."""

    def __init__(
        self, writer: TileWriter, scenario: ScenarioPlan, weather: TileWeather, outbox: Outbox
    ) -> None:
        self.layout, self.scenario = writer.layout, scenario
        self.written: list[WrittenChunk] = []
        self._writer, self._places, self._outbox = writer, weather.places, outbox
        # Where the scenario's members, inputs and periods lie along the run's axes.
        self.positions = self.layout.positions(
            member=[member.name for member in scenario.members],
            temperature_input=list(weather.temperature),
            precipitation_input=list(weather.precipitation),
            period=[period.label for period in scenario.periods],
        )

    def variables_along(self, axis: str) -> list[Variable]:
        return [variable for variable in self.layout.variables.values() if axis in variable.axes]

    def blank(self, variable: Variable) -> np.ndarray:
        sizes = list(self.layout.chunks(variable)[1 : len(variable.axes) + 1])
        if variable.axes[-1] in SEPARATE_AXES:
            sizes[-1] = len(self.layout.labels[variable.axes[-1]])
        return np.full((*sizes, self._places.size), np.nan, np.float32)

    def chunk(self, variable: Variable, values: np.ndarray, **numbers: int) -> Chunk:
        """Return a chunk. `numbers` give its position along the axes that have more than one chunk."""
        position = tuple(numbers.get(axis, 0) for axis in variable.axes)
        return Chunk(variable, position, values.reshape(*values.shape[:-1], *self._places.shape))

    def chunks(self, variable: Variable, values: np.ndarray, **numbers: int) -> list[Chunk]:
        """Return the chunks of a `blank` array, which has several if its last axis is a separate one."""
        last_axis = variable.axes[-1]
        if last_axis not in SEPARATE_AXES:
            return [self.chunk(variable, values, **numbers)]
        return [
            self.chunk(variable, values[..., index : index + 1, :], **numbers, **{last_axis: index})
            for index in range(values.shape[-2])
        ]

    def write(self, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            self.written.append(self._writer.write(chunk, self._outbox))


class DailyChunks:
    """Collects one slab of days at a time, and reuses its arrays for the next. Days must come in order."""

    def __init__(self, tile: TileChunks) -> None:
        self._tile, layout = tile, tile.layout
        self._number = 0  # of the slab that is being filled
        self._filled = 0  # the day of that slab up to which the arrays are filled
        self._of_ensemble: dict[str, np.ndarray] = {}
        self._of_members: dict[str, list[np.ndarray]] = {}  # one array for each member with daily output
        self._rows = {}  # maps a member's position in the store to its position in the results
        for stored, member in enumerate(layout.daily_members):
            if member in tile.scenario.members:
                self._rows[stored] = tile.scenario.members.index(member)
        for variable in tile.variables_along("time"):
            if "member" in variable.axes:
                self._of_members[variable.name] = [tile.blank(variable) for _ in layout.daily_members]
            else:
                self._of_ensemble[variable.name] = tile.blank(variable)

    def put(self, days: range, results: Results) -> None:
        """Add the results of some days, which must all lie in one slab."""
        layout = self._tile.layout
        number, first = divmod(days.start - layout.days.start, layout.slab_days)
        self._write_up_to(number)
        self._filled = first + len(days)
        for name, values in self._of_ensemble.items():
            values[first : self._filled] = results[name]
        for name, arrays in self._of_members.items():
            for stored, running in self._rows.items():
                arrays[stored][0, first : self._filled] = results[name][running]

    def finish(self) -> None:
        layout = self._tile.layout
        self._write_up_to(math.ceil(len(layout.days) / layout.slab_days))

    def _write_up_to(self, number: int) -> None:
        while self._number < number:
            for values in itertools.chain(self._of_ensemble.values(), *self._of_members.values()):
                values[..., self._filled :, :] = np.nan
            self._write(self._number)
            self._number, self._filled = self._number + 1, 0

    def _write(self, slab_number: int) -> None:
        tile, variables = self._tile, self._tile.layout.variables
        chunks = []
        for name, values in self._of_ensemble.items():
            chunks.append(tile.chunk(variables[name], values, time=slab_number))
        for name, arrays in self._of_members.items():
            for member_number, values in enumerate(arrays):
                chunks.append(tile.chunk(variables[name], values, member=member_number, time=slab_number))
        tile.write(chunks)


class YearlyChunks:
    """Collects yearly results, one chunk of years at a time. Years must come in order."""

    def __init__(self, tile: TileChunks) -> None:
        self._tile, self._variables = tile, tile.variables_along("year")
        self._number = 0  # of the chunk that is being filled
        self._values = {variable.name: tile.blank(variable) for variable in self._variables}

    def put(self, year: int, results: Results) -> None:
        layout = self._tile.layout
        number, year_of_chunk = divmod(year - layout.days.years[0], layout.years_in_a_chunk)
        self._write_up_to(number)
        for variable in self._variables:
            values, first_axis = self._values[variable.name], variable.axes[0]
            if first_axis == "year":
                values[year_of_chunk] = results[variable.name]
            else:
                values[self._tile.positions[first_axis], year_of_chunk] = results[variable.name]

    def finish(self) -> None:
        self._write_up_to(self._tile.layout.year_chunks)

    def _write_up_to(self, number: int) -> None:
        while self._number < number:
            chunks = []
            for variable in self._variables:
                chunks += self._tile.chunks(variable, self._values[variable.name], year=self._number)
            self._tile.write(chunks)
            for values in self._values.values():
                values.fill(np.nan)
            self._number += 1


def write_periods(tile: TileChunks, results: Results) -> None:
    """Write the variables that have a period axis.

    The arrays in `results` have the scenario's periods as their first axis. It is empty if there are none.
    """
    if not tile.layout.periods:
        return
    chunks = []
    for variable in tile.variables_along("period"):
        values = tile.blank(variable)
        if results:
            period_axis = variable.axes.index("period")
            positions = [tile.positions[axis] for axis in variable.axes[: period_axis + 1]]
            values[np.ix_(*positions)] = np.moveaxis(results[variable.name], 0, period_axis)
        chunks += tile.chunks(variable, values)
    tile.write(chunks)
