"""What a malaria model offers, and what it is given."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Set
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from lmm.core.days import Days
from lmm.core.errors import InputError, explain, suggest

# float32 (climate model, day, cell), with NaN where data are missing. "tas" is in °C, "pr" in mm a day,
# and "dtr" is the day's range of temperature.
Weather = Mapping[str, np.ndarray]

MASKED_DAYS_AFTER_GAP = 30

# Hartgers, appendix B. These are the parasite's, so they serve every model that has them.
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
    """`kept` is how finely a job stores it. Each level includes the coarser ones."""

    name: str
    symbol: str
    long_name: str
    units: str
    kept: Literal["daily", "monthly", "yearly"] | None = None


class Setting(NamedTuple):
    """Each row of `pairs` is a member: the index of its temperature input and of its rain input."""

    pairs: np.ndarray
    days: Days
    fields: Mapping[str, np.ndarray]  # for each cell: "lat" and "lon", perhaps NaN, and the model's own

    @property
    def cells(self) -> int:
        return len(self.fields["lat"])


class Simulation(ABC):
    """A model's state for some members and cells."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.pairs = setting, np.ascontiguousarray(setting.pairs, np.int64)

    def advance(self, weather: Weather) -> np.ndarray:
        """Step through the next days, carrying the state. Gives float32 (output, member, day, cell)."""
        days, counts = weather["tas"].shape[1], self.pairs.max(axis=0) + 1
        for name, values in weather.items():
            # The kernels do not check their bounds.
            if values.shape[:3] != (counts[int(name == "pr")], days, self.setting.cells):
                raise ValueError(f"{name} of shape {values.shape} does not fit")
        return self._advance(
            {name: np.ascontiguousarray(values, np.float32) for name, values in weather.items()}
        )

    def spin_up(self, weather: Weather) -> None:  # noqa: B027  (most models need none)
        """Before the first step, with the first `spin_up_days`."""

    def _results(self, outputs: int, weather: Weather) -> np.ndarray:
        return np.empty((outputs, len(self.pairs), *weather["tas"].shape[1:3]), np.float32)

    @abstractmethod
    def _advance(self, weather: Weather) -> np.ndarray: ...


class Model(ABC):
    """A model with its parameters settled."""

    name: ClassVar[str]
    citations: ClassVar[tuple[str, ...]]
    schema: ClassVar[type[Parameters]]
    presets: ClassVar[tuple[str, ...]] = ()  # the first is the default
    threshold: ClassVar[float]  # of the main output, for a day to be in season
    cell_days_a_second: ClassVar[float]  # on one core, from `make bench`
    spin_up_days: ClassVar[int] = 0
    takes_hours: ClassVar[bool] = False
    field_names: ClassVar[tuple[str, ...]] = ()  # parameters that may be rasters
    annual_bites: ClassVar[str | None] = None  # the output that is an EIR free of artefacts, if any
    sensitivity_ranges: ClassVar[dict[str, tuple[Any, ...]]] = {}  # as published, if any
    fitting_ranges: ClassVar[dict[str, tuple[Any, ...]]] = {}  # the same, for `lmm calibrate`
    fitted_by_default: ClassVar[tuple[str, ...]] = ()

    outputs: tuple[Output, ...]  # the first is the main one
    inputs: frozenset[str] = frozenset({"tas", "pr"})
    caveats: tuple[str, ...] = ()
    needs_latitude = False
    parameters: Any

    def __init__(self, preset: str | None, parameters: Mapping[str, Any], prefix: str = "") -> None:
        """Errors put `prefix` before a parameter's name."""
        self.preset = next(iter(self.presets), None) if preset is None else preset
        if preset is not None and preset not in self.presets:
            mend = suggest(str(preset), self.presets) if self.presets else f"{self.name} has none; remove it."
            raise InputError(f"Unknown preset '{preset}'. {mend}")
        try:
            self.parameters = self.schema.model_validate(parameters)
        except ValidationError as error:
            raise explain(error, self.schema, prefix) from None

    @property
    def main(self) -> Output:
        return self.outputs[0]

    @property
    def local(self) -> Output:
        """The main output, less any transmission that the model brings in. Seasons and findings go by it."""
        return next(each for each in self.outputs if each.name == (self.annual_bites or self.main.name))

    def others_by_default(self) -> list[dict[str, Any]]:
        """The `alternatives` of a configuration that lists none."""
        return []

    def settings(self) -> dict[str, Any]:
        """The preset and every parameter, defaults included."""
        return {"preset": self.preset, "parameters": self.parameters.model_dump()}

    def attributes(self) -> dict[str, str]:
        """The settings and caveats, in a form that NetCDF and zarr can hold."""
        facts = {**self.settings(), "caveats": " ".join(self.caveats) or None}
        return {
            name: value if isinstance(value, str) else json.dumps(value)
            for name, value in facts.items()
            if value is not None
        }

    def given(self, offered: Set[str]) -> Self:
        """The model as it runs on these inputs, for one that can make do with fewer or use more."""
        return self

    @abstractmethod
    def start(self, setting: Setting) -> Simulation: ...

    def time_means(
        self, temperature: np.ndarray, rain: np.ndarray, changes: list[dict[str, Any]]
    ) -> np.ndarray:
        """With `sensitivity_ranges`: the main output's mean over one cell's days, for each set of changes."""
        raise NotImplementedError
