"""The `source` section of the configuration."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from lmm.config.section import Name, PathOrUrl, Scenario, Section, one_or_many
from lmm.weather.units import VARIABLES

PLANETARY_COMPUTER = "https://planetarycomputer.microsoft.com/api/stac/v1"


class CilSource(Section):
    kind: Literal["cil"] = "cil"
    catalog: PathOrUrl = PLANETARY_COMPUTER


def _as_codes(value: Any) -> Any:
    if any(isinstance(code, bool) for code in one_or_many(value)):
        raise ValueError("give numbers or texts, as in [-99, M].")
    return one_or_many(value)


MissingValueCodes = Annotated[
    list[Annotated[float | Name, Field(union_mode="left_to_right")]],
    Field(max_length=100),
    BeforeValidator(_as_codes),
]


class FileEntry(Section):
    """A path, glob or URL, with what the file itself does not say."""

    path: PathOrUrl
    variable: Name | None = None
    units: Name | None = None
    stamps: Literal["start", "end"] | None = None
    accumulation: Literal["step", "running"] | None = None
    duplicates: Literal["first", "last"] | None = None
    role: Literal["tas", "tasmax", "tasmin", "tdps", "hurs"] | None = None
    missing_values: MissingValueCodes | None = None
    site: Name | None = None
    date_format: Name | None = None
    # For GeoTIFFs.
    first_date: datetime.date | None = None
    # For tables.
    encoding: Name | None = None
    sheet: Name | None = None
    site_column: Name | None = None
    coordinates: PathOrUrl | None = None

    @property
    def missing_numbers(self) -> tuple[float, ...]:
        return tuple(code for code in self.missing_values or () if isinstance(code, float))

    @property
    def missing_texts(self) -> tuple[str, ...]:
        return tuple(code for code in self.missing_values or () if isinstance(code, str))


def _entries(value: Any) -> Any:
    return [file if isinstance(file, dict | FileEntry) else {"path": file} for file in one_or_many(value)]


FileEntries = Annotated[list[FileEntry], BeforeValidator(_entries)]


class WeatherFiles(Section):
    temperature: FileEntries = []
    precipitation: FileEntries = []
    humidity: FileEntries = []
    evaporation: FileEntries = []

    @property
    def label(self) -> str:
        return "it"

    @model_validator(mode="after")
    def _has_files(self) -> Self:
        if not self.temperature and not self.precipitation:
            raise ValueError(f"{self.label} needs 'temperature', 'precipitation' or both.")
        return self

    @model_validator(mode="after")
    def _roles_fit(self) -> Self:
        for quantity, variables in VARIABLES.items():
            for entry in getattr(self, quantity):
                if entry.role not in (None, *variables):
                    fix = f"Choose from: {', '.join(variables)}" if len(variables) > 1 else "Remove it"
                    raise ValueError(f"the role '{entry.role}' is not one of {quantity}. {fix}.")
        return self


class FileDataset(WeatherFiles):
    """The files of one model and scenario. What is not given here is inferred from the files."""

    model: Name | None = None
    scenario: Scenario | None = None
    status: Literal["observed", "raw", "bias-adjusted"] | None = None

    @property
    def label(self) -> str:
        return " ".join(filter(None, (self.model, self.scenario))) or "A dataset"


class FilesSource(Section):
    kind: Literal["files"]
    datasets: list[FileDataset] = Field(min_length=1, max_length=5000)

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        seen = set()
        for dataset in self.datasets:
            if not dataset.model or not dataset.scenario:
                continue
            key = (dataset.model.lower(), dataset.scenario.lower())
            if key in seen:
                raise ValueError(
                    f"{dataset.model} {dataset.scenario} is listed twice. Merge the two, or rename one."
                )
            seen.add(key)
        return self
