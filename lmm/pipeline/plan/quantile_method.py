"""Bias adjustment by quantile delta mapping: `adjust: {method: quantile}`."""

import functools
import operator
from collections.abc import Sequence

import numpy as np

from lmm.adjust import quantile
from lmm.adjust.quantile import Distribution
from lmm.adjust.rain_factors import MAX_FACTOR
from lmm.core.days import Days
from lmm.core.errors import InputError
from lmm.core.periods import ENOUGH_OBSERVED_YEARS, FEW_YEARS, LEAST_OBSERVED_YEARS, Period, periods_within
from lmm.core.scenarios import HISTORICAL
from lmm.core.windows import within
from lmm.core.wording import period_label
from lmm.metrics.months import year_of
from lmm.pipeline.plan.adjustment_method import AdjustmentMethod, AdjustmentSources, BlockReaders, CellReader
from lmm.pipeline.plan.adjustment_spec import AdjustmentSpec, JoinedSeries, Segment
from lmm.pipeline.plan.forcing import in_one_calendar, open_all
from lmm.pipeline.plan.members import EnsembleMembers
from lmm.pipeline.plan.segments import in_words, only_in, segments_of, years_of
from lmm.pipeline.plan.years import scenario_days
from lmm.sources.series import Series, SeriesId
from lmm.weather.units import WATER

_MIN_DAYS_IN_A_MONTH = FEW_YEARS * 28


class QuantileMapping(AdjustmentMethod):
    """Maps a climate model's days to the observed distribution, and keeps the model's trend."""

    name = "quantile"
    citations = (
        "Cannon, Sobie and Murdock (2015), Bias correction of GCM precipitation by quantile mapping, "
        "Journal of Climate 28",
        "Pierce, Cayan, Maurer, Abatzoglou and Hegewisch (2015), Improved bias correction techniques for "
        "hydrological simulations of climate change, Journal of Hydrometeorology 16",
    )
    caveats = (
        "Every member is bias-adjusted to the observed climate. The spread of their means is therefore small "
        "in the observed years by design. In later years, it mostly shows how they disagree on the change.",
        "Each member keeps its own sequence of days and years, which is not the observed sequence. The daily "
        "spread still includes internal variability of the weather, and the length of wet and dry spells is "
        "not corrected.",
        "No member is independent of the observations, so errors in the observations affect them all. Each "
        "model's bias is assumed to be constant over time.",
    )
    runs_historical = True
    is_moisture_optional = False
    needs_shared_years = True
    seconds_per_value = 1 / 8.9e6  # from `make bench`

    def describe(self, observed: Period) -> list[str]:
        return [
            f"Each climate model's days were bias-adjusted to the observations of {period_label(observed)} "
            "by quantile delta mapping, for each calendar month and place, with the frequency of dry days "
            "adapted.",
            f"Each decade was ranked within a moving window of {quantile.WINDOW_YEARS} years. The model's "
            f"warming is kept, and so is its change in each month's mean rain, up to a factor of "
            f"{MAX_FACTOR:g}.",
        ]

    def scenarios_to_join(self, scenario: str, available: list[str], running: list[str]) -> list[str]:
        """All of a model's scenarios share one training series, or they would differ by sampling noise."""
        always_used = 2 if HISTORICAL in available else 1  # `historical` and the first projection
        return available[:always_used] + [name for name in available[always_used:] if name in running]

    def specify(
        self, ensemble: EnsembleMembers, sources: AdjustmentSources, years: tuple[int, int] | None
    ) -> tuple[dict[SeriesId, AdjustmentSpec], AdjustmentSources]:
        """The scenarios keep the days that they would have without bias adjustment."""
        ids_to_map = {
            id: [parts[0]._replace(scenario=id.scenario) for parts in by_variable]
            for id, by_variable in sources.to_join.items()
        }
        unopened = [id for ids in ids_to_map.values() for id in ids if id not in sources.opened]
        opened = in_one_calendar(sources.opened | open_all(sources.source, unopened))
        sources = sources._replace(opened=opened)
        to_map = {id: [opened[part] for part in ids] for id, ids in ids_to_map.items()}

        calendar = next(iter(to_map.values()))[0].days.calendar
        spans, specs = scenario_days(ensemble, to_map, calendar, years), {}
        for id in ensemble.series_ids():
            model, days = sources.joined(id), spans[id.scenario]
            shared = _training_years(id, years_of(model), sources.observed_days.years, ensemble.notes)
            observed = segments_of(sources.observed[id.variable], shared)
            specs[id] = AdjustmentSpec(
                id, self.name, days, observed, only_in(model, shared), _with_windows(days, to_map[id])
            )
        # The run should name only the observed years that were used for training.
        trained = [segment.days for spec in specs.values() for segment in spec.observed]
        return specs, sources._replace(observed_days=functools.reduce(operator.or_, trained))

    def repetition(self, observed: Period) -> None:
        return None

    def periods(
        self, specs: list[AdjustmentSpec], days: Days, wanted: Sequence[tuple[int, int]]
    ) -> tuple[Period, ...]:
        return periods_within(days, wanted)

    def training_period(self, available: Period, later: Period) -> Period:
        return available

    def test_inputs(
        self, spec: AdjustmentSpec, earlier: Period, later: Period
    ) -> tuple[JoinedSeries, JoinedSeries]:
        return only_in(spec.model, earlier.year_range), only_in(spec.model, later.year_range)

    def cached_days(self, spec: AdjustmentSpec) -> Days:
        return spec.days

    def compute(self, spec: AdjustmentSpec, block: BlockReaders) -> tuple[np.ndarray, np.ndarray]:
        """The values are the adjusted (day, cell) values."""
        is_water = spec.id.quantity in WATER
        observed = _monthly_distributions(block.observed, (spec.observed,), drops_traces=False)
        model = _monthly_distributions(block.model, spec.model, drops_traces=is_water)
        segments = spec.ranked[0]
        available = Days(spec.days.calendar, segments[0].days.start, segments[-1].days.stop)
        mapped, factors = np.empty((len(spec.days), block.cells), np.float32), []
        for decade, window in quantile.windows(spec.days, available):
            values, (years, months) = block.ranked.read(window.numbers), _years_and_months(window)
            for month in np.unique(months):
                in_month, trained = months == month, (model[month], observed[month])
                if is_water:
                    days = window.start + np.flatnonzero(in_month)
                    values[in_month], factor = quantile.mapped_water(
                        quantile.without_traces(values[in_month]), years[in_month], days, *trained
                    )
                    factors.append(factor)
                else:
                    values[in_month] = quantile.mapped_temperature(
                        values[in_month], years[in_month], *trained
                    )
            mapped[within(decade.numbers, spec.days.numbers)] = values[within(decade.numbers, window.numbers)]
        return mapped, np.array(factors)

    def read(self, spec: AdjustmentSpec, cached: CellReader, base: CellReader, days: range) -> np.ndarray:
        return cached.read(days)


