"""The projected change that a run's manifest records, and that the terminal summary shows."""

from collections.abc import Sequence

from lmm.analysis.baseline import choose_baseline
from lmm.analysis.cautions import almost_nothing_suitable, cautions
from lmm.analysis.findings import statements
from lmm.analysis.malaria_model import MalariaModel
from lmm.analysis.projected_change import ProjectedChange, votes_by_place
from lmm.analysis.region import Region
from lmm.core.places import Places
from lmm.manifest.records import ChangeSummary, RunDescription


def change_for_manifest(
    description: RunDescription, models: Sequence[MalariaModel], places: Places, polygons: str | None
) -> ChangeSummary:
    """Use the baseline and the region that a report takes by default, so that both say the same."""
    baseline = choose_baseline(timeline := models[0].timeline)
    region = _region(places, polygons)
    warning = almost_nothing_suitable(models[0], baseline, region)
    if baseline is None or not (cases := baseline.cases_after(timeline)):
        return ChangeSummary(findings=statements(None, None).opening(warning, cautions(description)), rows=[])
    change = ProjectedChange(models, baseline, cases, region)
    lead = change.latest[-1]
    by_place = votes_by_place(models, baseline, [lead])[lead] if places.size > 1 else None
    return ChangeSummary(
        findings=statements(change, by_place).opening(warning, cautions(description)),
        rows=[row for case in change.latest for row in change.rows(case)],
    )


def _region(places: Places, polygons: str | None) -> Region:
    if not polygons:
        return Region.of(places)
    from lmm.analysis.zone_matching import match_zones  # these need an extra
    from lmm.geo.polygons import read_polygons

    match = match_zones(read_polygons(polygons, needs_names=False), places)
    return Region.of(places, match.areas_in_any_zone())
