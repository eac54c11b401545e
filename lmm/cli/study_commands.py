"""The commands that analyse and export results."""

import gc
from typing import Annotated

import typer

from lmm.cli.options import (
    BaselineOption,
    ConfigArgument,
    DebugOption,
    ElevationOption,
    LevelsOption,
    MissingValuesOption,
    OutputArgument,
    PopulationColumnOption,
    PopulationKindOption,
    PopulationOption,
    ScenarioOption,
    SetOption,
    ToOption,
    ZoneIdOption,
    ZoneNameOption,
    ZonesOption,
    as_mapping,
    option,
)


def report(
    output: OutputArgument,
    to: ToOption = None,
    baseline: BaselineOption = None,
    levels: LevelsOption = "",
    change: Annotated[
        list[str] | None, option("YEARS", "A period for the maps of weather change; may be repeated.")
    ] = None,
    zones: ZonesOption = None,
    zone_name: ZoneNameOption = None,
    population: PopulationOption = None,
    population_kind: PopulationKindOption = None,
    elevation: ElevationOption = None,
    missing_values: MissingValuesOption = None,
    zone_id: ZoneIdOption = None,
    population_column: PopulationColumnOption = None,
    overview: Annotated[
        bool, typer.Option("--overview", help="Write only the overview and its table, which is much faster.")
    ] = False,
    debug: DebugOption = False,
) -> None:
    """Write a map and a profile of each district, and a technical page with figures and tables."""
    gc.set_threshold(100_000)  # this saves a seventh of the time of Uganda's overview
    from lmm.api.report import write_report
    from lmm.cli.display import show_findings

    page = write_report(
        output,
        to,
        zones=zones,
        zone_name=zone_name,
        zone_id=zone_id,
        population=as_mapping(population),
        population_kind=population_kind,
        population_column=population_column,
        elevation=elevation,
        missing_values=missing_values or (),
        baseline=baseline,
        levels=levels,
        change=change or (),
        overview=overview,
    )
    show_findings(page, page.findings)


def export(
    output: OutputArgument,
    format: Annotated[str, option("F", "xlsx, csv, geotiff, netcdf, chap or dhis2.")],
    to: Annotated[str, option("PATH", "The file to write; for chap, a folder.")],
    baseline: BaselineOption = None,
    levels: LevelsOption = "",
    zones: ZonesOption = None,
    zone_name: ZoneNameOption = None,
    zone_id: ZoneIdOption = None,
    population: PopulationOption = None,
    population_kind: PopulationKindOption = None,
    elevation: ElevationOption = None,
    missing_values: MissingValuesOption = None,
    scenario: ScenarioOption = None,
    member: Annotated[str | None, option("NAME", "One member.")] = None,
    data_element: Annotated[
        list[str] | None, option("VARIABLE=ID", "A variable's id in DHIS2; may be repeated.")
    ] = None,
    monthly: Annotated[bool, typer.Option("--monthly", help="For DHIS2: months, not years.")] = False,
    population_column: PopulationColumnOption = None,
    debug: DebugOption = False,
) -> None:
    """Write a run's statistics for Excel, QGIS, CHAP or DHIS2."""
    from lmm.export.dhis2_metadata import metadata_path
    from lmm.export.statistics import Statistics

    statistics = Statistics(
        output,
        zones=zones,
        zone_name=zone_name,
        zone_id=zone_id,
        population=as_mapping(population),
        population_kind=population_kind,
        population_column=population_column,
        elevation=elevation,
        missing_values=missing_values or (),
        baseline=baseline,
        levels=levels,
    )
    statistics.export(
        format, to, scenario=scenario, member=member, data_elements=as_mapping(data_element), monthly=monthly
    )
    print(f"Wrote {to}, and {metadata_path(to)} to import first" if format == "dhis2" else f"Wrote {to}")


def sensitivity(
    config: ConfigArgument,
    assignments: SetOption = None,
    cell: Annotated[
        str | None,
        option(
            "LAT,LON",
            (
                "A cell's coordinates, a site's name, or 'nearest' for the cell whose mean R0 is nearest 1. "
                "The default is the thesis's cell if the region has it, and otherwise 'nearest'."
            ),
        ),
    ] = None,
    scenario: ScenarioOption = None,
    samples: Annotated[int, typer.Option(metavar="N", help="Base samples for Sobol; a power of two.")] = 1024,
    to: ToOption = None,
    debug: DebugOption = False,
) -> None:
    """Show how mean R0 at one cell depends on the model's parameters."""
    from lmm.cli.display import show_sensitivity
    from lmm.config.load import load_config, parse_overrides
    from lmm.evaluation.sensitivity import analyse
    from lmm.pipeline.progress import progress_bar
    from lmm.report.exhibit_files import write_exhibits
    from lmm.report.folders import sensitivity_folder
    from lmm.report.sections.influence import findings, sensitivity_exhibits
    from lmm.storage.location import Location

    settings = load_config(config, parse_overrides(assignments or []))
    with progress_bar(str(settings.model.name)) as progress:
        record, folder = analyse(settings, cell, scenario, samples, progress)
    folder = Location(to) if to else folder
    with sensitivity_folder(folder).replacing() as staging:
        write_exhibits(staging, sensitivity_exhibits(record), record["synthetic"])
    show_sensitivity(record, " ".join(findings(record)), folder)


def compare(
    outputs: Annotated[
        list[str], typer.Argument(metavar="OUTPUT...", help="Two or more outputs or run folders.")
    ],
    to: Annotated[str, typer.Option(metavar="DIR", help="Where to write.")] = "comparison",
    baseline: BaselineOption = None,
    debug: DebugOption = False,
) -> None:
    """Show where runs of different malaria models agree."""
    from lmm.analysis.comparison import Comparison
    from lmm.analysis.projection import Projection
    from lmm.analysis.run import Run
    from lmm.cli.display import show_findings
    from lmm.core.periods import Period, few_years_warning
    from lmm.report.comparison_page import comparison_sections
    from lmm.report.folders import PAGE, page_folder
    from lmm.report.methods import primer
    from lmm.report.page import write_page
    from lmm.storage.location import Location
    from lmm.storage.results import open_stores

    runs = [Run(open_stores(output)) for output in outputs]
    comparison = Comparison(runs, Period.parse(baseline) if baseline else None)
    caveats: list[str] = []
    for run in runs:
        caveats += run.manifest.caveats + few_years_warning(Projection(run.main_model).years_used)
    inputs = [file for run in runs for file in run.input_files()]
    with page_folder(Location(to), inputs).replacing() as staging:
        findings = write_page(
            staging,
            comparison_sections(comparison),
            is_synthetic=any(run.manifest.synthetic for run in runs),
            title="Malaria models compared",
            subtitle="",
            primer=primer(runs[0]),
            closing={
                "Runs": [f"{run.manifest.description}." for run in runs],
                "Caveats": list(dict.fromkeys(caveats)),
            },
        )
    show_findings((Location(to) / PAGE).url, findings)
