"""Separate the models, ensemble members and scenarios that share one file."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import xarray as xr

from lmm.core.errors import InputError
from lmm.core.place_names import words_of
from lmm.sources.cf.opening import File
from lmm.sources.files.file_contents import Holding, Labels
from lmm.sources.files.identity import model_and_run_in

MAX_IN_A_FILE = 5000  # members × scenarios

_NAMES = {
    "model": "model models sourceid gcm climatemodel gcmmodel modelid modelname",
    "member": "member members memberid number realization realisation ensemble ensemblemember ens "
    "variantlabel gcmvariant",
    "scenario": "scenario scenarios experiment experimentid ssp rcp",
}
_KIND_OF = {name: kind for kind, names in _NAMES.items() for name in names.split()}


def label_kind(name: str) -> str | None:
    """Return the field of `Labels` that a dimension or column of this name fills, if any."""
    return _KIND_OF.get("".join(words_of(name)))


class _Position(NamedTuple):
    """What one index along a dimension is called, by the fields of `Labels`."""

    labels: dict[str, str]
    lone_labels: dict[str, str]


def split(dataset: xr.Dataset, file: File, label: str) -> Iterator[Holding]:
    """Yield the data of each model, member and scenario."""
    dims: dict[str, str] = {}
    # Only the largest variable counts. Another, such as a list of the models in a mean, defines no members.
    widest = max(dataset.data_vars.values(), key=lambda array: array.size, default=xr.DataArray())
    lone_labels = _scalar_labels(widest)
    for dim, size in widest.sizes.items():
        is_member = dim == "M" or dataset[dim].attrs.get("standard_name") == "realization"  # M is IRI's
        kind = "member" if is_member else label_kind(str(dim))
        if kind and size > 1:
            dims.setdefault(kind, str(dim))
        elif kind and size and _has_names(dataset, str(dim)):
            (position,) = _positions(dataset, str(dim), kind, label)
            lone_labels |= position.labels | position.lone_labels
    check_count(math.prod(dataset.sizes[dim] for dim in dims.values()), label)
    unnamed = next((dim for dim in dims.values() if not _has_names(dataset, dim)), None)
    axes = [enumerate(_positions(dataset, dim, kind, label)) for kind, dim in dims.items()]
    for combination in itertools.product(*axes):
        selection = tuple((dim, at) for dim, (at, _) in zip(dims.values(), combination, strict=True))
        labels, lone = dict[str, str](), dict(lone_labels)
        for _, position in combination:
            labels |= position.labels
            lone |= position.lone_labels
        yield Holding(
            dataset.isel(dict(selection), drop=True) if dims else dataset,
            file,
            Labels(**labels),
            selection,
            lone_labels=Labels(**lone),
            unnamed_dimension=unnamed,
        )


def _scalar_labels(array: xr.DataArray) -> dict[str, str]:
    labels = {}
    for name, coordinate in array.coords.items():
        if not coordinate.ndim and (kind := label_kind(str(name))):
            labels[kind] = _text(coordinate.values.item())
    return labels


def _has_names(dataset: xr.Dataset, dim: str) -> bool:
    return dim in dataset.variables or bool(_names_along(dataset, dim))


def _names_along(dataset: xr.Dataset, dim: str) -> dict[str, list[str]]:
    """Return the names that other variables give a dimension's positions, by the fields of `Labels`."""
    names: dict[str, list[str]] = {}
    regional_models = None
    for name, variable in dataset.variables.items():
        if variable.dims == (dim,) and name != dim and variable.dtype.kind in "OSU":
            texts = list(map(_text, variable.values.tolist()))
            if name == "rcm_model":
                regional_models = texts
            elif (
                kind := "member"
                if variable.attrs.get("standard_name") == "realization"
                else label_kind(str(name))
            ):
                names.setdefault(kind, texts)
    if regional_models and "model" in names:
        names["model"] = list(map("_".join, zip(names["model"], regional_models, strict=True)))
    return names


def _positions(dataset: xr.Dataset, dim: str, kind: str, label: str) -> list[_Position]:
    """Name a dimension's positions. Names in other variables are preferred to its numbers."""
    names = {} if dataset[dim].dtype.kind in "OSU" else _names_along(dataset, dim)
    if not names:
        positions = [_Position({kind: _text(value)}, {}) for value in dataset[dim].values.tolist()]
    else:
        positions = [
            _named(dict(zip(names, texts, strict=True))) for texts in zip(*names.values(), strict=True)
        ]
    keys = [tuple(text.lower() for labels in position for text in labels.values()) for position in positions]
    if len(positions) > 1 and (len(set(keys)) < len(keys) or not all(map(all, keys))):
        raise InputError(f"{label} has an empty or repeated name along '{dim}'. Rename it.")
    return positions


def _named(labels: dict[str, str]) -> _Position:
    """Split a name such as the Copernicus Atlas's "MRI_MRI-ESM2-0_r1i1p1f1" into its model and its run."""
    member = labels.pop("member", "")
    model, run = model_and_run_in(member)
    if model:
        labels.setdefault("model", model)
    if not member:
        return _Position(labels, {})
    if "model" not in labels:
        return _Position(labels | {"member": member}, {})
    return _Position(labels, {"member": run or member})


def check_count(count: int, label: str) -> None:
    if count > MAX_IN_A_FILE:
        raise InputError(
            f"{label} has {count:,} members × scenarios, and the limit is {MAX_IN_A_FILE:,}. Split it."
        )


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    return f"{value:g}" if isinstance(value, float) else str(value).strip()
