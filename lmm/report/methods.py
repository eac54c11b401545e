"""The text of a report's methods, caveats and licences."""

from lmm.analysis.districts.notes import NOT_A_FORECAST, about_malaria_models, data_licences, non_commercial
from lmm.analysis.run import Run
from lmm.core import warming_levels, wording
from lmm.core.periods import Period
from lmm.core.scenarios import emissions, scenario_label
from lmm.geo import towns
from lmm.manifest.records import ModelSettings
from lmm.report.context import Context

_TEMPERATURES = {
    "tas": "the daily mean",
    "tasmax-offset": "the daily maximum minus 5 °C",
    "minmax-mean": "the mean of the daily minimum and maximum",
}


def subtitle(context: Context) -> str:
    run, size = context.run, context.run.places.size
    years = [year for span in run.timeline.years.values() for year in (*span[:1], *span[-1:])]
    places = wording.counted(size, "cell" if run.places.sites is None else "site")
    weather = (
        f"an ensemble of {len(run.manifest.members)} members"
        if run.is_ensemble
        else run.manifest.members[0].name
    )
    if run.manifest.adjustment:
        weather += ", bias-adjusted to observations"
    baseline = (
        f" Every change is from {wording.period_label(context.baseline.period)}."
        if context.baseline and context.lead
        else ""
    )
    return (
        f"{wording.counted(run.model_count, 'malaria model')} at {places}, "
        f"{wording.period_label(Period(min(years), max(years)))}. Weather: {weather}.{baseline}"
    )


def primer(run: Run) -> str:
    """Return the explanation of terms for a reader who is new to the subject."""
    text = NOT_A_FORECAST
    if known := [
        f"{scenario_label(name)} has {emissions(name)}" for name in run.scenarios if emissions(name)
    ]:
        text += f" Scenarios are pathways of greenhouse gases: {wording.listing(known)}."
    if run.is_ensemble:
        text += (
            " An ensemble member is one version of the weather. Its temperature and its rain each come from "
            "one climate model or data set. The ensemble mean is the average of the members."
        )
    return text


def methods(run: Run) -> list[str]:
    manifest, config = run.manifest, run.manifest.config
    temperature = wording.listing(dict.fromkeys(member.temperature_model for member in manifest.members))
    rain = wording.listing(dict.fromkeys(member.precipitation_model for member in manifest.members))
    spans = (
        f"{scenario_label(scenario.name)} ({scenario.first_day} to {scenario.last_day})"
        for scenario in manifest.scenarios
    )
    output = f"{manifest.result.long_name} ({manifest.result.symbol})"
    lines = [
        f"The model {_with_preset(config.model)} gave the daily {output} for {run.places}, in "
        f"{wording.listing(spans)}."
    ]
    if manifest.local_result != manifest.result:
        lines.append(
            f"The results use the {manifest.local_result.symbol}, which leaves out the infectious mosquitoes "
            "that the model imports."
        )
    about_rain = "" if rain == "none" else f"Rain came from {rain}. "
    lines.append(
        f"Temperature came from {temperature}, as {_TEMPERATURES[config.temperature]}. {about_rain}"
        f"{config.ensemble.pairing.capitalize()}, they make "
        f"{wording.counted(len(manifest.members), 'member')}."
    )
    if manifest.filling and manifest.filling.has_filled:
        lines.append(
            f"Short gaps in the weather were filled. {manifest.filling.method} {manifest.filling.limits}"
        )
    lines += manifest.adjustment.description if manifest.adjustment else []
    lines.append(f"{run.main_model.about_species} {_parameters(config.model)}")
    if calibration := config.calibration:
        lines += [
            f"It was calibrated on {calibration.observations}. {calibration.skill}",
            f"Its threshold of {config.season.threshold:g} is {calibration.threshold}. A day is in season "
            f"when {manifest.local_result.symbol} is at that level.",
        ]
    for model, stored in zip(manifest.alternatives, run.models[1:], strict=True):
        lines.append(
            f"The alternative {model.label} is {_with_preset(model)}, on the same weather. It gives the "
            f"{model.result.long_name}, with a threshold of {model.threshold:g}. {stored.about_species} "
            f"{_parameters(model)}"
        )
    return [
        *lines,
        "Periods include both end years. Years that the data cover only in part are left out.",
        f"Made by lmm {manifest.software.version} as {manifest.run}, on {manifest.finished[:10]}.",
    ]


def _with_preset(model: ModelSettings) -> str:
    return f"{model.name} with the preset “{model.preset}”" if model.preset else model.name


def _parameters(model: ModelSettings) -> str:
    parameters = ", ".join(f"{name} {value}" for name, value in model.parameters.items())
    return f"Parameters: {parameters or 'none'}."


def caveats(run: Run) -> list[str]:
    manifest, config = run.manifest, run.manifest.config
    is_calibrated, is_masked = bool(config.calibration), config.missing == "mask"
    gaps = manifest.filling.series if manifest.filling else []
    possible = {
        (
            "The weather is synthetic. Nothing here says anything about a real place or the real future."
        ): manifest.synthetic,
        (
            "This is how well the climate suits malaria, not a forecast of cases. The model does not "
            "include control programmes, treatment or migration."
        ): True,
        "Its parameters are not calibrated for this place.": not is_calibrated,
        (
            "The calibration compared places at one time, so it reflects how their control, housing and "
            "reporting differed. It need not hold through time, elsewhere, on other weather data, or in "
            "climates that none of those places had."
        ): is_calibrated,
        "Only the main model and its other fits are calibrated.": is_calibrated and len(run.models) > 1,
        (
            "The malaria models are a few of many, and may share equations. Their range is not a "
            "confidence interval, and their agreement is not proof."
        ): run.model_count > 1,
        (
            "This run's season includes the infectious mosquitoes that its model imports. Run it "
            "again with this version of lmm to leave them out."
        ): run.main_model.has("local_eir_mean") and not run.main_model.has("local_prevalence_mean"),
        (
            "Crossed members share their inputs, so they are not independent, and each pairs one model's "
            "temperature with another's rain."
        ): config.ensemble.pairing == "crossed" and run.is_ensemble,
        "With one member, the uncertainty of the climate input is unknown.": not run.is_ensemble,
        (
            "A cell's value stands for its whole area. In highlands, valleys are warmer than their cell."
        ): run.places.sites is None,
        (
            "Gaps in the input were masked. Averages leave out the years and places that they touch."
        ): is_masked,
        (
            "Filled days are estimates. Daily results in the weeks after a filled day are less certain than "
            "the means of a period."
        ): any(series.filled for series in gaps),
        (
            "Some gaps in the input were not filled. Averages leave out the years and places that they touch."
        ): any(series.left_missing for series in gaps),
    }
    lines = [text for text, applies in possible.items() if applies]
    lines += about_malaria_models(run.models) + manifest.caveats
    lines += manifest.adjustment.meaning if manifest.adjustment else []
    for model in manifest.alternatives:
        lines += [f"{model.label}: {line}" for line in model.caveats]
    return lines + manifest.warnings


def licences(context: Context) -> list[str]:
    lines = [*non_commercial(context.manifest), *data_licences(context.manifest)]
    lines.append("Borders, land and lakes: Natural Earth, public domain. They imply no view on any boundary.")
    if context.geography.towns:
        lines.append(towns.CREDIT)
    if context.levels:
        lines.append(warming_levels.CREDIT)
    return lines
