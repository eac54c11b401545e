"""When a period's season starts, peaks and ends, by Ermert's definitions, over all members' years."""

from typing import NamedTuple

import numpy as np

from lmm.analysis import cycles
from lmm.analysis.change import Criteria, Direction, change_between
from lmm.analysis.indicators import LEAST_DAYS
from lmm.analysis.monthly import monthly_values
from lmm.analysis.region import Region
from lmm.analysis.run import Run
from lmm.analysis.significance import LEAST_YEARS, paired_t_test, rank_sum
from lmm.analysis.timeline import Case
from lmm.core.periods import Period, period_mean
from lmm.metrics import seasonality
from lmm.metrics.months import year_of
from lmm.storage.layout import Member

_MONTHS = np.arange(1, 13)[:, np.newaxis]
_FURTHEST_SHIFT = 4  # months; a larger shift would compare two different seasons
_LEAST_ALIKE = 67  # per cent of the region that must follow the regional cycle


class PeakShift(NamedTuple):
    """The change in the centre of mass of the transmission around one of the baseline's peaks."""

    peak: int  # January is 0
    days: float  # positive if later
    p_value: float
    direction: Direction


class Timing(NamedTuple):
    """The time of one event, or a length, in months. The last axis is of places."""

    value: np.ndarray  # NaN where it has no typical month
    sd: np.ndarray  # over the years and members
    yearly: np.ndarray  # the ensemble mean's departure from `value`


