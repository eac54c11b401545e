"""The answers for each cell."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lmm.core.periods import Period
from lmm.study.confidence import CLASSES, LASTING_YEARS
from lmm.study.projection import Projection

STATISTICS = {
    "mean": lambda values: values.mean(axis=0),
    "sd": lambda values: values.std(axis=0),
    "p10": lambda values: np.percentile(values, 10, axis=0),
    "p90": lambda values: np.percentile(values, 90, axis=0),
}


class _Answer(NamedTuple):
    name: str
    values: np.ndarray  # one for each cell
    attributes: dict[str, Any]


def cell_dataset(projection: Projection) -> xr.Dataset:
    summary, mts = projection.summary, projection.summary.results.mts
    periods = sorted({period for _, period in projection.pairs()})
    lengths = {"scenario": len(summary.scenarios), "period": len(periods)}
    grid_shape = summary.places.shape[: len(summary.places.dims)]
    variables: dict[str, xr.Variable] = {}

    def put(answer: _Answer, **position: int) -> None:
        """A variable is NaN wherever nothing is put."""
        if answer.name not in variables:
            blank = np.full([*(lengths[dim] for dim in position), *grid_shape], np.nan, np.float32)
            variables[answer.name] = xr.Variable((*position, *summary.places.dims), blank, answer.attributes)
        variables[answer.name].values[tuple(position.values())] = answer.values.reshape(grid_shape)

    for scenario, period in projection.pairs():
        for answer in _of_period(projection, scenario, period):
            put(answer, scenario=summary.scenarios.index(scenario), period=periods.index(period))
    for number, scenario in enumerate(summary.scenarios):
        put(_year_suitable(projection, scenario), scenario=number)
    for period, shares in projection.variance_shares():
        for source, values in shares.items():
            about = _about(f"share of the variance that is due to {source.replace('_', ' ')}")
            put(_Answer(f"variance_share_{source}", values, about), period=periods.index(period))

    coords = {name: mts[name].variable for name in ("scenario", "lat", "lon", *summary.places.dims)}
    coords["period"] = xr.Variable("period", [period.label for period in periods], mts.period.attrs)
    attributes = mts.attrs | {"manifest": json.dumps(summary.manifest)}
    if projection.baseline:
        attributes["baseline"] = projection.baseline.period.label
    return xr.Dataset(variables, coords, attributes).drop_encoding()


def _of_period(projection: Projection, scenario: str, period: Period) -> Iterator[_Answer]:
    summary, has_change = projection.summary, projection.has_change(scenario, period)
    for name, stored, long_name, units in (
        (summary.mean, summary.mean, f"mean {summary.manifest['result']['long_name']}", summary.units),
        ("mts_length", "season_days", "days a year in the transmission season", "1"),
    ):
        members = projection.means(stored, scenario, period)
        for statistic, function in STATISTICS.items():
            suffix = "" if statistic == "mean" else f"_{statistic}"
            about = _about(f"{long_name}: {statistic} of the members", units)
            yield _Answer(name + suffix, function(members), about)
        if has_change:
            before, after = projection.before_and_after(stored, scenario, period)
            about = _about(f"{long_name}: change from the baseline", units)
            yield _Answer(f"{name}_change", (after - before).mean(axis=0), about)

    about = _about("whole years behind the period's means, in the member with the fewest")
    yield _Answer("years_used", projection.years_behind(scenario, period), about)
    about = _about(f"share of members with a mean above {summary.threshold:g}")
    yield _Answer("share_suitable", projection.share_suitable(scenario, period), about)
    if has_change:
        about = {
            "long_name": "agreement on the change, as in IPCC AR6",
            "flag_values": np.arange(len(CLASSES), dtype="f4"),
            "flag_meanings": " ".join(CLASSES),
        }
        yield _Answer("agreement", projection.agreement(scenario, period), about)


def _year_suitable(projection: Projection, scenario: str) -> _Answer:
    summary = projection.summary
    has_whole_years = bool(summary.years[scenario])
    years = projection.year_suitable(scenario) if has_whole_years else np.full(summary.places.size, np.nan)
    long_name = f"year from which the ensemble's {LASTING_YEARS}-year mean stays above {summary.threshold:g}"
    return _Answer("year_suitable", years, _about(long_name))


def _about(long_name: str, units: str = "1") -> dict[str, Any]:
    return {"long_name": long_name, "units": units}
