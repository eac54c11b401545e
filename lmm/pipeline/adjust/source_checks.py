"""Check a bias adjustment's sources over all places, from its tasks' summaries, and store the warnings."""

from collections import defaultdict
from typing import cast

from lmm.adjust.rain_factors import MAX_FACTOR
from lmm.core import wording
from lmm.core.errors import InputError, LmmError, first_few
from lmm.core.periods import FEW_YEARS, LEAST_OBSERVED_YEARS
from lmm.pipeline.adjust.adjustment import block_task, pieces_of
from lmm.pipeline.adjust.block import BlockSummary, BlockTask, survey_sources
from lmm.pipeline.extract.cached_input import CachedInput
from lmm.pipeline.extract.input_checks import check_input, input_warnings
from lmm.pipeline.plan.adjustment_spec import AdjustmentSpec, all_segments
from lmm.pipeline.plan.planning import Plan
from lmm.sources.series import SeriesId
from lmm.storage.cache import DamagedPieceError
from lmm.storage.runs import ADJUSTED
from lmm.weather.coverage import Tally
from lmm.weather.rainless import Rainless

_MOST_TIMES_AS_WET = 10
_MOST_DEGREES_APART = 15


def check_sources(plan: Plan) -> None:
    assert plan.adjustment
    tallies: dict[SeriesId, Tally] = {}
    rainless: dict[SeriesId, Rainless] = {}
    by_model: dict[str, list[BlockSummary]] = defaultdict(list)
    warnings = []
    for spec in plan.adjustment.specs.values():
        summaries, of_spec = _summaries(plan, spec), {}
        for id in dict.fromkeys(segment.id for segment in spec.segments):
            of_spec[id] = Tally.of_all(Tally(*summary["tallies"][str(id)]) for summary in summaries)
            check_input(plan, id, of_spec[id].highest)
            # Specifications may use different years of one series.
            tallies[id] = max(of_spec[id], tallies.get(id, Tally()), key=lambda tally: tally.cell_days)
            if spell := Rainless.of_all(summary.get("rainless", {}).get(str(id)) for summary in summaries):
                rainless[id] = max(spell, rainless.get(id, spell))
        _check_observed_years(spec, of_spec[spec.observed[0].id])
        warnings += _far_apart(spec, of_spec)
        if empty := sum(summary["empty_cells"] for summary in summaries):
            warnings.append(
                f"{spec.id.model} has no result at {wording.counted(empty, 'observed place')}, where it "
                "or the observations have too few values."
            )
        by_model[spec.id.model] += summaries
    # These series provide the adjusted days. The others only train the adjustment.
    bases = {segment.id for spec in plan.adjustment.specs.values() for segment in all_segments(spec.base)}
    for id, tally in tallies.items():
        source = CachedInput.of(plan, id, slice(None), slice(None))
        by_piece = source.findings(plan.days_to_read[id].numbers)
        warnings += input_warnings(plan, id, tally, by_piece, rainless.get(id), id in bases)
    warnings += _capped(by_model)
    (plan.run / ADJUSTED).write_json(
        {"warnings": list(dict.fromkeys(warnings)), "tallies": list(tallies.items())}
    )


def stored_tallies(plan: Plan) -> dict[SeriesId, Tally]:
    """Return the statistics that `check_sources` stored of each source."""
    stored = (plan.run / ADJUSTED).read_json() or {}
    return {SeriesId(*id): Tally(*tally) for id, tally in stored.get("tallies", ())}


def stored_warnings(plan: Plan) -> list[str] | None:
    """Return the stored warnings of the bias adjustment, or None if its sources are not yet checked."""
    kept = (plan.run / ADJUSTED).read_json() if plan.adjustment else {"warnings": []}
    return kept["warnings"] if kept else None


def _summaries(plan: Plan, spec: AdjustmentSpec) -> list[BlockSummary]:
    cache, summaries = plan.cache_for(spec), []
    for piece in pieces_of(plan, spec):
        if not (note := cache.findings(piece)):
            cache.discard(piece)
            raise LmmError(f"A note of {spec.id} in the cache is damaged. Run again to recompute it.")
        summary = cast(BlockSummary, note)
        if spec.id.variable == "pr" and "rainless" not in summary:
            summary["rainless"] = _rainless_of(block_task(plan, spec, piece))
        summaries.append(summary)
    return summaries


def _rainless_of(task: BlockTask) -> dict[str, Rainless | None]:
    """Check the sources of a piece that an earlier release cached without that check."""
    try:
        return {str(id): survey.rainless for id, survey in survey_sources(task).items()}
    except DamagedPieceError:
        task.discard_damaged()
        raise LmmError(
            f"A source of {task.spec.id} in the cache is damaged. Run again to repair it."
        ) from None


def _check_observed_years(spec: AdjustmentSpec, tally: Tally) -> None:
    years = tally.known / tally.cells / 365
    if years < FEW_YEARS * LEAST_OBSERVED_YEARS:
        raise InputError(
            f"'adjust' needs at least {LEAST_OBSERVED_YEARS} whole observed years, but because of gaps "
            f"{spec.observed[0].id} has only {years:.1f} years of data at the average place. Give more years."
        )


def _capped(by_model: dict[str, list[BlockSummary]]) -> list[str]:
    shares = []
    for model, summaries in by_model.items():
        if capped := sum(summary["capped"] for summary in summaries):
            shares.append(
                f"{model} {wording.percent(100 * capped / sum(summary['factors'] for summary in summaries))}"
            )
    sentence = (
        f"The change factor of rain or evaporation is capped at {MAX_FACTOR:g} in this share of the months "
        f"and places: {first_few(shares, 10)}."
    )
    return [sentence] if shares else []


def _far_apart(spec: AdjustmentSpec, tallies: dict[SeriesId, Tally]) -> list[str]:
    """Warn if a model's mean is far from the observed mean.

    Bias adjustment would hide wrong units, but they could still give a wrong change.
    """
    observed, warnings = tallies[spec.observed[0].id].mean, []
    for id in dict.fromkeys(
        segment.id for segment in spec.segments if segment.id.variable == spec.id.variable
    ):
        mean = tallies[id].mean
        if id.quantity == "precipitation":
            is_far, units = max(mean, observed) > _MOST_TIMES_AS_WET * min(mean, observed), "mm a day"
        else:
            is_far, units = id.quantity == "temperature" and abs(mean - observed) > _MOST_DEGREES_APART, "°C"
        if is_far:
            warnings.append(
                f"{id} averages {wording.number(mean)} {units}, against {wording.number(observed)} observed. "
                "Check the units and places of both."
            )
    return warnings
