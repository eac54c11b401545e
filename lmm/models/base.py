"""The interface that every malaria model implements, and the inputs that it receives."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Set
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from lmm.core.days import Days
from lmm.core.errors import InputError, explain, suggest

# Arrays are float32 (climate model, day, cell), with NaN where data are missing. "tas" is in °C, "pr" is in
# mm a day, and "dtr" is the diurnal temperature range.
Weather = Mapping[str, np.ndarray]

MASKED_DAYS_AFTER_GAP = 30

# Hartgers, appendix B. These describe the parasite, so they apply to every model that has them.
SPOROGONY_RANGES: dict[str, tuple[Any, ...]] = {
    "sporogonic_threshold": (9, 18),
    "sporogonic_degree_days": (111, 200),
}


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false.")
    return value


Number = Annotated[float, BeforeValidator(_not_boolean)]
Count = Annotated[int, BeforeValidator(_not_boolean)]


class Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Output(NamedTuple):
    """One output variable of a model.

    `kept` is the finest time step at which a job stores it. The coarser time steps are then stored too.
    """

    name: str
    symbol: str
    long_name: str
    units: str
    kept: Literal["daily", "monthly", "yearly"] | None = None


class Species(NamedTuple):
    """The species that a model's parameters describe."""

    parasite: str
    vector: str


NOT_STATED = "not stated"
FALCIPARUM_IN_GAMBIAE = Species("Plasmodium falciparum", "Anopheles gambiae")


class Setting(NamedTuple):
    """The ensemble members, days and cells of one simulation.

    Each row of `pairs` is one member: the index of its temperature input and the index of its rain input.
    """

    pairs: np.ndarray
    days: Days
    fields: Mapping[str, np.ndarray]  # for each cell: "lat" and "lon" (may be NaN), and `Model.field_names`

    @property
    def cells(self) -> int:
        return len(self.fields["lat"])


class Simulation(ABC):
    """The state of a running model, for some ensemble members and cells."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.pairs = setting, np.ascontiguousarray(setting.pairs, np.int64)

    def advance(self, weather: Weather) -> np.ndarray:
        """Simulate the next days, update the state, and return float32 (output, member, day, cell)."""
        return self._advance(self._checked(weather))

    def advance_one(self, weather: Weather, output: int) -> np.ndarray:
        """Simulate the next days, and return one output. A model may then omit the work for the others."""
        return self.advance(weather)[output]

    def _checked(self, weather: Weather) -> Weather:
        days, counts = weather["tas"].shape[1], self.pairs.max(axis=0) + 1
        for name, values in weather.items():
            # The kernels do not check their bounds.
            if values.shape[:3] != (counts[int(name == "pr")], days, self.setting.cells):
                raise ValueError(f"{name} of shape {values.shape} does not fit")
        return {name: np.ascontiguousarray(values, np.float32) for name, values in weather.items()}

    def spin_up(self, weather: Weather) -> None:  # noqa: B027  (most models need none)
        """Spin up the state on the first `spin_up_days` of weather. Call this before `advance`."""

    def _results(self, outputs: int, weather: Weather) -> np.ndarray:
        return np.empty((outputs, len(self.pairs), *weather["tas"].shape[1:3]), np.float32)

    @abstractmethod
    def _advance(self, weather: Weather) -> np.ndarray: ...


class Model(ABC):
    """A malaria model with validated parameters."""

    name: str
    citations: tuple[str, ...]
    species: Species
    schema: ClassVar[type[Parameters]]
    presets: ClassVar[tuple[str, ...]] = ()  # the first is the default
    threshold: float  # a day is in season when the main output's trailing mean exceeds this
    cell_days_a_second: ClassVar[float]  # on one core, from `make bench`
    spin_up_days: int = 0
    takes_hours: ClassVar[bool] = False
    field_names: ClassVar[tuple[str, ...]] = ()  # parameters that may be rasters
    local_eir_name: ClassVar[str | None] = None  # the name of the output that holds the local EIR, if any
    sensitivity_ranges: ClassVar[dict[str, tuple[Any, ...]]] = {}  # as published, if any
    fitting_ranges: ClassVar[dict[str, tuple[Any, ...]]] = {}  # the same, for `lmm calibrate`
    fitted_by_default: ClassVar[tuple[str, ...]] = ()

    outputs: tuple[Output, ...]  # the first is the main one
    inputs: frozenset[str] = frozenset({"tas", "pr"})
    caveats: tuple[str, ...] = ()
    needs_latitude = False
    parameters: Any
    # For a model that runs a function: digests of all that defines it, and of only its results on a sample.
    function_digest: str | None = None
    behaviour_digest: str | None = None

    def __init__(self, preset: str | None, parameters: Mapping[str, Any], prefix: str = "") -> None:
        """Validate the preset and the parameters. Error messages put `prefix` before a parameter's name."""
        self.preset = next(iter(self.presets), None) if preset is None else preset
        if preset is not None and preset not in self.presets:
            fix = f"{self.name} has no presets. Remove the preset."
            if self.presets:
                fix = suggest(str(preset), self.presets)
            raise InputError(f"Unknown preset '{preset}'. {fix}")
        try:
            self.parameters = self.schema.model_validate(parameters)
        except ValidationError as error:
            raise explain(error, self.schema, prefix) from None

    @classmethod
    def configured(cls, preset: str | None, parameters: Mapping[str, Any], prefix: str = "") -> "Model":
        """Return the model with these settings. A `ModelDefinition` has the same method."""
        return cls(preset, parameters, prefix)

    @property
    def main(self) -> Output:
        return self.outputs[0]

    @property
    def local(self) -> Output:
        """The main output without any imported transmission. Seasons and findings are based on it."""
        name = self.local_eir_name or self.main.name
        return next(output for output in self.outputs if output.name == name)

    def has_scale_of(self, other: "Model") -> bool:
        """Return whether a threshold that suits the other model's output also suits this one's."""
        return self.name == other.name

    def default_alternatives(self) -> list[dict[str, Any]]:
        """Return the `alternatives` to run when the configuration does not list any."""
        return []

    def settings(self) -> dict[str, Any]:
        """Return the preset and every parameter, including the defaults."""
        return {"preset": self.preset, "parameters": self.parameters.model_dump()}

    def attributes(self) -> dict[str, str]:
        """Return the settings and caveats as strings, which NetCDF and zarr attributes can hold."""
        attributes = {**self.settings(), "caveats": " ".join(self.caveats) or None}
        return {
            name: value if isinstance(value, str) else json.dumps(value)
            for name, value in attributes.items()
            if value is not None
        }

    def for_inputs(self, offered: Set[str]) -> Self:
        """Return the model set up for the available inputs. Only a model with optional inputs changes."""
        return self

    @abstractmethod
    def start(self, setting: Setting) -> Simulation: ...

    def time_means(
        self, temperature: np.ndarray, rain: np.ndarray, changes: list[dict[str, Any]]
    ) -> np.ndarray:
        """Return the time mean of the main output in one cell, for each set of parameter changes.

        Only models that have `sensitivity_ranges` implement this.
        """
        raise NotImplementedError
