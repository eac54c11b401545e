"""How many ensemble members enter the change at a global warming level, and why the others do not."""

from collections import Counter

from lmm.analysis.projection import Projection
from lmm.analysis.timeline import Case
from lmm.core.scenarios import forcing_rank

_COUNTS = ("used", "not_reached", "years_lacking", "unknown", "no_change", "overlapping")


def member_counts(projection: Projection, case: Case) -> Counter[str]:
    """Count the members by reason. The "overlapping" ones are used, but begin before the baseline ends."""
    timeline, baseline, counts = projection.timeline, projection.baseline, Counter(dict.fromkeys(_COUNTS, 0))
    windows = timeline.windows(case)
    used = baseline.members_of(timeline, case) if baseline else []
    for member in timeline.members[case.scenario]:
        if member in used and baseline:
            counts["used"] += 1
            counts["overlapping"] += windows[member].first <= baseline.period.last
        else:
            counts["no_change" if member in windows else timeline.reason_for_no_window(member, case)] += 1
    return counts


def best_covered(projection: Projection, counts: dict[Case, Counter[str]]) -> list[Case]:
    """Return, for each level, the case that uses the most members. A tie goes to the highest scenario."""
    chosen = []
    for level in projection.levels:
        cases = [case for case in counts if case.span == level]
        chosen.append(max(cases, key=lambda case: (counts[case]["used"], forcing_rank(case.scenario))))
    return chosen
