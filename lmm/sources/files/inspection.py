"""Describe how lmm reads some files, and suggest a configuration for them."""

import os
from typing import Any

import yaml
from pydantic import ValidationError

from lmm.config.section import is_url
from lmm.config.source_settings import FileDataset, FileEntry, FilesSource
from lmm.core.errors import InputError, explain
from lmm.core.periods import LEAST_OBSERVED_YEARS
from lmm.core.scenarios import HISTORICAL
from lmm.models.lmm_r0 import AFRICA, LmmR0
from lmm.sources.cf.opening import File
from lmm.sources.files.file_kinds import FileKinds, Survey, sort_files
from lmm.sources.files.finding import DataFiles, find_files
from lmm.sources.files.inspect_models import model_table, years_by_model
from lmm.sources.files.inspect_weather import FILL_IN, OBSERVED, Inspection
from lmm.sources.files.patterns import patterns_for
from lmm.sources.files.tables.dataset import Tables
from lmm.sources.files.users_files import UsersFiles
from lmm.storage.location import Location
from lmm.weather.units import MAIN_QUANTITIES, QUANTITY_OF, VARIABLES, Quantity

_MODEL_FOR_AFRICA = f"model: {{name: {LmmR0.name}, preset: {AFRICA}}}\n"
_UNADJUSTED = (
    "These are a climate model's days. Unless they are bias-adjusted already, also give `lmm inspect` five "
    "years or more of observations."
)

ByPath = dict[str, list[File]]


def inspect(paths: list[str], settings: dict[str, Any]) -> tuple[str, list[InputError]]:
    """Return a YAML configuration with the findings as comments, and the problems to fix before it will run.

    A setting is a key of a file entry, or a key such as "precipitation.units" that applies to one quantity.
    """
    matches = {path: find_files(path, False, "inspect") for path in map(_absolute, paths)}
    by_path = {path: match.files for path, match in matches.items()}
    files, tables = list(dict.fromkeys(_all_of(by_path))), Tables()
    entries = {quantity: _entry("any", _keys_for(quantity, settings)) for quantity in MAIN_QUANTITIES}
    kinds = sort_files(files, entries, tables)
    _refuse_mixed_zips(kinds)
    # A file that was asked for by name gets its reader's error, and so does one that is all there is.
    skipped = [survey.file for survey in kinds.not_data if survey.file.location.url not in by_path]
    skipped = skipped if len(skipped) < len(files) else []
    kinds.observed += [survey for survey in kinds.not_data if survey.file not in skipped]

    if kinds.modelled and not kinds.observed and not any(survey.is_monthly for survey in kinds.modelled):
        inspection = Inspection(_names_for(kinds.modelled), tables)
        dataset = _of_one_product(_only(kinds.modelled, by_path), settings, inspection)
        inspection.lines += [*model_table(inspection.index), _UNADJUSTED]
        config: dict[str, Any] = {"source": {"kind": "files", "datasets": [{**inspection.names, **dataset}]}}
    else:
        inspection = Inspection(OBSERVED, tables)
        observed = _of_one_product(_only(kinds.observed, by_path), settings, inspection)
        _explain_months(kinds, observed, inspection)
        config = {"source": {"kind": "files", "datasets": [OBSERVED | observed]}}
        if kinds.modelled:
            config = _with_bias_adjustment(kinds.modelled, by_path, observed, inspection)

    skipped_names = [name for match in matches.values() for name in match.skipped]
    note = DataFiles(skipped=[*skipped_names, *(file.name for file in skipped)]).note
    config = {**config, **_choices(inspection), "output": "runs/my-data"}
    text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True, width=1000)
    has_no_weather = len(inspection.absence_errors) == len(MAIN_QUANTITIES)
    problems = inspection.absence_errors[:1] if has_no_weather else inspection.problems
    comments = "".join(
        f"# {' '.join(line.splitlines())}\n" for line in filter(None, [note, *inspection.lines])
    )
    text += _choice_of_model(inspection.is_in_africa)
    return comments + text, list({str(problem): problem for problem in problems}.values())


def _refuse_mixed_zips(kinds: FileKinds) -> None:
    with_models = {survey.file.location for survey in kinds.modelled}
    for survey in kinds.observed:
        if survey.file.location in with_models:
            raise InputError(
                f"{survey.file.location} holds climate models, and also {survey.file.name}, which names "
                "none. A configuration cannot separate them. Unzip it, and inspect the folder."
            )


def _absolute(path: str) -> str:
    return path if is_url(path) else Location(path).url


def _all_of(by_path: ByPath) -> list[File]:
    return [file for files in by_path.values() for file in files]


def _only(surveys: list[Survey], by_path: ByPath) -> ByPath:
    """Return paths that give these files and no others. A folder becomes patterns, which a user can edit."""
    wanted, narrowed = {survey.file for survey in surveys}, {}
    for path, files in by_path.items():
        chosen = [file for file in files if file in wanted]
        is_folder = os.path.isdir(path) and files[0].location.url != path
        if chosen == files and not is_folder:
            narrowed[path] = files
        elif chosen:
            narrowed |= {
                pattern: find_files(pattern, False, "inspect").files for pattern in patterns_for(chosen)
            }
    return narrowed


