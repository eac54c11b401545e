"""For `lmm inspect`: tell climate models' files from observations, and say what they hold."""

import os
from collections import defaultdict
from typing import Any, NamedTuple

from lmm.config.source_settings import FileDataset, FilesSource
from lmm.core.days import MONTHLY, is_time, stamp_seconds
from lmm.sources.cf.opening import CLASSIC_NETCDF, HDF5, File, open_dataset
from lmm.sources.files.monthly import is_monthly
from lmm.sources.files.origins import origin_of
from lmm.sources.files.users_files import UsersFiles
from lmm.storage.location import Location


class Sorted(NamedTuple):
    observed: list[File]
    modelled: list[File]
    has_months: bool


def sort_files(files: list[File]) -> Sorted:
    """A model's file says so. One that is monthly need only name a model and a scenario."""
    observed: list[File] = []
    modelled: list[File] = []
    has_months = False
    for file in files:
        if not file.is_zarr and not file.signature().startswith((CLASSIC_NETCDF, HDF5)):
            observed.append(file)
            continue
        with open_dataset(file, "inspect") as (dataset, _):
            origin = origin_of(dataset.attrs, file.name)
            times = [dataset[name] for name in dataset.variables if origin and is_time(dataset[name])]
            is_of_months = bool(times) and is_monthly(stamp_seconds(times[0], str(file))[1])
        is_modelled = origin and (origin.is_sure or is_of_months)
        (modelled if is_modelled else observed).append(file)
        has_months |= is_of_months
    return Sorted(observed, modelled, has_months)


def patterns_for(files: list[File]) -> list[str]:
    """Few paths or globs that match these files, and no others."""
    by_folder: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for url in dict.fromkeys(file.location.url for file in files):
        folder, _, name = url.rpartition("/")
        by_folder[folder][name.partition("_")[0]].append(url)
    patterns = []
    for by_first_word in by_folder.values():
        groups = list(by_first_word.values())
        if whole := _pattern([url for group in groups for url in group]):
            patterns.append(whole)
            continue
        for group in groups:
            patterns += [pattern] if (pattern := _pattern(group)) else group
    return patterns


def described(dataset: dict[str, Any]) -> list[str]:
    """Lines for each model and scenario."""
    settings = FilesSource(kind="files", datasets=[FileDataset(**dataset)])
    source, lines = UsersFiles(settings, mask_missing=False), []
    found: dict[str, dict[str, dict[str, list[str]]]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(list))
    )
    places = {}
    for id in sorted(source.contents()):
        series = source.open(id)
        step = "monthly" if series.days.calendar == MONTHLY else f"daily, {series.days.calendar} calendar"
        found[id.model][id.scenario][f"{' and '.join(map(str, series.runs))}, {step}"].append(id.variable)
        places[id.model] = series.places
    for model, scenarios in found.items():
        lines.append(f"Climate model {model}: {places[model]}")
        for scenario, spans in scenarios.items():
            lines += [f"  {scenario:12}{', '.join(variables)}: {span}" for span, variables in spans.items()]
    return lines


def _pattern(urls: list[str]) -> str | None:
    if len(urls) == 1:
        return urls[0]
    start = os.path.commonprefix(urls)  # noqa: RUF071  (of the names too)
    start = start[: max(start.rfind("/"), start.rfind("_")) + 1]
    pattern = f"{start}*{os.path.splitext(urls[0])[1]}"
    return pattern if {each.url for each in Location(pattern).matches()} == set(urls) else None
