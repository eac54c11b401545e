"""`lmm.Statistics`: a run's results for cells and zones, and their exports."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd
import xarray as xr

from lmm.analysis.districts.results import Districts
from lmm.analysis.run import Run
from lmm.analysis.run_analysis import RunAnalysis
from lmm.analysis.zone_options import ZoneOptions
from lmm.analysis.zone_table import ZoneTable
from lmm.core import reprs
from lmm.core.arguments import (
    Path,
    as_list,
    as_number,
    as_path,
    naming_arguments,
    optional_path,
    optional_text,
    wrong_type,
)
from lmm.core.errors import InputError, first_few, redact, suggest
from lmm.core.periods import Period, Years, few_years_warning
from lmm.core.scenarios import scenario_name
from lmm.core.warming_levels import parse_levels
from lmm.export.cells import cell_dataset
from lmm.export.csv_tables import ROWS_IN_A_PART, csv_parts
from lmm.storage.layout import Member
from lmm.storage.location import Location
from lmm.storage.results import RunStores, stores_of

FORMATS = ("csv", "geotiff", "netcdf", "chap", "dhis2", "xlsx")


class Statistics:
    """A finished run's period means, changes and their significance, for each cell and each zone.

    Parameters
    ----------
    output
        An output, one of its run folders, or `Results`.
    zones
        GeoJSON, a GeoPackage or a shapefile, which may be zipped; "FILE#LAYER" picks one of several. By
        default, the run's polygons, or else the whole region. Sites are matched to zones by name or id,
        and otherwise by position, with a warning.
    zone_name, zone_id
        The properties that name the zones, and that CHAP and DHIS2 know them by.
    population
        A raster, or rasters by keys such as "ssp585:2050-2070", "ssp585", "2050-2070" and "" for all others.
    population_kind
        "counts", or "density" for people per km².
    population_column
        In place of a raster, the column that holds each place's people. It is a property of the zones, a
        column of the sites' table, or a column of the table that `population` names.
    elevation
        A raster in metres, for people at risk by altitude, and for the report's figures of altitude.
    missing_values
        Fill values in those rasters, if the files do not declare them.
    baseline
        The years that change is measured from, such as `(2020, 2040)` or "2020-2040".
    levels
        Global warming levels to give beside the periods: any of 1.5, 2, 3 and 4 °C.

    Examples
    --------
    >>> import lmm
    >>> statistics = lmm.Statistics("runs", zones="districts.geojson")
    >>> statistics.districts.query("zone == 'Kabale' and period == '2080-2099'").direction.tolist()
    ['rise']
    """

    @naming_arguments()
    def __init__(
        self,
        output: Path | RunStores,
        *,
        zones: Path | None = None,
        zone_name: str | None = None,
        zone_id: str | None = None,
        population: Path | Mapping[str, Path] | None = None,
        population_kind: str | None = None,
        population_column: str | None = None,
        elevation: Path | None = None,
        missing_values: float | Sequence[float] = (),
        baseline: Years | None = None,
        levels: float | str | Sequence[float] = (),
    ) -> None:
        is_default = baseline is None or (isinstance(baseline, str) and not baseline)
        asked_baseline, asked_levels = (
            None if is_default else Period.of("baseline", baseline),
            parse_levels(levels),
        )
        run, zones = Run(stores_of("output", output)), optional_path("zones", zones)
        options = ZoneOptions(
            zones=zones or run.polygons(),
            zone_name=optional_text("zone_name", zone_name),
            zone_id=optional_text("zone_id", zone_id),
            elevation=optional_path("elevation", elevation),
            missing_values=tuple(as_number("missing_values", code) for code in as_list(missing_values)),
            are_the_runs_zones=not zones,
        )
        paths, censuses = _population_files(population), {}
        if population_column := optional_text("population_column", population_column):
            from lmm.export.population_column import find_census, read_census  # imports the file readers

            censuses = {path: read_census(path, population_column) for path in paths.values()}
            if not paths:
                path, census = find_census(population_column, options, run.site_tables())
                paths, censuses = {"": path}, {path: census}
        options = replace(
            options, population=tuple(paths.items()), population_kind=population_kind, censuses=censuses
        )
        self._analysis = RunAnalysis(run, options, asked_baseline, asked_levels)

    @cached_property
    @naming_arguments()
    def cells(self) -> xr.Dataset:
        """Each cell's period means with their spread, change, agreement and sources of uncertainty.

        They are of the main malaria model. Each variable has a `units` attribute, and seasons are in days.

        Examples
        --------
        >>> import lmm
        >>> lmm.Statistics("runs").cells.mts_length.sel(scenario="ssp585", period="2080-2099").dims
        ('site',)
        """
        for warning in few_years_warning(self._analysis.projection.years_used):
            logging.getLogger("lmm").warning(warning)
        return cell_dataset(self._analysis)

    @cached_property
    @naming_arguments()
    def zones(self) -> pd.DataFrame:
        """The same for zones, with people at risk, by zone, scenario, period, variable and statistic.

        The table is in long format, and has the numbers in the column `value`.

        Examples
        --------
        >>> import lmm
        >>> table = lmm.Statistics("runs", zones="districts.geojson").zones
        >>> means = table.query("variable == 'r0_mean' and statistic == 'mean' and scenario == 'ssp585'")
        >>> means.pivot(index="zone", columns="period", values="value").columns[-1]
        '2080-2099'
        """
        return self._zone_table().whole()

    @cached_property
    @naming_arguments()
    def districts(self) -> pd.DataFrame:
        """The report's `districts.csv`: a row for each zone, malaria model, scenario and period.

        Without zones, each site or cell is one. The means are in the model's units, and seasons are in days.

        Examples
        --------
        >>> import lmm
        >>> lmm.Statistics("runs", zones="districts.geojson").districts.columns[:7].tolist()
        ['zone', 'model', 'scenario', 'period', 'baseline_mean', 'mean', 'change_percent']
        """
        return self._districts().table

    def __repr__(self) -> str:
        return reprs.as_text(f"<lmm.Statistics: {self._analysis.run.manifest.description}>", self._rows())

    def _repr_html_(self) -> str:
        return reprs.as_html(f"lmm.Statistics: {self._analysis.run.manifest.description}", self._rows())

    def _rows(self) -> reprs.Rows:
        analysis, options = self._analysis, self._analysis.options
        return [
            *analysis.run.facts(),
            ("Baseline", analysis.baseline.period.label if analysis.baseline else "none"),
            ("Warming levels", ", ".join(f"{level.degrees:g} °C" for level in analysis.levels) or "none"),
            ("Zones", redact(options.zones or "none")),
            ("Population", redact(first_few([path for _, path in options.population], 3)) or "none"),
            ("Use", ".districts, .zones, .cells, .export(format, to)"),
        ]

    @naming_arguments()
    def export(
        self,
        format: str,
        to: Path,
        *,
        scenario: str | None = None,
        member: str | None = None,
        data_elements: Mapping[str, str] | None = None,
        monthly: bool = False,
    ) -> None:
        """Write "csv", "geotiff", "netcdf", "xlsx" or "dhis2" to a file, or "chap" to a folder.

        An earlier export is replaced. Any other existing file is refused with an `InputError`.

        `scenario` and `member` narrow "chap" and "dhis2". For DHIS2, `data_elements` gives each variable's
        id, and the metadata of `NAME.csv` goes to `NAME-metadata.json`. With `monthly`, DHIS2 gets months.

        Examples
        --------
        >>> import lmm
        >>> lmm.Statistics("runs", zones="districts.geojson").export("xlsx", "districts.xlsx")
        """
        options = self._analysis.options
        if format not in FORMATS:
            raise InputError(f"Unknown format '{format}'. {suggest(str(format), FORMATS)}")
        if not isinstance(data_elements or {}, Mapping):
            raise wrong_type("data_elements", data_elements, "a dict of ids by variable")
        if options.elevation and not options.population and format != "xlsx":
            raise InputError("Altitude bands count people, so --elevation needs --population too.")
        if self._analysis.levels and format in ("chap", "dhis2"):
            raise InputError(f"{format} holds months or years, and has no place for --levels. Remove it.")
        if ((scenario or member) and format not in ("chap", "dhis2")) or (
            (data_elements or monthly) and format != "dhis2"
        ):
            raise InputError(
                "--scenario and --member go with chap and dhis2, and --data-element and --monthly with "
                "dhis2. Remove what does not apply."
            )
        target = Location(as_path("to", to))
        members = self._chosen_members(optional_text("scenario", scenario), optional_text("member", member))
        if format == "chap":
            self._export_chap(target, members)
        elif format == "dhis2":
            self._export_dhis2(target, members, data_elements or {}, monthly)
        else:
            self._export_file(target, format)

    def _zone_table(self) -> ZoneTable:
        analysis = self._analysis
        table = ZoneTable(analysis, analysis.projection)
        self._warn([*analysis.zones.warnings, *few_years_warning(analysis.projection.years_used)])
        return table

    def _districts(self) -> Districts:
        districts = Districts(self._analysis)
        self._warn([*districts.zones.warnings, *few_years_warning(self._analysis.projection.years_used)])
        return districts

    def _warn(self, warnings: Iterable[str]) -> None:
        synthetic = ["These values come from SYNTHETIC weather."] * self._analysis.run.manifest.synthetic
        for warning in dict.fromkeys([*warnings, *synthetic]):
            logging.getLogger("lmm").warning(warning)

    def _chosen_members(self, scenario: str | None, member_name: str | None) -> dict[str, list[Member]]:
        run, chosen = self._analysis.run, {}
        for name, members in run.timeline.members.items():
            members = [member for member in members if member_name in (None, member.name)]
            if members and name == scenario_name(scenario or name):
                chosen[name] = members
        if not chosen:
            raise InputError(
                f"The run has no such scenario or member. It has {', '.join(run.scenarios)}, with "
                f"{', '.join(run.member_names(run.scenarios[0]))}."
            )
        return chosen

    def _export_file(self, target: Location, format: str) -> None:
        from lmm.export import rasters, targets

        analysis = self._analysis
        targets.require_replaceable(target, analysis.input_files())
        stale_metadata = targets.stale_metadata(target)
        if format == "csv":
            is_ascii = all(name.isascii() for name in analysis.zones.names)
            parts = self._zone_table().parts(ROWS_IN_A_PART)
            target.write_stream(csv_parts(parts, "utf-8" if is_ascii else "utf-8-sig"))
        elif format == "xlsx":
            from lmm.export.workbook import as_workbook  # openpyxl is slow to import

            target.write(as_workbook(self._districts()))
        else:
            places = analysis.run.places
            target.write(
                rasters.as_netcdf(self.cells)
                if format == "netcdf"
                else rasters.as_geotiff(self.cells, places)
            )
            self._warn([])
        if stale_metadata:
            stale_metadata.remove()

    def _export_chap(self, target: Location, members: dict[str, list[Member]]) -> None:
        from lmm.export.chap import chap_files
        from lmm.export.targets import chap_folder

        analysis = self._analysis
        with chap_folder(target, analysis.input_files()).replacing() as folder:
            for name, data in chap_files(analysis.run, analysis.zones, members):
                (folder / name).write(data)
        self._warn(analysis.zones.warnings)

    def _export_dhis2(
        self,
        target: Location,
        members: dict[str, list[Member]],
        data_elements: Mapping[str, str],
        monthly: bool,
    ) -> None:
        from lmm.export.dhis2 import write_dhis2
        from lmm.export.dhis2_metadata import metadata_path
        from lmm.export.targets import require_replaceable

        analysis, files = self._analysis, (target, Location(metadata_path(target.url)))
        for file in files:
            require_replaceable(file, analysis.input_files())
        write_dhis2(*files, analysis.run, analysis.zones, members, data_elements, monthly)
        self._warn(analysis.zones.warnings)


def _population_files(population: Path | Mapping[str, Path] | None) -> dict[str, str]:
    if not isinstance(population, Mapping):
        path = optional_path("population", population)
        return {"": path} if path else {}
    if not all(isinstance(key, str) for key in population):
        raise InputError("The keys of `population` must be texts, such as 'ssp585:2050-2070' or '2050-2070'.")
    return {key: as_path("population", path) for key, path in population.items()}
