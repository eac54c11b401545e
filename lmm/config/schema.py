"""The schema of the configuration."""

import contextlib
import hashlib
import json
import os
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from lmm.config.cluster_settings import ClusterSettings, LocalCluster
from lmm.config.regions import REGIONS, Box
from lmm.config.section import Name, PathOrUrl, Scenario, Section, one_or_many, resolve_path
from lmm.config.source_settings import CilSource, FilesSource, WeatherFiles
from lmm.core.errors import InputError, LackingInputError, suggest
from lmm.core.periods import THESIS_PERIODS
from lmm.metrics.season_counter import SeasonSettings
from lmm.metrics.seasonality import MONTHLY_BITES
from lmm.metrics.yearly import SummarySettings
from lmm.models import model_named
from lmm.models.base import Count, Model

MAX_ALTERNATIVES = 20


def _in_order(years: tuple[int, int]) -> tuple[int, int]:
    if years[0] > years[1]:
        raise ValueError(f"{years[0]} is after {years[1]}. Give [first, last].")
    return years


def _as_span(value: Any) -> Any:
    years = one_or_many(value)
    if len(years) not in (1, 2):
        raise ValueError("give [first, last], such as [2015, 2099].")
    return years[0], years[-1]


def _distinct(names: list[str]) -> list[str]:
    lower_case = [name.lower() for name in names]
    if repeated := [name for name in names if lower_case.count(name.lower()) > 1]:
        raise ValueError(f"'{repeated[0]}' is listed twice. List it once.")
    return names


Sentence = Annotated[str, Field(min_length=1, max_length=1000)]
Year = Annotated[int, Field(ge=1, le=3000)]
Years = Annotated[tuple[Year, Year], BeforeValidator(_as_span), AfterValidator(_in_order)]
_Several = Field(min_length=1, max_length=1000), BeforeValidator(one_or_many), AfterValidator(_distinct)
Names = Annotated[list[Name], *_Several]
Scenarios = Annotated[list[Scenario], *_Several]


class Region(Section):
    bbox: Box

    @field_validator("bbox", mode="before")
    @classmethod
    def _has_four_numbers(cls, value: Any) -> Any:
        if len(one_or_many(value)) != 4:
            raise ValueError("give [west, south, east, north].")
        return value

    @field_validator("bbox")
    @classmethod
    def _is_on_earth(cls, box: Box) -> Box:
        west, south, east, north = box
        width = east - west + 360 * (west > east)
        # West may exceed east across the date line, but a very wide box of that kind is probably a mistake.
        if not (
            -180 <= min(west, east) <= max(west, east) <= 360
            and 0 <= width <= (180 if west > east else 360)
            and -90 <= south <= north <= 90
        ):
            raise ValueError(
                f"{list(box)} is not [west, south, east, north], with longitudes within −180 to 360 and "
                "latitudes within −90 to 90. Across the date line, write it like [170, -20, -170, -10]."
            )
        return box


class PolygonRegion(Section):
    polygons: PathOrUrl


def _kind_of_region(value: Any) -> str:
    return (
        "outlined"
        if isinstance(value, PolygonRegion) or (isinstance(value, dict) and "polygons" in value)
        else "boxed"
    )


AnyRegion = Annotated[
    Annotated[Region, Tag("boxed")] | Annotated[PolygonRegion, Tag("outlined")],
    Discriminator(_kind_of_region),
]


class Ensemble(Section):
    """The climate models that form the ensemble. The word `all` may replace any list of models."""

    pairing: Literal["matched", "crossed"] | None = None
    models: Names | None = None
    temperature: Names | None = None
    precipitation: Names | None = None
    main: Name | None = None

    @property
    def is_crossed(self) -> bool:
        return self.pairing == "crossed" or self.temperature is not None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        lists = [self.temperature, self.precipitation]
        if any(lists) and (self.pairing == "matched" or self.models):
            raise ValueError(
                "'temperature' and 'precipitation' go with crossed pairing, and 'models' with matched. "
                "Remove the ones that do not apply, or set them to null."
            )
        if not all(lists) and (any(lists) or (self.pairing == "crossed" and not self.models)):
            raise ValueError("crossed pairing needs both 'temperature' and 'precipitation'. List the models.")
        return self


