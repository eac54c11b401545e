"""A run together with the user's choices of baseline, warming levels and zones."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from lmm.analysis.baseline import choose_baseline
from lmm.analysis.change import Votes
from lmm.analysis.projected_change import votes_by_place
from lmm.analysis.projection import Projection
from lmm.analysis.run import Run
from lmm.analysis.timeline import Case
from lmm.analysis.zone_options import ZoneOptions
from lmm.core.errors import InputError
from lmm.core.periods import Period
from lmm.core.warming_levels import Level, require_known

if TYPE_CHECKING:
    from lmm.analysis.zones import Zones


class RunAnalysis:
    """What a report and the exports share."""

    def __init__(
        self, run: Run, options: ZoneOptions, baseline: Period | None, levels: Sequence[Level]
    ) -> None:
        if not any(run.timeline.periods.values()):
            raise InputError(
                f"The run in {run.results.path} holds no whole year, so it has nothing to report. Run more "
                "days."
            )
        if levels:
            climate_models = dict.fromkeys(member.temperature_model for member in run.timeline.every_member)
            require_known(list(climate_models), run.scenarios)
        if not options.zones:
            options = replace(options, zones=run.polygons(), are_the_runs_zones=True)
        self.run, self.options, self.levels = run, options, levels
        self.baseline = choose_baseline(run.timeline, baseline)
        self.projection = Projection(run.main_model, self.baseline, levels, run.model_count)

    @cached_property
    def zones(self) -> "Zones":
        from lmm.analysis.zones import Zones  # a report without zones does not need Shapely and SciPy

        return Zones(self.run, self.options, self.baseline.period if self.baseline else None)

    @cached_property
    def votes(self) -> dict[Case, Votes]:
        """The directions of the malaria models at each cell."""
        return (
            votes_by_place(self.run.models, self.baseline, self.projection.changing) if self.baseline else {}
        )

    def input_files(self) -> list[str]:
        """Return the files that the run and this analysis read, which no output may replace."""
        options = self.options
        paths = [options.zones, options.elevation, *(path for _, path in options.population)]
        return [*self.run.input_files(), *filter(None, paths)]

    def warn(self, warnings: Iterable[str]) -> None:
        if self.run.manifest.synthetic:
            warnings = [*warnings, "These values come from SYNTHETIC weather."]
        for warning in dict.fromkeys(warnings):
            logging.getLogger("lmm").warning(warning)
