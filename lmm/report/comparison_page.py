"""The page of `lmm compare`: runs of different malaria models, side by side."""

from functools import partial

import numpy as np
import pandas as pd

from lmm.analysis.cautions import cautions
from lmm.analysis.change import Consensus
from lmm.analysis.comparison import Comparison
from lmm.analysis.consensus import percent_in_all_and_none, regional_means, suitable_counts
from lmm.analysis.projected_change import votes_by_place
from lmm.analysis.timeline import Case, latest_of
from lmm.core import wording
from lmm.export.csv_tables import by_place, labels_of
from lmm.report import scales
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.fields import draw_fields
from lmm.report.geography import Geography
from lmm.report.panels import Panel, panel_of, values_of
from lmm.report.sections import agreement
from lmm.report.sections.malaria_models import change_section
from lmm.report.uncertainty_chart import uncertainty


def comparison_sections(comparison: Comparison) -> list[Section]:
    places, change = comparison.runs[0].places, comparison.projected_change
    geography = Geography(places)
    votes = votes_by_place(change.models, change.baseline, change.cases) if change else {}
    caution_lines = dict.fromkeys(
        line for run in comparison.runs for line in cautions(run.manifest, shows_alternatives=False)
    )
    sections = [change_section(change, votes, geography, list(caution_lines))]
    if not comparison.has_same_weather:
        warning = (
            "These runs were given different weather. Where the malaria models are said to differ, the cause "
            "may be the weather."
        )
        sections.append(
            Section("weather", "Did the runs have the same weather?", [warning], leading=1, is_warning=True)
        )
    elif change and change.latest and change.consensus(change.latest[-1]) != Consensus.TOO_FEW_YEARS:
        findings, exhibits = uncertainty(change)
        sections += [Section("confidence", agreement.QUESTION, findings, exhibits)] if exhibits else []
    return [*sections, _suitability(comparison, geography)]


def _suitability(comparison: Comparison, geography: Geography) -> Section:
    cases, models = comparison.cases, comparison.models
    last = latest_of(cases)[-1]
    thresholds = [f"{model.label}, {model.result.symbol} above {model.threshold:g}" for model in models]
    caption = (
        f"Ensemble mean. Each model has its own threshold, and {_calibrated(comparison)}: "
        f"{'; '.join(thresholds)}."
    )

    days = {
        model.label: by_case[cases.index(last)]
        for model, by_case in zip(models, comparison.season_days, strict=True)
    }
    panels = [Panel(label, "", values) for label, values in days.items()]
    seasons = Exhibit(
        "season-by-model",
        f"Length of the season, {last}",
        caption,
        by_place(
            geography.places, (({"model": label}, {"season_days": values}) for label, values in days.items())
        ),
        partial(
            draw_fields,
            geography=geography,
            parts=[(panels, scales.rising("Season (days a year)", "YlOrRd", values_of(panels)))],
        ),
    )
    counts = suitable_counts(comparison)
    panels = [panel_of(case, values) for case, values in counts.items()]
    by_count = Exhibit(
        "suitable-by-count",
        "How many models find the climate suitable",
        caption,
        by_place(
            geography.places, ((labels_of(case), {"models": values}) for case, values in counts.items())
        ),
        partial(draw_fields, geography=geography, parts=[(panels, scales.counts("Models", len(models)))]),
    )
    findings = _findings(comparison, last, counts[last])
    exhibits = [_side_by_side(comparison, caption), seasons, by_count]
    return Section(
        "suitability", "Do the models agree on where the climate suits malaria?", findings, exhibits
    )


def _findings(comparison: Comparison, last: Case, counts: np.ndarray) -> list[str]:
    """Return the findings. `counts` is the number of models above their thresholds at each place."""
    models, region = comparison.models, comparison.region
    when = comparison.timeline.when(last)
    if np.isnan(counts).all():
        findings = [f"In {when}, gaps in the weather leave no place with every model's result."]
    elif region.is_one_place:
        findings = [
            f"In {when}, the mean is above the threshold in {np.nansum(counts):.0f} of the "
            f"{len(models)} models."
        ]
    else:
        every, none = map(wording.percent, percent_in_all_and_none(comparison, counts))
        findings = [
            f"In {when}, {every} of {region.noun} is above every model's threshold, and {none} is below "
            "every one."
        ]
    findings.append(
        f"Of the thresholds, {_calibrated(comparison)}. The models may differ here only because their "
        "thresholds do."
    )
    return findings


def _calibrated(comparison: Comparison) -> str:
    count = sum(bool(run.manifest.config.calibration) for run in comparison.runs)
    which = "none is" if not count else "each is" if count == len(comparison.runs) else "only some are"
    return f"{which} calibrated"


def _side_by_side(comparison: Comparison, caption: str) -> Exhibit:
    records, rows = [], []
    for model, case, percent, days in regional_means(comparison):
        records.append({"model": model, **labels_of(case), "percent_suitable": percent, "season_days": days})
        rows.append([model, *case.labels, wording.percent(percent), wording.number(days)])
    shown = Shown(["Model", "Scenario", "Period", "Suitable", "Season, days a year"], rows, text_columns=3)
    caption += f" Shares and averages are of {comparison.region.noun}."
    return Exhibit("models", "The models side by side", caption, pd.DataFrame(records), shown=shown)
