"""What a reader must be told first about a run's weather, its calibration and its threshold."""

import math

from lmm.analysis.baseline import Baseline
from lmm.analysis.indicators import MEAN_OUTPUT
from lmm.analysis.malaria_model import FIT, MalariaModel, is_fit_label
from lmm.analysis.period_means import is_above
from lmm.analysis.projection import Projection
from lmm.analysis.region import Region
from lmm.analysis.timeline import span_label
from lmm.analysis.weather_origin import has_mixed_sources, has_raw_models, history_of
from lmm.core.periods import ENOUGH_OBSERVED_YEARS
from lmm.core.wording import percent, period_label
from lmm.manifest.data_status import History
from lmm.manifest.records import BiasAdjustment, Manifest, RunDescription
from lmm.models.lmm_r0 import AFRICA, LmmR0

_ALMOST_NOTHING = 5  # per cent of the region


def cautions(manifest: RunDescription, shows_alternatives: bool = True) -> list[str]:
    """Return the sentences for the opening of the terminal summary or of a page."""
    about_weather = [_about_adjustment(manifest.adjustment)] if manifest.adjustment else _about_bias(manifest)
    return about_weather + _about_filling(manifest) + _about_calibration(manifest, shows_alternatives)


def almost_nothing_suitable(model: MalariaModel, baseline: Baseline | None, region: Region) -> list[str]:
    """Return a warning if almost no place is suitable in the baseline, or else in the first period."""
    projection = Projection(model, baseline)
    case = next(iter(projection.baseline_cases or projection.cases), None)
    if case is None:
        return []
    is_suitable = is_above(projection.ensemble_mean(MEAN_OUTPUT, case), model.threshold)
    share = region.percent_in(is_suitable, 1)
    if math.isnan(share) or share > _ALMOST_NOTHING:
        return []
    if region.is_one_place:
        finding = "finds this place unsuitable for malaria"
    else:
        finding = f"finds {'almost none' if share else 'none'} of {region.noun} suitable for malaria"
    advice = f"In Africa, set `model: {{name: {LmmR0.name}, preset: {AFRICA}}}`. Anywhere, `lmm calibrate`"
    return [
        f"In {span_label(case.span)}, {model.title} {finding}. If malaria is endemic there, this model's "
        "level is wrong for the region, and so are its seasons and its people at risk. "
        f"{'`lmm calibrate`' if model.is_african else advice} fits a model to your own malaria data."
    ]


def _about_adjustment(adjustment: BiasAdjustment) -> str:
    years = period_label(adjustment.observed_years)
    if adjustment.repeats_observed_years:
        sentence = (
            f"Every member is the weather observed in {years}, with one climate model's change factors "
            "applied."
        )
    else:
        sentence = f"The climate models were bias-adjusted to the weather observed in {years}."
    if adjustment.observed_years.years < ENOUGH_OBSERVED_YEARS:
        sentence += " That is a short record to represent a climate."
    return sentence


def _about_bias(manifest: RunDescription) -> list[str]:
    sentences = []
    if has_raw_models(manifest):
        sentences.append(
            "The climate models' bias is not handled, unless the files are already bias-adjusted. A bias of "
            "one degree can reverse a change. The key 'adjust' applies bias adjustment with observed weather."
        )
    if has_mixed_sources(manifest):
        sentences.append(
            "An input joins a climate model's files to other files, which may be observations. The "
            "difference between them includes the model's bias, so no change is given."
        )
    elif history_of(manifest) == History.OTHER_SOURCE:
        sentences.append(
            "The historical files come from another source than the scenarios. The difference between them "
            "includes the climate models' bias, so no change is measured from them."
        )
    elif history_of(manifest) == History.UNKNOWN:
        sentences.append(
            "The historical files do not name the scenarios' climate model. The difference between them may "
            "be that model's bias, so no change is measured from them unless you choose them as the baseline."
        )
    return sentences


def _about_filling(manifest: RunDescription) -> list[str]:
    if not (isinstance(manifest, Manifest) and manifest.filling and manifest.filling.has_filled):
        return []
    share = max(series.filled / series.days for series in manifest.filling.series)
    return [
        f"Short gaps in the weather were filled with estimates. In the input with the most, they are "
        f"{percent(100 * share)} of the days."
    ]


def _about_calibration(manifest: RunDescription, shows_alternatives: bool) -> list[str]:
    if not (calibration := manifest.config.calibration):
        return []
    sentences = [
        f"The main model was calibrated on {calibration.observations}. A fit across places may not hold in "
        "other years or other places."
    ]
    if shows_alternatives and any(is_fit_label(alternative.label) for alternative in manifest.alternatives):
        sentences.append(
            f"The malaria models named “{FIT}” are the main one, with other parameters that fit nearly as "
            "well. They count as one model, since their agreement is not that of independent models."
        )
    return sentences
