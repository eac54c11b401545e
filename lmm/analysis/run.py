"""A finished run, opened for analysis."""

import logging

import numpy as np
import xarray as xr

from lmm.analysis.malaria_model import count_distinct, models_in
from lmm.core.arguments import position_of
from lmm.core.errors import first_few
from lmm.core.places import Places
from lmm.core.reprs import Rows
from lmm.core.scenarios import scenario_name
from lmm.manifest.records import Manifest
from lmm.storage.layout import Member
from lmm.storage.location import Location
from lmm.storage.results import RunStores
from lmm.storage.runs import ZONES

_MOST_WEATHER_FILES = 2  # those of the first temperature and the first rain
_MOST_NAMED = 10


class Run:
    """A run's stores with its typed manifest, its places and its malaria models."""

    def __init__(self, results: RunStores) -> None:
        self.results, self.manifest = results, Manifest.from_json(results.manifest)
        mts = results.mts
        self.places = Places(mts.lat.values, mts.lon.values, mts.site.values if "site" in mts.dims else None)
        self.models = models_in(self.manifest, mts, results.alternatives, results.ensemble_sd)
        self.main_model, self.timeline = self.models[0], self.models[0].timeline
        self.model_count = count_distinct(self.models)
        self.scenarios = list(self.timeline.years)
        self.is_ensemble = len(self.manifest.members) > 1

    def member_names(self, scenario: str) -> list[str]:
        return [member.name for member in self.timeline.members[scenario]]

    def members_in(self, scenarios: list[str]) -> list[Member]:
        """Return the members that ran in any of the scenarios."""
        running = {member for name in scenarios for member in self.timeline.members[name]}
        return [member for member in self.manifest.members if member in running]

    def scenario_named(self, name: str) -> str:
        """Return the scenario that a user's argument names, such as "SSP5-8.5"."""
        wanted = scenario_name(name) if isinstance(name, str) else name
        return self.scenarios[position_of("scenario", wanted, self.scenarios)]

    def facts(self) -> Rows:
        """Return the names that a user needs in order to choose among the results."""
        periods = sorted({period for periods in self.timeline.periods.values() for period in periods})
        sites = [] if self.places.sites is None else [str(site) for site in self.places.sites]
        return [
            ("Places", first_few(sites, _MOST_NAMED) or str(self.places)),
            ("Malaria models", ", ".join(model.label for model in self.models)),
            ("Members", first_few([member.name for member in self.manifest.members], _MOST_NAMED)),
            ("Scenarios", ", ".join(self.scenarios)),
            ("Periods", ", ".join(period.label for period in periods) or "none"),
        ]

    def on_places(self, values: np.ndarray) -> xr.DataArray:
        """Give the coordinates of the grid or of the sites to one value for each place."""
        dims = self.places.dims
        coords = {name: self.results.mts[name] for name in ("lat", "lon", *dims)}
        return xr.DataArray(values.reshape(self.places.shape[: len(dims)]), coords, dims)

    def input_files(self) -> list[str]:
        """Return the weather files and the polygons that the run read."""
        files = [file for source in self.manifest.sources for file in source.files]
        region = self.manifest.config.region
        return [*files, region.polygons] if region and region.polygons else files

    def site_tables(self) -> list[str]:
        """Return the files that may describe the sites and still exist: coordinates first, then weather."""
        if self.places.sites is None:
            return []
        config = self.manifest.config.to_json()
        datasets = [*config["source"].get("datasets", ()), (config.get("adjust") or {}).get("observed", {})]
        paths = []
        for dataset in datasets:
            for entries in dataset.values():
                if isinstance(entries, list):
                    paths += [entry["coordinates"] for entry in entries if entry.get("coordinates")]
        first_files = [source.files[0] for source in self.manifest.sources if source.files]
        paths += list(dict.fromkeys(first_files))[:_MOST_WEATHER_FILES]
        return [path for path in dict.fromkeys(paths) if Location(path).matches()]

    def polygons(self) -> str | None:
        """Return the file of the polygons that define the run's region, if it has any."""
        region = self.manifest.config.region
        if not region or not region.polygons:
            return None
        if (kept := Location(self.results.path) / ZONES).matches():
            return kept.url
        # Releases before 0.3.0 kept no copy. The name of a layer may follow the path.
        if any(
            Location(path).matches()
            for path in filter(None, (region.polygons, region.polygons.rpartition("#")[0]))
        ):
            return region.polygons
        logging.getLogger("lmm").warning(
            f"This run has no copy of its polygons, and {region.polygons} is gone. Its results are therefore "
            "not split into zones. Give the polygons with --zones."
        )
        return None
