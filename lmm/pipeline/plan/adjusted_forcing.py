"""The forcing data of a bias-adjusted run, which has the observations' places and variables."""

from dataclasses import replace

import numpy as np

from lmm.config.schema import Config
from lmm.core.errors import InputError
from lmm.core.places import EARTH_RADIUS_KM
from lmm.core.scenarios import HISTORICAL
from lmm.pipeline.plan.adjustment_method import AdjustmentMethod, AdjustmentSources
from lmm.pipeline.plan.forcing import Forcing, checked_ensemble, in_region, open_all
from lmm.pipeline.plan.methods import METHODS
from lmm.pipeline.plan.model_variables import ModelVariables
from lmm.pipeline.plan.observed_weather import Observations
from lmm.pipeline.plan.split_sample import with_split_sample_tests
from lmm.sources.series import Series, SeriesId, Source

_SAME_POINT_DEGREES = 1.5  # the centre of a climate model's cell may be this far from a station


def adjusted_forcing(config: Config, source: Source) -> Forcing:
    assert config.adjust
    method, observations = METHODS[config.adjust.method], Observations(config)
    model_variables = ModelVariables(source.contents(), method, config.scenarios)
    contents = model_variables.contents(observations.variables)
    scenarios = _scenarios(config.scenarios, contents, method)
    ensemble = checked_ensemble(
        config.model_copy(update={"temperature": observations.temperature_rule, "scenarios": scenarios}),
        contents,
    )
    wanted, notes = ensemble.series_ids(), ensemble.notes
    if scenarios != config.scenarios:
        notes.append(
            "With the delta method, each scenario starts with the observed years, which replace 'historical'."
        )
    notes += _unused_models(source.contents(), contents)
    observed, observed_days = observations.open(list(dict.fromkeys(id.variable for id in wanted)), notes)
    to_join = {id: _series_to_join(id, model_variables, method, ensemble.scenarios) for id in wanted}
    opened = open_all(source, (id for by_variable in to_join.values() for ids in by_variable for id in ids))
    observed_by_variable = {series.id.variable: series for series in observed}
    sources = AdjustmentSources(source, opened, to_join, observed_by_variable, observed_days)
    specs, sources = method.specify(ensemble, sources, config.years)
    notes += _substitution_notes(model_variables, list(specs))
    adjustment = with_split_sample_tests(method, ensemble, specs, sources.observed_days)
    used = adjustment.days_to_read()
    models = [_paired(series, observed[0], notes) for id, series in sources.opened.items() if id in used]
    spans = {id.scenario: spec.days for id, spec in specs.items()}
    return Forcing(ensemble, spans, *in_region([*observed, *models], config, notes, observed), adjustment)


def _scenarios(
    asked: list[str] | None, contents: list[SeriesId], method: AdjustmentMethod
) -> list[str] | None:
    later = [name for name in asked or () if name != HISTORICAL or method.runs_historical]
    if not contents or (asked and not later):
        raise InputError(
            "'adjust' finds no projection to bias-adjust. Give the climate models' temperature and "
            "rain under 'source', with a scenario such as ssp585 beside 'historical'."
        )
    return later or None


def _series_to_join(
    id: SeriesId, model_variables: ModelVariables, method: AdjustmentMethod, running: list[str]
) -> list[list[SeriesId]]:
    """Return the series to join, for each model variable that represents the variable of `id`."""
    variables = model_variables.of(id)
    scenarios = method.scenarios_to_join(
        id.scenario, model_variables.scenarios_with(id.model, variables), running
    )
    return [[SeriesId(id.model, name, variable) for name in scenarios] for variable in variables]


def _paired(series: Series, observed: Series, notes: list[str]) -> Series:
    """Treat two single points as the same place, whatever their names, unless they are far apart."""
    modelled, observed_places = series.places, observed.places
    if modelled.size > 1 or observed_places.size > 1 or series.pole:
        return series
    north, east = (
        modelled.lat[0] - observed_places.lat[0],
        (modelled.lon[0] - observed_places.lon[0] + 180) % 360 - 180,
    )
    degrees = float(np.hypot(north, east * np.cos(np.radians(modelled.lat[0]))))
    if degrees > _SAME_POINT_DEGREES:
        raise InputError(
            f"{series.id} ({modelled}) and the observations ({observed_places}) do not overlap: they are "
            f"{degrees:.1f}° apart. Check that they are of the same place."
        )
    kilometres = np.radians(degrees) * EARTH_RADIUS_KM
    if not kilometres < 0.5:
        apart = (
            "one of them has no coordinates" if np.isnan(degrees) else f"they lie {kilometres:.0f} km apart"
        )
        notes.append(f"The point of {series.id.model} is paired with the observed one, though {apart}.")
    return replace(series, places=observed_places)


def _unused_models(offered: list[SeriesId], contents: list[SeriesId]) -> list[str]:
    usable = {id.model for id in contents}
    unused = dict.fromkeys(id.model for id in offered if id.model not in usable)
    return [f"{model} is left out: it has no projection of the observed variables." for model in unused]


def _substitution_notes(model_variables: ModelVariables, ids: list[SeriesId]) -> list[str]:
    """Return a note for each variable that a model lacks, unless tasmin and tasmax replace tas."""
    notes = []
    for id in ids:
        variables = model_variables.of(id)
        if not variables:
            notes.append(f"{id.model} has no {id.variable}, which stays as it was observed.")
        elif variables != (id.variable,) and (id.variable, len(variables)) != ("tas", 2):
            notes.append(
                f"{id.model} has no {id.variable}, so lmm uses its {' and '.join(variables)} instead."
            )
    return notes
