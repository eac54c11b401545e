"""Every malaria model's results for each district, scenario and period."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmm.analysis.change import Consensus, Direction, votes_of
from lmm.analysis.districts.cell_zones import cells_as_zones
from lmm.analysis.districts.columns import CaseColumns, Columns
from lmm.analysis.indicators import MEAN_OUTPUT
from lmm.analysis.malaria_model import MalariaModel, leading_model
from lmm.analysis.projection import Projection
from lmm.analysis.run_analysis import RunAnalysis
from lmm.analysis.significance import LEAST_YEARS
from lmm.analysis.timeline import Case
from lmm.analysis.zones import Zones
from lmm.core.periods import FEW_YEARS, Period
from lmm.core.scenarios import HISTORICAL, forcing_rank

MOST_ROWS_OF_CELLS = 60_000  # with more, cells are joined into squares, so that the page stays under 10 MB
MOST_CELLS = 3000
_MID_CENTURY, _MIDDLE_FORCING = 2050, 50

# Every table has these columns, and has them first.
FIRST_COLUMNS = (
    "zone", "model", "scenario", "period", "baseline_mean", "mean", "change_percent", "low_percent",
    "high_percent", "direction", "baseline_season_days", "season_days", "people",
)  # fmt: skip


class Choice(NamedTuple):
    model: str  # its label
    case: Case


class Districts:
    """The results of the user's zones, or else of each site or each cell that has land."""

    def __init__(
        self, analysis: RunAnalysis, on_step: Callable[[int, int], None] = lambda done, total: None
    ) -> None:
        self.analysis, self.run = analysis, analysis.run
        self.models, self.lead_model = self.run.models, leading_model(self.run.models)
        self.are_cells = self.run.places.sites is None and not analysis.options.zones
        self.zones = self._cell_zones() if self.are_cells else analysis.zones
        self.baseline = analysis.baseline if self._has_testable_change() else None
        cases = analysis.projection.changing if self.baseline else analysis.projection.cases
        if not self.baseline:  # then a period that only follows the baseline means nothing
            cases = [case for case in cases if self._is_configured(case)]
        self.cases = cases
        self.columns: dict[Choice, Columns] = {}
        self.totals: dict[Choice, dict[str, float]] = {}  # of people, each counted once
        self.has_one_population: dict[Case, bool] = {}
        self._calculate(on_step)

    @property
    def opening_case(self) -> Case:
        """The period that is nearest to mid-century, under the scenario nearest to the middle."""

        def distance(case: Case) -> tuple[float, ...]:
            has_values = np.isfinite(self.columns[Choice(self.lead_model.label, case)]["mean"]).any()
            years = abs(sum(case.span) / 2 - _MID_CENTURY) if isinstance(case.span, Period) else np.inf
            is_past = case.scenario == HISTORICAL
            return not has_values, is_past, years, abs(forcing_rank(case.scenario) - _MIDDLE_FORCING)

        return min(self.cases, key=distance)

    def member_count(self, case: Case) -> int:
        return int(self.columns[Choice(self.lead_model.label, case)]["members"][0])

    def enough_years(self, case: Case) -> float:
        """Return how many whole years a place needs in a case and its baseline, for no warning."""
        spans = [case.span, *([self.baseline.period] if self.baseline else [])]
        years = [self.run.timeline.years_in(span).years for span in spans if isinstance(span, Period)]
        return max(FEW_YEARS * min(years, default=0), LEAST_YEARS)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each zone, malaria model, scenario and period, with words in place of codes."""
        blocks = []
        for choice, columns in self.columns.items():
            keys = {
                "zone": self.zones.names,
                "model": choice.model,
                "scenario": choice.case.scenario,
                "period": choice.case.span.label,
                "zone_id": self.zones.ids,
                "baseline": self.baseline.period.label if self.baseline else "",
            }
            blocks.append(
                pd.DataFrame(keys | {name: in_words(name, values) for name, values in columns.items()})
            )
        table = pd.concat(blocks)
        others = [name for name in table if name not in FIRST_COLUMNS]
        others.sort(key=lambda name: name[-2:].isdigit())  # the months come last
        return table.reindex(columns=[*FIRST_COLUMNS, *others]).sort_values(
            "zone", kind="stable", ignore_index=True
        )

    def _calculate(self, on_step: Callable[[int, int], None]) -> None:
        zones, weather = self.zones, {}
        of_zones = {"altitude": zones.altitudes()}
        for model in self.models:  # one at a time, so that only one model's values are in memory
            projection = self._projection(model)
            for case in self.cases:
                on_step(len(self.columns), len(self.models) * len(self.cases))
                of_case, choice = CaseColumns(projection, zones, case), Choice(model.label, case)
                if model is self.run.main_model:
                    weather[case] = of_case.weather()
                    self.has_one_population[case] = of_case.has_one_population
                columns = of_case.suitability() | {"threshold": np.full(len(zones.names), model.threshold)}
                self.columns[choice] = (
                    columns | of_case.season() | of_case.people() | weather[case] | of_zones
                )
                self.totals[choice] = {name: total.item() for name, total in of_case.people(True).items()}
        for case in self.cases if self.baseline else ():
            self._add_consensus(case, "consensus", "change", "direction")
            self._add_consensus(case, "season_consensus", "season_change", "season_direction")
        on_step(len(self.columns), len(self.columns))

    def _add_consensus(self, case: Case, name: str, amount: str, direction: str) -> None:
        by_model = [self.columns[Choice(model.label, case)] for model in self.models]
        amounts, directions = ([columns[key] for columns in by_model] for key in (amount, direction))
        votes = votes_of(amounts, directions, [model.is_refit for model in self.models])
        for columns in by_model:
            columns[name] = votes.consensus

    def _projection(self, model: MalariaModel) -> Projection:
        return Projection(model, self.baseline, self.analysis.levels, self.run.model_count)

    def _is_configured(self, case: Case) -> bool:
        return not isinstance(case.span, Period) or case.span in self.run.timeline.periods[case.scenario]

    def _has_testable_change(self) -> bool:
        projection, mean_of = self.analysis.projection, self.zones.mean_of(None)
        changes = (projection.change(MEAN_OUTPUT, case, mean_of) for case in projection.changing)
        return any((change.direction != Direction.TOO_FEW_YEARS).any() for change in changes)

    def _cell_zones(self) -> Zones:
        projection = self.analysis.projection
        rows_of_a_cell = len(self.models) * len(projection.changing or projection.cases)
        most = max(min(MOST_ROWS_OF_CELLS // rows_of_a_cell, MOST_CELLS), 2)
        return self.analysis.zones_of(cells_as_zones(self.run.places, most))


def in_words(name: str, values: np.ndarray) -> np.ndarray:
    """Return a column with the words of its codes, if it has codes. A missing code becomes ""."""
    if not name.endswith(("direction", "consensus")):
        return values
    words = [code.words for code in (Direction if name.endswith("direction") else Consensus)]
    return np.array([*words, ""], object)[np.nan_to_num(values, nan=-1).astype(int)]
