"""The stored results of one malaria model in a run, whether it is the main model or an alternative."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import xarray as xr

from lmm.analysis.array_cache import RecentArrays
from lmm.analysis.indicators import INDICATORS, Indicator
from lmm.analysis.period_means import YearlyValues
from lmm.analysis.timeline import Timeline
from lmm.manifest.records import ModelOrigin, ModelOutput, ModelSettings, RunDescription, SeasonSettings
from lmm.models import MODELS
from lmm.models.base import Species
from lmm.models.lmm_r0 import AFRICA, LmmR0

# A share of the model's threshold. The threshold is uncertain, but a mean this far below it cannot matter.
_NEGLIGIBLE = 1e-3
FIT = "fit"  # with a number, the label of an alternative that a calibration wrote
AS_FITTED_TO_AFRICA = "fitted to yearly means across Africa"

Quantity = Indicator | str  # an indicator, or the name of any other yearly variable


@dataclass(frozen=True, eq=False)
class MalariaModel:
    label: str
    name: str
    stem: str  # the name of its daily output, with which file names and column names begin
    result: ModelOutput  # its output without imported infections
    threshold: float
    timeline: Timeline
    variables: Mapping[str, xr.DataArray]  # lazy, with the scenario first and the places last
    cache: RecentArrays
    species: Species
    is_users: bool  # whether it is from `lmm.define_model` or from another package
    is_refit: bool = False  # whether it is another fit of an earlier model in the run
    is_african: bool = False  # whether it has the preset for Africa, and is not calibrated
    is_calibrated: bool = False
    threshold_status: str = "not calibrated"  # completes "the threshold is"

    @property
    def title(self) -> str:
        if self.is_african and self.label == self.name:
            return f"{self.label} ({AFRICA})"
        return self.label if self.label.startswith(self.name) else f"{self.name} ({self.label})"

    @property
    def about_species(self) -> str:
        return f"Parasite: {self.species.parasite}. Vector: {self.species.vector}."

    @property
    def negligible(self) -> float:
        """A mean output up to this value counts as zero."""
        return _NEGLIGIBLE * self.threshold

    @property
    def indicators(self) -> list[Indicator]:
        """The indicators that the run stores for this model."""
        return [indicator for indicator in INDICATORS if self.has(indicator)]

    def fill_in(self, text: str) -> str:
        """Return one of an indicator's texts, completed for this model."""
        return text.format(stem=self.stem, **dict(self.result))

    def variable_of(self, quantity: Quantity) -> str:
        return quantity if isinstance(quantity, str) else self.fill_in(quantity.yearly_variable)

    def has(self, quantity: Quantity) -> bool:
        return self.variable_of(quantity) in self.variables

    def yearly(self, quantity: Quantity) -> YearlyValues:
        name = self.variable_of(quantity)
        return YearlyValues(self.timeline, self.variables[name], self.cache)

    def monthly(self, indicator: Indicator) -> xr.DataArray | None:
        """Return the (scenario, member, year, month, places) values, or None if the run lacks them."""
        return self.variables.get(self.fill_in(indicator.monthly_variable or ""))

    def for_member(self, member: str | None) -> "MalariaModel":
        """Return the model as if only that member had run. With None, all members stay."""
        return replace(self, timeline=self.timeline.only(member)) if member else self


def models_in(
    manifest: RunDescription,
    mts: xr.Dataset,
    alternatives: xr.Dataset | None,
    ensemble_sd: xr.Dataset | None = None,
) -> list[MalariaModel]:
    """Return a run's malaria models from its stores, with the main model first."""
    timeline, cache, config = Timeline.of(manifest), RecentArrays(), manifest.config
    variables = {str(name): store[name] for store in (ensemble_sd or xr.Dataset(), mts) for name in store}
    variables["season_days"] = _days_in_calendar_year(mts, config.season)
    if alternatives is not None:
        variables["season_days_by_threshold"] = alternatives.season_days_by_threshold
    main = MalariaModel(
        label=config.model.name,
        name=config.model.name,
        stem=manifest.result.variable,
        result=manifest.local_result,
        threshold=config.season.threshold,
        timeline=timeline,
        variables=variables,
        cache=cache,
        species=_species(config.model.name, manifest),
        is_users=bool(manifest.function_digest),
        is_african=config.model.preset == AFRICA and not config.calibration,
        is_calibrated=bool(config.calibration),
        threshold_status=threshold_status(config.model, config.season.threshold, bool(config.calibration)),
    )

    models, fitted_names = [main], {main.name}
    for position, alternative in enumerate(manifest.alternatives):
        assert alternatives is not None
        stored, output = alternatives.isel(alternative=position), alternative.result
        names = {  # as the main model has them. Older runs lack some
            "yearly_mean": f"{output.variable}_mean",
            "monthly_mean": f"{output.variable}_monthly",
            "climatology": f"{output.variable}_climatology",
            "season_days": "season_days",
            "season_days_monthly": "mts_days_monthly",
            "season_days_climatology": "mts_days_climatology",
        }
        variables = {
            name: stored[stored_name] for stored_name, name in names.items() if stored_name in stored
        }
        is_fit = is_fit_label(alternative.label)
        is_calibrated = is_fit and main.is_calibrated and alternative.name == main.name
        models.append(
            MalariaModel(
                label=alternative.label,
                name=alternative.name,
                stem=output.variable,
                result=output,
                threshold=alternative.threshold,
                timeline=timeline,
                variables=variables,
                cache=cache,
                species=_species(alternative.name, alternative),
                is_users=bool(alternative.function_digest),
                is_refit=is_fit and alternative.name in fitted_names,
                is_african=alternative.preset == AFRICA and not is_fit,
                is_calibrated=is_calibrated,
                threshold_status=threshold_status(alternative, alternative.threshold, is_calibrated),
            )
        )
        if is_fit:
            fitted_names.add(alternative.name)
    return models


def _species(name: str, origin: ModelOrigin) -> Species:
    if origin.parasite is None or origin.vector is None:  # a run of an earlier release
        return MODELS[name].species
    return Species(origin.parasite, origin.vector)


def threshold_status(settings: ModelSettings, threshold: float, is_calibrated: bool) -> str:
    """Return the words that complete "the threshold is"."""
    if is_calibrated:
        return "calibrated across places"
    is_as_fitted = settings.parameters == LmmR0(AFRICA, {}).settings()["parameters"]
    if settings.preset == AFRICA and is_as_fitted and threshold == LmmR0.threshold:
        return AS_FITTED_TO_AFRICA
    return "not calibrated"


def leading_model(models: Sequence[MalariaModel]) -> MalariaModel:
    """Return the calibrated model, or else the one with the preset for Africa, or else the main one."""
    return min(models, key=lambda model: (not model.is_calibrated, not model.is_african))


def is_fit_label(label: str) -> bool:
    return bool(re.fullmatch(rf"{FIT} \d+", label))


def count_distinct(models: Sequence[MalariaModel]) -> int:
    """Count the malaria models. All the fits of one model count as one."""
    return sum(not model.is_refit for model in models)


def _days_in_calendar_year(mts: xr.Dataset, settings: SeasonSettings) -> xr.DataArray:
    """Return the length of the season. The configured seasons may overlap, or leave months out."""
    months: list[int] = []
    for first, last in settings.seasons.values():
        months += range(first, (last if last >= first else last + 12) + 1)
    if sorted(months) == list(range(1, 13)):  # then the seasons give the same sum, and are less to read
        return mts.mts_length.sum("season", skipna=False)
    return mts.mts_days_monthly.sum("month", skipna=False)
