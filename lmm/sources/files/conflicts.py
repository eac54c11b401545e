"""Find files that cannot belong to one series, or that do not continue each other."""

from collections.abc import Mapping

from lmm.config.source_settings import FileDataset
from lmm.core.errors import InputError
from lmm.core.scenarios import HISTORICAL, is_history, last_historical_year, projection_of
from lmm.sources.files.entries import FileVariable
from lmm.sources.files.identity import is_run, is_same_model
from lmm.sources.files.monthly import is_monthly
from lmm.sources.series import SeriesId

_OFFSET = "Any difference between the two counts as climate change."


def refuse_mixtures(variables: list[FileVariable], label: str) -> None:
    """Refuse a series' files if they differ in frequency, or if different simulations share dates."""
    by_frequency = {}
    for variable in variables:
        stamps = variable.part.axes.stamps
        if len(stamps) > 2 and variable.identity.experiment:
            by_frequency[is_monthly(stamps)] = variable.file
    if len(by_frequency) > 1:
        raise InputError(
            f"{label}: {by_frequency[True]} is monthly and {by_frequency[False]} is not. Give only one kind, "
            "with a 'path' such as 'cmip6/**/*_day_*.nc'."
        )
    latest: dict[tuple[str, ...], FileVariable] = {}  # of each simulation, the file that ends last so far
    for variable in sorted(variables, key=lambda variable: variable.part.axes.stamps[0]):
        if not variable.identity.experiment:
            continue
        start, end = variable.part.axes.stamps[[0, -1]]
        for earlier in latest.values():
            if earlier.part.axes.stamps[-1] >= start:
                _refuse_other_simulation(earlier, variable, label)
        key = variable.identity[:3]
        if key not in latest or end > latest[key].part.axes.stamps[-1]:
            latest[key] = variable


def _refuse_other_simulation(first: FileVariable, second: FileVariable, label: str) -> None:
    ours, theirs = first.identity, second.identity
    files = f"{first.file} and {second.file} have the same dates"
    if (
        ours.is_of_a_climate_model
        and theirs.is_of_a_climate_model
        and ours.model.lower() != theirs.model.lower()
    ):
        raise InputError(
            f"{label}: {files}, for the models {ours.model} and {theirs.model}. Remove the dataset's "
            "'model', so that each file gives its own."
        )
    if (
        ours.experiment != theirs.experiment
        and projection_of(ours.experiment)
        and projection_of(theirs.experiment)
    ):
        raise InputError(
            f"{label}: {files}, for the scenarios {ours.experiment} and {theirs.experiment}. Remove the "
            "dataset's 'scenario', so that each file gives its own."
        )
    if ours.run and theirs.run and ours.run != theirs.run and ours.experiment == theirs.experiment:
        raise _two_runs(first, second)


def refuse_several_runs(variables: list[FileVariable]) -> None:
    """Refuse one member's files if they hold several runs of an experiment, whatever their variables."""
    first_of: dict[str, FileVariable] = {}
    for variable in variables:
        identity = variable.identity
        if is_run(identity.run):
            first = first_of.setdefault(identity.experiment, variable)
            if first.identity.run != identity.run:
                raise _two_runs(first, variable)


def _two_runs(first: FileVariable, second: FileVariable) -> InputError:
    identity = first.identity
    return InputError(
        f"The files hold two runs of {identity.model} {identity.experiment}: {identity.run} in {first.file} "
        f"and {second.identity.run} in {second.file}. Choose one with a 'path' such as '*{identity.run}*', "
        "or give each run a dataset with its own 'model'."
    )


def refuse_pairing_by_position(listed: list[tuple[FileDataset, FileVariable]]) -> None:
    """Refuse members without names if they may be the members or the models of another file."""
    unnamed_by_model: dict[str, FileVariable] = {}
    for dataset, variable in listed:
        if variable.unnamed_dimension:
            unnamed_by_model.setdefault((dataset.model or "").lower(), variable)
    for dataset, other in listed:
        unnamed = unnamed_by_model.get((dataset.model or "").lower())
        if not unnamed or unnamed.file == other.file:
            continue
        is_of_another_model = not dataset.model and other.identity.model != unnamed.identity.model
        if other.labels.model or other.labels.member or is_of_another_model:
            dimension = unnamed.unnamed_dimension
            raise InputError(
                f"{unnamed.file} has no names along '{dimension}', so its members cannot be paired with "
                f"those of {other.file}. Add a coordinate '{dimension}' with their names, or with numbers if "
                "both files have the same order."
            )


def conflicts_of(
    id: SeriesId, dataset: FileDataset, by_series: Mapping[SeriesId, list[FileVariable]]
) -> list[str]:
    """Return warnings on a series' identity."""
    variables = by_series[id]
    overruled = list(dict.fromkeys(line for variable in variables for line in variable.identity.conflicts))
    warnings = [] if dataset.model and dataset.scenario else overruled[:1]
    if warnings and len(overruled) > 1:
        warnings[0] += f" There are {len(overruled):,} such conflicts in its {id.variable}."
    identities = list(dict.fromkeys(variable.identity._replace(conflicts=()) for variable in variables))
    projections = [identity for identity in identities if projection_of(identity.experiment)]
    stated = projection_of(id.scenario)
    for identity in projections:
        is_parent = stated is not None and identity.experiment == stated.parent
        is_renamed = stated is not None and projection_of(identity.experiment) != stated and not is_parent
        if dataset.scenario and identity.is_stated and (is_renamed or id.scenario == HISTORICAL):
            warnings.append(f"its files hold {identity.experiment}. Check the dataset's 'scenario'.")

    last_year, end_of_history = (
        max(variable.years[-1] for variable in variables),
        last_historical_year(id.scenario),
    )
    if projections and end_of_history and last_year <= end_of_history:
        warnings.append(
            f"it ends in {last_year}, before {id.scenario} starts. Check that it is not historical."
        )

    past = [variable.identity for variable in by_series.get(id._replace(scenario=HISTORICAL), [])]
    for earlier in dict.fromkeys(identity._replace(conflicts=()) for identity in [*past, *identities]):
        for later in projections:
            projection = projection_of(later.experiment)
            assert projection
            if not is_history(earlier.experiment) and earlier.experiment != projection.parent:
                continue
            are_models = earlier.is_of_a_climate_model and later.is_of_a_climate_model
            if are_models and not is_same_model(earlier.model, later.model):
                warnings.append(
                    f"{later.experiment} is of {later.model}, but {earlier.experiment} is of "
                    f"{earlier.model}. {_OFFSET} Give each model its own dataset."
                )
            elif earlier.run and later.run and earlier.run not in (later.run, later.parent_run):
                warnings.append(
                    f"{later.experiment} is the run {later.run}, but {earlier.experiment} is the run "
                    f"{earlier.run}. {_OFFSET} Download the same run for both."
                )
            if earlier.experiment not in (projection.history, projection.parent):
                warnings.append(
                    f"{later.experiment} continues {projection.history}, but its history here is "
                    f"{earlier.experiment}. {_OFFSET} Download {projection.history}."
                )
    return list(dict.fromkeys(warnings))
