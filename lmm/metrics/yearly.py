"""Monthly, yearly and period summaries of an ensemble's daily results."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lmm.core.periods import Period
from lmm.core.repetition import Repetition
from lmm.metrics import seasonality
from lmm.metrics.alternatives import THRESHOLD_FACTORS
from lmm.metrics.months import MonthlySums, year_of
from lmm.metrics.running_means import RunningMean, RunningPeriodMeans
from lmm.metrics.season_counter import SeasonCounter, SeasonSettings
from lmm.models import smith
from lmm.models.base import Model, Setting

YearRecord = tuple[int, dict[str, np.ndarray]]


class SummarySettings(NamedTuple):
    seasons: SeasonSettings
    # This applies to a month's infectious bites if the model has an EIR, and otherwise to the monthly mean of
    # its main output.
    monthly_threshold: float


class Summaries:
    def __init__(
        self,
        model: Model,
        setting: Setting,
        weather: list[str],
        settings: SummarySettings,
        periods: Sequence[Period],
        repetition: Repetition | None = None,
    ) -> None:
        self._model, self._setting, self._weather, self._settings = model, setting, weather, settings
        days, cells, pairs = setting.days, setting.cells, setting.pairs
        self._spread = [model.main.name, *weather]
        self._monthly = [output.name for output in model.outputs if output.kept in ("daily", "monthly")]
        self._climatologies = [*self._monthly, "mts_days", *{"precipitation"}.intersection(weather)]
        rows = {output.name: len(pairs) for output in model.outputs if output.kept}
        rows |= {name: pairs[:, side].max() + 1 for side, name in enumerate(weather)}
        rows |= {f"{name}_sd": 1 for name in self._spread}
        thresholds = [factor * settings.seasons.threshold for factor in THRESHOLD_FACTORS]
        self._seasons = SeasonCounter(settings.seasons, days, len(pairs), cells, thresholds)
        self._means = {name: MonthlySums(days, count, cells) for name, count in rows.items()}
        self._means[model.local.name] = self._seasons.means
        self._period_means = RunningPeriodMeans(periods, days.calendar, repetition, self._spread)
        self._day, self._next_year = days.start, days.years[0]
        self._december = np.full((len(pairs), cells), np.nan, np.float32)

    def add(self, daily: Mapping[str, np.ndarray]) -> None:
        for name, mean in self._means.items():
            if mean is not self._seasons.means:
                mean.add(daily[name] if daily[name].ndim == 3 else daily[name][np.newaxis])
        self._seasons.add(local := daily[self._model.local.name])
        self._day += local.shape[1]

    def ended_years(self) -> Iterator[YearRecord]:
        """Yield each year's results once the following year has ended, since a season may extend into it."""
        days = self._setting.days
        while self._next_year in days.years and self._day >= min(
            year_of(days.calendar, self._next_year + 1).starts[-1], days.stop
        ):
            year, self._next_year = self._next_year, self._next_year + 1
            yield year, self._take(year)

    def by_period(self) -> dict[str, np.ndarray]:
        """Return the period summaries by name. The first axis of each is the period."""
        periods = [self._of_period(means) for means in self._period_means.periods.values()]
        if not periods:
            return {}
        return {name: np.stack([results[name] for results in periods]) for name in periods[0]}

    def _take(self, year: int) -> dict[str, np.ndarray]:
        model, lengths = self._model, year_of(self._setting.days.calendar, year).lengths
        means = {name: mean.of_year(year) for name, mean in self._means.items()}
        results = {f"{output.name}_mean": means[output.name] for output in model.outputs if output.kept}
        results |= {
            f"{name}_mean": means[name][self._setting.pairs[:, side]]
            for side, name in enumerate(self._weather)
        }
        results |= {f"{name}_sd_yearly_mean": means[f"{name}_sd"][0] for name in self._spread}
        results |= {
            f"{name}_monthly": self._means[name].of_months(year) for name in (*self._monthly, *self._weather)
        }
        results["mts_length"], results["mts_moment"] = self._seasons.length_and_moment(year)
        results["mts_days_monthly"] = self._seasons.days_by_month(year)
        results["season_days_by_threshold"] = self._seasons.days_by_threshold(year)

        if model.local_eir_name:
            bites = self._means[model.local_eir_name]
            monthly, january = bites.of(year), bites.of(year + 1)[:, 0]
            results["smith_prevalence"] = smith.prevalence(
                np.maximum(means[model.local_eir_name], 0) * lengths.sum()
            )
        else:
            monthly, january = (
                results[f"{model.main.name}_monthly"],
                self._means[model.main.name].of(year + 1)[:, 0]
                / year_of(self._setting.days.calendar, year + 1).lengths[0],
            )
        yearly, events = seasonality.of_one_year(
            monthly, self._december, january, self._settings.monthly_threshold
        )
        results |= dict(zip(seasonality.YEARLY, yearly, strict=True))
        self._december = monthly[:, 11]

        names = ("season_months", *(f"{name}_monthly" for name in self._climatologies))
        values = {name: means[name] for name in self._spread} | {name: results[name] for name in names}
        self._period_means.add(year, values | {"events": events})
        for sums in (*self._means.values(), self._seasons):
            sums.forget(year)
        return results

    def _of_period(self, running: dict[str, RunningMean]) -> dict[str, np.ndarray]:
        results = {f"{name}_sd_of_period_means": _sd(running[name].mean) for name in self._spread}
        results |= {f"{name}_climatology": running[f"{name}_monthly"].mean for name in self._climatologies}
        months = running["season_months"]
        for event, counts in zip(seasonality.EVENTS, running["events"].total, strict=True):
            is_year_round = (months.mean > 11) & (event != "peak")
            results[f"typical_{event}"], results[f"typical_{event}_category"] = seasonality.typical_months(
                counts, months.weight, is_year_round
            )
        return results


def _sd(values: np.ndarray) -> np.ndarray:
    # NumPy's own std sums in an order that depends on the array's shape, and so on the tiling.
    mean = sum(values) / len(values)
    return np.sqrt(sum((row - mean) ** 2 for row in values) / len(values))
