"""Join the parts of a variable into a daily series, cut into stretches that are read together."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lmm.core.days import Days, consecutive_runs, distinct, step_numbers, steps_in_a_day
from lmm.core.errors import InputError
from lmm.sources.cf.parts import Part
from lmm.sources.cf.reader import DayReader, Segment, as_runs
from lmm.sources.series import Series, SeriesId, Stretch, digest

# Small chunks are read together, up to about this many values, so that tasks are worth their overhead.
_VALUES_IN_A_READ = 4_000_000
CELLS_IN_A_READ = 128 * 128
_FILES_IN_A_READ = 32


def join(
    id: SeriesId,
    parts: Sequence[Part],
    provenance: Mapping[str, Any],
    group_chunks: bool,
    span_gaps: bool = False,
) -> Series:
    """Parts may come in any order. With `span_gaps`, days that they lack are NaN and not absent."""
    first = parts[0]
    _check_alike(id, parts)
    calendar, reading = first.axes.calendar, first.reading
    stamps = np.concatenate([part.axes.stamps for part in parts])
    steps_a_day = steps_in_a_day(stamps, str(id))
    steps = [step_numbers(part.axes.stamps, steps_a_day, reading.is_period_end) for part in parts]
    runs, partial_days = _whole_days(calendar, np.concatenate(steps), steps_a_day, str(id))
    if span_gaps:
        runs = (Days(calendar, runs[0].start, runs[-1].stop),)

    _, rows, columns = first.axes.orders
    side = math.isqrt(CELLS_IN_A_READ) if len(columns) > 1 else CELLS_IN_A_READ
    row_edges = _edges(rows, first.chunks[1], side * group_chunks)
    column_edges = _edges(columns, first.chunks[2], side * group_chunks)
    cells = int(np.diff(row_edges).max() * np.diff(column_edges).max())
    least_days = max(max(365, _VALUES_IN_A_READ // cells) // steps_a_day, 1) * group_chunks

    spans = np.array([[own[0], own[-1]] for own in steps]) // steps_a_day
    places = [(as_runs(part.axes.orders[1]), as_runs(part.axes.orders[2])) for part in parts]
    stretches = []
    for days in _cuts(runs, parts, steps, steps_a_day, least_days):
        segments = []
        for index in np.flatnonzero((spans[:, 0] < days.stop) & (spans[:, 1] >= days.start)).tolist():
            part, own = (
                parts[index],
                slice(*steps[index].searchsorted(np.multiply((days.start, days.stop), steps_a_day))),
            )
            if (order := part.axes.orders[0][own]).size:
                where = (as_runs(order), *places[index])
                segments.append(
                    Segment(
                        part.name,
                        part.stored.for_steps(order),
                        part.conversion,
                        as_runs(steps[index][own]),
                        where,
                    )
                )
        stretches.append(Stretch(days, DayReader(id, calendar, tuple(segments), steps_a_day, reading)))

    conversions = [line for part in parts for line in (*part.conversion.described(), *part.conversions)]
    if steps_a_day > 1:
        verb = {"tas": "mean", "tasmax": "maximum", "tasmin": "minimum", "pr": "total"}[id.variable]
        conversions.append(
            f"Each day is the {verb} of its {steps_a_day} steps; {partial_days} incomplete day(s) left out."
        )
    if repeats := len(stamps) - len(distinct(np.concatenate(steps))):
        conversions.append(
            f"{repeats} repeated step(s) merged, "
            f"{f'keeping the {reading.duplicates}' if reading.duplicates else 'which must agree'}."
        )
    return Series(
        id=id,
        version=digest(
            *((part.version, part.conversion.scale, part.conversion.offset) for part in parts), reading
        ),
        runs=runs,
        places=first.axes.places,
        stretches=tuple(stretches),
        row_edges=row_edges,
        column_edges=column_edges,
        pole=first.axes.pole,
        is_synthetic=any(part.is_synthetic for part in parts),
        provenance={**provenance, "units": sorted({part.conversion.units for part in parts})},
        conversions=tuple(dict.fromkeys(conversions)),
        warnings=tuple(
            dict.fromkeys(
                f"{id.model} {id.scenario} {id.quantity}: {line}" for part in parts for line in part.warnings
            )
        ),
    )


def _check_alike(id: SeriesId, parts: Sequence[Part]) -> None:
    first = parts[0]
    for part in parts[1:]:
        rows = part.axes.places.rows_matching(first.axes.places)
        facts = [(each.axes.calendar, each.axes.pole, each.reading) for each in (part, first)]
        if rows is None or (np.diff(rows) != 1).any() or facts[0] != facts[1]:
            raise InputError(
                f"{id}: {part.name} has other cells, another calendar or other settings than {first.name}. "
                "List only the files of one product, or give each its own dataset."
            )


def _whole_days(
    calendar: str, steps: np.ndarray, steps_a_day: int, label: str
) -> tuple[tuple[Days, ...], int]:
    days, counts = np.unique(distinct(steps) // steps_a_day, return_counts=True)
    whole = days[counts == steps_a_day]
    if not whole.size:
        raise InputError(
            f"{label} has no day with all of its {steps_a_day} steps. Give every hour of each day, or daily "
            "data."
        )
    return consecutive_runs(calendar, whole, label), len(days) - len(whole)


def _cuts(
    runs: tuple[Days, ...], parts: Sequence[Part], steps: list[np.ndarray], steps_a_day: int, least_days: int
) -> Iterator[range]:
    """Between files or chunks where it can, so that none is read twice."""
    new_files = np.sort([own[0] // steps_a_day for own in steps])
    new_chunks = [
        own[np.flatnonzero(np.diff(part.axes.orders[0] // part.chunks[0])) + 1] // steps_a_day
        for part, own in zip(parts, steps, strict=True)
    ]
    natural = np.unique(np.concatenate([new_files, *new_chunks]))
    for run in runs:
        start = run.start
        while start < run.stop:
            stops = [run.stop, *natural[natural.searchsorted(start + max(least_days, 1)) :][:1]]
            stops += [*new_files[new_files.searchsorted(start, "right") + _FILES_IN_A_READ - 1 :][:1]]
            if least_days:  # a chunk too long to hold is read in parts
                stops.append(start + 4 * least_days)
            yield range(start, start := int(min(stops)))


def _edges(order: np.ndarray, chunk: int, least: int) -> tuple[int, ...]:
    """Cuts between the file's chunks, at least `least` apart, and where longitudes wrap around."""
    seams = (np.flatnonzero(np.abs(np.diff(order)) == len(order) - 1) + 1).tolist() if len(order) > 2 else []
    edges = [0]
    for edge in sorted({*(np.flatnonzero(np.diff(order // chunk)) + 1).tolist(), *seams}):
        if edge - edges[-1] >= least or edge in seams:
            edges.append(edge)
    return (*edges, len(order))
