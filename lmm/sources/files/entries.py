"""Turn the files of a configuration entry into the parts of its variables."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lmm.config.source_settings import FileEntry
from lmm.core.days import years_of_stamps
from lmm.core.errors import InputError
from lmm.core.licences import stated_licence
from lmm.sources.cf.axes import find_axes
from lmm.sources.cf.opening import File
from lmm.sources.cf.parts import Part, in_file, says_synthetic
from lmm.sources.cf.stored import InMemory, Stored
from lmm.sources.files import products
from lmm.sources.files.declarations import declared_missing
from lmm.sources.files.file_contents import Holding, Labels
from lmm.sources.files.formats import openings
from lmm.sources.files.identity import Identity, identity_of
from lmm.sources.files.monthly import as_months, is_monthly
from lmm.sources.files.names import role_by_name
from lmm.sources.files.roles import TAKEN_AS_MEAN, Choice, LacksQuantityError, chosen_variables
from lmm.sources.files.stations import FilePart, at_all_sites, with_site_names
from lmm.sources.files.steps import Clues, file_says, with_reading
from lmm.sources.files.tables.dataset import Tables
from lmm.sources.files.tables.sites import located, read_coordinates
from lmm.sources.series import digest
from lmm.weather.screening import Declared
from lmm.weather.units import QUANTITY_OF, WATER, Conversion, Quantity, conversion_of, has_factor

# GRIB and GeoTIFF store a map as one unit. Reading any of it unpacks the whole map, or whole rows.
_MAP_SIDE, _MAPS_IN_A_READ = 512, 92


class FileVariable(NamedTuple):
    """One variable of one member in one file. Its part does not yet say how its time steps become days."""

    part: Part
    file: File
    entry: FileEntry
    role: str
    clues: Clues
    labels: Labels
    lone_labels: Labels
    unnamed_dimension: str | None
    identity: Identity
    years: range


def variables_in(
    files: list[File], quantity: Quantity, entry: FileEntry, tables: Tables, label: str
) -> list[FileVariable]:
    """Return the variables that hold a quantity. Files without it are skipped, unless all are."""
    variables, absence_errors = [], []
    for opening in openings(files, quantity, entry, tables, label):
        with opening as holdings:
            for holding in holdings:
                name, where = _descriptive_name(holding.file), f"{label}: {holding}"
                try:
                    choices = chosen_variables(holding.dataset, quantity, entry, name, where)
                except LacksQuantityError as error:
                    absence_errors.append(error)
                    continue
                variables += [_variable(holding, choice, quantity, entry, label) for choice in choices]
    if not variables:
        raise absence_errors[0]
    return variables


def _variable(
    holding: Holding, choice: Choice, quantity: Quantity, entry: FileEntry, label: str
) -> FileVariable:
    part = _part(holding, choice, quantity, entry, label)
    years = years_of_stamps(part.axes.calendar, part.axes.stamps, f"{label}: {holding}")
    identity = identity_of(holding, years)
    return FileVariable(
        part=replace(part, climate_model=identity.model if identity.is_stated else None),
        file=holding.file,
        entry=entry,
        role=choice.role,
        clues=Clues.of(holding, choice.name, choice.role),
        labels=holding.labels,
        lone_labels=holding.lone_labels,
        unnamed_dimension=holding.unnamed_dimension,
        identity=identity,
        years=years,
    )


def with_time_steps(variables: list[FileVariable], is_known_monthly: bool, label: str) -> list[FileVariable]:
    """Decide how the time steps become days or months. The variables are of one series and one entry."""
    first, parts = variables[0], [variable.part for variable in variables]
    named_as_means = {file_says(variable.file.name, "mean") for variable in variables}
    if QUANTITY_OF[first.role] in WATER and len(named_as_means) > 1:
        raise InputError(
            f"{label}: according to their names, only some of {first.entry.path} are daily means. Put those "
            "files in a separate entry."
        )
    stamps = np.concatenate([part.axes.stamps for part in parts])
    if is_monthly(stamps, is_known_monthly or first.identity.is_monthly):
        parts = [
            as_months(variable.part, first.entry, str(variable.clues.attributes.get("cell_methods", "")))
            for variable in variables
        ]
    else:
        parts = with_reading(parts, first.clues, first.entry, f"{label}: {first.file}")
    return [variable._replace(part=part) for variable, part in zip(variables, parts, strict=True)]


def _descriptive_name(file: File) -> str:
    """Return the file's name, after its folder's name if that names a variable, as in "tmax/2019.nc"."""
    return f"{file.folder}_{file.name}" if role_by_name(file.folder) else file.name


def parts_of(variables: list[FileVariable], label: str) -> list[Part]:
    """Return the parts of one series, from all of its entries."""
    file_parts = [FilePart(variable.part, variable.file, variable.entry) for variable in variables]
    parts, tables_of_points = [], {}
    for part, _, entry in with_site_names(file_parts, label):
        if entry.coordinates and part.axes.places.sites is not None:
            if entry.coordinates not in tables_of_points:
                tables_of_points[entry.coordinates] = read_coordinates(entry.coordinates, entry.encoding)
            conversions: list[str] = []
            points = located(
                list(map(str, part.axes.places.sites)), tables_of_points[entry.coordinates], conversions
            )
            places = replace(
                part.axes.places, lat=points["lat"].to_numpy(float), lon=points["lon"].to_numpy(float)
            )
            part = replace(
                part, axes=replace(part.axes, places=places), conversions=(*part.conversions, *conversions)
            )
        parts.append(part)
    return at_all_sites(parts, label)


def _part(holding: Holding, choice: Choice, quantity: Quantity, entry: FileEntry, label: str) -> Part:
    dataset, file, name = holding.dataset, holding.file, choice.name
    array, where = dataset[name], f"{label}: '{name}' in {holding}"
    units, conversions = _units(holding, choice, quantity, entry, where)
    stored: Stored
    least_steps = Part.least_steps
    if name in holding.stored:
        axes, stored, chunks = find_axes(dataset, name, where), holding.stored[name], (1, 1, 1)
        if not isinstance(stored, InMemory):
            chunks, least_steps = (1, _MAP_SIDE, _MAP_SIDE), _MAPS_IN_A_READ
    else:
        axes, stored = in_file(
            dataset, name, file, where, products.is_anomaly(array, where), holding.selection
        )
        chunks = stored.chunks  # type: ignore[assignment]
        if stored.is_anomaly:
            conversions.append(
                "The climatology was added to the anomalies; 29 February takes that of the 28th."
            )
        if "scale_factor" in array.encoding:
            conversions.append("Packed values were unpacked.")
    declared, declarations = declared_missing(array, entry)
    version = digest(str(file), file.version, file.allow_absent, name, holding.version)
    # Without these two, the version stays as in 0.1.0, so that caches from that release remain valid.
    if declared != Declared() or holding.selection:
        version = digest(version, declared, holding.selection)
    return Part(
        name=str(holding),
        axes=axes,
        stored=stored,
        chunks=chunks,
        conversion=units,
        version=version,
        is_synthetic=says_synthetic(dataset),
        declared=declared,
        conversions=(
            *axes.conversions,
            *choice.conversions,
            *conversions,
            *declarations,
            *array.attrs.get("lmm_conversions", ()),
        ),
        warnings=(
            *choice.warnings,
            *(
                line
                for line in array.attrs.get("lmm_warnings", ())
                if line != TAKEN_AS_MEAN or not entry.role
            ),
        ),
        variable=name,
        least_steps=least_steps,
        files=1 + holding.more_files,
        licence=stated_licence(dataset.attrs),
    )


def _units(
    holding: Holding, choice: Choice, quantity: Quantity, entry: FileEntry, where: str
) -> tuple[Conversion, list[str]]:
    array, fix = holding.dataset[choice.name], f"State them as {quantity}: {{path: ..., units: ...}}"
    stated = array.attrs.get("units")
    units = conversion_of(choice.role, array, entry.units or stated, where, fix)
    if not (entry.units and stated and stated != entry.units):
        return units, []
    if (product := array.attrs.get("lmm_product")) and has_factor(stated) and not has_factor(entry.units):
        raise InputError(
            f"{where} comes from {product} and is in whole numbers of {stated}, but its entry says "
            f"{entry.units}. Remove 'units' or set them to '{stated}'. If the values were converted, set "
            f"them to '1 {entry.units}'."
        )
    return units, [f"The units '{stated}' were replaced by the configuration's."]
