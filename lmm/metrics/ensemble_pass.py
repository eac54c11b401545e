"""Run all members of one scenario together, and derive every output from that one pass."""

from collections.abc import Iterator, Sequence

import numpy as np

from lmm.core.periods import Period
from lmm.core.repetition import Repetition
from lmm.metrics.alternatives import AlternativePass
from lmm.metrics.moments import mean_and_sd
from lmm.metrics.months import MonthlySums
from lmm.metrics.season_counter import SeasonCounter, SeasonSettings
from lmm.metrics.yearly import Summaries, SummarySettings, YearRecord
from lmm.models.base import Model, Setting, Weather

WEATHER = {"temperature": "tas", "precipitation": "pr"}  # from the name in the stores to the models' name

Results = dict[str, np.ndarray]  # by their names in the stores, with cells as the last axis


class Ensemble:
    """A simulation of all members of one scenario, with its summaries.

    `main` is the index of the member that gets error bands, or None.
    """

    def __init__(
        self,
        model: Model,
        setting: Setting,
        main: int | None,
        settings: SummarySettings,
        periods: Sequence[Period],
        alternatives: Sequence[AlternativePass] = (),
        repetition: Repetition | None = None,
    ) -> None:
        self._alternatives = alternatives
        self._model, self._simulation = model, model.start(setting)
        self._weather = {name: key for name, key in WEATHER.items() if key in model.inputs}
        self._summaries = Summaries(model, setting, list(self._weather), settings, periods, repetition)
        self._bands = None if main is None else _ErrorBands(model, setting, main, settings.seasons)

    def spin_up(self, weather: Weather) -> None:
        for alternative in self._alternatives:
            alternative.spin_up(weather)
        weather = {name: weather[name] for name in self._model.inputs}
        self._simulation.spin_up(weather)
        if self._bands:
            self._bands.spin_up(
                weather, {key: mean_and_sd(weather[key])[1] for key in self._weather.values()}
            )

    def advance(self, weather: Weather) -> Results:
        """Simulate the next days, and return their daily results."""
        for alternative in self._alternatives:
            alternative.advance(weather)
        main, weather = self._model.main.name, {name: weather[name] for name in self._model.inputs}
        daily = dict(
            zip(
                (output.name for output in self._model.outputs),
                self._simulation.advance(weather),
                strict=True,
            )
        )
        daily[f"{main}_ensemble_mean"], daily[f"{main}_sd"] = mean_and_sd(daily[main])
        inputs = {name: weather[key] for name, key in self._weather.items()}
        daily |= {f"{name}_sd": mean_and_sd(values)[1] for name, values in inputs.items()}
        self._summaries.add(daily | inputs)
        if self._bands:
            self._bands.advance(weather, {key: daily[f"{name}_sd"] for name, key in self._weather.items()})
        return daily

    def ended_years(self) -> Iterator[YearRecord]:
        """Yield the results of each finished year once. They are then freed, so memory use does not grow."""
        for year, results in self._summaries.ended_years():
            results |= _side_by_side([alternative.take(year) for alternative in self._alternatives])
            yield year, results | (self._bands.take(year) if self._bands else {})

    def by_period(self) -> Results:
        """Return the results for each period. Call this after `ended_years` has yielded the last year."""
        by_alternative = [alternative.by_period() for alternative in self._alternatives]
        return self._summaries.by_period() | _side_by_side(by_alternative)


def _side_by_side(by_alternative: Sequence[Results]) -> Results:
    """Stack the alternatives' results along a new axis, just before the cells."""
    names = by_alternative[0] if by_alternative else ()
    return {name: np.stack([results[name] for results in by_alternative], axis=-2) for name in names}


class _ErrorBands:
    """The main member, run on its inputs minus and plus the ensemble standard deviation.

    The method is from Hartgers, figure 12.
    """

    def __init__(self, model: Model, setting: Setting, main: int, seasons: SeasonSettings) -> None:
        self._name, self._pair = model.main.name, setting.pairs[main]
        self._local = model.outputs.index(model.local)
        self._simulation = model.start(setting._replace(pairs=np.array([[0, 0], [1, 1]])))
        self._seasons = SeasonCounter(seasons, setting.days, 2, setting.cells)
        self._mean = MonthlySums(setting.days, 2, setting.cells)

    def spin_up(self, weather: Weather, sds: Results) -> None:
        self._simulation.spin_up(self._shifted(weather, sds))

    def advance(self, weather: Weather, sds: Results) -> None:
        outputs = self._simulation.advance(self._shifted(weather, sds))
        self._seasons.add(outputs[self._local])
        self._mean.add(outputs[0])

    def take(self, year: int) -> Results:
        runs = {
            "mts_length": self._seasons.length_and_moment(year)[0],
            f"{self._name}_mean": self._mean.of_year(year),
        }
        self._seasons.forget(year)
        self._mean.forget(year)
        # Warming does not always increase transmission, so either run may be the lower bound.
        return {
            f"{name}_{side}": pick(*values)
            for name, values in runs.items()
            for side, pick in (("lower", np.minimum), ("upper", np.maximum))
        }

    def _shifted(self, weather: Weather, sds: Results) -> Weather:
        shifted = {}
        for key, values in weather.items():
            central, bounds = (
                values[self._pair[int(key == "pr")]],
                np.empty((2, *values.shape[1:]), np.float32),
            )
            np.subtract(central, sds.get(key, 0), out=bounds[0])
            np.add(central, sds.get(key, 0), out=bounds[1])
            if key == "pr":
                np.maximum(bounds[0], 0, out=bounds[0])
            shifted[key] = bounds
        return shifted
