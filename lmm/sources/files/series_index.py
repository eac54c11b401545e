"""Sort the variables in a user's files into series, each with one record of what it is."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lmm.config.source_settings import FileDataset
from lmm.core.days import MONTHLY, steps_in_a_day
from lmm.core.errors import InputError
from lmm.sources.files import conflicts
from lmm.sources.files.entries import FileVariable, with_time_steps
from lmm.sources.files.file_contents import Labels
from lmm.sources.files.monthly import is_monthly
from lmm.sources.files.parents import with_parent
from lmm.sources.files.series_names import SeriesNames, labels_covered, model_and_scenario
from lmm.sources.files.versions import lost_years, newest_and_replaced
from lmm.sources.series import SeriesId
from lmm.weather.units import QUANTITY_OF


class SeriesRecord(NamedTuple):
    """What a series is. A text is empty if the files do not say."""

    model: str
    run: str
    experiment: str
    variable: str
    frequency: str
    version: str


@dataclass(frozen=True, eq=False)
class SeriesFiles:
    id: SeriesId
    dataset: FileDataset
    variables: list[FileVariable]
    replaced: list[FileVariable]  # those of older versions
    warnings: list[str]

    @property
    def is_derived(self) -> bool:
        """Whether this is the daily maximum or minimum of hourly temperatures."""
        return all(variable.role != self.id.variable for variable in self.variables)

    @property
    def record(self) -> SeriesRecord:
        identities = [variable.identity for variable in self.variables]
        runs, experiments, versions = (
            "+".join(dict.fromkeys(filter(None, (getattr(identity, name) for identity in identities))))
            for name in ("run", "experiment", "version")
        )
        part = self.variables[0].part
        is_daily = steps_in_a_day(part.axes.stamps, part.name) == 1
        frequency = MONTHLY if part.axes.calendar == MONTHLY else "daily" if is_daily else "sub-daily"
        return SeriesRecord(self.id.model, runs, experiments, self.id.variable, frequency, versions)


class _Offer(NamedTuple):
    labels: Labels
    role: str


def index_series(datasets: list[tuple[FileDataset, list[FileVariable]]]) -> dict[SeriesId, SeriesFiles]:
    """Return the series that the datasets' variables make up."""
    listed = [(dataset, variable) for dataset, variables in datasets for variable in variables]
    names, spellings = SeriesNames(listed), dict[str, str]()
    conflicts.refuse_pairing_by_position(listed)
    by_series: dict[SeriesId, list[FileVariable]] = {}
    dataset_of: dict[SeriesId, FileDataset] = {}
    replaced_of: dict[SeriesId, list[FileVariable]] = defaultdict(list)
    for dataset, variables in datasets:
        offers, replaced = _offers(dataset, variables, names)
        labels_served = labels_covered([offer.labels for offer in offers])
        of_dataset: dict[SeriesId, list[FileVariable]] = defaultdict(list)
        for offer, offered in offers.items():
            for labels in labels_served[offer.labels]:
                model, scenario = model_and_scenario(labels, dataset)
                id = SeriesId(spellings.setdefault(model.lower(), model), scenario, offer.role)
                of_dataset[id] += offered
                replaced_of[id] += replaced[offer]
        if not (dataset.model and dataset.scenario):
            _check_runs(of_dataset)
        for id, offered in of_dataset.items():
            conflicts.refuse_mixtures(offered, str(id))
            _refuse_other_dataset(id, by_series.setdefault(id, offered), offered)
            dataset_of[id] = dataset

    continued = {id: with_parent(id, by_series) for id in by_series}
    by_series = {id: variables for id, (variables, _) in continued.items()}
    index = {}
    for id, (variables, warning) in continued.items():
        warnings = [
            *conflicts.conflicts_of(id, dataset_of[id], by_series),
            *filter(None, [warning, lost_years(variables, replaced_of[id])]),
        ]
        index[id] = SeriesFiles(id, dataset_of[id], variables, replaced_of[id], warnings)
    return index


def label_of(dataset: FileDataset, quantity: str) -> str:
    return f"{dataset.label} {quantity}" if dataset.model else f"The {quantity}"


def _offers(
    dataset: FileDataset, variables: list[FileVariable], names: SeriesNames
) -> tuple[dict[_Offer, list[FileVariable]], dict[_Offer, list[FileVariable]]]:
    """Return a dataset's variables by their labels and role, and the older versions that they replace."""
    by_entry: dict[int, dict[_Offer, list[FileVariable]]] = defaultdict(lambda: defaultdict(list))
    for variable in variables:
        by_entry[id(variable.entry)][_Offer(names.labels_of(dataset, variable), variable.role)].append(
            variable
        )
    monthly = set()  # one or two months in an entry of their own do not show their frequency
    for of_entry in by_entry.values():
        for offer, offered in of_entry.items():
            if is_monthly(np.concatenate([variable.part.axes.stamps for variable in offered])):
                monthly.add(offer)
    offers: dict[_Offer, list[FileVariable]] = defaultdict(list)
    for of_entry in by_entry.values():
        for offer, offered in list(of_entry.items()):
            label = label_of(dataset, QUANTITY_OF[offer.role])
            conflicts.refuse_mixtures(offered, label)
            of_entry[offer] = offered = with_time_steps(offered, offer in monthly, label)
            if offer.role == "tas" and steps_in_a_day(offered[0].part.axes.stamps, label) > 1:
                for extreme in ("tasmax", "tasmin"):
                    of_entry.setdefault(offer._replace(role=extreme), offered)
        for offer, offered in of_entry.items():
            offers[offer] += offered
    newest, replaced = {}, {}
    for offer, offered in offers.items():
        newest[offer], replaced[offer] = newest_and_replaced(offered)
    if dataset.model and dataset.scenario:
        return newest, replaced
    # Sort by label, so that the order does not depend on the files' names.
    return dict(sorted(newest.items(), key=lambda pair: str(pair[0].labels))), replaced


def _check_runs(by_series: dict[SeriesId, list[FileVariable]]) -> None:
    by_member: dict[tuple[str, str], list[FileVariable]] = defaultdict(list)
    for id, variables in by_series.items():
        by_member[id.model, id.scenario] += variables
    for variables in by_member.values():
        conflicts.refuse_several_runs(variables)


def _refuse_other_dataset(id: SeriesId, earlier: list[FileVariable], later: list[FileVariable]) -> None:
    if [variable.part.version for variable in earlier] != [variable.part.version for variable in later]:
        raise InputError(
            f"Two datasets give {id}: {earlier[0].file} and {later[0].file}. List both files in one "
            "dataset if they split the time, or else use them in separate runs."
        )
