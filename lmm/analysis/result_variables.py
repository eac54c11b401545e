"""The variables that the exports and the report give for cells and for zones alike."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lmm.analysis import time_series
from lmm.analysis.change import Consensus, Direction, Votes
from lmm.analysis.indicators import MEAN_OUTPUT, Indicator
from lmm.analysis.period_means import MeanOf
from lmm.analysis.projection import Projection
from lmm.analysis.robustness import CLASSES, COURSES, LASTING_YEARS
from lmm.analysis.timeline import Case
from lmm.core.periods import Period

# Each turns (member, place) values into one value for each place.
ENSEMBLE_STATISTICS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "mean": lambda values: values.mean(axis=0),
    "sd": lambda values: values.std(axis=0),
    "p10": lambda values: np.percentile(values, 10, axis=0),
    "p90": lambda values: np.percentile(values, 90, axis=0),
}


class ResultVariable(NamedTuple):
    name: str
    values: np.ndarray  # (member, place), (place,) or one value for all places
    long_name: str = ""
    units: str = "1"
    meanings: Sequence[str] = ()  # of the codes 0, 1, 2 and so on

    @property
    def attributes(self) -> dict[str, Any]:
        """Its attributes by the CF conventions."""
        if not self.meanings:
            return {"long_name": self.long_name, "units": self.units}
        codes = np.arange(len(self.meanings), dtype="f4")
        return {"long_name": self.long_name, "flag_values": codes, "flag_meanings": " ".join(self.meanings)}


class ResultVariables:
    """A projection's variables at every cell or, with `mean_of`, in averages over cells."""

    def __init__(self, projection: Projection, mean_of: MeanOf | None = None) -> None:
        self._projection, self._model, self._mean_of = projection, projection.model, mean_of

    def period_mean(self, indicator: Indicator, case: Case) -> ResultVariable:
        means = self._projection.means(indicator, case)
        return self._of_indicator(indicator, self._mean_of(means) if self._mean_of else means)

    def change(self, indicator: Indicator, case: Case) -> ResultVariable:
        change = self._projection.change(indicator, case, self._mean_of)
        return self._of_indicator(indicator, change.by_member, "_change", ": change from the baseline")

    def baseline_mean(self, indicator: Indicator, case: Case) -> ResultVariable:
        change = self._projection.change(indicator, case, self._mean_of)
        return self._of_indicator(indicator, change.baseline.means, "_baseline", ": in the baseline")

    def share_suitable(self, case: Case) -> ResultVariable:
        share = self._projection.share_suitable(case, self._mean_of)
        return ResultVariable(
            "share_suitable", share, f"share of members with a mean above {self._model.threshold:g}"
        )

    def member_counts(self, case: Case) -> Iterator[ResultVariable]:
        """Count the members at a warming level, which not every member reaches."""
        timeline = self._projection.timeline
        used = len(timeline.windows(case))
        left_out = len(timeline.members[case.scenario]) - used
        yield ResultVariable("members_used", np.array([float(used)]), "members used")
        yield ResultVariable("members_left_out", np.array([float(left_out)]), "members left out")

    def significance(self, case: Case, votes: Votes) -> Iterator[ResultVariable]:
        """Yield the tests of the change in the mean output, and the malaria models' consensus on it."""
        change = self._projection.change(MEAN_OUTPUT, case, self._mean_of)
        meanings = [code.name.lower() for code in Direction]
        yield ResultVariable(
            "direction", change.known_direction, "direction of the change", meanings=meanings
        )
        method, test = (
            ("from its direction", "paired t") if change.is_paired else ("as in IPCC AR6", "rank-sum")
        )
        long_name = f"agreement on the change, {method}"
        yield ResultVariable("agreement", change.agreement, long_name, meanings=CLASSES)
        long_name = "agreement on the change, counting independent climate models"
        yield ResultVariable(
            "independent_agreement", change.independent_agreement, long_name, meanings=CLASSES
        )
        long_name = f"p of the {test} test of the change, on the years of the members' mean"
        yield ResultVariable("change_p_value", change.p, long_name)
        yield ResultVariable("malaria_models_rising", votes.rising, "malaria models whose mean rises")
        yield ResultVariable("malaria_models_falling", votes.falling, "malaria models whose mean falls")
        long_name, meanings = (
            "what the malaria models say of the change",
            [code.name.lower() for code in Consensus],
        )
        yield ResultVariable("consensus", votes.consensus, long_name, meanings=meanings)

    def of_scenario(self, scenario: str) -> Iterator[ResultVariable]:
        """Yield when each place becomes suitable."""
        projection, threshold, years = self._projection, self._model.threshold, np.array([np.nan])
        if projection.timeline.years[scenario]:
            years = time_series.year_suitable(projection, scenario, self._mean_of)
        window = projection.timeline.repeats_every or LASTING_YEARS
        long_name = f"year from which the ensemble's {window}-year mean stays above {threshold:g}"
        yield ResultVariable("year_suitable", years, long_name)
        if course := time_series.suitability_course(projection, scenario, self._mean_of):
            long_name = f"whether the climate's mean is above {threshold:g}, from the baseline on"
            yield ResultVariable("suitability_course", course[0], long_name, meanings=COURSES)
            yield ResultVariable(
                "year_becomes_suitable", course[1], "year in which the climate becomes suitable"
            )

    def variance_shares(self) -> Iterator[tuple[Period, ResultVariable]]:
        for period, shares in time_series.variance_shares(self._projection, self._mean_of):
            for source, values in shares.items():
                long_name = f"share of the variance that is due to {source.replace('_', ' ')}"
                yield period, ResultVariable(f"variance_share_{source}", values, long_name)

    def _of_indicator(
        self, indicator: Indicator, values: np.ndarray, suffix: str = "", remark: str = ""
    ) -> ResultVariable:
        name, long_name, units = map(
            self._model.fill_in, (indicator.name, indicator.long_name, indicator.units)
        )
        return ResultVariable(name + suffix, values, long_name + remark, units)
