"""Check and remember the zones and population of a flow's report."""

from prefect import get_run_logger

from flows.parameters import ReportOptions
from lmm.analysis.zone_options import ZoneOptions
from lmm.core.arguments import naming_arguments
from lmm.core.periods import Period
from lmm.core.warming_levels import parse_levels
from lmm.export.population_column import find_census, read_census
from lmm.pipeline.plan.planning import Plan
from lmm.report.folders import PAGE
from lmm.storage.location import Location
from lmm.storage.runs import REPORT, REPORT_OPTIONS, latest_run


def checked_report_options(plan: Plan, options: ReportOptions | None) -> ReportOptions:
    """Return the options, or else those that were used last. A wrong address or column fails here."""
    if options is None:
        options = saved_report_options(plan.run)
        if options is None and (latest := latest_run(plan.output)):
            options = saved_report_options(plan.output / latest)
        options = options or ReportOptions()
        if used := options.model_dump(exclude_defaults=True):
            get_run_logger().info(f"The report has its earlier options, {used}. `report={{}}` removes them.")
    _open_files(options, has_sites=plan.layout.places.sites is not None)
    return options


@naming_arguments()
def _open_files(options: ReportOptions, has_sites: bool) -> None:
    parse_levels(options.levels)
    if options.baseline:
        Period.parse(options.baseline)
    zones = ZoneOptions(options.zones, options.zone_name, options.zone_id)
    if options.zones:
        zones.read_polygons()
    if options.elevation:
        _open_raster(options.elevation, "elevation")
    files = options.population or {}
    paths = [files] if isinstance(files, str) else list(files.values())
    if not options.population_column:
        for path in paths:
            ZoneOptions(population=(("", path),), population_kind=options.population_kind)  # checks the kind
            _open_raster(path, "population")
        return
    for path in paths:
        read_census(path, options.population_column)
    if options.zones and not paths and not has_sites:  # the sites' table might hold the column
        find_census(options.population_column, zones, [])


def _open_raster(path: str, kind: str) -> None:
    from lmm.geo.rasters import open_raster  # needs an extra

    with open_raster(path, kind):
        pass


def save_report_options(run: Location, options: ReportOptions) -> None:
    (run / REPORT_OPTIONS).write_json(options.model_dump(exclude_defaults=True))


def saved_report_options(run: Location) -> ReportOptions | None:
    document = (run / REPORT_OPTIONS).read_json()
    return None if document is None else ReportOptions.model_validate(document)


def is_report_unfinished(run: Location) -> bool:
    """Return whether a flow published the run, but did not get as far as its report."""
    return saved_report_options(run) is not None and not (run / REPORT / PAGE).matches()
