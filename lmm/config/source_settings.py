"""The `source` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from lmm.config.section import Name, PathOrUrl, Scenario, Section, one_or_many

PLANETARY_COMPUTER = "https://planetarycomputer.microsoft.com/api/stac/v1"


class CilSource(Section):
    kind: Literal["cil"] = "cil"
    catalog: PathOrUrl = PLANETARY_COMPUTER


class FileEntry(Section):
    """A path, glob or URL, with what the file itself does not say."""

    path: PathOrUrl
    variable: Name | None = None
    units: Name | None = None
    stamps: Literal["start", "end"] | None = None
    accumulation: Literal["step", "running"] | None = None
    duplicates: Literal["first", "last"] | None = None
    # For tables.
    date_format: Name | None = None
    encoding: Name | None = None
    sheet: Name | None = None
    coordinates: PathOrUrl | None = None


def _entries(value: Any) -> Any:
    return [each if isinstance(each, dict | FileEntry) else {"path": each} for each in one_or_many(value)]


FileEntries = Annotated[list[FileEntry], BeforeValidator(_entries)]


class FileDataset(Section):
    model: Name
    scenario: Scenario
    temperature: FileEntries = []
    precipitation: FileEntries = []

    @model_validator(mode="after")
    def _has_files(self) -> Self:
        if not self.temperature and not self.precipitation:
            raise ValueError(f"{self.model} {self.scenario} needs 'temperature', 'precipitation' or both.")
        return self


class FilesSource(Section):
    kind: Literal["files"]
    datasets: list[FileDataset] = Field(min_length=1, max_length=5000)

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        seen = set()
        for dataset in self.datasets:
            key = (dataset.model.lower(), dataset.scenario.lower())
            if key in seen:
                raise ValueError(
                    f"{dataset.model} {dataset.scenario} is listed twice. Merge the two, or rename one."
                )
            seen.add(key)
        return self
