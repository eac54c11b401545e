"""Users' own files as series."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator

import xarray as xr

from lmm.config.source_settings import FileEntry, FilesSource
from lmm.core.days import steps_in_a_day
from lmm.core.errors import InputError, suggest
from lmm.sources.cf.axes import find_axes
from lmm.sources.cf.joining import join
from lmm.sources.cf.opening import CLASSIC_NETCDF, HDF5, File, open_dataset
from lmm.sources.cf.parts import Part, in_file, says_synthetic
from lmm.sources.cf.stored import InMemory, Stored
from lmm.sources.files import products
from lmm.sources.files.finding import find_files
from lmm.sources.files.names import role_of
from lmm.sources.files.tables.dataset import Tables
from lmm.sources.series import TEMPERATURE_VARIABLES, Series, SeriesId, digest
from lmm.weather.units import QUANTITIES, Quantity, conversion


class LacksQuantityError(InputError):
    """Among several files, one that holds only something else is passed over."""


class UsersFiles:
    citations: tuple[str, ...] = ()

    def __init__(self, settings: FilesSource, mask_missing: bool) -> None:
        self._mask_missing = mask_missing
        self._parts: dict[SeriesId, list[Part]] = defaultdict(list)
        tables, spellings = Tables(), {each.model.lower(): each.model for each in reversed(settings.datasets)}
        for dataset in settings.datasets:
            model = spellings[dataset.model.lower()]
            for quantity in QUANTITIES:
                for entry in getattr(dataset, quantity):
                    label = f"{model} {dataset.scenario} {quantity}"
                    files = find_files(entry.path, mask_missing, label)
                    for role, parts in parts_of(files, quantity, entry, tables, label).items():
                        self._parts[SeriesId(model, dataset.scenario, role)] += parts

    def contents(self) -> list[SeriesId]:
        return list(self._parts)

    def open(self, wanted: SeriesId) -> Series:
        parts = self._parts[wanted]
        provenance = {"files": [part.name for part in parts]}
        return join(wanted, parts, provenance, group_chunks=True, span_gaps=self._mask_missing)


def parts_of(
    files: list[File], quantity: Quantity, entry: FileEntry, tables: Tables, label: str
) -> dict[str, list[Part]]:
    """By the variable that they give."""
    found: dict[str, list[Part]] = defaultdict(list)
    lacks = []
    for file in files:
        try:
            with opened(file, quantity, entry, tables, label) as dataset:
                for role, name in _variables(dataset, quantity, entry, f"{label}: {file}").items():
                    part = _part(dataset, name, file, quantity, entry, label)
                    like = found[role][0] if found[role] else None
                    found[role].append(
                        products.with_reading(part, dataset[name], entry, like, f"{label}: {file}")
                    )
        except LacksQuantityError as error:
            lacks.append(error)
    if not found:
        raise lacks[0]
    means = found.get("tas")
    if means and steps_in_a_day(means[0].axes.stamps, label) > 1:
        return {"tasmax": means, "tasmin": means, **found}
    return found


@contextlib.contextmanager
def opened(
    file: File, quantity: Quantity, entry: FileEntry, tables: Tables, label: str
) -> Iterator[xr.Dataset]:
    if file.is_zarr or file.signature().startswith((CLASSIC_NETCDF, HDF5)):
        with open_dataset(file, label) as (dataset, _):
            yield products.with_berkeley_dates(dataset, file.name, f"{label}: {file}")
    else:
        yield tables.dataset(file, quantity, entry, f"{label}: {file}")


def _part(
    dataset: xr.Dataset, name: str, file: File, quantity: Quantity, entry: FileEntry, label: str
) -> Part:
    array, where = dataset[name], f"{label}: '{name}' in {file}"
    stated = array.attrs.get("units")
    units = conversion(
        quantity, entry.units or stated, where, f"State them as {quantity}: {{path: ..., units: ...}}"
    )
    conversions = []
    if entry.units and stated and stated != entry.units:
        conversions.append(f"The units '{stated}' were replaced by the configuration's.")
    stored: Stored
    if "lmm_table" in dataset.attrs:
        axes, stored, chunks = find_axes(dataset, name, label), InMemory(array.values), (1, 1, 1)
    else:
        axes, stored = in_file(dataset, name, file, label, products.is_anomaly(array, where))
        chunks = stored.chunks  # type: ignore[assignment]
        if stored.is_anomaly:
            conversions.append(
                "The climatology was added to the anomalies; 29 February takes that of the 28th."
            )
        if "scale_factor" in array.encoding:
            conversions.append("Packed values were unpacked.")
    return Part(
        name=str(file),
        axes=axes,
        stored=stored,
        chunks=chunks,
        conversion=units,
        version=digest(str(file), file.version, file.allow_absent, name, dataset.attrs.get("lmm_table")),
        is_synthetic=says_synthetic(dataset),
        conversions=(*axes.conversions, *conversions, *array.attrs.get("lmm_conversions", ())),
        warnings=tuple(array.attrs.get("lmm_warnings", ())),
    )


def _variables(dataset: xr.Dataset, quantity: Quantity, entry: FileEntry, label: str) -> dict[str, str]:
    """The name in the file of each variable that it offers."""
    roles = TEMPERATURE_VARIABLES if quantity == "temperature" else ("pr",)
    names = [str(name) for name in dataset.data_vars]
    if entry.variable:
        matches = [name for name in names if name == entry.variable] or [
            name for name in names if name.lower() == entry.variable.lower()
        ]
        if not matches:
            raise LacksQuantityError(
                f"{label} has no variable '{entry.variable}'. {suggest(entry.variable, names)}"
            )
        role = role_of(dataset[matches[0]])
        if role and role not in roles:
            raise InputError(f"{label}: '{matches[0]}' is not {quantity}. Name another variable.")
        return {role or roles[0]: matches[0]}

    roles_by_name = {name: role_of(dataset[name]) for name in names}
    candidates = {role: [name for name in names if roles_by_name[name] == role] for role in roles}
    mend = f"Name one with {quantity}: {{path: ..., variable: ...}}"
    if several := [found for found in candidates.values() if len(found) > 1]:
        raise InputError(f"{label} has several such variables: {', '.join(several[0])}. {mend}.")
    if not any(candidates.values()):
        others = ", ".join([*names, *dataset.attrs.get("lmm_others", ())][:30])
        raise LacksQuantityError(f"{label} has no variable known to be {quantity}, only {others}. {mend}.")
    return {role: found[0] for role, found in candidates.items() if found}
