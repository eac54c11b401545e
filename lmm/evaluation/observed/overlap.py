"""Choose the scenario and years of a run to compare with the observations."""

import numpy as np

from lmm.analysis.timeline import Timeline
from lmm.analysis.weather_origin import observed_years
from lmm.core.errors import InputError, suggest
from lmm.core.places import Places
from lmm.core.scenarios import scenario_name
from lmm.evaluation.observed.options import Choices
from lmm.evaluation.observed.pairing import Paired, pair, years_of_rows
from lmm.evaluation.observed.reading import read_observations
from lmm.manifest.records import RunDescription


def paired_with(manifest: RunDescription, places: Places, choices: Choices) -> tuple[str, Paired]:
    """Return the scenario, and the observations paired with it.

    By default, dated observations use the scenario that covers most of them. A scenario with observed weather
    is preferred.
    """
    timeline, observations = Timeline.of(manifest), read_observations(choices, places)
    rows, scenarios = observations.exclusion_log.rows, list(timeline.years)
    years = years_of_rows(rows) if observations.has_dates else np.empty(0, int)

    def observed_in(name: str) -> int:
        return int(np.isin(years, observed_years(manifest, name)).sum())

    scenario = max(
        scenarios, key=lambda name: (observed_in(name), np.isin(years, timeline.years[name]).sum())
    )
    if choices.scenario and (scenario := scenario_name(choices.scenario)) not in scenarios:
        raise InputError(f"Unknown --scenario '{scenario}'. {suggest(scenario, scenarios)}")
    whole = timeline.years[scenario]
    if observed_in(scenario) and not choices.years:  # under delta, later years are not observed weather
        real = observed_years(manifest, scenario)
        whole = range(max(whole.start, real.start), min(whole.stop, real.stop))
    return scenario, pair(observations, choices, whole, next(iter(timeline.periods[scenario]), None))
