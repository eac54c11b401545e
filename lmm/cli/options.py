"""Arguments and options that several commands take."""

from typing import Annotated, Any

import typer


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


ConfigArgument = Annotated[
    str,
    typer.Argument(metavar="CONFIG", help="A YAML file or URL, or uganda, east-africa or quickstart."),
]
OutputArgument = Annotated[str, typer.Argument(metavar="OUTPUT", help="A path or an abfs:// URL.")]
SetOption = Annotated[
    list[str] | None, option("KEY=VALUE", "Override one key, as in years=[2030,2040].", "--set")
]
DebugOption = Annotated[bool, typer.Option("--debug", help="Add the traceback to an error.")]
ToOption = Annotated[str | None, option("DIR", "Where to write; by default, beside the results.")]
ScenarioOption = Annotated[str | None, option("NAME", "One scenario.")]
BaselineOption = Annotated[str | None, option("YEARS", "The years to measure change from, as in 2020-2040.")]
LevelsOption = Annotated[str, option("1.5,2,3", "Global warming levels in °C, to give beside the periods.")]
ZonesOption = Annotated[
    str | None, option("FILE[#LAYER]", "GeoJSON, a GeoPackage, a shapefile or a zip of them.")
]
ZoneNameOption = Annotated[
    str | None, option("PROPERTY", "The property that names a zone; by default, 'name'.")
]
ZoneIdOption = Annotated[
    str | None,
    option("PROPERTY", "A zone's id, for matching sites and for CHAP and DHIS2; by default, 'id'."),
]
PopulationOption = Annotated[
    list[str] | None, option("[SCENARIO:PERIOD=]FILE", "A population raster or table; may be repeated.")
]
PopulationColumnOption = Annotated[
    str | None, option("NAME", "The people of each place: a property of the zones, or a column of a table.")
]
PopulationKindOption = Annotated[
    str | None, option("counts|density", "What the population raster holds; density is per km².")
]
ElevationOption = Annotated[str | None, option("FILE", "A raster in metres, for results by altitude.")]
MissingValuesOption = Annotated[
    list[float] | None, option("X", "A missing-value code in the rasters; may be repeated.")
]


def as_mapping(assignments: list[str] | None) -> dict[str, str]:
    """Parse KEY=VALUE texts. A value without a key, such as a path that holds "=", gets the empty key."""
    parts = (assignment.partition("=") for assignment in assignments or [])
    return dict(
        (key, value) if sign and not {"/", "\\"} & set(key) else ("", key + sign + value)
        for key, sign, value in parts
    )
