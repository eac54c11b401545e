"""The weather that the model got, from the tasks' receipts: its checks, its figures and its warnings."""

from typing import Any

from lmm.pipeline.plan.members import MOISTURE, TEMPERATURE_RULES
from lmm.pipeline.plan.planning import Plan
from lmm.pipeline.simulate.tile import Receipt
from lmm.sources.series import SeriesId
from lmm.weather.coverage import Tally, check_fahrenheit, check_fractions, check_whole_input
from lmm.weather.screening import Findings, sentences

_MOST_FINDINGS = 5  # for one input
_MANY_GAPS = 0.02  # of the days


def tallies_of(plan: Plan, receipts: list[Receipt]) -> dict[SeriesId, Tally]:
    parts: dict[str, list[Tally]] = {str(id): [] for id in plan.inputs}
    for receipt in receipts:
        for name, tally in receipt["tallies"].items():
            parts[name].append(Tally(*tally))
    return {id: Tally.of_all(parts[str(id)]) for id in plan.inputs}


def check_input(plan: Plan, id: SeriesId, tally: Tally) -> None:
    """One tile may be all sea, but not all of them."""
    days, label = len(plan.scenario(id.scenario).days), str(id)
    check_whole_input(id.quantity, tally.highest, days, label)
    assert tally.highest is not None
    check_fahrenheit(
        plan.inputs[id].series.provenance["units"], tally.highest, days, plan.layout.places, label
    )
    check_fractions(id.variable, tally.highest, label)


def weather_rows(plan: Plan, tallies: dict[SeriesId, Tally]) -> list[dict[str, Any]]:
    """One for each model and scenario, with the figures of what it supplies."""
    variables, offset = TEMPERATURE_RULES[plan.temperature_rule]
    by_input: dict[tuple[str, str], dict[str, Tally]] = {}
    for id, tally in tallies.items():
        by_input.setdefault((id.model, id.scenario), {})[id.variable] = tally
    rows = []
    for (model, scenario), own in by_input.items():
        figures = {}
        if variables[0] in own:
            figures["mean_temperature"] = sum(own[name].mean for name in variables) / len(variables) + offset
        if "pr" in own:
            figures |= {"yearly_rain": own["pr"].yearly_total, "wettest_day": own["pr"].highest or 0.0}
        figures |= {f"mean_{name}": own[name].mean for name in MOISTURE if name in own}
        rounded = {name: round(value, 3) for name, value in figures.items()}
        missing = {name: round(tally.missing_share, 7) for name, tally in own.items()}
        rows.append({"model": model, "scenario": scenario, **rounded, "missing_share": missing})
    return rows


def weather_warnings(tallies: dict[SeriesId, Tally], receipts: list[Receipt]) -> list[str]:
    warnings = []
    for id, tally in tallies.items():
        by_piece: dict[str, dict[str, int]] = {}
        for receipt in receipts:
            by_piece |= receipt["findings"].get(str(id), {})
        findings = sum((Findings(by_piece[name]) for name in sorted(by_piece)), Findings())
        warnings += [f"{id}: {line}" for line in sentences(findings)[:_MOST_FINDINGS]]
        if tally.missing_share > _MANY_GAPS:
            warnings.append(
                f"{id} lacks {tally.missing_share:.0%} of its days. Results are empty for weeks after each "
                "gap, and a year with any gap has no mean, so little may be left."
            )
    return warnings
