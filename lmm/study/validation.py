"""How well a run's map follows observed malaria."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from lmm.change.timeline import Case
from lmm.config.section import scenario_name
from lmm.core.errors import InputError, suggest
from lmm.core.periods import Period, YearsUsed, few_years_warning
from lmm.study.observations import read_observations
from lmm.study.projection import Projection
from lmm.study.summary import Summary

LEAST_PAIRS, LEAST_CELLS, LEAST_BLOCKS = 10, 3, 5
RESAMPLES = 1000


@dataclass(frozen=True, eq=False)
class Validation:
    variable: str
    scenario: str
    period: Period
    block_degrees: float
    scores: pd.DataFrame  # a row for each member, best first
    pairs: pd.DataFrame  # of the best
    notes: list[str]  # on what was left out


def validate(
    summary: Summary,
    observed: str,
    variable: str | None = None,
    column: str | None = None,
    scenario: str | None = None,
    years: str | None = None,
    least_observed: float | None = None,
    season_days: tuple[int, int] | None = None,
    block_degrees: float | None = None,
    missing_values: Sequence[str] = (),
) -> Validation:
    choices = [
        "season_days",
        *(
            str(name)
            for name, each in summary.results.mts.items()
            if each.dims[1 : -len(summary.places.dims)] == ("member", "year")
        ),
    ]
    if (variable := variable or summary.mean) not in choices:
        raise InputError(f"Unknown --variable '{variable}'. {suggest(variable, choices)}")
    if (scenario := scenario_name(scenario or summary.scenarios[0])) not in summary.scenarios:
        raise InputError(f"Unknown --scenario '{scenario}'. {suggest(scenario, summary.scenarios)}")
    period = Period.parse(years) if years else next(iter(summary.periods[scenario]), None)
    if period is None or not period.lies_in(summary.years[scenario]):
        raise InputError(
            f"The run's {scenario} does not cover those years in full. Choose others with --years."
        )
    observations = read_observations(observed, column, summary.places, missing_values)
    if least_observed is not None:
        observations.leave_out(observations.table.observed < least_observed, "below --min-observed")
    projection, case = Projection(summary, None), Case(scenario, period)
    years_behind = projection.years_behind(case)
    has_result = np.isfinite(projection.means(variable, case)).any(axis=0)
    observations.leave_out(~has_result[observations.table.cell], "where the run has no result")
    found = observations.table
    names = summary.members[scenario]
    modelled, days = (projection.means(name, case)[:, found.cell] for name in (variable, "season_days"))
    if len(names) > 1:
        names, modelled, days = (
            [*names, "ensemble mean"],
            *(np.vstack([each, each.mean(axis=0)]) for each in (modelled, days)),
        )
    if season_days:
        modelled = np.where((days >= season_days[0]) & (days <= season_days[1]), modelled, np.nan)
    block = (
        block_degrees
        or float(np.nan_to_num(max(found.lat.max() - found.lat.min(), found.lon.max() - found.lon.min()) / 6))
        or 1
    )
    pairs = {
        name: found.assign(modelled=values).dropna() for name, values in zip(names, modelled, strict=True)
    }
    scores = pd.DataFrame([{"member": name, **correlations(own, block)} for name, own in pairs.items()])
    if "spearman" not in scores:
        most = max(pairs.values(), key=len)
        raise InputError(
            f"Only {len(most)} observation(s), in {most.cell.nunique()} cell(s), overlap the run and pass "
            f"the filters. A correlation needs {LEAST_PAIRS} in {LEAST_CELLS} cells, with values that vary, "
            f"so none is given. Check that {observed} covers {summary.places}."
            + "".join(f" {note}" for note in observations.notes)
        )
    scores = scores.sort_values("spearman", ascending=False, kind="stable", ignore_index=True)
    notes = observations.notes + few_years_warning([YearsUsed.of(scenario, period, years_behind)])
    return Validation(
        variable, scenario, period, block, scores, pairs[scores.member[0]].drop(columns="cell"), notes
    )


def correlations(pairs: pd.DataFrame, block_degrees: float) -> dict[str, float]:
    """With 95% intervals from resampling square blocks, since neighbouring places are not independent."""
    x, y = pairs.modelled.to_numpy(float), pairs.observed.to_numpy(float)
    scores = {"pairs": len(pairs), "cells": pairs.cell.nunique()}
    if len(pairs) < LEAST_PAIRS or scores["cells"] < LEAST_CELLS or not (np.ptp(x) and np.ptp(y)):
        return scores
    blocks = pairs.groupby([pairs.lat // block_degrees, pairs.lon // block_degrees]).ngroup().to_numpy()
    count = blocks.max() + 1
    draws = (
        np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES)
        if count >= LEAST_BLOCKS
        else None
    )
    for name, (a, b) in {"spearman": (rankdata(x), rankdata(y)), "pearson": (x, y)}.items():
        # From each block's sums, so that a resample costs little. Ranks stay those of the whole sample.
        a, b = a - a.mean(), b - b.mean()
        sums = np.stack(
            [np.bincount(blocks, each) for each in (np.ones(len(a)), a, b, a * a, b * b, a * b)], axis=1
        )
        scores[name] = _from_sums(sums.sum(axis=0))
        scores[f"{name}_low"], scores[f"{name}_high"] = (
            (np.nan, np.nan) if draws is None else np.nanpercentile(_from_sums((draws @ sums).T), [2.5, 97.5])
        )
    return scores


def _from_sums(sums: np.ndarray) -> np.ndarray:
    n, a, b, aa, bb, ab = sums
    with np.errstate(all="ignore"):
        return np.clip((n * ab - a * b) / np.sqrt((n * aa - a * a) * (n * bb - b * b)), -1, 1)
