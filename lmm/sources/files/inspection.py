"""Describe how lmm reads some files, and suggest a configuration for them."""

import itertools
import os
from dataclasses import dataclass, field
from typing import Any

import yaml
from pydantic import ValidationError

from lmm.config.section import is_url
from lmm.config.source_settings import FileDataset, FileEntry
from lmm.core.days import Days
from lmm.core.errors import InputError, explain, first_few
from lmm.geo.africa import is_mostly_in_africa
from lmm.models.lmm_r0 import AFRICA, LmmR0
from lmm.sources.cf.joining import join
from lmm.sources.cf.opening import File
from lmm.sources.files.ensembles import model_and_scenario
from lmm.sources.files.entries import Offer, parts_by_offer, parts_of
from lmm.sources.files.finding import find_files
from lmm.sources.files.model_files import (
    ClassifiedFiles,
    classify_files,
    described,
    entries_for,
    patterns_for,
)
from lmm.sources.files.roles import LacksQuantityError
from lmm.sources.files.sample import sample_of
from lmm.sources.files.stations import FilePart
from lmm.sources.files.tables.dataset import Tables
from lmm.sources.series import Series, SeriesId, require_daily
from lmm.weather.coverage import Tally
from lmm.weather.screening import sentences
from lmm.weather.units import MAIN_QUANTITIES, QUANTITY_OF, UNITS, VARIABLES, WATER, NoUnitsError, Quantity

_WORDS = {
    "tas": "Mean temperature",
    "tasmax": "Maximum temperature",
    "tasmin": "Minimum temperature",
    "pr": "Rain",
    "tdps": "Dew point",
    "hurs": "Relative humidity",
    "evaporation": "Evaporation",
}
_MOST_LISTED, _MOST_MEMBERS = 5, 12
_NAMES = {"model": "my-data", "scenario": "observed"}
_MODEL_FOR_AFRICA = f"model: {{name: {LmmR0.name}, preset: {AFRICA}}}\n"


@dataclass
class _Inspection:
    lines: list[str] = field(default_factory=list)
    problems: list[InputError] = field(default_factory=list)
    absence_errors: list[InputError] = field(default_factory=list)
    missing: dict[str, float] = field(default_factory=dict)  # the share of days, for each variable found
    holders: dict[Quantity, set[File]] = field(default_factory=dict)  # the files that hold each quantity
    last_facts: list[str] = field(default_factory=list)
    is_in_africa: bool | None = False  # None if the places have no coordinates


def inspect(paths: list[str], settings: dict[str, Any]) -> tuple[str, list[InputError]]:
    """Return a YAML configuration with the findings as comments, and the problems to fix before it will run.

    A setting is a key of a file entry, or a key such as "precipitation.units" that applies to one quantity.
    """
    files = {path: find_files(path, False, "inspect") for path in map(_as_pattern, paths)}
    kinds = classify_files([file for matches in files.values() for file in matches])
    if kinds.modelled and (kinds.observed or kinds.has_months):
        config, inspection = _with_bias_adjustment(files, kinds, settings)
    else:
        dataset, inspection = _of_one_product(files, settings)
        config = {"source": {"kind": "files", "datasets": [_NAMES | dataset]}}
    config = {**config, **_choices(inspection.missing), "output": "runs/my-data"}
    text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True, width=1000)
    problems = (
        inspection.absence_errors[:1]
        if len(inspection.absence_errors) == len(MAIN_QUANTITIES)
        else inspection.problems
    )
    comments = "".join(f"# {' '.join(line.splitlines())}\n" for line in inspection.lines)
    text += _choice_of_model(inspection.is_in_africa)
    return comments + text, list({str(problem): problem for problem in problems}.values())


def _choice_of_model(is_in_africa: bool | None) -> str:
    if is_in_africa:
        return (
            "# These places are in Africa. This preset is fitted to malaria there, so that R0 above 1 means\n"
            "# a climate that can sustain endemic transmission. Remove it to get the thesis's parameters.\n"
            + _MODEL_FOR_AFRICA
        )
    if is_in_africa is None:
        return (
            "# These places have no coordinates. If they are in Africa, remove the # from the next line.\n"
            f"# {_MODEL_FOR_AFRICA}"
        )
    return ""


def _as_pattern(path: str) -> str:
    """Return an absolute path or a URL. A folder becomes a glob of its files, unless it is a zarr store."""
    if is_url(path):
        return path
    path = os.path.abspath(os.path.expanduser(path))
    is_folder = os.path.isdir(path) and not {".zgroup", "zarr.json"} & set(os.listdir(path))
    return os.path.join(path, "*") if is_folder else path