class SeasonYears:
    """A summary of a period's monthly values, which are too many to keep in memory."""

    def __init__(self, run: Run, case: Case, members: list[Member], region: Region) -> None:
        assert isinstance(case.span, Period)
        self.members, model, cells = members, run.main_model, run.places.size
        self.pairs = run.timeline.pairs_in(case)
        years = run.timeline.years_in(case.span).year_range
        self._events = np.zeros((len(seasonality.EVENTS), len(years), 12, cells), np.float32)
        self._years = np.zeros(cells, int)
        self._main_length = Timing(np.empty(cells), np.empty(cells), np.empty((len(years), cells)))
        self.season_months = np.empty(cells)
        self.cycle = np.empty((12, cells))  # (month, place)

        sums = []
        for band, monthly in monthly_values(model, model.result.variable, case, members):
            sums.append(region.sums_of(monthly, band))
            self._summarise(run, years, band, monthly)
        self.regional = region.mean_from(np.sum(sums, axis=0))[..., 0]  # (member, year, month)
        self.regional_cycle = region.mean_of(self.cycle)[:, 0]
        self.percent_alike = cycles.percent_alike(self.cycle, region)
        self._regional_peak = np.nan_to_num(self.regional_cycle).argmax() + 1

    @property
    def has_reliable_peaks(self) -> bool:
        """Whether there are enough years. In fewer, one wet month could make a peak."""
        return self.regional.shape[1] >= LEAST_YEARS

    @property
    def is_mixed(self) -> bool:
        """Whether too few places follow the regional cycle for it to describe them."""
        if self.percent_alike >= _LEAST_ALIKE or np.isnan(self.percent_alike):
            return False
        # Without an off-season or a peak, a low correlation is only noise.
        has_off_season = (self.cycle < cycles.HIGH * self.cycle.mean(axis=0)).any()
        return bool(has_off_season or cycles.peaks_of(self.regional_cycle))

    def shifts_to(self, later: "SeasonYears") -> list[PeakShift]:
        """Return the shift around each peak of this period's regional cycle, for the shared members."""
        members = [member for member in later.members if member in self.members]
        peaks, shifts = cycles.peaks_of(self.regional_cycle), []
        for peak in peaks:
            stretch = cycles.around(peak, self.regional_cycle)
            before, after = (
                cycles.centres_of_mass(members, years.regional[[*map(years.members.index, members)]], stretch)
                for years in (self, later)
            )
            change = change_between(
                before, after, Criteria(len(peaks), least=LEAST_DAYS, pairs=min(self.pairs, later.pairs))
            )
            direction = Direction(change.direction.item())
            shifts.append(PeakShift(peak, change.amount.item(), change.p.item(), direction))
        return shifts

    def _summarise(self, run: Run, years: range, band: slice, monthly: np.ndarray) -> None:
        """Summarise the (member, year, month, place) values of a band of places."""
        threshold = run.manifest.config.season.monthly_threshold
        days = np.array([year_of(run.timeline.calendar, year).lengths for year in years], np.float32)
        edge, ones = np.full((1, monthly.shape[-1]), np.nan), np.ones(len(years))
        lengths, member_cycles = [], []
        for of_member in monthly:
            member_cycles.append(period_mean(of_member, ones, axis=0))
            totals = (
                of_member * days[..., np.newaxis] if run.main_model.has("smith_prevalence") else of_member
            )
            december, january = np.concatenate([edge, totals[:-1, 11]]), np.concatenate([totals[1:, 0], edge])
            yearly, events = seasonality.of_one_year(totals, december, january, threshold)
            self._events[..., band] += events
            lengths.append(yearly[-2:])
        self.cycle[:, band] = np.mean(member_cycles, axis=0)

        all_months, main_months = np.swapaxes(lengths, 0, 1)  # (member, year, place)
        self._years[band] = np.isfinite(all_months).sum(axis=(0, 1))
        self.season_months[band] = _mean_of_all(all_months)
        self._main_length.value[band] = mean = _mean_of_all(main_months)
        departures = main_months - mean
        self._main_length.sd[band] = np.sqrt(_mean_of_all(departures**2))
        self._main_length.yearly[:, band] = departures.mean(axis=0)

    def typical(self, event: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the (season, place) months of up to two seasons, and each place's index in `CATEGORIES`."""
        is_year_round = (self.season_months > 11) & (event != "peak")
        counts = self._of(event).sum(axis=0)
        months, category = seasonality.typical_months(
            *(array[np.newaxis] for array in (counts, self._years, is_year_round))
        )
        return months[0], category[0]

    def timings(self, earlier: dict[str, Timing] | None = None) -> dict[str, Timing]:
        """Return the timings of one season at each place.

        Of two seasons, it is the one nearest to that of `earlier`, or else the one whose peak is nearer the
        regional peak.
        """
        timings: dict[str, Timing] = {}
        for event in ("peak", "start", "end"):
            months, _ = self.typical(event)
            offsets = apart(_MONTHS, months[:, np.newaxis])  # (season, month, place)
            counts = self._counts_by_season(event, offsets)
            if event == "peak":
                distance = np.abs(apart(months, self._regional_peak))
            else:  # the last start before the peak, and the first end after it
                distance = ((timings["peak"].value - months) * (1 if event == "start" else -1) + 0.5) % 12
            if earlier:
                shift = np.abs(apart(months, earlier[event].value))
                distance = np.where(np.isnan(earlier[event].value), distance, shift)
            is_second = distance[1] < distance[0]
            month, season_counts, offset = (
                np.where(is_second, pair[1], pair[0]) for pair in (months, counts, offsets)
            )
            timings[event] = _timing(month, season_counts, offset)
        return timings | {"main_length": self._main_length}

    def _of(self, event: str) -> np.ndarray:
        return self._events[seasonality.EVENTS.index(event)]

    def _counts_by_season(self, event: str, offsets: np.ndarray) -> np.ndarray:
        """Return (season, year, month, place) counts. An event in a usual month goes to the nearer season."""
        counts, distances = self._of(event), np.nan_to_num(np.abs(offsets), nan=np.inf)
        is_counted = (distances < distances[::-1]) & seasonality.usual_months(counts.sum(axis=0), self._years)
        return counts * is_counted[:, np.newaxis]


def apart(months: np.ndarray, since: np.ndarray) -> np.ndarray:
    """Return the signed difference in months, taking the shorter way round the year."""
    return (months - since + 6) % 12 - 6


def shift(name: str, before: Timing, after: Timing, pairs: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the change in months, and the p-value of its test. `pairs` is from `Timeline.pairs_in`."""
    change = after.value - before.value if name == "main_length" else apart(after.value, before.value)
    if name != "main_length":
        change = np.where(np.abs(change) > _FURTHEST_SHIFT, np.nan, change)
    # Rounded, so that years with the same month stay tied.
    early, late = before.yearly + before.value, after.yearly + before.value + change
    if pairs:
        return change, paired_t_test((late - early).round(3), pairs)[0]
    return change, rank_sum(early.round(3), late.round(3))[0]


def _timing(month: np.ndarray, counts: np.ndarray, offsets: np.ndarray) -> Timing:
    """Return the timing from (year, month, place) events and (month, place) offsets from `month`."""
    events = counts.sum(axis=1)
    yearly = (counts * offsets).sum(axis=1) / np.where(events, events, np.nan)
    variance = (counts * offsets**2).sum(axis=(0, 1)) / np.where(
        events.any(axis=0), events.sum(axis=0), np.nan
    )
    return Timing(month, np.sqrt(variance), yearly)


def _mean_of_all(values: np.ndarray) -> np.ndarray:
    """Return the mean over members and years."""
    pooled = values.reshape(-1, values.shape[-1])
    return period_mean(pooled, np.ones(len(pooled)), axis=0)
