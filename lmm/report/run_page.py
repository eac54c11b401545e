"""The report on one run."""

import logging
from collections.abc import Iterator, Sequence

from lmm.analysis.cautions import almost_nothing_suitable, cautions
from lmm.core.periods import Period, few_years_warning
from lmm.export.statistics import Statistics
from lmm.manifest.records import Manifest
from lmm.report import methods
from lmm.report.context import Context
from lmm.report.exhibits import Section
from lmm.report.explorer import explorer_data
from lmm.report.folders import PAGE, page_folder
from lmm.report.memory import release_memory
from lmm.report.page import write_one_by_one, write_page
from lmm.report.sections.agreement import confidence
from lmm.report.sections.by_month import months
from lmm.report.sections.by_zone import zones
from lmm.report.sections.evidence import evidence
from lmm.report.sections.highlands import highlands
from lmm.report.sections.influence import sensitivity
from lmm.report.sections.malaria_models import change_section
from lmm.report.sections.model_match import model_match
from lmm.report.sections.people_at_risk import people_at_risk
from lmm.report.sections.season_length import season_length
from lmm.report.sections.season_timing import season_timing
from lmm.report.sections.spread import spread
from lmm.report.sections.suitability import suitability
from lmm.report.sections.thesis_figures import thesis
from lmm.report.sections.warming_levels import hot_models_note, levels
from lmm.report.sections.weather_change import weather
from lmm.storage.location import Location
from lmm.storage.results import Results
from lmm.storage.runs import REPORT

# With more places, the tables together would take hundreds of MB, and so would each drawing process.
MOST_PLACES_AT_ONCE = 3000


def change(context: Context) -> Section:
    left_out = context.manifest.alternatives_left_out
    note = " ".join([*left_out, hot_models_note(context)])
    return change_section(
        context.projected_change,
        context.analysis.votes,
        context.geography,
        cautions(context.manifest),
        note,
        almost_nothing_suitable(context.main_model, context.baseline, context.region),
    )


SECTIONS = (
    change,
    levels,
    confidence,
    people_at_risk,
    zones,
    suitability,
    season_length,
    season_timing,
    months,
    highlands,
    weather,
    model_match,
    spread,
    sensitivity,
    thesis,
    evidence,
)


def write_report(
    statistics: Statistics, to: str | None = None, change_periods: Sequence[Period] = ()
) -> tuple[Location, list[str]]:
    """Write the page, by default in the run's folder. Return its location and its findings."""
    context = Context(statistics, change_periods)
    run, is_synthetic = context.run, context.manifest.synthetic
    location = Location(to) if to else Location(run.results.path) / REPORT
    folder = page_folder(location, context.analysis.input_files())
    with folder.replacing() as staging:
        if run.places.size > MOST_PLACES_AT_ONCE:
            sections, pictures = write_one_by_one(staging, _sections_in_turn(context), is_synthetic)
        else:
            sections, pictures = sections_of(context), None
        for warning in few_years_warning(context.projection.years_used):
            logging.getLogger("lmm").warning(warning)
        closing = {
            "Methods": methods.methods(run),
            "Caveats": methods.caveats(run),
            "Data licences": methods.licences(context),
            "Citations": run.manifest.citations,
        }
        findings = write_page(
            staging,
            sections,
            is_synthetic,
            pictures,
            title="Where and when the climate suits malaria",
            subtitle=methods.subtitle(context),
            primer=methods.primer(run),
            explorer=explorer_data(context),
            closing=closing,
        )
    return location / PAGE, findings


def can_report(results: Results) -> bool:
    return any(scenario.periods for scenario in Manifest.from_json(results.manifest).scenarios)


def sections_of(context: Context) -> list[Section]:
    return [section for make in SECTIONS if (section := make(context))]


def _sections_in_turn(context: Context) -> Iterator[Section]:
    for make in SECTIONS:
        if section := make(context):
            context.main_model.cache.clear()  # the next section would find little of use in it
            release_memory()
            yield section
