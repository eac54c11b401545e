"""Read some days of a series, from whichever files hold their steps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lmm.core.days import date_text
from lmm.core.errors import InputError, first_few
from lmm.core.windows import Window
from lmm.sources.cf.parts import Reading
from lmm.sources.cf.stored import Indexes, Stored
from lmm.sources.series import Read, SeriesId
from lmm.weather.accumulation import check_steps, days_that_fall
from lmm.weather.screening import WETTEST_MEAN, Declared, Findings, Screen
from lmm.weather.units import WATER, Conversion

_FOR_FEW_REPEATS = "Remove one, or add 'duplicates: first' or 'duplicates: last' to that entry."
_FOR_MANY_REPEATS = (
    "Many dates repeat. If the files are of different stations, give each entry its 'site'. If they are of "
    "different scenarios or models, give each its own dataset. If they are two downloads of the same data, "
    "remove one."
)

Runs = tuple[range, ...]  # indexes in a compact form, since they travel with every task


@dataclass(frozen=True)
class Segment:
    """The time steps to read from one file.

    A day's first step has the day's number times the steps per day.
    """

    name: str
    stored: Stored
    conversion: Conversion
    declared: Declared
    steps: Runs
    orders: tuple[Runs, Runs, Runs]  # the file's index of each of those steps, and of each row and column


@dataclass(frozen=True)
class DayReader:
    id: SeriesId
    calendar: str
    segments: tuple[Segment, ...]
    steps_a_day: int
    reading: Reading
    masks_outliers: bool = False  # whether a few impossible values are missing, and not an error
    short_day: int | None = None  # the day that is allowed to lack its last step
    has_few_repeats: bool = False  # too few for another station, scenario or year to explain them

    def read(self, window: Window) -> Read:
        dates = (date_text(self.calendar, day) for day in (window.days[0], window.days[-1]))
        label = "{} ({} to {})".format(self.id, *dates)
        shape = (len(window.days) * self.steps_a_day, *window.shape[1:])
        steps, is_filled, bytes_read, findings = None, np.zeros(shape[0], bool), 0, Findings()
        for segment, positions, indexes in self._within(window):
            values, size = segment.stored.read(indexes, label)
            values, bytes_read = self._converted(segment, values, findings, label), bytes_read + size
            if steps is None and np.array_equal(positions, np.arange(shape[0])):
                steps = values
            else:
                steps = np.full(shape, np.nan, np.float32) if steps is None else steps
                self._merge(steps, is_filled, positions, values, window)
            is_filled[positions] = True
        if steps is None:
            return Read(np.full(window.shape, np.nan, np.float32), 0, findings)
        if window.days[-1] == self.short_day:
            steps[-1] = steps[-2] * bool(self.reading.is_running_total)
        if self.reading.month_scales:
            steps *= np.take(self.reading.month_scales, window.days, mode="wrap").reshape(-1, 1, 1)
        by_day = steps.reshape(len(window.days), -1, *shape[1:])
        if self.reading.has_sentinels:
            self._screen(by_day, findings, label)
        return Read(self._as_days(by_day, label), bytes_read, findings)

    def passes_screening(self, values: np.ndarray) -> bool:
        """Return whether cached values that were never screened would pass the screening unchanged.

        This is never so for sub-daily data, because summing or averaging the steps hides a fill value.
        """
        findings = Findings()
        if self.steps_a_day > 1:
            return False
        try:
            if self.segments:
                self._screen(values[:, np.newaxis].copy(), findings, "")
        except InputError:
            return False
        return not findings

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

    def _units(self, segment: Segment) -> Conversion:
        units = segment.conversion
        return replace(units, scale=units.scale / self.steps_a_day) if units.is_rate else units

    def _converted(self, segment: Segment, values: np.ndarray, findings: Findings, label: str) -> np.ndarray:
        units = self._units(segment)
        if not self.reading.has_sentinels:
            return units.apply(values, label)
        return units.unchecked(segment.declared.applied(values, units, findings, label))

    def _screen(self, by_day: np.ndarray, findings: Findings, label: str) -> None:
        """Apply quality control in place to values with the axes (day, step, row, column)."""
        conversions = list(dict.fromkeys(map(self._units, self.segments)))
        allows_guesses = all(segment.declared.allows_guesses for segment in self.segments)
        # A running total repeats its value until more rain falls.
        allows_guesses &= not self.reading.is_running_total
        steps = by_day.reshape(-1, *by_day.shape[2:])
        Screen(conversions, self.masks_outliers, allows_guesses).apply(steps, findings, label)
        can_fall = self.id.quantity == "evaporation"
        if self.reading.is_running_total:
            if (is_faulty := days_that_fall(by_day, can_fall, label)).any():
                by_day[:, -1][is_faulty] = np.nan
                findings["are of days on which the running total falls, and were read as missing."] += int(
                    is_faulty.sum()
                )
        elif self.id.quantity in WATER and not self.reading.is_step_stated:
            check_steps(by_day, can_fall, label)

    def _merge(
        self,
        steps: np.ndarray,
        is_filled: np.ndarray,
        positions: np.ndarray,
        values: np.ndarray,
        window: Window,
    ) -> None:
        is_repeat = is_filled[positions] | (np.diff(positions, prepend=-1) == 0)
        steps[positions[~is_repeat]] = values[~is_repeat]
        for position, later in zip(positions[is_repeat], values[is_repeat], strict=True):
            earlier = steps[position]
            if self.reading.duplicates is None and (np.abs(earlier - later) > 1e-3).any():
                date = date_text(self.calendar, window.days[position // self.steps_a_day])
                fix = _FOR_FEW_REPEATS if self.has_few_repeats else _FOR_MANY_REPEATS
                step = window.days.start * self.steps_a_day + position
                names = [segment.name for segment in self.segments if step in expanded(segment.steps)]
                raise InputError(
                    f"{self.id} has {date} twice, with values that disagree (in {first_few(names, 3)}). {fix}"
                )
            preferred, other = (later, earlier) if self.reading.duplicates == "last" else (earlier, later)
            steps[position] = np.where(np.isnan(preferred), other, preferred)

    def _as_days(self, steps: np.ndarray, label: str) -> np.ndarray:
        """Aggregate values with the axes (day, step, row, column) to daily values."""
        if self.steps_a_day == 1:
            days = steps[:, 0]
        elif self.id.quantity in WATER:
            days = steps[:, -1] if self.reading.is_running_total else steps.sum(axis=1, dtype=float)
        elif self.id.variable in ("tasmax", "tasmin"):
            days = steps.max(axis=1) if self.id.variable == "tasmax" else steps.min(axis=1)
        else:
            days = steps.mean(axis=1, dtype=float)
        if self.id.variable == "pr" and self.reading.has_sentinels and len(days) >= 360:
            wettest = np.nansum(days, axis=0).max() / len(days)
            if wettest > WETTEST_MEAN:
                raise InputError(
                    f"{label} averages {wettest:.0f} mm a day at one place, more than anywhere on Earth. "
                    f"Check that its units are really {self.segments[0].conversion.units}."
                )
        return days.astype(np.float32, copy=False)


def as_runs(order: np.ndarray) -> Runs:
    if (order[1:] - order[:-1] == 1).all():  # the usual case; planning calls this twice for each stretch
        return (range(int(order[0]), int(order[-1]) + 1),)
    step = -1 if order[0] > order[-1] and (np.diff(order) == -1).all() else 1
    starts = np.flatnonzero(np.diff(order, prepend=order[0]) != step)
    ends = np.append(starts[1:], len(order)) - 1
    return tuple(
        range(first, last + step, step)
        for first, last in zip(order[starts].tolist(), order[ends].tolist(), strict=True)
    )


def expanded(runs: Runs) -> np.ndarray:
    return np.concatenate([np.arange(run.start, run.stop, run.step) for run in runs])