def _training_years(id: SeriesId, model_years: list[int], observed: range, notes: list[str]) -> list[int]:
    shared = [year for year in model_years if year in observed]
    if len(shared) < LEAST_OBSERVED_YEARS:
        raise InputError(
            f"{id.model} and the observations overlap in {len(shared)} whole year(s), and quantile mapping "
            f"needs {LEAST_OBSERVED_YEARS}. The model's {id.quantity} has {in_words(model_years)}, and the "
            f"observations have {in_words(observed)}. Add those years as the model's 'historical', leave the "
            "model out, or use the delta method, which needs only years near the observed ones."
        )
    if len(shared) < min(len(observed), ENOUGH_OBSERVED_YEARS):
        notes.append(
            f"{id.model} is trained on only {len(shared)} years, {in_words(shared)}, because it lacks the "
            "other observed years."
        )
    return shared


def _with_windows(days: Days, to_map: list[Series]) -> JoinedSeries:
    """Return the days to map, extended to the moving windows of their first and last decade."""
    available = to_map[0].days
    for series in to_map:
        available &= next(run for run in series.runs if run.covers(days))
    windows = [window for _, window in quantile.windows(days, available)]
    return tuple((Segment(series.id, windows[0] | windows[-1]),) for series in to_map)


def _monthly_distributions(
    reader: CellReader, joined: JoinedSeries, drops_traces: bool
) -> list[Distribution]:
    segments = joined[0]
    values = reader.read(range(segments[0].days.start, segments[-1].days.stop))
    values = quantile.without_traces(values) if drops_traces else values
    months = np.concatenate([_years_and_months(segment.days)[1] for segment in segments])
    min_days = _MIN_DAYS_IN_A_MONTH * min(len(years_of(joined)), LEAST_OBSERVED_YEARS)
    return [Distribution.of(values[months == month], int(min_days)) for month in range(12)]


def _years_and_months(days: Days) -> tuple[np.ndarray, np.ndarray]:
    """Return each day's year, and its month from 0 to 11."""
    wanted = within(days.numbers, Days.of_years(days.calendar, days.years[0], days.years[-1]).numbers)
    months = np.concatenate([year_of(days.calendar, year).month_of_day for year in days.years])
    return np.repeat(days.years, days.year_lengths)[wanted], months[wanted]
