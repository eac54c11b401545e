"""The data behind the findings: the weather that the model received, and the years in each mean."""

import pandas as pd

from lmm.core import wording
from lmm.core.periods import few_years_warning
from lmm.core.scenarios import scenario_label
from lmm.pipeline.publish.run_summary import filling_table, weather_table
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section, Shown


def evidence(context: Context) -> Section:
    manifest, used = context.manifest, context.projection.years_used
    exhibits = []
    if manifest.weather:  # release 0.1.0 did not record it
        _, header, rows = weather_table(manifest)
        caption = (
            "These values cover all days and all places with data, with equal weights. An unexpected value "
            "may mean that an input was misread."
        )
        numbers = pd.json_normalize([row.to_json() for row in manifest.weather], sep="_")
        exhibits.append(
            Exhibit(
                "inputs",
                "The weather that the model received",
                caption,
                numbers,
                shown=Shown(header, rows, 2),
            )
        )
    if manifest.filling and manifest.filling.series:
        _, header, rows = filling_table(manifest)
        caption = f"The days of all places are added up. {manifest.filling.limits}"
        counts = pd.DataFrame([series.to_json() for series in manifest.filling.series])
        exhibits.append(
            Exhibit("filled-gaps", "The gaps in the weather", caption, counts, shown=Shown(header, rows, 2))
        )
    table = pd.DataFrame(
        [(years.scenario, years.period.label, years.least, years.most, years.period.years) for years in used],
        columns=["scenario", "period", "least_years", "most_years", "years_in_period"],
    )
    rows = [
        [scenario_label(years.scenario), wording.period_label(years.period), str(years)] for years in used
    ]
    caption = (
        "A year with an unfilled gap in any of its weather has no result, though temperature or rain alone "
        "may have a mean. A range runs from the place with the fewest years to the one with the most."
    )
    shown = Shown(["Scenario", "Period", "Years used"], rows, 2)
    exhibits.append(Exhibit("years-used", "The years behind each period mean", caption, table, shown=shown))
    warning = few_years_warning(used)
    return Section(
        "evidence",
        "What data are the findings based on?",
        warning,
        exhibits,
        leading=len(warning),
        is_warning=True,
    )
