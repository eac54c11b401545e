"""What the whole series of years shows: when a place becomes suitable, and the sources of uncertainty.

Each function works at every cell or, with `mean_of`, on averages over cells.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from lmm.analysis import robustness
from lmm.analysis.indicators import MEAN_OUTPUT
from lmm.analysis.period_means import MeanOf
from lmm.analysis.projection import Projection
from lmm.analysis.timeline import Case
from lmm.core.periods import Period
from lmm.core.scenarios import HISTORICAL
from lmm.storage.layout import Member


def year_suitable(projection: Projection, scenario: str, mean_of: MeanOf | None = None) -> np.ndarray:
    """Return the year from which the running mean of the ensemble mean stays above the threshold."""
    timeline = projection.timeline
    years = timeline.years[scenario]
    yearly = _yearly(projection, Case(scenario, Period(years[0], years[-1])), None, mean_of).mean(axis=0)
    return robustness.year_suitable_for_good(
        yearly, years[0], projection.model.threshold, timeline.repeats_every
    )


def suitability_course(
    projection: Projection, scenario: str, mean_of: MeanOf | None = None
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return each place's index in `robustness.COURSES`, and the year in which it becomes suitable."""
    baseline, timeline = projection.baseline, projection.timeline
    if not baseline or not any(case.scenario == scenario for case in projection.changing):
        return None
    years, baseline_end = timeline.years[scenario], baseline.period.last
    if years[-1] <= baseline_end:
        return None
    later = Period(max(years[0], baseline_end + 1), years[-1])
    members = baseline.members_of(timeline, Case(scenario, later))
    before = _yearly(projection, baseline.case_for(scenario), members, mean_of).mean(axis=0)
    after = _yearly(projection, Case(scenario, later), members, mean_of).mean(axis=0)
    gap = np.full((later.first - baseline_end - 1, before.shape[1]), np.nan)
    has_changed = None
    if window := timeline.repeats_every:
        last_window = Case(scenario, Period(max(later.first, later.last - window + 1), later.last))
        has_changed = projection.change(MEAN_OUTPUT, last_window, mean_of).is_rise_or_fall
    courses, position = robustness.course_of(
        before, np.concatenate([gap, after]), projection.model.threshold, window, has_changed
    )
    return courses, baseline.period.first + position


def variance_shares(
    projection: Projection, mean_of: MeanOf | None = None
) -> Iterator[tuple[Period, dict[str, np.ndarray]]]:
    """Yield each period's shares of the variance by source. A source that the run does not vary is NaN."""
    years, variances = _variances(projection, mean_of)
    periods = {case.span for case in projection.cases if isinstance(case.span, Period)}
    for period in sorted(periods):
        if not variances or not period.lies_in(years):
            continue
        means = {source: values[period.among(years)].mean(axis=0) for source, values in variances.items()}
        total = np.nansum(list(means.values()), axis=0)
        total = np.where(total > 0, total, np.nan)
        yield period, {source: values / total for source, values in means.items()}


def _variances(projection: Projection, mean_of: MeanOf | None) -> tuple[range, dict[str, np.ndarray]]:
    """Return the years and each source's (year, place) variance, for the members of all scenarios."""
    timeline, baseline = projection.timeline, projection.baseline
    scenarios = [name for name in timeline.years if name != HISTORICAL] or list(timeline.years)
    years = range(
        max(timeline.years[name].start for name in scenarios),
        min(timeline.years[name].stop for name in scenarios),
    )
    members = [
        member
        for member in timeline.every_member
        if all(member in timeline.members[name] for name in scenarios)
    ]
    if len(years) < robustness.LEAST_YEARS_TO_SPLIT or len(members) * len(scenarios) < 2:
        return years, {}
    whole_run = Period(years[0], years[-1])
    yearly = np.stack([_yearly(projection, Case(name, whole_run), members, mean_of) for name in scenarios])
    reference = Period(years[0], years[0] + min(len(years) // 3, 20))
    if baseline and baseline.period.lies_in(years):
        reference = baseline.period
    return years, robustness.split_variance(yearly, reference.among(years), robustness.crossing(members))


def _yearly(
    projection: Projection, case: Case, members: Sequence[Member] | None, mean_of: MeanOf | None
) -> np.ndarray:
    """Return the (member, year, place) values of the mean output."""
    yearly = projection.model.yearly(MEAN_OUTPUT).year_by_year(case, members).yearly
    return mean_of(yearly) if mean_of else yearly
