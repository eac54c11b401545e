"""Quality control that needs an input's cached values, and not only its metadata."""

from lmm.core.days import MONTHLY, Days
from lmm.core.errors import InputError
from lmm.core.places import Places
from lmm.pipeline.extract.cached_input import TileInput
from lmm.pipeline.plan.planning import Plan
from lmm.sources.series import SeriesId
from lmm.storage.runs import read_manifest
from lmm.weather.coverage import (
    Coverage,
    Tally,
    check_fahrenheit,
    check_fractions,
    check_whole_input,
    gap_error,
)
from lmm.weather.filling import FILL_ADVICE, LIMITS
from lmm.weather.rainless import Rainless, rainless_warning
from lmm.weather.screening import Findings, sentences

_MOST_FINDINGS = 5  # for one input
_MANY_GAPS = 0.02  # of the days


def refuse_first_gap(source: TileInput, coverage: Coverage, days: Days, places: Places) -> None:
    """Raise an InputError for the first gap, if any. `coverage` must start on the first of `days`."""
    if gap := coverage.first_gap():
        day = days.start + gap[0]
        causes = sentences(sum(map(Findings, source.findings(range(day, day + 1)).values()), Findings()))
        source.discard(range(day, day + 1))
        raise gap_error(str(source.id), days.date(day), places.name(gap[1]), causes, can_fill=True)


def check_input(plan: Plan, id: SeriesId, highest: float | None) -> None:
    """Check an input by its highest value over all tiles, because a single tile may be all sea."""
    read, label = plan.days_to_read[id], str(id)
    days = len(read) * (30 if read.calendar == MONTHLY else 1)
    try:
        check_whole_input(id.quantity, highest, days, label)
        assert highest is not None
        check_fahrenheit(plan.inputs[id].series.provenance["units"], highest, days, plan.layout.places, label)
        check_fractions(id.variable, highest, label)
    except InputError:
        _forget(plan, id)
        raise


def input_warnings(
    plan: Plan,
    id: SeriesId,
    tally: Tally,
    by_piece: dict[str, dict[str, int]],
    rainless: Rainless | None,
    gives_days: bool = True,
) -> list[str]:
    """Return warnings on an input's quality. `gives_days` is false if it only trains a bias adjustment."""
    findings = sum((Findings(by_piece[name]) for name in sorted(by_piece)), Findings())
    warnings = [f"{id}: {line}" for line in sentences(findings)[:_MOST_FINDINGS]]
    calendar = plan.days_to_read[id].calendar
    if rainless:
        warnings.append(rainless_warning(str(id), rainless, calendar, plan.layout.places.size > 1))
    is_filling = plan.config.missing == "fill" and calendar != MONTHLY
    if tally.missing_share > _MANY_GAPS:
        effect = (
            "Results are missing for weeks after each gap, and a year with any gap has no mean, so few "
            "results may remain."
            if gives_days
            else "The bias adjustment uses the remaining days."
        )
        if is_filling:
            warnings.append(f"{id} still lacks {tally.missing_share:.0%} of its days. {LIMITS} {effect}")
        else:
            advice = f" {FILL_ADVICE}" if gives_days else ""
            warnings.append(f"{id} lacks {tally.missing_share:.0%} of its days. {effect}{advice}")
    return warnings


def _forget(plan: Plan, id: SeriesId) -> None:
    """Delete all that was made from an input, so that the next run reads any correction to the source."""
    plan.cache_of(id).clear()
    for spec in plan.adjustment.all_specs if plan.adjustment else ():
        if any(segment.id == id for segment in spec.segments):
            plan.cache_for(spec).clear()
    if read_manifest(plan.run) is None:
        plan.run.remove_folder()
