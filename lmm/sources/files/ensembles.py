"""Separate the models, ensemble members and scenarios that share one file."""

import itertools
import math
from collections.abc import Iterator

import xarray as xr

from lmm.config.source_settings import FileDataset
from lmm.core.errors import InputError
from lmm.core.place_names import words_of
from lmm.core.scenarios import scenario_name
from lmm.sources.cf.opening import File
from lmm.sources.files.file_contents import Holding, Labels

MAX_IN_A_FILE = 5000  # members × scenarios

_NAMES = {
    "model": "model models sourceid gcm climatemodel",
    "member": "member members memberid number realization realisation ensemble ensemblemember ens "
    "variantlabel",
    "scenario": "scenario scenarios experiment experimentid ssp rcp",
}
_KIND_OF = {name: kind for kind, names in _NAMES.items() for name in names.split()}


def label_kind(name: str) -> str | None:
    """Return the field of `Labels` that a dimension or column of this name fills, if any."""
    return _KIND_OF.get("".join(words_of(name)))


def split(dataset: xr.Dataset, file: File, label: str) -> Iterator[Holding]:
    dims: dict[str, str] = {}
    # Only the largest variable counts. Another, such as a list of the models in a mean, defines no members.
    widest = max(dataset.data_vars.values(), key=lambda array: array.size, default=xr.DataArray())
    for dim, size in widest.sizes.items():
        is_member = dim == "M" or dataset[dim].attrs.get("standard_name") == "realization"  # M is IRI's
        if size > 1 and (kind := "member" if is_member else label_kind(str(dim))):
            dims.setdefault(kind, str(dim))
    check_count(math.prod(dataset.sizes[dim] for dim in dims.values()), label)
    texts = {kind: _texts(dataset[dim], label) for kind, dim in dims.items()}
    for positions in itertools.product(*(range(dataset.sizes[dim]) for dim in dims.values())):
        selection = tuple(zip(dims.values(), positions, strict=True))
        labels = Labels(**{kind: texts[kind][at] for kind, at in zip(dims, positions, strict=True)})
        yield Holding(dataset.isel(dict(selection), drop=True) if dims else dataset, file, labels, selection)


def check_count(count: int, label: str) -> None:
    if count > MAX_IN_A_FILE:
        raise InputError(
            f"{label} has {count:,} members × scenarios, and the limit is {MAX_IN_A_FILE:,}. Split it."
        )


def _texts(coordinate: xr.DataArray, label: str) -> list[str]:
    texts = []
    for value in coordinate.values.tolist():
        text = (
            value.decode()
            if isinstance(value, bytes)
            else f"{value:g}"
            if isinstance(value, float)
            else value
        )
        texts.append(str(text).strip())
    if len(set(map(str.lower, texts))) < len(texts) or not all(texts):
        raise InputError(f"{label} has an empty or repeated name along '{coordinate.name}'. Rename it.")
    return texts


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


class LabelsFromFiles:
    """Takes the model or scenario from each file when the dataset's configuration does not give it."""

    def __init__(self, dataset: FileDataset) -> None:
        self._dataset = dataset
        self._variants: dict[Labels, str] = {}

    def __call__(self, holding: Holding) -> Labels:
        labels, origin = holding.labels, holding.origin
        open_keys = [
            key for key in ("model", "scenario") if not (getattr(self._dataset, key) or getattr(labels, key))
        ]
        if not open_keys:
            return labels
        if origin is None:
            raise InputError(
                f"{holding.file} does not say which climate model and scenario it belongs to. Give its "
                f"dataset a '{open_keys[0]}', or put observed weather under 'adjust.observed'."
            )
        labels = labels._replace(**{key: getattr(origin, key) for key in open_keys})
        if origin.variant and (other := self._variants.setdefault(labels, origin.variant)) != origin.variant:
            raise InputError(
                f"The files hold two runs of {origin.model} {origin.scenario}: {other} and {origin.variant}. "
                "Remove one, or give each run a dataset with its own 'model'."
            )
        return labels


def model_and_scenario(labels: Labels, dataset: FileDataset) -> tuple[str, str]:
    model = labels.model or str(dataset.model)
    if model.isdecimal() and labels.model and dataset.model:
        model = f"{dataset.model}-{model}"
    return f"{model}-{labels.member}" if labels.member else model, scenario_name(
        labels.scenario or str(dataset.scenario)
    )
