"""The source that reads a user's files as series."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from lmm.config.source_settings import FileDataset, FilesSource
from lmm.manifest.data_status import DataStatus, FileMetadata, history_of, status_of
from lmm.sources.cf.joining import join
from lmm.sources.files.entries import FileVariable, parts_of, variables_in
from lmm.sources.files.finding import find_files
from lmm.sources.files.fingerprints import fingerprint_of
from lmm.sources.files.series_index import SeriesFiles, index_series, label_of
from lmm.sources.files.tables.dataset import Tables
from lmm.sources.series import Outage, Series, SeriesId
from lmm.weather.units import VARIABLES


class UsersFiles:
    citations: tuple[str, ...] = ()
    outage: Outage | None = None

    def __init__(self, settings: FilesSource, mask_missing: bool) -> None:
        self._mask_missing, self._tables = mask_missing, Tables()
        self._skipped: dict[str, str] = {}  # a sentence, by the path of an entry
        self.index = index_series([(dataset, self._variables(dataset)) for dataset in settings.datasets])
        self._metadata: dict[str, dict[SeriesId, FileMetadata]] = defaultdict(dict)  # by model
        for id, files in self.index.items():
            self._metadata[id.model][id] = _metadata(files)

    def _variables(self, dataset: FileDataset) -> list[FileVariable]:
        variables = []
        for quantity in VARIABLES:
            label = label_of(dataset, quantity)
            for entry in getattr(dataset, quantity):
                matches = find_files(entry.path, self._mask_missing, label)
                self._skipped[entry.path] = matches.note
                variables += variables_in(matches.files, quantity, entry, self._tables, label)
        return variables

    def save_listing(self) -> list[str]:
        return []  # files have no catalog

    def contents(self) -> list[SeriesId]:
        return list(self.index)

    def open(self, wanted: SeriesId) -> Series:
        files, of_model = self.index[wanted], list(self._metadata[wanted.model].values())
        metadata = self._metadata[wanted.model][wanted]
        series = joined(files, _provenance(files, metadata), self._mask_missing)
        skipped = dict.fromkeys(self._skipped[variable.entry.path] for variable in files.variables)
        return replace(
            series,
            status=status_of(metadata, of_model, series.days.calendar, series.days.years[-1]),
            history=history_of(metadata, of_model),
            conversions=(*series.conversions, *filter(None, skipped)),
            fingerprint=fingerprint_of([variable.file for variable in files.variables]),
        )


def joined(files: SeriesFiles, provenance: dict[str, Any], mask_missing: bool) -> Series:
    id = files.id
    series = join(id, parts_of(files.variables, str(id)), provenance, True, mask_missing)
    replaced = (
        [f"{len(files.replaced):,} file(s) of an older version were left out."] if files.replaced else []
    )
    return replace(
        series,
        conversions=(*series.conversions, *replaced),
        warnings=(*series.warnings, *(f"{id.model} {id.scenario}: {line}" for line in files.warnings)),
    )


def _metadata(files: SeriesFiles) -> FileMetadata:
    parts, status = [variable.part for variable in files.variables], files.dataset.status
    return FileMetadata(
        *files.id,
        files=[part.name for part in parts],
        climate_models=list(dict.fromkeys(part.climate_model or "" for part in parts)),
        stated_status=DataStatus(status) if status else None,
    )


def _provenance(files: SeriesFiles, metadata: FileMetadata) -> dict[str, Any]:
    provenance: dict[str, Any] = {"files": metadata.files}
    if any(metadata.climate_models):
        record = files.record
        provenance["climate_models"] = metadata.climate_models
        provenance["identity"] = {name: text for name, text in record._asdict().items() if text}
    if licences := dict.fromkeys(filter(None, (variable.part.licence for variable in files.variables))):
        provenance["licence"] = "; ".join(licences)
    return provenance
