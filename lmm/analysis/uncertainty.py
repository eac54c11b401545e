"""The sources of uncertainty in the region's projected change, including the malaria model."""

import numpy as np
import pandas as pd

from lmm.analysis.change import Change
from lmm.analysis.projected_change import ProjectedChange
from lmm.analysis.robustness import crossing
from lmm.analysis.timeline import Case
from lmm.core.periods import Period
from lmm.storage.layout import Member


def uncertainty_shares(projected: ProjectedChange) -> pd.DataFrame:
    """Return each source's percentage of the variance, by period.

    A source that the run does not vary has no column.
    """
    rows = {}
    for period in sorted({case.span for case in projected.cases if isinstance(case.span, Period)}):
        variances = _variances(projected, [case for case in projected.cases if case.span == period])
        if len(variances) > 1 and (total := sum(variances.values())) > 0:
            rows[period.label] = {name: 100 * variance / total for name, variance in variances.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("period")


def split_changes(changes: np.ndarray, crossed: tuple[int, int] | None) -> dict[str, float]:
    """Return the analysis of variance of (malaria model, scenario, member) values."""
    sources = [
        "malaria_model",
        "scenario",
        *(["temperature_model", "rain_model"] if crossed else ["climate_model"]),
    ]
    table = changes.reshape(*changes.shape[:2], *(crossed or [-1]))
    variances = {}
    for axis, source in enumerate(sources):
        if table.shape[axis] > 1:
            variances[source] = float(
                np.moveaxis(table, axis, 0).reshape(table.shape[axis], -1).mean(axis=1).var()
            )
    if len(variances) > 1:
        variances["interaction"] = float(table.var()) - sum(variances.values())
    return variances


def common_members(projected: ProjectedChange, cases: list[Case]) -> list[Member]:
    """Return the members that every malaria model has in every case."""
    changes = [change for case in cases for change in projected.regional[case]]
    members = max((change.members for change in changes), key=len)
    return [member for member in members if all(_row_of(member, change) is not None for change in changes)]


def _variances(projected: ProjectedChange, cases: list[Case]) -> dict[str, float]:
    """Return the variance of the percentage change from each source, over the common members."""
    changes = [change for case in cases for change in projected.without_refits(projected.regional[case])]
    members = common_members(projected, cases)
    if not members:
        return {}
    percents, noise = [], []
    for change in changes:
        rows = np.array([_row_of(member, change) for member in members])
        percents.append(change.percent_by_member[rows, 0])
        noise.append(_noise_by_year(change)[rows])
    shape, crossed = (len(cases), projected.model_count, len(members)), crossing(members)
    variances = split_changes(np.reshape(percents, shape).swapaxes(0, 1), crossed)
    # Subtract year-to-year variability, which would otherwise count as a difference of scenarios or models.
    by_year = np.reshape(noise, (*shape, -1)).transpose(3, 1, 0, 2)
    for departures in by_year:
        for source, variance in split_changes(departures, crossed).items():
            variances[source] -= variance
    variances = {source: max(variance, 0) for source, variance in variances.items()}
    return variances | {"variability": float((by_year**2).sum(axis=0).mean())}


def _noise_by_year(change: Change) -> np.ndarray:
    """Return the scaled (member, year) anomalies of both periods.

    Their squares add up to the variance of the percentage change. Where both periods have the same observed
    years, most of their variability cancels.
    """
    before = np.where(change.baseline.means > change.criteria.negligible, change.baseline.means, np.inf)
    scales, parts = (100 * change.later.means / before**2, 100 / before), []
    for (_, yearly, mean), scale in zip((change.baseline, change.later), scales, strict=True):
        count = np.isfinite(yearly).sum(axis=1)
        parts.append(
            np.nan_to_num(yearly[..., 0] - mean) * scale / np.sqrt(np.maximum(count * (count - 1), 1))
        )
    return parts[1] - parts[0] if change.is_paired else np.concatenate(parts, axis=1)


def _row_of(member: Member, change: Change) -> int | None:
    """Return a member's row in a change, or None.

    A run of a model that uses no rain has one member for each temperature model, which matches any rain.
    """
    for row, other in enumerate(change.members):
        rains = {member.precipitation_model, other.precipitation_model} - {"none"}
        if other.temperature_model == member.temperature_model and len(rains) <= 1:
            return row
    return None
