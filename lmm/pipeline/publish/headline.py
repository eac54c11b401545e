"""A run's result in a few numbers: the thesis's Table 5, with mean R0 and season length beside it."""

from typing import Any

import numpy as np
import xarray as xr

from lmm.core.periods import YearsUsed, lengths_of_years, period_mean, years_behind
from lmm.core.repetition import years_to_average
from lmm.pipeline.plan.planning import Plan
from lmm.storage.results import load


def headline(plan: Plan, mts: xr.Dataset) -> dict[str, Any]:
    """For the main member, or else for the mean of the members. Cells count equally."""
    rows = []
    for scenario in plan.scenarios:
        names = [member.name for member in ([plan.main] if plan.main else scenario.members)]
        own = mts.isel(
            plan.layout.positions(scenario=scenario.name, member=names, year=list(scenario.days.years))
        )
        means = own[f"{plan.layout.model.main.name}_mean"].astype(float).mean("member", skipna=False)
        lengths = own["mts_length"].astype(float).sum("season", skipna=False).mean("member", skipna=False)
        yearly = xr.concat([means, lengths], "quantity", coords="minimal", compat="override")
        values = load(yearly).values.reshape(2, len(scenario.days.years), -1)
        for period in scenario.periods:
            years = period.among(scenario.days.years)
            averaged, behind = years_to_average(
                plan.repetition, values.swapaxes(0, 1), scenario.days.years, period
            )
            mean, length = period_mean(averaged, lengths_of_years(scenario.days.calendar, behind), axis=0)
            used = YearsUsed.of(scenario.name, period, years_behind(values[:1, years]))
            rows.append(
                {
                    "scenario": scenario.name,
                    "period": period.label,
                    "cells": int(np.isfinite(mean).sum()),
                    "cells_above_threshold": int((mean > plan.settings.seasons.threshold).sum()),
                    "mean": _mean(mean),
                    "season_days": _mean(length),
                    "least_years": used.least,
                    "most_years": used.most,
                }
            )
    of = plan.main.name if plan.main else "ensemble mean" if len(plan.layout.members) > 1 else names[0]
    return {"of": of, "threshold": plan.settings.seasons.threshold, "rows": rows}


def _mean(values: np.ndarray) -> float | None:
    return float(np.nanmean(values)) if np.isfinite(values).any() else None
