"""Tell the files of climate models from those of observations, for `lmm inspect`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from lmm.config.source_settings import FileEntry
from lmm.core.days import is_time, stamp_seconds, years_of_stamps
from lmm.core.errors import InputError
from lmm.manifest.data_status import has_dates_of_a_model
from lmm.sources.cf.opening import File
from lmm.sources.files.file_contents import Holding, NotDataError
from lmm.sources.files.formats import Format, format_of, openings
from lmm.sources.files.identity import Identity, identity_of
from lmm.sources.files.monthly import is_monthly
from lmm.sources.files.names import named_role, role_by_name, roles_mentioned
from lmm.sources.files.tables.dataset import Tables
from lmm.weather.units import MAIN_QUANTITIES, VARIABLES, Quantity

_OF_GRIDDED_DATA = re.compile(r"(?i).*\.(nc4?|cdf|netcdf|h5|hdf5|gri?b[12]?|tiff?)(\.gz)?")


@dataclass
class Survey:
    """What a first look at a file shows. It is empty for a file that cannot be read, or is slow to read."""

    file: File
    identities: list[Identity] = field(default_factory=list)
    quantities: set[Quantity] = field(default_factory=set)
    is_monthly: bool = False
    has_dates_of_a_model: bool = False
    names_scenarios: bool = True
    is_data: bool = True

    @property
    def models(self) -> set[str]:
        return {identity.model.lower() for identity in self.identities}

    @property
    def seems_observed(self) -> bool:
        return any(identity.seems_observed for identity in self.identities)

    @property
    def series_name(self) -> str:
        """The file's path without its numbers, which is the same for all the years of a series."""
        return re.sub(r"(?<![A-Za-z\d])\d+", "", str(self.file))


@dataclass
class FileKinds:
    observed: list[Survey] = field(default_factory=list)
    modelled: list[Survey] = field(default_factory=list)
    observed_months: list[Survey] = field(default_factory=list)
    not_data: list[Survey] = field(default_factory=list)


def sort_files(files: list[File], entries: Mapping[Quantity, FileEntry], tables: Tables) -> FileKinds:
    """Sort files by their contents first, and then by their likeness to files that are surely a model's."""
    surveys = [_survey(file, entries, tables) for file in files]
    sure = [survey for survey in surveys if _is_surely_modelled(survey)]
    series_names = {
        survey.series_name for survey in sure if not any(identity.is_stated for identity in survey.identities)
    }
    # A name such as "era5" proves nothing if the model's files have it too, as after bias adjustment.
    models = {(model, survey.seems_observed) for survey in sure for model in survey.models}
    has_named_models = any(identity.model for survey in sure for identity in survey.identities)
    kinds = FileKinds()
    for survey in surveys:
        is_a_models_past = any(
            identity.experiment and (identity.model.lower(), survey.seems_observed) in models
            for identity in survey.identities
        )
        if not survey.is_data:
            kinds.not_data.append(survey)
        elif _is_surely_modelled(survey) or is_a_models_past or survey.series_name in series_names:
            kinds.modelled.append(survey)
        elif not survey.is_monthly:
            kinds.observed.append(survey)
        else:
            (kinds.observed_months if has_named_models or survey.seems_observed else kinds.modelled).append(
                survey
            )
    return kinds


def _is_surely_modelled(survey: Survey) -> bool:
    return survey.has_dates_of_a_model or any(
        identity.is_of_a_climate_model for identity in survey.identities
    )


def _survey(file: File, entries: Mapping[Quantity, FileEntry], tables: Tables) -> Survey:
    survey, file_format = Survey(file), format_of(file)
    if file_format in (Format.GEOTIFF, Format.GRIB):
        return survey
    # A table's columns are found for one quantity at a time.
    passes = (
        [(quantity,) for quantity in MAIN_QUANTITIES] if file_format == Format.TABLE else [MAIN_QUANTITIES]
    )
    for quantities in passes:
        try:
            for opening in openings([file], quantities[0], entries[quantities[0]], tables, "inspect"):
                with opening as holdings:
                    for holding in holdings:
                        _add(survey, holding, quantities)
        except NotDataError:
            survey.is_data = _is_meant_as_weather(file)
        except InputError:
            survey.quantities.update(quantities)  # so that their reader opens the file, and explains
    return survey


def _is_meant_as_weather(file: File) -> bool:
    """Return whether an unreadable file's name or headings suggest weather. Then it is not skipped."""
    if _OF_GRIDDED_DATA.fullmatch(file.name) or roles_mentioned(file.name):
        return True
    first_line = bytes(file.mapped()[:2000]).decode(errors="ignore").partition("\n")[0]
    return any(map(role_by_name, re.split(r"[,;\t]", re.sub(r"[\[(].*?[\])]", "", first_line))))


def _add(survey: Survey, holding: Holding, quantities: tuple[Quantity, ...]) -> None:
    dataset = holding.dataset
    times = [dataset[name] for name, variable in dataset.variables.items() if is_time(variable)]
    if not times:
        return
    calendar, stamps = stamp_seconds(max(times, key=np.size), str(holding))
    years = years_of_stamps(calendar, stamps, str(holding))
    identity = identity_of(holding, years)
    survey.identities.append(identity)
    survey.is_monthly |= is_monthly(stamps, identity.is_monthly)
    survey.has_dates_of_a_model |= has_dates_of_a_model(calendar, years[-1])
    survey.names_scenarios &= bool(
        identity.experiment or holding.labels.scenario or holding.lone_labels.scenario
    )
    for quantity in quantities:
        if any(named_role(array, quantity) in VARIABLES[quantity] for array in dataset.data_vars.values()):
            survey.quantities.add(quantity)