def _with_bias_adjustment(
    by_path: dict[str, list[File]], kinds: ClassifiedFiles, settings: dict[str, Any]
) -> tuple[dict[str, Any], _Inspection]:
    """Return a configuration with bias adjustment (`adjust`). The settings apply to the observations."""
    observed = {path: files for path, files in by_path.items() if set(files) <= set(kinds.observed)}
    rest = set(kinds.observed).difference(*observed.values())
    for pattern in patterns_for([file for file in kinds.observed if file in rest]):
        observed[pattern] = find_files(pattern, False, "inspect")
    entries, inspection = _of_one_product(observed, settings)

    models: dict[str, Any] = {} if kinds.is_named else {"model": "my-model", "scenario": "projection"}
    try:
        models |= entries_for(kinds.modelled)
        inspection.lines += described(models)
    except InputError as error:
        inspection.problems.append(error)
    adjust = {"method": "delta" if kinds.has_months else "quantile", "observed": entries}
    return {"source": {"kind": "files", "datasets": [models]}, "adjust": adjust}, inspection


def _of_one_product(
    by_path: dict[str, list[File]], settings: dict[str, Any]
) -> tuple[dict[str, Any], _Inspection]:
    """Return one product's configuration entries, by quantity, and the result of inspecting its files."""
    tables, inspection, dataset = Tables(), _Inspection(), dict[str, Any]()
    paths, files = list(by_path), [file for matches in by_path.values() for file in matches]
    if not files:
        inspection.problems.append(
            InputError(
                "These files are monthly, so their change factors must be applied to daily observations. "
                "Also give five years or more of daily data."
            )
        )
        return dict.fromkeys(MAIN_QUANTITIES, "FILL-IN"), inspection
    for quantity in MAIN_QUANTITIES:
        keys = _keys_for(quantity, settings)
        added = _look_for(quantity, files, _entry(paths[0], keys), tables, inspection)
        holders = inspection.holders.get(quantity)
        holding = [path for path in paths if not holders or holders.intersection(by_path[path])]
        entries = [{"path": path, **keys, **(added or {})} if keys or added else path for path in holding]
        dataset[quantity] = "FILL-IN" if added is None else entries if len(entries) > 1 else entries[0]
    for quantity in ("humidity", "evaporation"):
        inspection.lines += _of_moisture(
            quantity, files, _entry(paths[0], _keys_for(quantity, settings)), tables
        )
    return dataset, inspection


def _keys_for(quantity: Quantity, settings: dict[str, Any]) -> dict[str, Any]:
    """Return the settings for one quantity.

    A key that names no quantity applies to every quantity that it can suit.
    """
    keys = {}
    for key, value in settings.items():
        prefix, _, name = key.rpartition(".")
        is_general = prefix not in VARIABLES and (
            quantity in MAIN_QUANTITIES or name not in ("units", "variable")
        )
        if key == "role" and QUANTITY_OF.get(value, quantity) != quantity:
            continue
        if prefix == quantity or is_general:
            is_list = name == "missing_values" and isinstance(value, str)
            keys[key.removeprefix(f"{quantity}.")] = _as_list(value) if is_list else value
    return keys


def _as_list(text: str) -> list[str]:
    return [code.strip() for code in text.strip("[]").split(",") if code.strip()]


def _entry(path: str, keys: dict[str, Any]) -> FileEntry:
    try:
        return FileEntry.model_validate({**keys, "path": path})
    except ValidationError as error:
        raise explain(error, FileEntry) from None


def _look_for(
    quantity: Quantity, files: list[File], entry: FileEntry, tables: Tables, inspection: _Inspection
) -> dict[str, str] | None:
    """Inspect one quantity. Return the keys that its entry lacks, or None if the files do not hold it."""
    added = {}
    try:
        try:
            offers = parts_by_offer(files, quantity, entry, tables, "The")
        except NoUnitsError as error:  # everything else can still be reported
            inspection.problems.append(_plain(error))
            added = {"units": "FILL-IN"}
            offers = parts_by_offer(
                files, quantity, entry.model_copy(update={"units": UNITS[error.quantity]}), tables, "The"
            )
        inspection.holders[quantity] = {
            file_part.file for file_parts in offers.values() for file_part in file_parts
        }
        for role in VARIABLES[quantity]:
            role_offers = {offer: file_parts for offer, file_parts in offers.items() if offer.role == role}
            # Hourly values give the extremes too.
            if role_offers and (
                role == "tas"
                or all(
                    file_parts is not offers.get(offer._replace(role="tas"))
                    for offer, file_parts in role_offers.items()
                )
            ):
                _describe(role, role_offers, not added, inspection)
    except LacksQuantityError as error:
        inspection.absence_errors.append(_plain(error))
        inspection.lines.append(
            f"No {quantity} was recognised. Name its files below, or the variable that holds it."
        )
        return None
    except InputError as error:
        inspection.problems.append(_plain(error))
    return added


def _plain(error: InputError) -> InputError:
    return InputError(str(error).removeprefix("The: ").removeprefix("The "))


