"""One panel of a figure: a value for each cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    is_shared: bool = False  # whether it stands for every group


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


def without_zeros(panels: Sequence[Panel]) -> list[Panel]:
    """Leave out the panels that are zero everywhere, unless all are."""
    return [panel for panel in panels if np.nan_to_num(panel.values).any()] or list(panels)


def worth_drawing(parts: Sequence[Part]) -> list[Part]:
    """Leave out empty panels and parts of only zeros. Draw a baseline that the scenarios share only once."""
    kept_parts: list[Part] = []
    for panels, scale in parts:
        kept: list[Panel] = []
        for panel in panels:
            is_shared = _is_shared(panel, panels)
            is_drawn = is_shared and any(other.period == panel.period for other in kept)
            if np.isfinite(panel.values).any() and not is_drawn:
                kept.append(replace(panel, is_shared=is_shared))
        if any(np.nan_to_num(panel.values).any() for panel in kept) or (kept and scale.categories):
            kept_parts.append((kept, scale))
    return kept_parts or list(parts[:1])


def _is_shared(panel: Panel, panels: Sequence[Panel]) -> bool:
    """Return whether several groups have this period, all with the same values and no hatching."""
    alike = [other for other in panels if other.period == panel.period]
    return len(alike) > 1 and all(
        not other.hatches and np.array_equal(other.values, panel.values, equal_nan=True) for other in alike
    )
