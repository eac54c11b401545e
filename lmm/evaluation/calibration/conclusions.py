"""Describe a calibration in sentences, for its page and for the configuration that it writes."""

from lmm.core import wording
from lmm.evaluation.calibration.calibrating import MODERATE, Calibrated
from lmm.evaluation.calibration.cross_validation import CALIBRATED, MEAN, UNCALIBRATED
from lmm.evaluation.observed.options import Choices
from lmm.evaluation.skill.baselines import BASELINE_TITLES
from lmm.storage.location import Location

_TITLES = BASELINE_TITLES | {MEAN: "the mean of the places"}


def against_best_baseline(calibration: Calibrated) -> str:
    """Return the verdict on the fit that is written to the configuration."""
    cross_validation = calibration.cross_validation
    best, *others = cross_validation.baselines
    model_error, baseline_error = (
        cross_validation.error(cross_validation.chosen),
        cross_validation.error(best),
    )
    baseline = f"the best simple baseline, which is {_TITLES[best]}"
    if model_error >= baseline_error:
        verdict = f"is not better than {baseline}"
    elif not cross_validation.significantly_beats(best):
        verdict = f"is not significantly better than {baseline}"
    else:
        verdict = f"is significantly better than {baseline}"
        if unbeaten := [_TITLES[name] for name in others if not cross_validation.significantly_beats(name)]:
            verdict += f", but not than {wording.listing(unbeaten)}"
    errors = (
        f"its root-mean-square (RMS) error is {wording.number(model_error, 3)}, against "
        f"{wording.number(baseline_error, 3)}, in {error_units(calibration)}"
    )
    return f"In spatial cross-validation, the calibrated model {verdict}: {errors}."


def about_other_errors(calibration: Calibrated) -> list[str]:
    """Return sentences on the link function alone, and on the remaining baselines."""
    cross_validation, sentences = calibration.cross_validation, []
    errors = {name: wording.number(cross_validation.error(name), 3) for name in cross_validation.predicted}
    if cross_validation.chosen == UNCALIBRATED:
        sentences.append(
            f"Fitting the parameters is worse than fitting only the link function: the error is "
            f"{errors[CALIBRATED]}, against {errors[UNCALIBRATED]}. The configuration therefore keeps the "
            "model's parameters, and has only the fitted threshold."
        )
    elif cross_validation.has_parameters:
        sentences.append(f"The error is {errors[UNCALIBRATED]} with only the link function fitted.")
    others = wording.listing(f"{errors[name]} for {_TITLES[name]}" for name in cross_validation.baselines[1:])
    sentences.append(f"Of the other baselines, the error is {others}.")
    if not cross_validation.significantly_beats(MEAN):
        sentences[-1] += " The fit is not significantly better than the mean."
    if "pr" not in calibration.plan.layout.model.inputs:
        sentences[-1] += " Rain alone and MARA's index are not scored, since the model takes no rain."
    return sentences


def error_units(calibration: Calibrated) -> str:
    quantity = calibration.paired.source.quantity
    return "prevalence as a fraction" if quantity.kind == "prevalence" else quantity.label


def observations(calibration: Calibrated, choices: Choices) -> str:
    """Describe the observations, in a phrase that follows "calibrated on"."""
    paired = calibration.paired
    places = wording.counted(len(paired.means), paired.noun)
    when = f"{'' if paired.is_dated else 'paired with the weather of '}{wording.period_label(paired.period)}"
    return f"{paired.source.quantity.noun} in {places}, {when} ({Location(choices.path).name[:200]})"


def level(calibration: Calibrated) -> str:
    if calibration.paired.source.quantity.kind == "prevalence":
        return wording.percent(100 * calibration.level)
    return f"{wording.number(calibration.level)} cases per 1,000 people a year"


def threshold(calibration: Calibrated) -> str:
    """Describe the threshold, in a phrase that follows "the threshold is"."""
    kind = calibration.paired.source.quantity.kind
    origin = (
        "WHO's lower bound of moderate transmission"
        if calibration.level == MODERATE[kind]
        else "about the places' mean"
    )
    return f"the yearly mean at which fitted {kind} is {level(calibration)}, {origin}"
