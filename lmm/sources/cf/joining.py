"""Join the parts of a variable into a daily series, cut into stretches that are read together."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lmm.core.days import MONTHLY, Days, consecutive_runs, date_text, distinct, step_numbers, steps_in_a_day
from lmm.core.errors import InputError
from lmm.core.periods import DAYS_IN_A_MONTH
from lmm.sources.cf.parts import Part
from lmm.sources.cf.reader import DayReader, Segment, as_runs
from lmm.sources.series import Series, SeriesId, Stretch, digest
from lmm.weather.units import WATER

# Small chunks are read together, up to about this many values, so that tasks are worth their overhead.
_VALUES_IN_A_READ = 4_000_000
CELLS_IN_A_READ = 128 * 128
_FILES_IN_A_READ = 32
_FEW_DAYS = 180  # preliminary data overlap the final ones by some months


def join(
    id: SeriesId,
    parts: Sequence[Part],
    provenance: Mapping[str, Any],
    group_chunks: bool,
    mask_missing: bool = False,
) -> Series:
    """Join parts, given in any order, into one series.

    With `mask_missing`, days that no part has are NaN instead of absent.
    """
    _check_alike(id, parts)
    first = parts[0]
    timeline = _Timeline(parts, str(id))
    runs = timeline.runs
    if mask_missing:
        runs = (Days(first.axes.calendar, runs[0].start, runs[-1].stop),)

    _, rows, columns = first.axes.orders
    least_side = math.isqrt(CELLS_IN_A_READ) if len(columns) > 1 else CELLS_IN_A_READ
    row_edges = _edges(rows, first.chunks[1], least_side if group_chunks else 0)
    column_edges = _edges(columns, first.chunks[2], least_side if group_chunks else 0)
    cells = int(np.diff(row_edges).max() * np.diff(column_edges).max())
    least_steps = max(first.least_steps, _VALUES_IN_A_READ // cells)
    least_days = max(least_steps // timeline.steps_a_day, 1) if group_chunks else 0

    stretches = []
    for days in timeline.cuts(runs, least_days):
        segments = timeline.segments(days)
        reader = DayReader(
            id,
            first.axes.calendar,
            segments,
            timeline.steps_a_day,
            first.reading,
            mask_missing,
            timeline.short_day,
            timeline.has_few_repeats,
        )
        stretches.append(Stretch(days, reader))

    return Series(
        id=id,
        version=_version(parts),
        runs=runs,
        places=first.axes.places,
        stretches=tuple(stretches),
        row_edges=row_edges,
        column_edges=column_edges,
        pole=first.axes.pole,
        is_synthetic=any(part.is_synthetic for part in parts),
        is_screened=first.reading.has_sentinels,
        provenance={**provenance, "units": sorted({part.conversion.units for part in parts})},
        conversions=_conversions(id, parts, timeline),
        warnings=_warnings(id, parts),
    )


class _Timeline:
    """Records which time steps each part holds.

    A day's first step has the day's number times the steps per day.
    """

    def __init__(self, parts: Sequence[Part], label: str) -> None:
        self._parts, first = parts, parts[0]
        self.steps_a_day = steps_in_a_day(np.concatenate([part.axes.stamps for part in parts]), label)
        self._steps = [
            step_numbers(part.axes.stamps, self.steps_a_day, first.reading.is_period_end) for part in parts
        ]
        self._first_days = np.array([steps[0] for steps in self._steps]) // self.steps_a_day
        self._last_days = np.array([steps[-1] for steps in self._steps]) // self.steps_a_day
        self._rows = [as_runs(part.axes.orders[1]) for part in parts]
        self._columns = [as_runs(part.axes.orders[2]) for part in parts]

        all_steps = np.concatenate(self._steps)
        distinct_steps = distinct(all_steps)
        days, counts = np.unique(distinct_steps // self.steps_a_day, return_counts=True)
        self.short_day = self._short_day(distinct_steps)
        whole_days = days[(counts == self.steps_a_day) | (days == self.short_day)]
        if not whole_days.size:
            raise InputError(
                f"{label} has no day with all of its {self.steps_a_day} steps. Give every hour of each day, "
                "or daily data."
            )
        self.runs = consecutive_runs(first.axes.calendar, whole_days, label)
        self.partial_days = len(days) - len(whole_days)
        self.repeated_steps = len(all_steps) - len(distinct_steps)
        self.has_few_repeats = self.repeated_steps <= min(
            _FEW_DAYS * self.steps_a_day, len(distinct_steps) / 4
        )
        if first.axes.calendar == MONTHLY:
            self.has_few_repeats &= self.repeated_steps <= _FEW_DAYS / DAYS_IN_A_MONTH

    def _short_day(self, steps: np.ndarray) -> int | None:
        """Return the final 31 December if it lacks only its last step of rain or evaporation, or else None.

        A calendar year of ERA5 lacks its last hour of rain, whose timestamp is in the next year.
        """
        first, count = self._parts[0], self.steps_a_day
        day = int(steps[-1] // count)
        if count < 4 or not first.reading.is_period_end or first.conversion.quantity not in WATER:
            return None
        lacks_only_last = np.array_equal(steps[1 - count :], day * count + np.arange(count - 1))
        return day if lacks_only_last and date_text(first.axes.calendar, day + 1).endswith("-01-01") else None

    def cuts(self, runs: tuple[Days, ...], least_days: int) -> Iterator[range]:
        """Yield ranges of days, split between files or chunks where possible so that none is read twice."""
        new_files, new_chunks = np.sort(self._first_days), []
        for part, steps in zip(self._parts, self._steps, strict=True):
            chunk_of_step = part.axes.orders[0] // part.chunks[0]
            new_chunks.append(steps[np.flatnonzero(np.diff(chunk_of_step)) + 1] // self.steps_a_day)
        natural = np.unique(np.concatenate([new_files, *new_chunks]))
        for run in runs:
            start = run.start
            while start < run.stop:
                next_natural = natural[natural.searchsorted(start + max(least_days, 1)) :][:1]
                too_many_files = new_files[new_files.searchsorted(start, "right") + _FILES_IN_A_READ - 1 :][
                    :1
                ]
                stops = [run.stop, *next_natural, *too_many_files]
                if least_days:  # a chunk that is too long for memory is read in parts
                    stops.append(start + 4 * least_days)
                stop = int(min(stops))
                yield range(start, stop)
                start = stop

    def segments(self, days: range) -> tuple[Segment, ...]:
        """Return a segment for each part that has some of these days."""
        bounds = (days.start * self.steps_a_day, days.stop * self.steps_a_day)
        segments = []
        for index in np.flatnonzero(
            (self._first_days < days.stop) & (self._last_days >= days.start)
        ).tolist():
            part, steps = self._parts[index], self._steps[index]
            wanted = slice(*steps.searchsorted(bounds))
            in_file = part.axes.orders[0][wanted]
            if in_file.size:
                orders = (as_runs(in_file), self._rows[index], self._columns[index])
                stored = part.stored.for_steps(in_file)
                segments.append(
                    Segment(part.name, stored, part.conversion, part.declared, as_runs(steps[wanted]), orders)
                )
        return tuple(segments)


def _version(parts: Sequence[Part]) -> str:
    """Return the version for the cache key. It must change when the values change, and only then."""
    facts = [(part.version, part.conversion.scale, part.conversion.offset) for part in parts]
    return digest(*facts, parts[0].reading)


def _conversions(id: SeriesId, parts: Sequence[Part], timeline: _Timeline) -> tuple[str, ...]:
    lines: list[str] = []
    for part in parts:
        lines += [*part.conversion.described(), *part.conversions]
    if timeline.steps_a_day > 1:
        statistic = (
            "total"
            if id.quantity in WATER
            else {"tasmax": "maximum", "tasmin": "minimum"}.get(id.variable, "mean")
        )
        lines.append(
            f"Each day is the {statistic} of its {timeline.steps_a_day} steps; "
            f"{timeline.partial_days} incomplete day(s) left out."
        )
    if timeline.short_day is not None:
        lines.append(
            f"{date_text(parts[0].axes.calendar, timeline.short_day)} lacks its last time step, which is "
            "stamped in the next year. That step was taken as dry."
        )
    if timeline.repeated_steps:
        kept = parts[0].reading.duplicates
        rule = f"keeping the {kept}" if kept else "which must agree"
        lines.append(f"{timeline.repeated_steps} repeated step(s) merged, {rule}.")
    return tuple(dict.fromkeys(lines))


def _warnings(id: SeriesId, parts: Sequence[Part]) -> tuple[str, ...]:
    lines: list[str] = []
    for part in parts:
        lines += [f"{id.model} {id.scenario} {id.quantity}: {line}" for line in part.warnings]
    return tuple(dict.fromkeys(lines))


def _check_alike(id: SeriesId, parts: Sequence[Part]) -> None:
    first = parts[0]
    for part in parts[1:]:
        facts = [(compared.axes.calendar, compared.axes.pole, compared.reading) for compared in (part, first)]
        if not part.axes.places.is_same_as(first.axes.places) or facts[0] != facts[1]:
            raise InputError(
                f"{id}: {part.name} differs from {first.name} in its cells, calendar or settings. List only "
                "the files of one product, or give each its own dataset."
            )


def _edges(order: np.ndarray, chunk: int, least: int) -> tuple[int, ...]:
    """Return edges between the file's chunks, at least `least` apart, and where longitudes wrap around."""
    seams = (np.flatnonzero(np.abs(np.diff(order)) == len(order) - 1) + 1).tolist() if len(order) > 2 else []
    edges = [0]
    for edge in sorted({*(np.flatnonzero(np.diff(order // chunk)) + 1).tolist(), *seams}):
        if edge - edges[-1] >= least or edge in seams:
            edges.append(edge)
    return (*edges, len(order))
