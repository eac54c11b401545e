"""The results for each cell or site, as one Dataset."""

import json
from collections.abc import Iterator

import numpy as np
import xarray as xr

from lmm.analysis.change import Consensus
from lmm.analysis.result_variables import ENSEMBLE_STATISTICS, ResultVariable, ResultVariables
from lmm.analysis.run_analysis import RunAnalysis
from lmm.analysis.timeline import Case, Span
from lmm.core.periods import Period
from lmm.core.warming_levels import CREDIT, Level
from lmm.storage.checksums import CHECKSUM_ATTRIBUTE


def cell_dataset(analysis: RunAnalysis) -> xr.Dataset:
    run, projection = analysis.run, analysis.projection
    mts, places, results = run.results.mts, run.places, ResultVariables(projection)
    periods = sorted({case.span for case in projection.cases if isinstance(case.span, Period)})
    spans: list[Span] = [*periods, *projection.levels]
    lengths = {"scenario": len(run.scenarios), "period": len(spans)}
    grid_shape = places.shape[: len(places.dims)]
    arrays: dict[str, xr.Variable] = {}

    def put(variable: ResultVariable, **position: int) -> None:
        """An array is NaN wherever nothing is put."""
        if variable.name not in arrays:
            blank = np.full([*(lengths[dim] for dim in position), *grid_shape], np.nan, np.float32)
            arrays[variable.name] = xr.Variable((*position, *places.dims), blank, variable.attributes)
        values = variable.values.mean(axis=0) if variable.values.ndim == 2 else variable.values
        values = np.broadcast_to(values, places.size).reshape(grid_shape)
        arrays[variable.name].values[tuple(position.values())] = values

    for case in dict.fromkeys([*projection.cases, *projection.level_cases]):
        for variable in _of_case(analysis, results, case):
            put(variable, scenario=run.scenarios.index(case.scenario), period=spans.index(case.span))
    for position, scenario in enumerate(run.scenarios):
        for variable in results.of_scenario(scenario):
            put(variable, scenario=position)
        if changing := [case for case in projection.changing if case.scenario == scenario]:
            for indicator in projection.model.indicators:
                put(results.baseline_mean(indicator, changing[0]), scenario=position)
    for period, variable in results.variance_shares():
        put(variable, period=periods.index(period))

    # Files of earlier releases list no such code, so only a file that uses it lists it.
    if "consensus" in arrays and not (arrays["consensus"] == Consensus.TOO_SMALL_TO_MATTER).any():
        attributes = arrays["consensus"].attrs
        attributes["flag_values"] = attributes["flag_values"][:-1]
        attributes["flag_meanings"] = attributes["flag_meanings"].rpartition(" ")[0]

    coords = {name: mts[name].variable for name in ("scenario", "lat", "lon", *places.dims)}
    coords["period"] = xr.Variable("period", [span.label for span in spans], mts.period.attrs)
    attributes = mts.attrs | {"manifest": json.dumps(run.results.manifest)}
    attributes.pop(CHECKSUM_ATTRIBUTE, None)  # which describes the store, and not this copy
    if projection.baseline:
        attributes["baseline"] = projection.baseline.period.label
    if projection.levels:
        attributes["references"] += f"\n{CREDIT}"
    return xr.Dataset(arrays, coords, attributes).drop_encoding()


def _of_case(analysis: RunAnalysis, results: ResultVariables, case: Case) -> Iterator[ResultVariable]:
    projection = analysis.projection
    if isinstance(case.span, Level):
        yield from results.member_counts(case)
    if not projection.members(case):
        return
    for indicator in projection.model.indicators:
        means = results.period_mean(indicator, case)
        for statistic, function in ENSEMBLE_STATISTICS.items():
            name = means.name if statistic == "mean" else f"{means.name}_{statistic}"
            long_name = f"{means.long_name}: {statistic} of the members"
            yield ResultVariable(name, function(means.values), long_name, means.units)
        if case in projection.changing:
            yield results.change(indicator, case)
    long_name = "whole years behind the period's means, in the member with the fewest"
    yield ResultVariable("years_used", projection.year_counts(case), long_name)
    yield results.share_suitable(case)
    if case in analysis.votes:
        yield from results.significance(case, analysis.votes[case])
