"""Start a scenario with the years of the scenario that it branches from, as ssp534-over does from ssp585."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lmm.core.days import DAY_SECONDS
from lmm.core.scenarios import projection_of
from lmm.sources.files.entries import FileVariable
from lmm.sources.series import SeriesId, digest


def with_parent(
    id: SeriesId, by_series: Mapping[SeriesId, list[FileVariable]]
) -> tuple[list[FileVariable], str]:
    """Return a series' variables after those of its parent, or else as they are, with any warning."""
    variables, projection = by_series[id], projection_of(id.scenario)
    if not projection or not projection.parent or not projection.branch_year:
        return variables, ""
    first = min(variables, key=lambda variable: variable.part.axes.stamps[0])
    start, first_year = first.part.axes.stamps[0], first.years[0]
    if not projection.branch_year - 1 <= first_year <= projection.branch_year:
        return variables, ""  # it has the earlier years already, or it was cut to later ones
    parents = by_series.get(id._replace(scenario=projection.parent), [])
    earlier = [_before(start, first_year, parent) for parent in parents if parent.part.axes.stamps[0] < start]
    is_adjacent = any(start - parent.part.axes.stamps[-1] < 2 * DAY_SECONDS for parent in earlier)
    if not is_adjacent or not all(_is_alike(parent, first) for parent in earlier):
        return variables, (
            f"it starts in {first_year}, and continues {projection.parent}. For its earlier years, add "
            f"{projection.parent} up to that year, with the same cells and time steps."
        )
    return [*earlier, *variables], ""


def _before(stamp: int, year: int, variable: FileVariable) -> FileVariable:
    part, axes = variable.part, variable.part.axes
    count = int(np.searchsorted(axes.stamps, stamp))
    part = replace(
        part,
        axes=replace(axes, stamps=axes.stamps[:count], orders=(axes.orders[0][:count], *axes.orders[1:])),
        version=digest(part.version, count),
        conversions=(
            *part.conversions,
            f"The years before {year} are those of the scenario that it continues.",
        ),
    )
    return variable._replace(part=part, years=range(variable.years.start, min(variable.years.stop, year + 1)))


def _is_alike(parent: FileVariable, child: FileVariable) -> bool:
    ours, theirs = parent.part, child.part
    is_same_kind = (ours.axes.calendar, ours.reading) == (theirs.axes.calendar, theirs.reading)
    return is_same_kind and ours.axes.places.is_same_as(theirs.axes.places)
