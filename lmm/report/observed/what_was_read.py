"""Build the section on how the observations were read, and which of them quality control excluded."""

import pandas as pd

from lmm.evaluation.observed.pairing import Paired
from lmm.evaluation.skill.blocks import Blocks
from lmm.report.exhibits import Exhibit, Section, Shown

_MOST_SHOWN = 50


def reading_section(paired: Paired, blocks: Blocks, notes: list[str]) -> Section:
    source, exhibits = paired.source, []
    quantity = source.quantity
    doubt = "" if quantity.kind == "unknown" else quantity.doubt
    leading = [blocks.about_weather] if blocks.is_weather_shared else []
    findings = [*source.interpretations, quantity.interpretation, doubt, *notes]
    findings = [*leading, *findings] if leading else [*findings, blocks.about_weather]
    unmatched = [[name, "in the table, but of no place"] for name in source.unmatched]
    unmatched += [[name, "in the run, but without observations to use"] for name in paired.unobserved]
    if unmatched:
        caption = (
            "Correct the names in the table, or give --zones that have them. The CSV file has the full list."
        )
        table, shown = pd.DataFrame(unmatched, columns=["name", "where"]), unmatched[:_MOST_SHOWN]
        exhibits.append(
            Exhibit(
                "unmatched",
                "Places that did not match",
                caption,
                table,
                shown=Shown(["Name", "Status"], shown, 2),
            )
        )
    if len(excluded := source.exclusion_log.excluded):
        some = excluded.groupby("reason", sort=False).head(_MOST_SHOWN // 5).astype(object).fillna("")
        rows = [[_text(value) for value in row] for row in some.itertuples(index=False)]
        listing = Shown(["Line", "Place", "Period", "Value", "Reason"], rows, 5)
        caption = "The table shows the first few rows for each reason. The CSV file has the full list."
        exhibits.append(
            Exhibit(
                "left-out",
                "Observations excluded by quality control and filters",
                caption,
                excluded,
                shown=listing,
            )
        )
    question = "How were the observations read?"
    return Section("reading", question, list(filter(None, findings)), exhibits, leading=len(leading))


def _text(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
