"""The words for a run's region, places, periods and leading model."""

import os
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from lmm.analysis.districts.cell_zones import has_town
from lmm.analysis.districts.results import Districts
from lmm.analysis.malaria_model import AS_FITTED_TO_AFRICA, MalariaModel
from lmm.analysis.timeline import Case, span_label
from lmm.config.regions import REGIONS
from lmm.core import wording
from lmm.core.periods import Period
from lmm.geo.countries import country_at, name_of_region

_RECENT_YEARS = 15  # a baseline that ends at most this long before the run stands for today
_MOST_LISTED = 3
_LEAST_SHARE_OF_A_BOX = 0.4  # that the places must cover to be named after it


class Times(NamedTuple):
    """The names of the baseline and of the later period."""

    baseline: str
    later: str


class Naming:
    def __init__(self, districts: Districts) -> None:
        self._districts, self._zones, self._places = districts, districts.zones, districts.run.places
        self._year_of_run = int(districts.run.manifest.finished[:4])
        self.is_one_place = len(self._zones.names) == 1
        self.places = list(self._zones.names)  # as the reader sees them
        if self.is_one_place and self._places.is_lone_point and not districts.analysis.options.zones:
            self.places = [wording.coordinates(self._places.lat[0], self._places.lon[0])]
        elif self.is_one_place and districts.are_cells:
            self.places = list(self._zones.ids)

    @cached_property
    def noun(self) -> str:
        """What one place is called."""
        path, names = self._districts.analysis.options.zones, self._zones.names
        if self._districts.are_cells:
            return "cell" if len(self._zones.match.cell) == len(names) else "square"
        if np.mean(["district" in name.lower() for name in names]) > 0.5:
            return "district"
        if not path:
            return "site"
        return "district" if "district" in os.path.basename(path).lower() else "zone"

    @property
    def title(self) -> str:
        is_point = self.is_one_place and not self._districts.analysis.options.zones
        return (
            f"Climate suitability for malaria {'at' if is_point or not self._region else 'in'} {self.region}"
        )

    @property
    def region(self) -> str:
        if self.is_one_place:
            return ", ".join(filter(None, [self.places[0], self._region]))
        if self._region:
            return self._region
        is_few = len(self.places) <= _MOST_LISTED
        return wording.listing(self.places) if is_few else wording.counted(len(self.places), self.noun)

    @cached_property
    def _region(self) -> str | None:
        shapes = self._zones.shapes[self._zones.shares_covered > 0]
        shapes = shapes[np.isfinite(shapely.bounds(shapes)).all(axis=1)]
        if not len(shapes):
            return None
        if self.is_one_place:
            country = country_at(*shapely.point_on_surface(shapes[0]).coords[0])
            return None if country is None or country.casefold() in self.places[0].casefold() else country
        region = self._districts.run.manifest.config.region
        box = REGIONS["east-africa"]
        is_large = shapely.area(shapes).sum() > _LEAST_SHARE_OF_A_BOX * shapely.box(*box).area
        if region and tuple(region.bbox or ()) == box and is_large:
            return "East Africa"
        return name_of_region(shapes)

    @property
    def times(self) -> Times:
        districts = self._districts
        if not self.is_projection or not districts.baseline:
            return Times("Earlier", "Later")
        first, last = districts.baseline.period
        return Times("Today" if first <= self._year_of_run <= last + _RECENT_YEARS else "Baseline", "Future")

    @property
    def is_projection(self) -> bool:
        """Whether any period reaches beyond the year in which the run was made."""
        spans = [case.span for case in self._districts.cases]
        return any(not isinstance(span, Period) or span.last > self._year_of_run for span in spans)

    @property
    def baseline(self) -> str:
        return span_label(self._districts.baseline.period) if self._districts.baseline else ""

    def in_prose(self, zone: int) -> str:
        """Return a place's name as a sentence needs it."""
        name = self.places[zone]
        return f"the {self.noun} {name}" if self._districts.are_cells and not has_town(name) else name

    def when(self, case: Case) -> str:
        return self._districts.run.timeline.when(case)


def why_it_leads(model: MalariaModel) -> str:
    """Return the words that describe the leading model."""
    if model.is_calibrated:
        return "the model that was calibrated on your malaria data"
    if model.threshold_status == AS_FITTED_TO_AFRICA:
        return "the model that is fitted to malaria across Africa"
    if model.is_african:
        return "the preset for Africa with changed settings, which is not calibrated"
    return "the run's main model, which is not calibrated"
