"""Check and summarise a run's forcing data, from the receipts of its simulation tasks."""

from lmm.core.days import MONTHLY
from lmm.core.errors import InputError
from lmm.manifest.records import FilledSeries, GapFilling, WeatherSummary
from lmm.pipeline.adjust.source_checks import stored_tallies, stored_warnings
from lmm.pipeline.extract.input_checks import check_input, input_warnings
from lmm.pipeline.plan.members import MOISTURE, TEMPERATURE_RULES
from lmm.pipeline.plan.planning import Plan
from lmm.pipeline.simulate.tile import Receipt
from lmm.sources.series import SeriesId
from lmm.weather.coverage import Tally
from lmm.weather.filling import LIMITS, METHOD
from lmm.weather.rainless import Rainless


def tallies_of(plan: Plan, receipts: list[Receipt]) -> dict[SeriesId, Tally]:
    parts: dict[str, list[Tally]] = {str(id): [] for id in plan.given}
    for receipt in receipts:
        for name, tally in receipt["tallies"].items():
            parts[name].append(Tally(*tally))
    return {id: Tally.of_all(parts[str(id)]) for id in plan.given}


def check_forcing(plan: Plan, tallies: dict[SeriesId, Tally]) -> None:
    """Check the forcing data. Bias adjustment has checked its sources, but they may share no place."""
    for id, tally in tallies.items():
        if not plan.adjustment:
            check_input(plan, id, tally.highest)
        elif not tally.known:
            raise InputError(
                f"{id} and the observations do not overlap: no place has enough values of both. Check that "
                "they are of the same place."
            )


def weather_rows(plan: Plan, tallies: dict[SeriesId, Tally]) -> list[WeatherSummary]:
    """Return one row for each climate model and scenario, with statistics of its forcing data."""
    variables, offset = TEMPERATURE_RULES[plan.temperature_rule]
    by_input: dict[tuple[str, str], dict[str, Tally]] = {}
    for id, tally in tallies.items():
        by_input.setdefault((id.model, id.scenario), {})[id.variable] = tally
    rows = []
    for (model, scenario), by_variable in by_input.items():
        statistics = {}
        if variables[0] in by_variable:
            statistics["mean_temperature"] = (
                sum(by_variable[name].mean for name in variables) / len(variables) + offset
            )
        if "pr" in by_variable:
            statistics |= {
                "yearly_rain": by_variable["pr"].yearly_total,
                "wettest_day": by_variable["pr"].highest or 0.0,
            }
        statistics |= {f"mean_{name}": by_variable[name].mean for name in MOISTURE if name in by_variable}
        rounded = {name: round(value, 3) for name, value in statistics.items()}
        missing = {name: round(tally.missing_share, 7) for name, tally in by_variable.items()}
        rows.append(WeatherSummary(model=model, scenario=scenario, **rounded, missing_share=missing))
    return rows


def gap_filling(plan: Plan, tallies: dict[SeriesId, Tally]) -> GapFilling | None:
    """Count the gaps in the sources, so that a day that the delta method repeats counts once."""
    if plan.config.missing != "fill":
        return None
    series = []
    for id, tally in (stored_tallies(plan) if plan.adjustment else tallies).items():
        left = tally.cell_days - tally.known
        if (tally.filled or left) and plan.days_to_read[id].calendar != MONTHLY:
            series.append(
                FilledSeries(**id._asdict(), days=tally.cell_days, filled=tally.filled, left_missing=left)
            )
    return GapFilling(method=METHOD, limits=LIMITS, series=series)


def weather_warnings(plan: Plan, tallies: dict[SeriesId, Tally], receipts: list[Receipt]) -> list[str]:
    if plan.adjustment:
        return stored_warnings(plan) or []
    warnings = []
    for id, tally in tallies.items():
        by_piece: dict[str, dict[str, int]] = {}
        for receipt in receipts:
            by_piece |= receipt["findings"].get(str(id), {})
        rainless = Rainless.of_all(receipt.get("rainless", {}).get(str(id)) for receipt in receipts)
        warnings += input_warnings(plan, id, tally, by_piece, rainless)
    return warnings
