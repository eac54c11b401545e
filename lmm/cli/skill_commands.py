"""Define the commands that compare a model with observed malaria."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from lmm.cli.options import (
    ConfigArgument,
    DebugOption,
    OutputArgument,
    ScenarioOption,
    SetOption,
    ToOption,
    ZoneNameOption,
    ZonesOption,
    option,
)
from lmm.core.errors import InputError

if TYPE_CHECKING:
    from lmm.evaluation.observed.options import Choices

_Observed = Annotated[
    str, typer.Argument(metavar="OBSERVED", help="A table by place and period, survey points, or a raster.")
]
_Column = Annotated[
    str | None, option("NAME", "The column or data element that holds the observations. A+B adds counts.")
]
_Units = Annotated[
    str | None,
    option(
        "UNITS", "fraction, percent, cases, per-1000 or per-1000-year. By default, inferred from the heading."
    ),
]
_Place = Annotated[str | None, option("COLUMN", "The column of places' names or ids.")]
_Time = Annotated[str | None, option("COLUMN", "The column of months or weeks.")]
_ZoneId = Annotated[
    str | None, option("PROPERTY", "The zone property that the table uses as an id; by default, 'id'.")
]
_Years = Annotated[
    str | None,
    option(
        "YEARS",
        "The years to compare, such as 2000-2007. By default, the table's years, or else the first period.",
    ),
]
_MinObserved = Annotated[float | None, option("X", "Leave out places whose mean is below this.")]
_Missing = Annotated[
    list[str] | None, option("X", "A missing-value code in the observations; may be repeated.")
]
_Block = Annotated[
    str | None,
    option(
        "DEGREES|COLUMN",
        "Spatial blocks for the bootstrap and cross-validation: a width in degrees, or a column such as a "
        "region.",
    ),
]


def validate(
    context: typer.Context,
    output: OutputArgument,
    observed: _Observed,
    column: _Column = None,
    units: _Units = None,
    place: _Place = None,
    time: _Time = None,
    zones: ZonesOption = None,
    zone_name: ZoneNameOption = None,
    zone_id: _ZoneId = None,
    scenario: ScenarioOption = None,
    years: _Years = None,
    min_observed: _MinObserved = None,
    missing_values: _Missing = None,
    block: _Block = None,
    variable: Annotated[
        str | None,
        option("NAME", "The variable to score, such as season_days; by default, the model's mean."),
    ] = None,
    season_days: Annotated[
        tuple[int, int] | None,
        option("LEAST MOST", "Keep only places whose season length, in days, is in this range."),
    ] = None,
    to: ToOption = None,
    debug: DebugOption = False,
) -> None:
    """Score a run against observed malaria, and compare it with temperature, rain and MARA's index."""
    from lmm.analysis.run import Run
    from lmm.cli.display import show_findings, show_table
    from lmm.evaluation.skill import validation
    from lmm.report.folders import PAGE, page_folder
    from lmm.report.observed.validation_page import PRIMER, validation_sections
    from lmm.report.page import write_page
    from lmm.storage.location import Location
    from lmm.storage.results import open_results

    run = Run(open_results(output))
    inputs = [*run.input_files(), observed, *filter(None, [zones])]
    folder = page_folder(Location(to or f"{run.results.path}/validation"), inputs)
    result = validation.validate(run, _choices(context.params), variable, season_days)
    sections = validation_sections(run, result)
    exhibits = [exhibit for section in sections for exhibit in section.exhibits]
    shown = {exhibit.name: exhibit.shown for exhibit in exhibits if exhibit.shown}
    for at, title in enumerate(shown["skill"].header[1:], 1):  # side by side, they would not fit a terminal
        show_table(["Predictor", title], [[row[0], row[at]] for row in shown["skill"].rows], text_columns=1)
    if members := shown.get("correlations"):
        show_table(members.header, members.rows, text_columns=1)
    subtitle = f"{run.manifest.description}, against {Location(observed).name}."
    with folder.replacing() as staging:
        findings = write_page(
            staging, sections, run.manifest.synthetic, title="Validation", subtitle=subtitle, primer=PRIMER
        )
    show_findings(folder.location / PAGE, findings)


def calibrate(
    context: typer.Context,
    config: ConfigArgument,
    observed: _Observed,
    to: Annotated[str, typer.Option(metavar="DIR", help="Where to write.")] = "calibration",
    fit: Annotated[
        str | None,
        option("NAME,NAME", "The parameters to fit, or 'none'; by default, the model's standard set."),
    ] = None,
    assignments: SetOption = None,
    column: _Column = None,
    units: _Units = None,
    place: _Place = None,
    time: _Time = None,
    zones: ZonesOption = None,
    zone_name: ZoneNameOption = None,
    zone_id: _ZoneId = None,
    scenario: ScenarioOption = None,
    years: _Years = None,
    min_observed: _MinObserved = None,
    missing_values: _Missing = None,
    block: _Block = None,
    variable: Annotated[str | None, typer.Option(hidden=True)] = None,
    season_days: Annotated[tuple[int, int] | None, typer.Option(hidden=True)] = None,
    debug: DebugOption = False,
) -> None:
    """Fit a model to observed prevalence or incidence, and write a configuration that runs the fit."""
    from lmm.cli.display import show_findings
    from lmm.config.load import load_config, parse_overrides
    from lmm.evaluation.calibration import calibrating, conclusions
    from lmm.evaluation.calibration.calibrated_config import FILE_NAME, calibrated_yaml, configuration_folder
    from lmm.pipeline.progress import progress_bar
    from lmm.report.folders import PAGE, page_folder
    from lmm.report.observed import calibration_page
    from lmm.report.page import write_page
    from lmm.storage.location import Location

    if variable or season_days:
        raise InputError(
            "A calibration fits the model's mean at every observed place, since the threshold is on that "
            "scale and the season follows from the fit. Leave out --variable and --season-days."
        )
    settings, choices = load_config(config, parse_overrides(assignments or [])), _choices(context.params)
    folder, inputs = Location(to), [config, observed, *filter(None, [zones])]
    for_page, for_configuration = page_folder(folder, inputs), configuration_folder(folder, inputs)
    with progress_bar(settings.model.name) as progress:
        calibration = calibrating.calibrate(settings, choices, fit, progress)
    with for_page.replacing() as staging:
        findings = write_page(
            staging,
            calibration_page.calibration_sections(calibration),
            calibration.plan.is_synthetic,
            title="Calibration",
            subtitle=f"{settings.model.name}, fitted to {conclusions.observations(calibration, choices)}.",
            primer=calibration_page.PRIMER,
            closing={
                "Methods": calibration_page.methods(calibration),
                "Caveats": calibration_page.caveats(calibration),
            },
        )
    with for_configuration.replacing() as staging:
        (staging / FILE_NAME).write(calibrated_yaml(calibration, choices))
    show_findings(folder / PAGE, findings)
    print(f"The fit is in {folder / FILE_NAME}, for `lmm run`.")


def _choices(given: dict[str, Any]) -> "Choices":
    from lmm.evaluation.observed.options import Choices

    same = ("column", "units", "place", "time", "zones", "zone_name", "zone_id", "scenario", "years", "block")
    return Choices(
        given["observed"],
        least_observed=given["min_observed"],
        missing_values=given["missing_values"] or (),
        **{name: given[name] for name in same},
    )
