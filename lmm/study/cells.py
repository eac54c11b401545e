"""The answers for each cell."""

import json
from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr

from lmm.study.confidence import CLASSES, LASTING_YEARS
from lmm.study.projection import Projection

STATISTICS = {
    "mean": lambda values: values.mean(axis=0),
    "sd": lambda values: values.std(axis=0),
    "p10": lambda values: np.percentile(values, 10, axis=0),
    "p90": lambda values: np.percentile(values, 90, axis=0),
}


def cell_dataset(projection: Projection) -> xr.Dataset:
    summary, pairs = projection.summary, list(projection.pairs())
    mts, result, places = summary.results.mts, summary.manifest["result"], summary.places
    periods = sorted({period for _, period in pairs})
    quantities = {
        summary.mean: (summary.mean, f"mean {result['long_name']}", summary.units),
        "mts_length": ("season_days", "days a year in the transmission season", "1"),
    }
    arrays: dict[str, np.ndarray] = defaultdict(
        lambda: np.full((len(summary.scenarios), len(periods), places.size), np.nan, np.float32)
    )
    attributes: dict[str, dict[str, Any]] = {}

    def put(name: str, values: np.ndarray, long_name: str, **more: Any) -> None:
        arrays[name][summary.scenarios.index(scenario), periods.index(period)] = values
        attributes[name] = {"long_name": long_name, **more}

    for scenario, period in pairs:
        for name, (stored, long_name, units) in quantities.items():
            members = projection.means(stored, scenario, period)
            for statistic, function in STATISTICS.items():
                put(
                    name + f"_{statistic}" * (statistic != "mean"),
                    function(members),
                    f"{long_name}: {statistic} of the members",
                    units=units,
                )
            if projection.has_change(scenario, period):
                before, after = projection.before_and_after(stored, scenario, period)
                put(
                    f"{name}_change",
                    (after - before).mean(axis=0),
                    f"{long_name}: change from the baseline",
                    units=units,
                )
        put(
            "share_suitable",
            projection.share_suitable(scenario, period),
            f"share of members with a mean above {summary.threshold:g}",
            units="1",
        )
        if projection.has_change(scenario, period):
            flags = {"flag_values": np.arange(len(CLASSES), dtype="f4"), "flag_meanings": " ".join(CLASSES)}
            put(
                "agreement",
                projection.agreement(scenario, period),
                "agreement on the change, as in IPCC AR6",
                **flags,
            )

    shape = places.shape[: len(places.dims)]
    variables: dict[str, Any] = {
        name: (
            ("scenario", "period", *places.dims),
            values.reshape(*values.shape[:2], *shape),
            attributes[name],
        )
        for name, values in arrays.items()
    }
    years = [
        projection.year_suitable(name) if summary.years[name] else np.full(places.size, np.nan)
        for name in summary.scenarios
    ]
    about = f"year from which the ensemble's {LASTING_YEARS}-year mean stays above {summary.threshold:g}"
    variables["year_suitable"] = (
        ("scenario", *places.dims),
        np.reshape(years, (-1, *shape)).astype("f4"),
        {"long_name": about, "units": "1"},
    )
    for period, shares in projection.variance_shares():
        for source, values in shares.items():
            blank = (
                ("period", *places.dims),
                np.full((len(periods), *shape), np.nan, "f4"),
                {
                    "long_name": f"share of the variance that is due to {source.replace('_', ' ')}",
                    "units": "1",
                },
            )
            variables.setdefault(f"variance_share_{source}", blank)[1][periods.index(period)] = (
                values.reshape(shape)
            )
    coords = {name: mts[name].variable for name in ("scenario", "lat", "lon", *places.dims)}
    coords["period"] = xr.Variable("period", [period.label for period in periods], mts.period.attrs)
    provenance = {
        "manifest": json.dumps(summary.manifest),
        **({"baseline": projection.baseline.period.label} if projection.baseline else {}),
    }
    return xr.Dataset(variables, coords, mts.attrs | provenance).drop_encoding()
