"""Users' own files as series."""

from collections import defaultdict

from lmm.config.source_settings import FileDataset, FilesSource
from lmm.core.errors import InputError
from lmm.sources.cf.joining import join
from lmm.sources.files.ensembles import OwnLabels, model_and_scenario, served
from lmm.sources.files.entries import Offer, found_in, parts_of
from lmm.sources.files.finding import find_files
from lmm.sources.files.stations import Found
from lmm.sources.files.tables.dataset import Tables
from lmm.sources.series import Series, SeriesId
from lmm.weather.units import VARIABLES


class UsersFiles:
    citations: tuple[str, ...] = ()

    def __init__(self, settings: FilesSource, mask_missing: bool) -> None:
        self._mask_missing, self._tables = mask_missing, Tables()
        self._found: dict[SeriesId, list[Found]] = {}
        spellings: dict[str, str] = {}
        for dataset in settings.datasets:
            offers = self._offers(dataset)
            whom = served([offer.labels for offer in offers])
            own: dict[SeriesId, list[Found]] = defaultdict(list)
            for offer, found in offers.items():
                for labels in whom[offer.labels]:
                    model, scenario = model_and_scenario(labels, dataset)
                    own[SeriesId(spellings.setdefault(model.lower(), model), scenario, offer.role)] += found
            for id, found in own.items():
                earlier = self._found.setdefault(id, found)
                if [each.part.version for each in earlier] != [each.part.version for each in found]:
                    raise InputError(
                        f"Two datasets give {id}: {earlier[0].file} and {found[0].file}. List both files in "
                        "one dataset if they split the time, or else run them apart."
                    )

    def _offers(self, dataset: FileDataset) -> dict[Offer, list[Found]]:
        offers: dict[Offer, list[Found]] = defaultdict(list)
        labels_of = OwnLabels(dataset)
        for quantity in VARIABLES:
            label = f"{dataset.label} {quantity}" if dataset.model else f"The {quantity}"
            for entry in getattr(dataset, quantity):
                files = find_files(entry.path, self._mask_missing, label)
                for offer, found in found_in(files, quantity, entry, self._tables, label, labels_of).items():
                    offers[offer] += found
        if dataset.model and dataset.scenario:
            return offers
        return dict(sorted(offers.items(), key=lambda each: str(each[0].labels)))  # whatever the files' names

    def contents(self) -> list[SeriesId]:
        return list(self._found)

    def open(self, wanted: SeriesId) -> Series:
        found = self._found[wanted]
        provenance = {"files": [each.part.name for each in found]}
        if any(models := dict.fromkeys(each.part.climate_model or "" for each in found)):
            provenance["climate_models"] = list(models)  # "" for files that name none
        parts = parts_of(found, str(wanted))
        return join(wanted, parts, provenance, group_chunks=True, mask_missing=self._mask_missing)
