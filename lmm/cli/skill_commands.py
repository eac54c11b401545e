"""Define the commands that compare a model with observed malaria."""

from typing import Annotated, Any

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
    from lmm.api import skill
    from lmm.cli.display import show_findings, show_table

    scores = skill.validate(
        output, observed, to=to, variable=variable, season_days=season_days, **_shared(context.params)
    )
    header, *rows = scores.attrs["as_shown"]["skill"]
    for at, title in enumerate(header[1:], 1):  # side by side, they would not fit a terminal
        show_table(["Predictor", title], [[row[0], row[at]] for row in rows], text_columns=1)
    if members := scores.attrs["as_shown"].get("correlations"):
        show_table(members[0], members[1:], text_columns=1)
    show_findings(scores.attrs["page"], scores.attrs["findings"])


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
    from lmm.api import skill
    from lmm.cli.display import show_findings
    from lmm.config.load import parse_overrides

    if variable or season_days:
        raise InputError(
            "A calibration fits the model's mean at every observed place, since the threshold is on that "
            "scale and the season follows from the fit. Leave out --variable and --season-days."
        )
    overrides = parse_overrides(assignments or [])
    errors = skill.calibrate(config, observed, to, overrides=overrides, fit=fit, **_shared(context.params))
    show_findings(errors.attrs["page"], errors.attrs["findings"])
    print(f"The fit is in {errors.attrs['config']}, for `lmm run`.")


def _shared(given: dict[str, Any]) -> dict[str, Any]:
    """Return the options that describe the observations."""
    names = ("column", "units", "place", "time", "zones", "zone_name", "zone_id", "scenario", "years")
    return {name: given[name] for name in (*names, "min_observed", "missing_values", "block")}
