"""Describe the variables, axes and chunks of a run's stores."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lmm.core.days import TIME_UNITS, Days
from lmm.core.places import Places
from lmm.core.windows import even_share
from lmm.metrics.alternatives import THRESHOLD_FACTORS, Alternative
from lmm.metrics.seasonality import MOST_SEASONS
from lmm.models.base import Model
from lmm.storage.variables import DAILY, Variable, alternative_variables, variables_of
from lmm.weather.units import MAIN_QUANTITIES

_MEMBER_YEARS_IN_A_CHUNK = 500
_MOST_YEARS_IN_A_CHUNK = 50
_NUMBERED = {"year": "calendar year", "month": "month of the year", "season_number": "first or second season"}

# These come last among a variable's axes. They are read one label at a time, so a chunk has one label.
SEPARATE_AXES = ("alternative", "threshold_factor")

Coordinate = tuple[str, Any, dict[str, Any]]  # dimension, values, attributes


class Member(NamedTuple):
    name: str
    temperature_model: str
    precipitation_model: str


@dataclass(frozen=True, eq=False)
class Layout:
    model: Model
    alternatives: tuple[Alternative, ...]
    scenarios: tuple[str, ...]
    members: tuple[Member, ...]
    daily_members: tuple[Member, ...]
    daily_digits: int | None  # the significant digits to which daily values are rounded
    has_bands: bool
    has_alternatives_months: bool  # for every year, which is large
    days: Days
    seasons: tuple[str, ...]
    periods: tuple[str, ...]
    places: Places
    tile_shape: tuple[int, int]
    slab_days: int

    @cached_property
    def variables(self) -> dict[str, Variable]:
        variables = [
            *variables_of(self.model, self.has_bands),
            *alternative_variables(bool(self.alternatives), self.has_alternatives_months),
        ]
        return {variable.name: variable for variable in variables}

    @property
    def models(self) -> list[Model]:
        """Return the malaria models, with the main model first."""
        return [self.model, *(alternative.model for alternative in self.alternatives)]

    @property
    def cell_days_a_second(self) -> float:
        return 1 / sum(1 / model.cell_days_a_second for model in self.models)

    @cached_property
    def labels(self) -> dict[str, list[Any]]:
        """Return the labels along each axis, except time and the spatial axes."""
        return {
            "scenario": list(self.scenarios),
            "member": [member.name for member in self.members],
            "temperature_input": list(dict.fromkeys(member.temperature_model for member in self.members)),
            "precipitation_input": list(dict.fromkeys(member.precipitation_model for member in self.members)),
            "year": list(self.days.years),
            "month": list(range(1, 13)),
            "season": list(self.seasons),
            "season_number": list(range(1, MOST_SEASONS + 1)),
            "period": list(self.periods),
            "alternative": [alternative.label for alternative in self.alternatives],
            "threshold_factor": list(THRESHOLD_FACTORS),
        }

    def positions(self, **labels: Any) -> dict[str, Any]:
        """Return a label's position along each named axis. A list of labels gives a list of positions."""
        positions: dict[str, int | list[int]] = {}
        for axis, wanted in labels.items():
            position_of = self.labels[axis].index
            positions[axis] = (
                list(map(position_of, wanted)) if isinstance(wanted, list) else position_of(wanted)
            )
        return positions

    @cached_property
    def years_in_a_chunk(self) -> int:
        most = min(max(_MEMBER_YEARS_IN_A_CHUNK // len(self.members), 1), _MOST_YEARS_IN_A_CHUNK)
        return even_share(len(self.days.years), most)

    @property
    def year_chunks(self) -> int:
        return math.ceil(len(self.days.years) / self.years_in_a_chunk)

    @property
    def tiles(self) -> list[tuple[int, int]]:
        rows, columns = (
            math.ceil(n / size) for n, size in zip(self.places.shape, self.tile_shape, strict=True)
        )
        return list(itertools.product(range(rows), range(columns)))

    def cells_of(self, tile: tuple[int, int]) -> tuple[slice, slice]:
        rows, columns = (
            slice(index * size, (index + 1) * size) for index, size in zip(tile, self.tile_shape, strict=True)
        )
        return rows, columns

    def members_in(self, store: str) -> tuple[Member, ...]:
        return self.daily_members if store == DAILY else self.members

    def dims(self, variable: Variable) -> tuple[str, ...]:
        return ("scenario", *variable.axes, *self.places.dims)

    def shape(self, variable: Variable) -> tuple[int, ...]:
        lengths = {axis: len(labels) for axis, labels in self.labels.items()}
        lengths |= {"member": len(self.members_in(variable.store)), "time": len(self.days)}
        space = self.places.shape[: len(self.places.dims)]
        return (len(self.scenarios), *(lengths[axis] for axis in variable.axes), *space)

    def chunks(self, variable: Variable) -> tuple[int, ...]:
        lengths = (
            {"member": 1, "time": self.slab_days}
            if "time" in variable.axes
            else {"year": self.years_in_a_chunk, **dict.fromkeys(SEPARATE_AXES, 1)}
        )
        sizes = zip(variable.axes, self.shape(variable)[1:], strict=False)
        inner = (max(lengths.get(axis, size), 1) for axis, size in sizes)
        return (1, *inner, *self.tile_shape[: len(self.places.dims)])

    def chunk_counts(self, variable: Variable) -> tuple[int, ...]:
        """Return the number of chunks along each of a variable's dimensions."""
        sizes = zip(self.shape(variable), self.chunks(variable), strict=True)
        return tuple(math.ceil(size / chunk) for size, chunk in sizes)

    @cached_property
    def chunk_positions(self) -> dict[str, list[str]]:
        """Return, by variable, the part of each chunk's key that lies between the scenario and the tile."""
        positions = {}
        for name, variable in self.variables.items():
            counts = self.chunk_counts(variable)[1 : len(variable.axes) + 1]
            numbers = [[f".{number}" for number in range(count)] for count in counts]
            positions[name] = list(map("".join, itertools.product(*numbers)))
        return positions

    def digits_of(self, variable: Variable) -> int | None:
        return self.daily_digits if "time" in variable.axes else None

    def uncompressed_bytes(self) -> int:
        return sum(4 * math.prod(self.shape(variable)) for variable in self.variables.values())

    def coordinates(self, store: str) -> dict[str, Coordinate]:
        """Return the coordinates of all dimensions. A store uses only some of them."""
        places, members = self.places, self.members_in(store)
        time = {"standard_name": "time", "axis": "T", "units": TIME_UNITS, "calendar": self.days.calendar}
        lat = {"standard_name": "latitude", "units": "degrees_north"}
        lon = {"standard_name": "longitude", "units": "degrees_east"}
        coordinates = {
            "scenario": _labels("scenario", self.scenarios, "climate scenario"),
            "member": _labels("member", [member.name for member in members], "ensemble member"),
            "temperature_model": _labels(
                "member", [member.temperature_model for member in members], "source of the temperature"
            ),
            "precipitation_model": _labels(
                "member", [member.precipitation_model for member in members], "source of the precipitation"
            ),
            "time": ("time", np.arange(self.days.start, self.days.stop, dtype=np.int32), time),
            **{
                axis: (axis, np.array(self.labels[axis], np.int32), {"long_name": name})
                for axis, name in _NUMBERED.items()
            },
            **{
                f"{quantity}_input": _labels(
                    f"{quantity}_input", self.labels[f"{quantity}_input"], f"source of the {quantity}"
                )
                for quantity in MAIN_QUANTITIES
            },
            "season": _labels("season", self.seasons, "part of the year"),
            "period": _labels("period", self.periods, "first and last year, both included"),
            "alternative": _labels("alternative", self.labels["alternative"], "other malaria model"),
            "threshold_factor": (
                "threshold_factor",
                np.array(THRESHOLD_FACTORS),
                {"long_name": "multiple of the run's threshold", "units": "1"},
            ),
        }
        if places.sites is None:
            grid = {
                "lat": ("lat", places.lat, lat | {"axis": "Y"}),
                "lon": ("lon", places.lon, lon | {"axis": "X"}),
            }
            return coordinates | grid
        coordinates["site"] = ("site", places.sites, {"long_name": "site", "cf_role": "timeseries_id"})
        return coordinates | {"lat": ("site", places.lat, lat), "lon": ("site", places.lon, lon)}


def _labels(dimension: str, labels: Any, long_name: str) -> Coordinate:
    return dimension, np.array(labels, str), {"long_name": long_name}
