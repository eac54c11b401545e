"""A run's result in a few numbers: the thesis's Table 5, with mean R0 and season length beside it."""

from typing import Any

import numpy as np
import xarray as xr
from rich.filesize import decimal

from lmm.core.periods import period_mean
from lmm.pipeline.plan.planning import Plan

_FORMS = {"mean": "#.3g", "season_days": ".1f"}


def headline(plan: Plan, mts: xr.Dataset) -> dict[str, Any]:
    """For the main member, or else for the mean of the members. Cells count equally."""
    rows = []
    for scenario in plan.scenarios:
        names = [member.name for member in ([plan.main] if plan.main else scenario.members)]
        own = mts.sel(scenario=scenario.name, member=names, year=list(scenario.days.years))
        means = own[f"{plan.layout.model.main.name}_mean"].astype(float).mean("member", skipna=False)
        lengths = own["mts_length"].astype(float).sum("season", skipna=False).mean("member", skipna=False)
        yearly = xr.concat([means, lengths], "quantity", coords="minimal", compat="override")
        values = yearly.compute(scheduler="threads").values.reshape(2, len(scenario.days.years), -1)
        for period in scenario.periods:
            years = period.among(scenario.days.years)
            mean, length = period_mean(values[:, years], scenario.days.year_lengths[years], axis=1)
            rows.append(
                {
                    "scenario": scenario.name,
                    "period": period.label,
                    "cells": int(np.isfinite(mean).sum()),
                    "cells_above_threshold": int((mean > plan.settings.seasons.threshold).sum()),
                    "mean": _mean(mean),
                    "season_days": _mean(length),
                }
            )
    of = plan.main.name if plan.main else "ensemble mean" if len(plan.layout.members) > 1 else names[0]
    return {"of": of, "threshold": plan.settings.seasons.threshold, "rows": rows}


def _mean(values: np.ndarray) -> float | None:
    return float(np.nanmean(values)) if np.isfinite(values).any() else None


def work_done(manifest: dict[str, Any], is_new: bool) -> str:
    if not is_new:
        return "Nothing has changed: this run is already complete and up to date."
    return (
        f"Done in {manifest['timings']['total']:.0f} s: read {decimal(manifest['bytes_read'])} "
        f"from {manifest['chunks_read']:,} source chunks, wrote {decimal(manifest['bytes_written'])}."
    )


def headline_table(manifest: dict[str, Any]) -> tuple[str, list[str], list[list[str]]]:
    """A title, a header and rows of text."""
    facts = manifest["headline"]
    if not facts["rows"]:
        return "The run holds no whole year, so there are no period means.", [], []
    rows = []
    for row in facts["rows"]:
        above, cells = row["cells_above_threshold"], row["cells"]
        share = f"{above} of {cells} ({above / cells:.1%})" if cells else "no whole year"
        mean, days = ("-" if row[key] is None else format(row[key], form) for key, form in _FORMS.items())
        rows.append([row["scenario"], row["period"], share, mean, days])
    symbol = manifest["result"]["symbol"].replace("₀", "0")
    header = [
        "Scenario",
        "Period",
        f"Cells with {symbol} > {facts['threshold']:g}",
        f"Mean {symbol}",
        "Season, days a year",
    ]
    return f"{'SYNTHETIC result' if manifest['synthetic'] else 'Result'} for {facts['of']}:", header, rows
