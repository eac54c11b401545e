"""Read some days of a series, from whichever files hold their steps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lmm.core.days import date_text
from lmm.core.errors import InputError
from lmm.core.windows import Window
from lmm.sources.cf.parts import Reading
from lmm.sources.cf.stored import Indexes, Stored
from lmm.sources.series import SeriesId
from lmm.weather.accumulation import check_accumulation
from lmm.weather.units import Conversion, without_sentinels

Runs = tuple[range, ...]  # indexes in a compact form, since they travel with every task

_WETTEST_MEAN = 75.0  # mm a day; the wettest year on record had 72


@dataclass(frozen=True)
class Segment:
    """One file's steps. Steps are numbered as days are, times the steps in a day."""

    name: str
    stored: Stored
    conversion: Conversion
    steps: Runs
    orders: tuple[Runs, Runs, Runs]  # where the file keeps each of those steps, and each row and column


@dataclass(frozen=True)
class DayReader:
    id: SeriesId
    calendar: str
    segments: tuple[Segment, ...]
    steps_a_day: int
    reading: Reading

    def read(self, window: Window) -> tuple[np.ndarray, int]:
        dates = (date_text(self.calendar, day) for day in (window.days[0], window.days[-1]))
        label = "{} ({} to {})".format(self.id, *dates)
        shape = (len(window.days) * self.steps_a_day, *window.shape[1:])
        steps, is_filled, bytes_read = None, np.zeros(shape[0], bool), 0
        for segment, positions, indexes in self._within(window):
            values, size = segment.stored.read(indexes, label)
            values, bytes_read = self._converted(segment, values, label), bytes_read + size
            if steps is None and np.array_equal(positions, np.arange(shape[0])):
                steps = values
            else:
                steps = np.full(shape, np.nan, np.float32) if steps is None else steps
                self._merge(steps, is_filled, positions, values, window, segment.name)
            is_filled[positions] = True
        steps = np.full(shape, np.nan, np.float32) if steps is None else steps
        return self._as_days(steps.reshape(len(window.days), -1, *shape[1:]), label), bytes_read

    def stored_bytes(self, window: Window) -> int:
        return sum(segment.stored.stored_bytes(indexes) for segment, _, indexes in self._within(window))

    def _within(self, window: Window) -> Iterator[tuple[Segment, np.ndarray, Indexes]]:
        for segment in self.segments:
            positions = expanded(segment.steps) - window.days.start * self.steps_a_day
            is_wanted = (positions >= 0) & (positions < len(window.days) * self.steps_a_day)
            if is_wanted.any():
                steps, rows, columns = map(expanded, segment.orders)
                yield (
                    segment,
                    positions[is_wanted],
                    (steps[is_wanted], rows[window.rows], columns[window.columns]),
                )

    def _converted(self, segment: Segment, values: np.ndarray, label: str) -> np.ndarray:
        units = segment.conversion
        if units.is_rate:
            units = replace(units, scale=units.scale / self.steps_a_day)
        return units.apply(without_sentinels(values) if self.reading.has_sentinels else values, label)

    def _merge(
        self,
        steps: np.ndarray,
        is_filled: np.ndarray,
        positions: np.ndarray,
        values: np.ndarray,
        window: Window,
        name: str,
    ) -> None:
        is_repeat = is_filled[positions] | (np.diff(positions, prepend=-1) == 0)
        steps[positions[~is_repeat]] = values[~is_repeat]
        for position, later in zip(positions[is_repeat], values[is_repeat], strict=True):
            earlier = steps[position]
            if self.reading.duplicates is None and (np.abs(earlier - later) > 1e-3).any():
                date = date_text(self.calendar, window.days[position // self.steps_a_day])
                raise InputError(
                    f"{self.id} has {date} twice, with values that disagree (in {name}). Remove one, or add "
                    "'duplicates: first' or 'duplicates: last' to that entry."
                )
            preferred, other = (later, earlier) if self.reading.duplicates == "last" else (earlier, later)
            steps[position] = np.where(np.isnan(preferred), other, preferred)

    def _as_days(self, steps: np.ndarray, label: str) -> np.ndarray:
        """From (day, step, row, column)."""
        if self.steps_a_day == 1:
            days = steps[:, 0]
        elif self.id.variable == "pr":
            check_accumulation(steps, self.reading.is_running_total, label)
            days = steps[:, -1] if self.reading.is_running_total else steps.sum(axis=1, dtype=float)
        elif self.id.variable == "tas":
            days = steps.mean(axis=1, dtype=float)
        else:
            days = steps.max(axis=1) if self.id.variable == "tasmax" else steps.min(axis=1)
        if self.id.variable == "pr" and self.reading.has_sentinels and len(days) >= 360:
            wettest = np.nansum(days, axis=0).max() / len(days)
            if wettest > _WETTEST_MEAN:
                raise InputError(
                    f"{label} averages {wettest:.0f} mm a day at one place, more than anywhere on Earth. "
                    f"Check that its units are really {self.segments[0].conversion.units}."
                )
        return days.astype(np.float32, copy=False)


def as_runs(order: np.ndarray) -> Runs:
    step = -1 if order[0] > order[-1] and (np.diff(order) == -1).all() else 1
    starts = np.flatnonzero(np.diff(order, prepend=order[0]) != step)
    ends = np.append(starts[1:], len(order)) - 1
    return tuple(
        range(first, last + step, step)
        for first, last in zip(order[starts].tolist(), order[ends].tolist(), strict=True)
    )


def expanded(runs: Runs) -> np.ndarray:
    return np.concatenate([np.arange(run.start, run.stop, run.step) for run in runs])
