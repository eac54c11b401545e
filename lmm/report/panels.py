"""One panel of a figure: a value for each cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from lmm.analysis.timeline import Case, span_label
from lmm.core import wording
from lmm.report.scales import Scale


@dataclass(frozen=True, eq=False)
class Panel:
    group: str  # usually a scenario
    period: str
    values: np.ndarray  # one for each place, either flat or in the grid's shape
    hatches: tuple[tuple[str, np.ndarray], ...] = ()  # a pattern, and the cells that get it
    outlines: tuple[Any, ...] = ()  # with these paths, the values are those of zones


DOTS = "..."  # the pattern of a change that counts as a rise or a fall


def panel_of(case: Case, values: np.ndarray, hatches: tuple[tuple[str, np.ndarray], ...] = ()) -> Panel:
    return Panel(case.scenario, span_label(case.span), values, hatches)


def panels_of(means: xr.DataArray, periods: Any) -> list[Panel]:
    """Return a panel for each period of each scenario, from (scenario, period, places) values."""
    return [
        Panel(name, wording.period_label(period), means.sel(scenario=name, period=period.label).values)
        for name, scenario_periods in periods.items()
        for period in scenario_periods
    ]


Part = tuple[Sequence[Panel], Scale]


def values_of(panels: Sequence[Panel]) -> list[np.ndarray]:
    return [panel.values for panel in panels]