def _names_for(modelled: list[Survey]) -> dict[str, str]:
    """Return names for what no file states. If only some files lack a name, their reader asks for it."""
    names = {}
    if not any(identity.model for survey in modelled for identity in survey.identities):
        names["model"] = "my-model"
    if not any(survey.names_scenarios for survey in modelled):
        names["scenario"] = (
            "projection" if any(survey.has_dates_of_a_model for survey in modelled) else HISTORICAL
        )
    return names


def _explain_months(kinds: FileKinds, observed: dict[str, Any], inspection: Inspection) -> None:
    """Report monthly observations, and climate models' months that have no daily observations."""
    for survey in kinds.observed_months:
        quantities = [quantity for quantity in MAIN_QUANTITIES if quantity in survey.quantities]
        text = (
            f"{survey.file} is monthly, and names no climate model. Observed "
            f"{' and '.join(quantities) or 'weather'} must be daily."
        )
        if (
            survey.seems_observed
            and kinds.observed
            and all(observed[quantity] != FILL_IN for quantity in quantities)
        ):
            inspection.lines.append(f"{text} It was left out.")
        else:
            fix = "Give daily data, or if it is a model's, put the model and the scenario in its name."
            inspection.problems.append(InputError(f"{text} {fix}"))
    if not kinds.observed and not kinds.observed_months:
        inspection.problems.append(
            InputError(
                "These files are monthly, so their change factors must be applied to daily observations. "
                "Also give five years or more of daily data."
            )
        )


def _with_bias_adjustment(
    modelled: list[Survey], by_path: ByPath, observed: dict[str, Any], inspection: Inspection
) -> dict[str, Any]:
    """Return a configuration with bias adjustment (`adjust`)."""
    models: dict[str, Any] = _names_for(modelled) | _entries_of_models(modelled, by_path)
    method = "delta" if any(survey.is_monthly for survey in modelled) else "quantile"
    try:
        index = UsersFiles(FilesSource(kind="files", datasets=[FileDataset(**models)]), False).index
        inspection.lines += model_table(index)
        shared_years = (len(years.intersection(inspection.years)) for years in years_by_model(index))
        if inspection.years and min(shared_years) < LEAST_OBSERVED_YEARS:  # too few to train quantile mapping
            method = "delta"
    except InputError as error:
        inspection.problems.append(error)
    return {
        "source": {"kind": "files", "datasets": [models]},
        "adjust": {"method": method, "observed": observed},
    }


def _entries_of_models(modelled: list[Survey], by_path: ByPath) -> dict[str, Any]:
    """Return the patterns of the files that hold each quantity, or else may hold it under an unknown name."""
    entries: dict[str, Any] = {}
    for quantity in MAIN_QUANTITIES:
        holders = [survey for survey in modelled if quantity in survey.quantities]
        patterns = _patterns_of(holders or [survey for survey in modelled if not survey.quantities], by_path)
        if holders and len(patterns) > 1 and len(whole := _patterns_of(modelled, by_path)) == 1:
            patterns = whole  # the other files that it matches are skipped
        if patterns:
            entries[quantity] = patterns if len(patterns) > 1 else patterns[0]
    return entries


def _patterns_of(surveys: list[Survey], by_path: ByPath) -> list[str]:
    wanted, patterns, named = {survey.file for survey in surveys}, [], []
    for files in by_path.values():
        chosen = [file for file in files if file in wanted]
        if len(files) > 1:
            patterns += patterns_for(chosen)
        else:
            named += chosen
    return list(dict.fromkeys([*patterns, *patterns_for(named, may_search_folders=False)]))


def _of_one_product(by_path: ByPath, settings: dict[str, Any], inspection: Inspection) -> dict[str, Any]:
    """Inspect one product's files, and return its configuration entries by quantity."""
    dataset: dict[str, Any] = dict.fromkeys(MAIN_QUANTITIES, FILL_IN)
    paths, files = list(by_path), list(dict.fromkeys(_all_of(by_path)))
    if not files:
        return dataset
    for quantity in MAIN_QUANTITIES:
        keys = _keys_for(quantity, settings)
        added = inspection.look_for(quantity, files, _entry(paths[0], keys))
        if added is not None:
            holders = inspection.holders(quantity)
            holding = [path for path in paths if not holders or not holders.isdisjoint(by_path[path])]
            entries = [{"path": path, **keys, **added} if keys or added else path for path in holding]
            dataset[quantity] = entries if len(entries) > 1 else entries[0]
    # Only one model uses these, so they are reported but never count as a problem.
    for quantity in ("humidity", "evaporation"):
        moisture = Inspection(inspection.names, inspection.tables)
        moisture.look_for(quantity, files, _entry(paths[0], _keys_for(quantity, settings)))
        if moisture.missing:
            use = f"  {'Use':9}For cohort-suitability, list these files under '{quantity}' too."
            inspection.lines += [*moisture.lines, use]
    return dataset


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


def _choices(inspection: Inspection) -> dict[str, str]:
    """Choose the `temperature` and `missing` settings.

    A measured mean is preferred to the mean of the minimum and maximum, unless it has more gaps.
    """
    missing = inspection.missing
    choices, used = {}, dict(missing)
    if {"tasmin", "tasmax"} <= missing.keys() and missing.get("tas", 2) > max(
        missing["tasmin"], missing["tasmax"]
    ):
        choices["temperature"] = "minmax-mean"
        used.pop("tas", None)
    if any(used.values()):
        choices["missing"] = "fill" if inspection.fillable & used.keys() else "mask"
    return choices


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
