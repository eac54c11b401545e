"""How well a run's map follows observed malaria."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from lmm.config.section import scenario_name
from lmm.core.errors import InputError, suggest
from lmm.core.periods import Period
from lmm.core.places import Places
from lmm.sources.cf.opening import File
from lmm.sources.files.tables.columns import key_of
from lmm.sources.files.tables.sites import points_of, read_points
from lmm.storage.location import Location
from lmm.study.projection import Projection
from lmm.study.summary import Summary
from lmm.weather.units import without_sentinels

LEAST_PAIRS, LEAST_CELLS, LEAST_BLOCKS = 10, 3, 5
RESAMPLES = 1000

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_USUAL_COLUMNS = ("pfpr", "pfpr2to10", "pr", "prevalence", "incidence", "observed", "value")
_NEAREST_SITE_DEGREES = 0.1


@dataclass(frozen=True, eq=False)
class Validation:
    variable: str
    scenario: str
    period: Period
    block_degrees: float
    scores: pd.DataFrame  # a row for each member, best first
    pairs: pd.DataFrame  # of the best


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
    found = _observations(observed, column, summary.places).dropna()
    found = found[found.observed >= (-np.inf if least_observed is None else least_observed)]
    projection = Projection(summary, None)
    names = summary.members[scenario]
    modelled, days = (
        projection.means(name, scenario, period)[:, found.cell] for name in (variable, "season_days")
    )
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
        )
    scores = scores.sort_values("spearman", ascending=False, kind="stable", ignore_index=True)
    return Validation(variable, scenario, period, block, scores, pairs[scores.member[0]].drop(columns="cell"))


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


def _observations(path: str, column: str | None, places: Places) -> pd.DataFrame:
    """With lat, lon, observed and cell."""
    if np.isnan(places.lat).any():
        raise InputError(
            "The run's sites have no coordinates, so they cannot be paired with observations. Give them some."
        )
    if not path.lower().endswith(_TABLE_SUFFIXES):
        from lmm.geo.rasters import open_raster  # an extra

        with open_raster(path, "observed") as raster:
            values = without_sentinels(raster.on(places, least_share=0.5).ravel())
        lat, lon = places.centres
        return pd.DataFrame({"lat": lat, "lon": lon, "observed": values, "cell": np.arange(places.size)})
    if not Location(path).matches():
        raise InputError(f"{path} does not exist. Check the path.")
    sheet = read_points(File(Location(path)), None, path)
    keys = [key_of(name) for name in sheet.names]
    candidates = [
        at for at, key in enumerate(keys) if key in ([key_of(column)] if column else _USUAL_COLUMNS)
    ]
    if len(candidates) != 1:
        raise InputError(
            f"Say which column of {path} holds the observations, with --column. "
            f"{suggest(column or '', sheet.names)}"
        )
    found = points_of(sheet).assign(observed=without_sentinels(sheet.numbers(candidates[0]))).dropna()
    if places.sites is None:
        found["cell"] = places.cells_at(found.lat.to_numpy(), found.lon.to_numpy())
    else:
        from scipy.spatial import KDTree

        distances, nearest = KDTree(np.column_stack([places.lat, places.lon])).query(found[["lat", "lon"]])
        found["cell"] = np.where(distances <= _NEAREST_SITE_DEGREES, nearest, -1)
    return found[found.cell >= 0]
