"""The `source` section of the configuration."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from lmm.config.section import ONE_ITEM, Name, PathOrUrl, Scenario, Section, ShortForms, one_or_many
from lmm.weather.units import VARIABLES

PLANETARY_COMPUTER = "https://planetarycomputer.microsoft.com/api/stac/v1"


class CilSource(Section):
    kind: Literal["cil"] = Field(
        "cil", description="Read the downscaled CMIP6 data of the Climate Impact Lab."
    )
    catalog: PathOrUrl = Field(PLANETARY_COMPUTER, description="The path or URL of their STAC catalog.")


def _as_codes(value: Any) -> Any:
    if any(isinstance(code, bool) for code in one_or_many(value)):
        raise ValueError("give numbers or texts, as in [-99, M].")
    return one_or_many(value)


MissingValueCodes = Annotated[
    list[Annotated[float | Name, Field(union_mode="left_to_right")]],
    Field(max_length=100),
    BeforeValidator(_as_codes),
    ShortForms(ONE_ITEM),
]


class FileEntry(Section):
    """A path, glob or URL, with what the file itself does not say."""

    path: PathOrUrl = Field(description="A file, a folder, a glob pattern or a URL.")
    variable: Name | None = Field(
        None,
        description="The variable to read. In a table with a column for each site, a pattern such as rain_*.",
    )
    units: Name | None = Field(None, description="The units, if those in the file are absent or wrong.")
    stamps: Literal["start", "end"] | None = Field(
        None, description="Whether a timestamp marks the start or the end of its interval."
    )
    accumulation: Literal["step", "running"] | None = Field(
        None, description="Whether amounts are for each time step, or are running totals."
    )
    duplicates: Literal["first", "last"] | None = Field(
        None, description="Which value to use when a date is repeated with different values."
    )
    role: Literal["tas", "tasmax", "tasmin", "tdps", "hurs"] | None = Field(
        None,
        description="What the values are: the daily mean, maximum or minimum temperature, the dew point, "
        "or the relative humidity.",
    )
    missing_values: MissingValueCodes | None = Field(
        None, description="Fill values or missing-value codes. [] turns off their automatic detection."
    )
    site: Name | None = Field(None, description="The name of the site, if these files are all for one site.")
    date_format: Name | None = Field(
        None, description="How dates are written in a table or in file names, such as %d/%m/%Y."
    )
    first_date: datetime.date | None = Field(
        None, description="The date of a GeoTIFF's first band, if its bands are consecutive days."
    )
    encoding: Name | None = Field(None, description="A table's text encoding.")
    sheet: Name | None = Field(None, description="The sheet of a workbook to read.")
    site_column: Name | None = Field(None, description="The column of a table that names the sites.")
    coordinates: PathOrUrl | None = Field(
        None, description="A table of the sites' names, latitudes and longitudes."
    )

    @property
    def missing_numbers(self) -> tuple[float, ...]:
        return tuple(code for code in self.missing_values or () if isinstance(code, float))

    @property
    def missing_texts(self) -> tuple[str, ...]:
        return tuple(code for code in self.missing_values or () if isinstance(code, str))


def _entries(value: Any) -> Any:
    return [file if isinstance(file, dict | FileEntry) else {"path": file} for file in one_or_many(value)]


FileEntries = Annotated[
    list[Annotated[FileEntry, ShortForms({"type": "string"})]],
    BeforeValidator(_entries),
    ShortForms(ONE_ITEM),
]


class WeatherFiles(Section):
    temperature: FileEntries = Field([], description="The files of air temperature.")
    precipitation: FileEntries = Field([], description="The files of rain.")
    humidity: FileEntries = Field(
        [], description="The files of dew point or relative humidity, for cohort-suitability."
    )
    evaporation: FileEntries = Field([], description="The files of evaporation, for cohort-suitability.")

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

    model: Name | None = Field(
        None, description="The name of the climate model or data set. By default, the files say."
    )
    scenario: Scenario | None = Field(None, description="The scenario. By default, the files say.")
    status: Literal["observed", "raw", "bias-adjusted"] | None = Field(
        None,
        description="Whether the weather is observed, raw model output or bias-adjusted. By default, the "
        "files say.",
    )

    @property
    def label(self) -> str:
        return " ".join(filter(None, (self.model, self.scenario))) or "A dataset"


class FilesSource(Section):
    kind: Literal["files"] = Field("files", description="Read your own files.")
    datasets: list[FileDataset] = Field(
        min_length=1, max_length=5000, description="The files, for one or more climate models and scenarios."
    )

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
