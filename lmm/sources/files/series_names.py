"""Name the model and the scenario of each file's values, from the configuration and the files' identities."""

import itertools
from collections import defaultdict
from collections.abc import Iterable

from lmm.config.source_settings import FileDataset
from lmm.core.errors import InputError
from lmm.core.scenarios import ESM_HISTORICAL, HISTORICAL, is_history, scenario_name
from lmm.sources.files.entries import FileVariable
from lmm.sources.files.file_contents import Labels
from lmm.sources.files.identity import can_have
from lmm.weather.units import QUANTITY_OF

Listed = tuple[FileDataset, FileVariable]


class _Distinctions:
    """Records where the coordinates tell several models, members or scenarios apart.

    There, a file with only one of them must keep its label, or it would be paired with the others.
    """

    def __init__(self) -> None:
        self._with_dimension: set[str] = set()
        self._first_labels: dict[tuple[str, ...], str] = {}
        self._with_several: set[tuple[str, str]] = set()

    def add(
        self, group: str, role: str, label: str | None, lone_label: str | None, scenario: str = ""
    ) -> None:
        if label:
            self._with_dimension.add(group)
        if text := (label or lone_label or "").lower():
            quantity = QUANTITY_OF[role]
            if self._first_labels.setdefault((group, quantity, scenario), text) != text:
                self._with_several.add((group, quantity))

    def kept(self, group: str, role: str, lone_label: str | None) -> str | None:
        # ERA5 numbers its only member 0, and may go with every member of a forecast.
        is_beside_a_dimension = group in self._with_dimension and not str(lone_label).isdecimal()
        return (
            lone_label if is_beside_a_dimension or (group, QUANTITY_OF[role]) in self._with_several else None
        )


class SeriesNames:
    """Gives each variable its labels. A label is None where the dataset's configuration applies."""

    def __init__(self, listed: Iterable[Listed]) -> None:
        self._models, self._members, self._scenarios = _Distinctions(), _Distinctions(), _Distinctions()
        self._experiments: dict[str, set[str]] = defaultdict(set)  # by model
        for dataset, variable in listed:
            labels, lone, role = variable.labels, variable.lone_labels, variable.role
            group, experiment = str(dataset.model).lower(), variable.identity.experiment
            self._models.add(group, role, labels.model, lone.model)
            # One run in each scenario is one member, even if the runs differ.
            scenario = dataset.scenario or experiment
            self._members.add(_model_of(dataset, variable), role, labels.member, lone.member, scenario)
            self._scenarios.add(group, role, labels.scenario, None)
            self._experiments[variable.identity.model.lower()].add(experiment)

    def labels_of(self, dataset: FileDataset, variable: FileVariable) -> Labels:
        labels, lone, identity = variable.labels, variable.lone_labels, variable.identity
        group, role = str(dataset.model).lower(), variable.role
        model = labels.model or self._models.kept(group, role, lone.model)
        member = labels.member or self._members.kept(_model_of(dataset, variable), role, lone.member)
        scenario = labels.scenario or self._scenarios.kept(group, role, lone.scenario)
        if not (model or dataset.model):
            model = identity.model or _refuse_unknown(variable, "model")
        if not (scenario or dataset.scenario):
            scenario = identity.experiment or lone.scenario or _refuse_unknown(variable, "scenario")
            _check_years(variable, scenario)
        # The emission-driven experiments are a simulation of their own, with its own history.
        has_both_histories = {HISTORICAL, ESM_HISTORICAL} <= self._experiments[identity.model.lower()]
        if has_both_histories and identity.experiment.startswith("esm-") and not dataset.scenario:
            model = f"{model or dataset.model}-esm"
        return Labels(model, member, scenario)


def _model_of(dataset: FileDataset, variable: FileVariable) -> str:
    return (
        variable.labels.model or variable.lone_labels.model or dataset.model or variable.identity.model
    ).lower()


def _refuse_unknown(variable: FileVariable, key: str) -> str:
    raise InputError(
        f"{variable.file} does not say which {'climate model' if key == 'model' else key} it belongs to. "
        f"Give its dataset a '{key}', or put observed weather under 'adjust.observed'."
    )


def _check_years(variable: FileVariable, scenario: str) -> None:
    years = variable.years
    if is_history(scenario) and not can_have(scenario, years):
        raise InputError(
            f"{variable.file} is labelled {scenario}, but runs to {years[-1]}. If a scenario was joined to "
            "it, give its dataset that 'scenario', such as ssp585."
        )


def labels_covered(all_labels: list[Labels]) -> dict[Labels, list[Labels]]:
    """Map each set of labels to the sets of labels that its values apply to.

    If a file lacks a dimension that other files of its dataset have, it applies to every label along that
    dimension.
    """
    more_specific: dict[Labels, list[Labels]] = {labels: [] for labels in all_labels}
    for labels in more_specific:
        for fields in set(itertools.product(*((field, None) for field in labels))) - {labels}:
            more_specific.get(Labels(*fields), []).append(labels)
    return {
        labels: [other for other in others if not more_specific[other]] or [labels]
        for labels, others in more_specific.items()
    }


def model_and_scenario(labels: Labels, dataset: FileDataset) -> tuple[str, str]:
    model = labels.model or str(dataset.model)
    if model.isdecimal() and labels.model and dataset.model:
        model = f"{dataset.model}-{model}"
    scenario = scenario_name(labels.scenario or str(dataset.scenario))
    return (
        f"{model}-{labels.member}" if labels.member else model,
        HISTORICAL if is_history(scenario) else scenario,
    )
