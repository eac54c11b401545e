"""What follows from the status that each source has declared: observed, raw or bias-adjusted."""

from lmm.core.scenarios import HISTORICAL
from lmm.manifest.data_status import DataStatus, History
from lmm.manifest.records import RunDescription


def history_of(manifest: RunDescription) -> History:
    """Return whether a change can be measured from the `historical` scenario."""
    later_sources = [source for source in manifest.sources if source.scenario != HISTORICAL]
    if manifest.adjustment or len(later_sources) in (0, len(manifest.sources)):
        return History.SAME_SOURCE
    histories = [source.history for source in later_sources if source.history]
    return History.worst_of(histories or [History.OTHER_SOURCE])


def has_mixed_sources(manifest: RunDescription) -> bool:
    """Return whether an unadjusted series joins a climate model's files to files of another origin."""
    return not manifest.adjustment and any(source.status == DataStatus.MIXED for source in manifest.sources)


def has_raw_models(manifest: RunDescription) -> bool:
    """Return whether the malaria model got climate-model output without bias adjustment."""
    statuses = {source.status for source in manifest.sources}
    return not manifest.adjustment and bool(statuses & {DataStatus.RAW, DataStatus.MIXED})


def observed_years(manifest: RunDescription, scenario: str) -> range:
    """Return the years in which a scenario's weather is the observed weather."""
    if adjustment := manifest.adjustment:
        return adjustment.observed_years.year_range if adjustment.repeats_observed_years else range(0)
    if any(
        source.status != DataStatus.OBSERVED for source in manifest.sources if source.scenario == scenario
    ):
        return range(0)
    (years,) = (record.years for record in manifest.scenarios if record.name == scenario)
    return years
