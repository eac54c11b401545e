"""The files that a user gives for zones, people and altitude."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from lmm.core.census import Census
from lmm.core.errors import InputError

if TYPE_CHECKING:
    from lmm.geo.polygons import Polygons


@dataclass(frozen=True)
class ZoneOptions:
    """The keys of `population` are "", a scenario, a period or "SCENARIO:PERIOD". Its values are files."""

    zones: str | None = None
    zone_name: str | None = None
    zone_id: str | None = None
    population: tuple[tuple[str, str], ...] = ()
    population_kind: str | None = None
    censuses: Mapping[str, Census] = field(default_factory=dict)  # by file, if the files are not rasters
    elevation: str | None = None
    missing_values: tuple[float, ...] = ()  # fill values in the rasters
    are_the_runs_zones: bool = False  # a run's polygons need not have names

    def __post_init__(self) -> None:
        if self.censuses and self.population_kind not in (None, "counts"):
            raise InputError("--population-column must hold counts of people. Remove --population-kind.")
        if self.population and not self.censuses and self.population_kind not in ("counts", "density"):
            raise InputError(
                "Say what the population raster holds. Add --population-kind counts for people per pixel, or "
                "--population-kind density for people per km². For a table, add --population-column NAME."
            )

    def read_polygons(self) -> "Polygons":
        from lmm.geo.polygons import read_polygons  # needs an extra

        assert self.zones
        return read_polygons(
            self.zones, self.zone_name, self.zone_id, needs_names=not self.are_the_runs_zones
        )