class ModelChoice(Section):
    name: str = "lmm-r0"
    preset: str | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)

    key: ClassVar[str] = "model"  # the configuration key that error messages name

    def build(self) -> Model:
        return model_named(self.name, f"{self.key}.name")(
            self.preset, self.parameters, f"{self.key}.parameters."
        )

    @field_validator("parameters")
    @classmethod
    def _resolve_rasters(cls, parameters: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        names = model_named(info.data.get("name", ""), f"{cls.key}.name").field_names
        paths = {
            name: os.fspath(value)
            for name, value in parameters.items()
            if name in names and isinstance(value, str | os.PathLike)
        }
        return parameters | {name: resolve_path(path, info) for name, path in paths.items()}

    @model_validator(mode="after")
    def _builds(self) -> Self:
        self.build()
        return self


class AlternativeChoice(ModelChoice):
    label: Name | None = None
    threshold: float | None = Field(None, ge=0)

    key: ClassVar[str] = "alternatives"

    @model_validator(mode="after")
    def _builds(self) -> Self:
        with contextlib.suppress(LackingInputError):  # planning skips this alternative and reports it
            self.build()
        return self


def _name_alone(value: Any) -> Any:
    return {"name": value} if isinstance(value, str) else value


Alternatives = Annotated[
    list[Annotated[AlternativeChoice, BeforeValidator(_name_alone)]],
    Field(max_length=MAX_ALTERNATIVES),
    BeforeValidator(one_or_many),
]


class Season(SeasonSettings):
    """The definition of the transmission season. The default thresholds depend on the malaria model."""

    threshold: float | None = Field(None, ge=0)  # type: ignore[assignment]
    monthly_threshold: float | None = Field(None, gt=0)

    def resolved_for(self, model: Model) -> SummarySettings:
        daily = model.threshold if self.threshold is None else self.threshold
        monthly = self.monthly_threshold or (MONTHLY_BITES if model.local_eir_name else daily or 1e-30)
        return SummarySettings(
            SeasonSettings(window=self.window, threshold=daily, seasons=self.seasons), monthly
        )


class Adjust(Section):
    method: Literal["delta", "quantile"]
    observed: WeatherFiles
    years: Years | None = None

    @field_validator("observed", mode="before")
    @classmethod
    def _has_quantities(cls, value: Any) -> Any:
        if isinstance(value, str | os.PathLike | list):
            raise ValueError("write it as {temperature: FILE, precipitation: FILE}.")
        return value


class Calibration(Section):
    """The description of a fit, which `lmm calibrate` writes and the report repeats."""

    observations: Sentence
    skill: Sentence
    threshold: Sentence  # what the fitted threshold means
    digest: Name  # of the settings that were fitted


class Config(Section):
    """Everything that a run needs to know. The manual's page on configuration describes each key."""

    region: AnyRegion | None = None
    grid: Annotated[float, Field(ge=0.005, le=90)] | str | None = None
    years: Years | None = None
    scenarios: Scenarios | None = None
    source: CilSource | FilesSource = Field(CilSource(), discriminator="kind")
    adjust: Adjust | None = None
    ensemble: Ensemble = Ensemble()
    temperature: Literal["tas", "tasmax-offset", "minmax-mean"] | None = None
    missing: Literal["error", "mask", "fill"] = "error"
    model: Annotated[ModelChoice, BeforeValidator(_name_alone)] = ModelChoice()
    alternatives: Alternatives | None = None
    season: Season = Season()
    calibration: Calibration | None = None
    periods: list[Years] = Field(list(THESIS_PERIODS), max_length=100)
    daily: Names = ["all"]
    daily_digits: Annotated[Count, Field(ge=1, le=6)] | None = None
    output: PathOrUrl = Field("runs", validate_default=True)
    cache: PathOrUrl | None = None
    cluster: ClusterSettings = Field(LocalCluster(), discriminator="kind")

    @property
    def fitted_digest(self) -> str:
        """A digest of the settings on which a calibration depends.

        Parameters at their default values are omitted, so that adding a parameter does not change the digest.
        """
        model = self.model.build()
        parameters = model.parameters.model_dump(exclude_defaults=True, exclude=set(model.field_names))
        # "tas" and "minmax-mean" both stand for the daily mean.
        temperature = "tas" if self.temperature == "minmax-mean" else self.temperature
        settings = [model.name, model.preset, parameters, self.season.threshold, temperature]
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:12]

    @property
    def valid_calibration(self) -> Calibration | None:
        is_valid = self.calibration and self.calibration.digest == self.fitted_digest
        return self.calibration if is_valid else None

    @field_validator("region", mode="before")
    @classmethod
    def _look_up(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            raise ValueError("write a box as {bbox: [west, south, east, north]}.")
        if isinstance(value, os.PathLike) or (isinstance(value, str) and "." in value):
            return {"polygons": value}
        if not isinstance(value, str):
            return value
        if value.lower() not in REGIONS:
            raise InputError(f"Unknown region '{value}'. {suggest(value, REGIONS)}")
        return {"bbox": REGIONS[value.lower()]}

    @field_validator("source", "cluster", mode="before")
    @classmethod
    def _default_kind(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str):
            return {"kind": value}
        if not isinstance(value, dict) or "kind" in value:
            return value
        if info.field_name == "source":
            return {"kind": "files" if "datasets" in value else "cil", **value}
        return {"kind": "existing" if "address" in value else "local", **value}