def _of_moisture(quantity: Quantity, files: list[File], entry: FileEntry, tables: Tables) -> list[str]:
    """Describe humidity or evaporation.

    Only one model uses them, so they are reported but never count as a problem.
    """
    inspection = _Inspection()
    _look_for(quantity, files, entry, tables, inspection)
    if not inspection.missing:
        return []
    return [*inspection.lines, f"  {'Use':9}For cohort-suitability, list these files under '{quantity}' too."]


def _choices(missing: dict[str, float]) -> dict[str, str]:
    """Choose the `temperature` and `missing` settings.

    A measured mean is preferred to the mean of the minimum and maximum, unless it has more gaps.
    """
    choices, used = {}, dict(missing)
    if {"tasmin", "tasmax"} <= missing.keys() and missing.get("tas", 2) > max(
        missing["tasmin"], missing["tasmax"]
    ):
        choices["temperature"] = "minmax-mean"
        used.pop("tas", None)
    if any(used.values()):
        choices["missing"] = "mask"
    return choices


def _describe(
    role: str, offers: dict[Offer, list[FilePart]], has_units: bool, inspection: _Inspection
) -> None:
    dataset = FileDataset.model_construct(**dict[str, Any](_NAMES))
    ids = {offer: SeriesId(*model_and_scenario(offer.labels, dataset), role) for offer in offers}
    (first, first_parts), lines = next(iter(offers.items())), inspection.lines
    series = join(ids[first], parts_of(first_parts, _WORDS[role]), {}, group_chunks=True)
    require_daily(series)
    if QUANTITY_OF[role] == "temperature":  # a run uses the places of its temperature
        inspection.is_in_africa = is_mostly_in_africa(series.places, series.pole)
    names = dict.fromkeys(file_part.part.variable for file_part in first_parts)
    lines.append(f"{_WORDS[role]} ({role}){''.join(f', from {name!r}' for name in names)}")
    lines.append(f"  {'Units':9}{', '.join(series.provenance['units']) if has_units else 'not stated'}")
    facts = _facts(series, sum(file_part.part.files for file_part in first_parts), list(ids.values()))
    lines += [f"  {'Days':9}and places as above"] if facts == inspection.last_facts else facts
    inspection.last_facts = facts
    lines += [f"  {'Read as':9}{line}" for line in series.conversions]
    lines += [f"  {'Check':9}{line.partition(': ')[2]}" for line in series.warnings]
    inspection.missing[role] = float(len(series.runs) > 1)
    if not has_units:
        return
    for offer, file_parts in list(offers.items())[:_MOST_MEMBERS]:
        sample = sample_of(
            join(ids[offer], parts_of(file_parts, _WORDS[role]), {}, group_chunks=True, mask_missing=True)
        )
        whose = f"{ids[offer].model} {ids[offer].scenario}: " if len(offers) > 1 else ""
        extent = f" ({sample.extent})" if sample.extent else ""
        lines.append(f"  {'Weather':9}{whose}{_in_figures(role, sample.tally)}{extent}")
        lines += [f"  {'Check':9}{line}" for line in sentences(sample.findings)[:_MOST_LISTED]]
        if sample.tally.known and (offer == first or sample.tally.missing_share):
            inspection.missing[role] = sample.tally.missing_share or inspection.missing[role]


def _facts(series: Series, files: int, ids: list[SeriesId]) -> list[str]:
    gaps = [
        Days(earlier.calendar, earlier.stop, later.start)
        for earlier, later in itertools.pairwise(series.runs)
    ]
    models, scenarios = (list(dict.fromkeys(id[at] for id in ids)) for at in (0, 1))
    days = series.days
    facts = {
        "Days": f"{len(days):,} days, {days}, {days.calendar} calendar, in {files:,} file(s)",
        "Places": f"{series.places}{' in rotated coordinates' if series.pole else ''}",
        "Sites": _some([] if series.places.sites is None else list(series.places.sites)),
        "Members": f"{len(models)}: {_some(models)}" if len(models) > 1 else "",
        "Scenarios": f" {len(scenarios)}: {_some(scenarios)}" if len(scenarios) > 1 else "",
        "Gaps": _some(gaps) or "none in the dates",
    }
    return [f"  {name:9}{text}" for name, text in facts.items() if text]


def _in_figures(role: str, tally: Tally) -> str:
    if not tally.known:
        return "no value at all"
    if QUANTITY_OF[role] in WATER:
        most = "wettest" if role == "pr" else "highest"
        figures = f"{tally.yearly_total:,.0f} mm a year, {most} day {tally.highest:.1f} mm"
    else:
        units = "%" if role == "hurs" else " °C"
        figures = f"mean {tally.mean:.1f}{units}, days from {tally.lowest:.1f} to {tally.highest:.1f}{units}"
    return f"{figures}; {tally.cell_days - tally.known:,} missing day(s), {tally.missing_share:.1%}"


def _some(names: list[Any]) -> str:
    return first_few(list(map(str, names)), _MOST_LISTED)
