"""The report on one run."""

from collections.abc import Sequence

from lmm.core.periods import Period
from lmm.report import methods
from lmm.report.context import Context
from lmm.report.exhibits import Section
from lmm.report.explorer import explorer_data
from lmm.report.page import write_page
from lmm.report.sections.agreement import confidence
from lmm.report.sections.by_month import months
from lmm.report.sections.by_zone import zones
from lmm.report.sections.evidence import evidence
from lmm.report.sections.influence import sensitivity
from lmm.report.sections.season_timing import season_length, season_moment
from lmm.report.sections.spread import spread
from lmm.report.sections.suitability import suitability
from lmm.report.sections.weather_change import weather
from lmm.storage.location import Location
from lmm.storage.results import Results
from lmm.storage.runs import REPORT
from lmm.study.answers import Statistics

SECTIONS = (
    evidence,
    zones,
    weather,
    suitability,
    season_length,
    season_moment,
    months,
    confidence,
    spread,
    sensitivity,
)


def write_report(
    statistics: Statistics, to: str | None = None, change_periods: Sequence[Period] = ()
) -> tuple[Location, list[str]]:
    """The page, by default in the run's folder, and the findings that it opens with."""
    context = Context(statistics, change_periods)
    summary, sections = context.summary, sections_of(context)
    closing = {
        "Methods": methods.methods(summary),
        "Caveats": methods.caveats(summary),
        "Data licences": methods.licences(summary),
        "Citations": summary.manifest["citations"],
    }
    return write_page(
        Location(to) if to else Location(summary.results.path) / REPORT,
        sections,
        summary.manifest["synthetic"],
        title="Where and when the climate suits malaria",
        subtitle=f"{summary.manifest['description']}. Findings are for {summary.focus}.",
        explorer=explorer_data(context),
        closing=closing,
    )


def can_report(results: Results) -> bool:
    return any(scenario["periods"] for scenario in results.manifest["scenarios"])


def sections_of(context: Context) -> list[Section]:
    return [section for make in SECTIONS if (section := make(context))]
