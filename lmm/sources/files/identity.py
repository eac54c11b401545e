"""Work out which climate model, run, experiment and version some values belong to.

The evidence is, in order of authority: the file's coordinates, its attributes, its name and its folders.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from lmm.core.scenarios import (
    HISTORICAL,
    is_experiment,
    is_history,
    last_historical_year,
    projection_of,
    scenario_name,
)
from lmm.manifest.data_status import names_observations
from lmm.sources.files.file_contents import Holding
from lmm.sources.files.names import is_weather_word

# CMIP7's history ends in 2021, and some groups extend theirs by a few years.
_LAST_YEAR_OF_ANY_HISTORY = 2025

_RUN = re.compile(r"(?<![A-Za-z\d])r\d+i\d+[a-e]?p\d+(f\d+)?(?![A-Za-z\d])")
_VERSION = re.compile(r"v(19|20)\d{6}")
_MONTHLY = re.compile(r"(?i)a?mon(thly)?")
_NO_MODEL = re.compile(r"(?i)a?(mon|day)|monthly|cmip\d|w5e5|\w+adjust|[\d-]*")
_MODEL_FAMILY = re.compile(
    r"(?i)((access|awi|bcc|bnu|cams|can|cas|cmcc|cnrm|fio|gfdl|iitm|inm|ipsl|kiost|mpi|mri|nor|tai|uk)-?"
    r"(esm|cm|csm|cesm|[ac]gcm)|access1|ccsm\d|cesm\d|ciesm|csiro-mk|e3sm|ec-?earth|fgoals|giss-e|had(gem|cm)"
    r"|kace-1|mcm-ua|miroc|nesm\d|sam0)[\w-]*"
)
_JOINED_EXPERIMENT = re.compile(r"(?i)(?<!esm)[-.]((?:esm-)?(?:historical|ssp\d{3}|rcp\d\d|scen7-))")
_SPELT_SCENARIO = re.compile(r"(?i)(?<![a-z])(ssp\d|rcp)[-_ ]?(\d)[._](\d)(?!\d)")
_NEAR_FOLDERS = 3  # outside an ESGF tree, folders further up may be about anything


class Identity(NamedTuple):
    """What is known of the origin of some values. A text is empty if it is not known."""

    model: str = ""
    run: str = ""
    experiment: str = ""
    version: str = ""
    is_monthly: bool = False  # by the metadata, for a file with too few dates to show it
    is_stated: bool = False  # whether the contents, or a name in CMIP's form, give model and experiment
    seems_observed: bool = False  # whether only names speak of a model, and something speaks of observations
    parent_run: str = ""  # the historical run that a scenario's run continues
    conflicts: tuple[str, ...] = ()  # clauses on evidence that was overruled

    @property
    def is_of_a_climate_model(self) -> bool:
        return (self.is_stated or is_known_model(self.model)) and not self.seems_observed


def identity_of(holding: Holding, years: range) -> Identity:
    """Combine the evidence. An experiment that cannot have these years gives way to one that can."""
    file, labels, attributes = holding.file, holding.labels, holding.dataset.attrs
    in_coordinates, in_name, in_folders = (
        _by_coordinates(holding),
        _by_name(file.name),
        _by_folders(file.folders),
    )
    in_groups = _by_folders(file.group.split("/") if file.group else [])
    in_contents = _merged(in_coordinates, in_groups, _by_attributes(attributes, in_name))
    if is_known_model(in_folders.model) and not (in_name.run or _MODEL_FAMILY.search(in_name.model)):
        in_name = in_name._replace(model="")  # that word may be a place
    identity = _merged(in_contents, in_name, in_folders)
    if labels.model or labels.member:  # the attributes of a combined file are those of its first member
        identity = identity._replace(run=in_coordinates.run, parent_run="")

    claims = [evidence.experiment for evidence in (in_contents, in_name, in_folders) if evidence.experiment]
    possible = [name for name in claims if can_have(name, years)]
    if possible and possible[0] != identity.experiment and not labels.scenario:
        conflicts = [
            f"{file.name} is labelled {identity.experiment}, which cannot have the years {years[0]} to "
            f"{years[-1]}. It was taken as {possible[0]}, as its name or folder says."
        ]
        identity = identity._replace(experiment=possible[0])
    else:
        conflicts = [] if any(labels) else _disagreements(file.name, in_contents, in_name)

    is_named = bool(identity.model and identity.experiment) and not _is_observed_product(identity.model)
    is_in_contents = is_named and bool(in_contents.model and in_contents.experiment)
    description = " ".join(str(attributes.get(key, "")) for key in ("title", "source"))
    mentions_observations = names_observations(f"{file.folder} {file.name} {description}")
    return identity._replace(
        is_stated=is_in_contents or (is_named and is_run(identity.run)),
        seems_observed=mentions_observations and not (is_in_contents or is_known_model(in_contents.model)),
        conflicts=tuple(conflicts),
    )


def _disagreements(file_name: str, in_contents: Identity, in_name: Identity) -> list[str]:
    pairs = [(in_contents.experiment, in_name.experiment), (in_contents.run, in_name.run)]
    if (in_name.run or is_known_model(in_name.model)) and not is_same_model(in_contents.model, in_name.model):
        pairs.append((in_contents.model, in_name.model))
    return [
        f"{file_name} holds {stated}, though its name says {named}."
        for stated, named in pairs
        if stated and named and stated != named
    ]


def is_known_model(name: str) -> bool:
    return _MODEL_FAMILY.fullmatch(name) is not None


def is_same_model(first: str, second: str) -> bool:
    """Return whether two names may be of one model. One may lack an institution or a regional model."""
    first, second = (re.sub(r"[\W_]", "", name.lower()) for name in (first, second))
    return first in second or second in first


def can_have(experiment: str, years: range) -> bool:
    """Return whether an experiment can have these years. A scenario may be joined to its history."""
    if (last := last_historical_year(experiment)) is not None:
        return years[-1] > last
    return years[-1] <= _LAST_YEAR_OF_ANY_HISTORY or not is_experiment(experiment)


def model_and_run_in(member: str) -> tuple[str, str]:
    """Return the model and the run in a member's name, which may start with the model's institution."""
    if not (run := _RUN.search(member)):
        return "", ""
    before, after = member[: run.start()].strip("_-. "), member[run.end() :].strip("_-. ")
    words = before.split("_")
    model = words[1] if len(words) == 2 and not after else "_".join(filter(None, (before, after)))
    return model, run[0]


def is_run(text: str) -> bool:
    return _RUN.fullmatch(text) is not None


def _is_observed_product(model: str) -> bool:
    return names_observations(model) and not _MODEL_FAMILY.search(model)


def _merged(*evidence: Identity) -> Identity:
    """Take each field from the first evidence that has it."""
    return Identity._make(next(filter(None, values), values[0]) for values in zip(*evidence, strict=True))


def _by_coordinates(holding: Holding) -> Identity:
    model, member, scenario = (
        label or lone or "" for label, lone in zip(holding.labels, holding.lone_labels, strict=True)
    )
    return Identity(model, model_and_run_in(member)[1], _experiment_named(scenario))


def _by_attributes(attributes: Mapping[str, Any], in_name: Identity) -> Identity:
    def stated(*keys: str) -> str:
        return next((str(attributes[key]).strip() for key in keys if key in attributes), "")

    model = stated("cmip6_source_id", "source_id", "model_id")
    if (driver := stated("driving_source_id", "driving_model_id")) and model:
        model = f"{driver}_{model}"
    run = stated("variant_label", "driving_variant_label", "driving_model_ensemble_member")
    experiment = _experiment_among(
        re.split(r"[,+]", stated("experiment_id", "scenario", "driving_experiment_id"))
    )
    # Another experiment, such as hist-nat, keeps its name, and must not take that of a folder.
    other = stated("experiment_id")
    if not (experiment or in_name.experiment or names_observations(other)) and (
        run or driver or _MODEL_FAMILY.search(model)
    ):
        experiment = other
    return Identity(
        model=model if experiment or _MODEL_FAMILY.search(model) else "",
        run=run,
        experiment=experiment,
        is_monthly=bool(_MONTHLY.fullmatch(stated("frequency"))),
        parent_run=stated("parent_variant_label", "parent_experiment_rip"),
    )


def _by_name(file_name: str) -> Identity:
    """Parse a name such as tas_Amon_MIROC6_ssp585_r1i1p1f1_gn_201501-210012.nc."""
    stem = re.sub(r"(?i)(\.(nc4?|gz|[a-z]{2,6}|h5|hdf5|gri?b\d))+$", "", file_name)
    stem = _JOINED_EXPERIMENT.sub(r"_\1", _SPELT_SCENARIO.sub(r"\1\2\3", stem))
    stem = re.sub(rf"[-.]?({_RUN.pattern})[-.]?", r"_\1_", stem)
    words = [word for word in re.split(r"[_\s+]|\.(?!\d)", stem) if word]
    identity, before_experiment = _by_words(words), ""
    for word in words:
        if before_experiment and _experiment_named(word):
            break
        if not (is_run(word) or _NO_MODEL.fullmatch(word) or is_weather_word(word.lower())):
            before_experiment = "" if _experiment_named(word) else word
    else:
        before_experiment = ""
    # A regional model's name may follow that of its driving model's institution.
    is_a_model = _MODEL_FAMILY.search(before_experiment) or not identity.model
    model = before_experiment if is_a_model else identity.model
    return identity._replace(model=model, experiment=_experiment_among(words))


def _by_folders(folders: list[str]) -> Identity:
    """Parse an ESGF tree, in which the model's folder holds the experiment's, or else the nearest folders."""
    for at in range(len(folders) - 2, 0, -1):
        below = _by_words(folders[at:])
        if _experiment_named(folders[at]) and below.run:
            return below._replace(model=folders[at - 1])
    words: list[str] = []
    for folder in reversed(folders[-_NEAR_FOLDERS:]):
        if names_observations(folder):
            break
        words += _SPELT_SCENARIO.sub(r"\1\2\3", folder).split("_")
    return _by_words(words)


def _by_words(words: list[str]) -> Identity:
    """Take each fact from the first word that gives it."""
    return Identity(
        model=next(filter(is_known_model, words), ""),
        run=next(filter(is_run, words), ""),
        experiment=next(filter(None, map(_experiment_named, words)), ""),
        version=next(filter(_VERSION.fullmatch, words), ""),
        is_monthly=any(map(_MONTHLY.fullmatch, words)),
    )


def _experiment_among(words: list[str]) -> str:
    """Return the first experiment that is named. A scenario also names the history that it is joined to."""
    return min(filter(None, map(_experiment_named, words)), key=is_history, default="")


def _experiment_named(text: str) -> str:
    text = HISTORICAL if text.lower() == "hist" else text.strip()
    if not is_experiment(text):
        return ""
    projection = projection_of(text)
    return (
        re.sub(r"[-._ ]", "", text.lower())
        if projection and projection.era == "CMIP5"
        else scenario_name(text)
    )
