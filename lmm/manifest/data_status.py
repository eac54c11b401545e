"""Whether a series of weather is observed, raw climate-model output or bias-adjusted.

A source declares this for each series. If the user does not state it, the source of users' files infers it
with the rules here. The same rules upgrade the manifests of releases that did not record it.
"""

import datetime
import re
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from lmm.core.scenarios import HISTORICAL
from lmm.core.warming_levels import is_climate_model

_PROJECTION = re.compile(r"(?i)(?<![a-z])((ssp|rcp)[-_ ]?\d|scen7-)")
_MODEL = re.compile(r"([a-z]+[-\d][a-z\d-]*)_(?:ssp\d|rcp\d|(?:esm-)?scen7-)")  # as in miroc6_ssp585.nc
_OBSERVED = re.compile(
    r"(?i)(?<![a-z])(era5?|agera5|chirps|chirts|tamsat|imerg|gsod|ghcnd?|merra2?|obs|observed|observations?"
    r"|power|reanalysis|stations?)(?![a-z])"
)


class DataStatus(StrEnum):
    OBSERVED = "observed"
    RAW = "raw"
    BIAS_ADJUSTED = "bias-adjusted"
    MIXED = "mixed"  # one series joins a climate model's files to files of another origin


class History(StrEnum):
    """Whether the `historical` weather comes from the same source as a scenario's weather."""

    SAME_SOURCE = "same source"
    UNKNOWN = "unknown"
    OTHER_SOURCE = "other source"

    @classmethod
    def worst_of(cls, histories: Sequence["History"]) -> "History":
        """Return the least favourable one, by the order in which they are defined above."""
        return max(histories, key=list(cls).index)


class FileMetadata(NamedTuple):
    """What the files of one series say about their origin."""

    model: str
    scenario: str
    variable: str
    files: Sequence[str]
    climate_models: Sequence[str]  # from the files' attributes, with "" for files that name no model
    stated_status: DataStatus | None = None  # by the user


def names_observations(text: str) -> bool:
    """Return whether a name or title mentions observations, or a well-known product of them."""
    return _OBSERVED.search(text) is not None


def has_dates_of_a_model(calendar: str, last_year: int) -> bool:
    """Return whether no observations or seasonal forecast could have these dates."""
    return calendar == "360_day" or last_year > datetime.date.today().year + 1


def status_of(
    series: FileMetadata, all_series: Sequence[FileMetadata], calendar: str, last_year: int
) -> DataStatus:
    """Return the stated status of a series, or else infer it from its metadata and its dates."""
    if series.stated_status:
        return series.stated_status
    signs_of_a_model = (
        any(series.climate_models),
        is_climate_model(series.model),
        any(map(_PROJECTION.search, (series.scenario, *_file_names(series)))),
        has_dates_of_a_model(calendar, last_year),
        _is_history_of_a_projection(series, all_series),
    )
    if not any(signs_of_a_model):
        return DataStatus.OBSERVED
    return DataStatus.RAW if _has_one_origin(series) else DataStatus.MIXED


def history_of(series: FileMetadata, all_series: Sequence[FileMetadata]) -> History | None:
    """Compare a scenario's series with the historical one of its model and variable, if there is one."""
    for past in all_series:
        if past.scenario == HISTORICAL and series.scenario != HISTORICAL and _is_same_input(past, series):
            return _compare(past, series)
    return None


def _has_one_origin(series: FileMetadata) -> bool:
    """Return whether the earlier files of a series come from the same source as its projection files."""
    return _compare_files(series, series) == History.SAME_SOURCE


def _is_history_of_a_projection(series: FileMetadata, all_series: Sequence[FileMetadata]) -> bool:
    return series.scenario == HISTORICAL and any(
        _compare(series, later) != History.OTHER_SOURCE
        for later in all_series
        if _is_same_input(series, later) and _PROJECTION.search(later.scenario)
    )


def _compare(past: FileMetadata, later: FileMetadata) -> History:
    by_files = _compare_files(past, later)
    if not past.stated_status or not later.stated_status:
        return History.OTHER_SOURCE if past.stated_status == DataStatus.OBSERVED else by_files
    if past.stated_status != later.stated_status:
        return History.OTHER_SOURCE
    return History.SAME_SOURCE if by_files == History.UNKNOWN else by_files


def _compare_files(past: FileMetadata, later: FileMetadata) -> History:
    later_names = [name for name in _file_names(later) if _PROJECTION.search(name)] or _file_names(later)
    past_names = [name for name in _file_names(past) if not _PROJECTION.search(name)]
    later_models = {model.lower() for model in later.climate_models} - {""}
    past_models = {model.lower() for model in past.climate_models} or {""}
    if later_models and past_models <= later_models:
        return History.SAME_SOURCE
    if later_models and past_models - {""} - later_models:
        return History.OTHER_SOURCE

    # A word such as "era5" proves nothing if the projection's names have it too, as after bias adjustment.
    products = [set(_OBSERVED.findall(name)) for name in later_names]
    shared_products = set.intersection(*products) if products else set()
    if any(set(_OBSERVED.findall(name)) - shared_products for name in past_names):
        return History.OTHER_SOURCE

    # A file that has lost its attributes may still have the model in its name.
    models = later_models or {model for name in later_names for model in _MODEL.findall(name)}
    signs = models if later_models else {*models, "hist"}
    if not models or all(any(sign in name for sign in signs) for name in past_names):
        return History.SAME_SOURCE
    return History.UNKNOWN


def _file_names(series: FileMetadata) -> list[str]:
    return [file.rpartition("/")[2].lower() for file in series.files]


def _is_same_input(first: FileMetadata, second: FileMetadata) -> bool:
    return (first.model, first.variable) == (second.model, second.variable)
