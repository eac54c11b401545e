"""Write the overview and its table."""

import importlib.util
import re
from pathlib import Path
from typing import Any

from lmm.analysis.districts import notes
from lmm.analysis.districts.naming import Naming, why_it_leads
from lmm.analysis.districts.results import Choice, Districts
from lmm.analysis.districts.sentences import Sentences
from lmm.analysis.findings import FROM_SYNTHETIC
from lmm.analysis.malaria_model import MalariaModel
from lmm.analysis.timeline import Case
from lmm.core import wording
from lmm.core.errors import LmmError
from lmm.core.scenarios import emissions, forcing_rank
from lmm.export.csv_tables import as_csv
from lmm.geo import towns
from lmm.report.folders import PAGE, TECHNICAL_PAGE
from lmm.report.overview.outlines import map_of
from lmm.report.overview.packing import Pool
from lmm.report.templates import TEMPLATES
from lmm.storage.location import Location

TABLE = "tables/districts.csv"
MOST_ROWS = 250_000  # with more, the page has only the leading malaria model

_MAP_CREDIT = "Lakes and borders: Natural Earth."
_RIGHT_TO_LEFT = "\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc"
_RIGHT_TO_LEFT_WORDS = re.compile(f"[{_RIGHT_TO_LEFT}]+(?: +[{_RIGHT_TO_LEFT}]+)*")


def write_overview(folder: Location, districts: Districts, links_to_technical: bool) -> list[str]:
    """Write the page and its table, and return the page's opening sentences."""
    run, naming, lead = districts.run, Naming(districts), districts.lead_model
    table = districts.table
    (folder / TABLE).write(as_csv(table.assign(data="synthetic") if run.manifest.synthetic else table))

    models = districts.models if len(table) <= MOST_ROWS else [lead]
    data = _data(districts, naming, models)
    opening = data["results"][data["lead"]][data["opening"]]
    credits = [*notes.non_commercial(run.manifest), _MAP_CREDIT, *[towns.CREDIT] * districts.are_cells]
    page = TEMPLATES.get_template("overview/page.html").render(
        title=naming.title,
        noun=naming.noun,
        is_synthetic=run.manifest.synthetic,
        synthetic=notes.SYNTHETIC,
        sentences=opening["sentences"],
        lead=f"This page leads with {lead.title}, {why_it_leads(lead)}.",
        warnings=opening["warnings"],
        notes=[notes.NOT_A_FORECAST, *notes.definitions(districts)],
        limits=notes.limits(districts),
        wettest_months=notes.WETTEST_MONTHS,
        credits=credits,
        licences=notes.data_licences(run.manifest),
        table=TABLE,
        technical=TECHNICAL_PAGE if links_to_technical else None,
        data=data,
        library=_bokeh(),
    )
    (folder / PAGE).write(page.encode())
    sentences = Sentences(districts, naming, lead, districts.opening_case).all()
    return [FROM_SYNTHETIC] * run.manifest.synthetic + sentences + opening["warnings"]


def _data(districts: Districts, naming: Naming, models: list[MalariaModel]) -> dict[str, Any]:
    run, zones, pool = districts.run, districts.zones, Pool()
    results = []
    for model in models:
        of_model, warnings = [], notes.warnings(districts, model)
        if len(models) < len(districts.models):
            warnings.append(
                f"With so many places, this page shows one malaria model. {TABLE} has all of them."
            )
        for case in districts.cases:
            sentences = map(_with_isolated_names, Sentences(districts, naming, model, case).all())
            columns = pool.add(districts.columns[Choice(model.label, case)])
            of_model.append(
                {
                    "sentences": list(sentences),
                    "warnings": warnings + notes.members_left_out(districts, case),
                    "columns": columns,
                }
            )
        results.append(of_model)
    sources = wording.listing(dict.fromkeys(source.model for source in run.manifest.sources))
    has_borders = not districts.analysis.options.zones  # they would not line up with the user's own outlines
    return {
        "region": naming.region,
        "noun": naming.noun,
        "times": naming.times._asdict(),
        "baseline": naming.baseline,
        "areCells": districts.are_cells,
        "isProjection": naming.is_projection,
        "isSynthetic": run.manifest.synthetic,
        "hasSeveralModels": run.model_count > 1,
        "places": naming.places,
        "ids": zones.ids,
        "models": [_model(model) for model in models],
        "cases": [_case(districts, naming, case) for case in districts.cases],
        "lead": models.index(districts.lead_model),
        "opening": districts.cases.index(districts.opening_case),
        "results": results,
        "arrays": pool.arrays,
        "map": None if naming.is_one_place else map_of(zones.shapes, zones.shares_covered > 0, has_borders),
        "credit": " ".join([f"Made with lmm. Weather: {sources}.", *notes.non_commercial(run.manifest)]),
    }


def _model(model: MalariaModel) -> dict[str, Any]:
    return {
        "label": model.label,
        "title": model.title,
        "output": wording.with_units(model.result.symbol, model.result.units),
        "threshold": model.threshold,
        "species": model.about_species,
        "thresholdStatus": model.threshold_status,
    }


def _case(districts: Districts, naming: Naming, case: Case) -> dict[str, Any]:
    scenario, period = case.labels
    return {
        "scenario": case.scenario,
        "period": case.span.label,
        "scenarioLabel": _with_emissions(scenario, emissions(case.scenario)),
        "periodLabel": period,
        "isScenarioNamed": bool(forcing_rank(case.scenario)) or len(districts.run.scenarios) > 1,
        "when": naming.when(case),
        "members": districts.member_count(case),
        "enoughYears": districts.enough_years(case),
        "hasOnePopulation": districts.has_one_population[case],
    }


def _with_isolated_names(sentence: str) -> str:
    """Keep names in Arabic or Hebrew script from reordering the numbers and commas around them."""
    return _RIGHT_TO_LEFT_WORDS.sub("\u2068\\g<0>\u2069", sentence)


def _bokeh() -> str:
    """Return BokehJS from its Python package, without importing that, which is slow."""
    spec = importlib.util.find_spec("bokeh")
    if not spec or not spec.origin:
        raise LmmError("The report's map needs the package bokeh. Install lmm again, with its dependencies.")
    folder = Path(spec.origin).parent / "server/static/js"
    return "\n".join((folder / name).read_text("utf-8") for name in ("bokeh.min.js", "bokeh-api.min.js"))


def _with_emissions(label: str, words: str) -> str:
    """Add a scenario's emissions to its label, unless the label says them, as those of CMIP7 do."""
    return label if words.removesuffix(" emissions") in label.lower() else f"{label}, {words}"
