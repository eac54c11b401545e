"""The malaria model, the variable and the period that a plot's arguments choose, and the plot's title."""

import contextlib
import inspect
import textwrap
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.axes import Axes

from lmm.analysis.indicators import MEAN_OUTPUT, SEASON_LENGTH
from lmm.analysis.projection import Projection
from lmm.analysis.timeline import Case, latest_of
from lmm.core import wording
from lmm.core.arguments import Path, as_number, position_of, wrong_type
from lmm.core.errors import InputError, suggest
from lmm.core.periods import Period, Years
from lmm.core.scenarios import forcing_rank
from lmm.core.warming_levels import LEVELS, LEVELS_IN_WORDS
from lmm.export.statistics import Statistics
from lmm.models import MODELS
from lmm.models.base import NOT_STATED
from lmm.report import fonts, style
from lmm.storage.results import RunStores

_VARIABLES = {"mean": MEAN_OUTPUT, "season_days": SEASON_LENGTH}
_OPTIONS = [
    name for name in inspect.signature(Statistics).parameters if name not in ("output", "zones", "levels")
]
# The rest of the style stays the user's.
_SETTINGS: dict[Any, Any] = {
    key: style.SETTINGS[key] for key in ("hatch.linewidth", "text.parse_math", "axes.formatter.useoffset")
}
_CHARACTERS_IN_AN_INCH = 12  # of a title


class PlotSubject:
    def __init__(
        self,
        stores: RunStores,
        model: str | None,
        variable: str,
        zones: Path | None,
        options: dict[str, Any],
        level: float | None = None,
    ) -> None:
        for name in options:
            if name not in _OPTIONS:
                known = ["model", "variable", "scenario", "zones", "ax", *_OPTIONS]
                raise InputError(f"This plot has no argument `{name}`. {suggest(name, known)}")
        levels = [] if level is None else [as_number("level", level)]
        if levels and levels[0] not in LEVELS:
            raise InputError(f"There is no warming `level` {levels[0]:g}. Choose from {LEVELS_IN_WORDS}.")
        self.analysis = analysis = Statistics(stores, zones=zones, levels=levels, **options)._analysis
        self.run = run = analysis.run
        self.indicator = list(_VARIABLES.values())[position_of("variable", variable, list(_VARIABLES))]
        self.model = run.main_model
        if model is not None:
            self.model = run.models[position_of("model", model, [known.label for known in run.models])]
        self.projection = Projection(self.model, analysis.baseline, analysis.levels, run.model_count)

    @property
    def threshold(self) -> float | None:
        return self.model.threshold if self.indicator == MEAN_OUTPUT else None

    @property
    def quantity(self) -> str:
        """The variable with its units, in lower case."""
        if self.indicator == SEASON_LENGTH:
            return "season (days a year)"
        return wording.with_units(f"mean {self.model.result.symbol}", self.model.result.units)

    def case(self, scenario: str | None, period: Years | None, as_change: bool = True) -> Case:
        """Return the case that was asked for. The defaults are the highest scenario and the last period.

        For a change, a period that overlaps the baseline is cut to its later years, as in the report.
        """
        projection, levels = self.projection, self.analysis.levels
        cases = list(dict.fromkeys([*projection.changing, *projection.cases, *projection.baseline_cases]))
        if scenario is not None:
            scenario = self.run.scenario_named(scenario)
            cases = [case for case in cases if case.scenario == scenario]
        where = f" under {scenario}" if scenario else ""
        if levels and period is not None:
            raise InputError("Give `period` or `level`, and not both.")
        if levels:
            chosen = [case for case in cases if case.span == levels[0]]
            problem = (
                f"No member reaches {levels[0].degrees:g} °C{where} in the run's years. Give a lower `level`."
            )
        elif period is None:
            chosen = latest_of([case for case in cases if case in projection.changing]) or latest_of(cases)
            problem = f"The run has no whole year{where}. Choose another `scenario`."
        else:
            asked = Period.of("period", period)
            chosen = [case for case in cases if case.span == asked]
            if chosen and as_change and projection.baseline:
                later = projection.baseline.part_after(asked)
                cut = [case for case in cases if case.span == later and case in projection.changing]
                chosen = cut or chosen
            labels = [span.label for span in sorted({case.span for case in cases})]
            problem = (
                f"The run has no `period` {asked.label}{where}. Choose from {', '.join(labels)}, or add it "
                "to 'periods' and run again."
            )
        if not chosen:
            raise InputError(problem)
        return max(chosen, key=lambda case: forcing_rank(case.scenario))

    @contextlib.contextmanager
    def drawing(
        self, ax: Axes | None, heading: str, member_counts: set[int], height: float = 4.6
    ) -> Iterator[Axes]:
        """Yield the Axes to draw on, with a title that says whose results they are."""
        if ax is not None and not isinstance(ax, Axes):
            raise wrong_type("ax", ax, "one matplotlib Axes")
        if ax is None:
            from matplotlib import pyplot  # it starts a backend, which a caller with Axes may not want

            # Not in the context below, which would undo the settings that show figures in a notebook.
            figure = pyplot.figure(figsize=(6.8, height), layout="constrained")
        with matplotlib.rc_context(_SETTINGS):
            ax = ax or figure.add_subplot()
            width = max(int(_CHARACTERS_IN_AN_INCH * ax.bbox.width / ax.figure.dpi), 20)
            yield ax
            lines = [heading, self._about(member_counts), *["SYNTHETIC data"] * self.run.manifest.synthetic]
            ax.set_title("\n".join(textwrap.fill(line, width) for line in lines), fontsize="medium")
            for text in (ax.title, ax.xaxis.label, ax.yaxis.label):  # the user's Axes made them earlier
                text.set_parse_math(False)
            fonts.warn_of_missing(fonts.add_fallback_fonts(ax))

    def _about(self, member_counts: set[int]) -> str:
        model, members = self.model, self.run.manifest.members
        title = model.title
        if model.name not in MODELS:  # the name of a compiled model implies its species
            title += "".join(f", {name}" for name in model.species if name != NOT_STATED)
        if len(members) == 1:
            return f"{title}; weather: {members[0].name}"
        counts = " to ".join(map(str, dict.fromkeys([min(member_counts), max(member_counts)])))
        share = "" if member_counts == {len(members)} else f" of the {len(members)}"
        return f"{title}; mean of {counts}{share} members"
