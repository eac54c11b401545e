"""A run's yearly summaries, and the averages that everything else is built from."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from lmm.core.days import Days, day_of
from lmm.core.periods import Period, period_mean
from lmm.core.places import Places
from lmm.storage.results import Results, load

Periods = Mapping[str, Sequence[Period]]  # by scenario


class Summary:
    """Arrays keep the stores' dimensions. The focus is the main member, or else the mean of the members."""

    def __init__(self, results: Results) -> None:
        self.results, self.manifest, self._mts = results, results.manifest, results.mts
        manifest, mts = self.manifest, self._mts
        self.places = Places(mts.lat.values, mts.lon.values, mts.site.values if "site" in mts.dims else None)
        self.variable, self.symbol, self.units = map(manifest["result"].get, ("variable", "symbol", "units"))
        self.threshold: float = manifest["headline"]["threshold"]
        self.main: str | None = manifest["main_member"]
        self.is_ensemble = len(manifest["members"]) > 1
        self.focus = self.main or (
            "the ensemble mean" if self.is_ensemble else manifest["members"][0]["name"]
        )
        entries, calendar = {each["name"]: each for each in manifest["scenarios"]}, manifest["calendar"]
        self.scenarios = list(entries)
        self.members: dict[str, list[str]] = {name: each["members"] for name, each in entries.items()}
        self.periods = {name: [*map(Period.parse, each["periods"])] for name, each in entries.items()}
        self.years = {
            name: Days(
                calendar, day_of(calendar, each["first_day"]), day_of(calendar, each["last_day"]) + 1
            ).whole_years
            for name, each in entries.items()
        }
        years = mts.year.values
        lengths = Days.of_years(calendar, int(years[0]), int(years[-1])).year_lengths
        self.year_lengths = xr.DataArray(lengths, {"year": years})
        self._loaded: dict[str, xr.DataArray] = {}

    @property
    def mean(self) -> str:
        """The name of the model's yearly mean."""
        return f"{self.variable}_mean"

    @cached_property
    def areas(self) -> xr.DataArray:
        """Relative. Sites count equally."""
        shape = self.places.shape[: len(self.places.dims)]
        return xr.DataArray(self.places.areas().reshape(shape), dims=self.places.dims)

    def has(self, name: str) -> bool:
        return name in self._mts or name in self.results.ensemble_sd

    def of_members(self, name: str) -> xr.DataArray:
        """Lazy. `season_days` is the length of all seasons together."""
        if name == "season_days":
            return self._mts.mts_length.sum("season", skipna=False)
        return self._mts[name] if name in self._mts else self.results.ensemble_sd[name]

    def of_focus(self, name: str) -> xr.DataArray:
        if name not in self._loaded:
            array = self.of_members(name)
            if "member" in array.dims:
                array = array.sel(member=self.main, drop=True) if self.main else self._mean_of_members(array)
            self._loaded[name] = load(array)
        return self._loaded[name]

    def over_region(self, array: xr.DataArray) -> xr.DataArray:
        """The mean by area, of the cells that have a value."""
        total = (array * self.areas).sum(self.places.dims)
        area = (array.notnull() * self.areas).sum(self.places.dims)
        return total / area.where(area > 0)

    def over_years(self, array: xr.DataArray, period: Period) -> xr.DataArray:
        """The mean over a period's days, of the years that have a value."""
        array = array.sel(year=slice(period.first, period.last))
        lengths = self.year_lengths.sel(year=array.year).values
        return array.reduce(period_mean, "year", keep_attrs=False, year_lengths=lengths)

    def years_with_values(self, array: xr.DataArray, period: Period) -> xr.DataArray:
        return array.sel(year=slice(period.first, period.last)).count("year")

    def over_periods(
        self,
        array: xr.DataArray,
        periods: Periods | None = None,
        reduce: Callable[[xr.DataArray, Period], xr.DataArray] | None = None,
    ) -> xr.DataArray:
        """With `period` in place of `year`; NaN where a scenario lacks the period. By default, means."""
        periods = self.periods if periods is None else periods
        everyone = sorted({period for own in periods.values() for period in own})
        labels = {"period": [period.label for period in everyone]}
        is_own = [[period in periods.get(name, ()) for period in everyone] for name in self.scenarios]
        means = xr.concat([(reduce or self.over_years)(array, period) for period in everyone], "period")
        kept = means.assign_coords(labels).where(xr.DataArray(is_own, dims=("scenario", "period")))
        return kept.transpose("scenario", "period", ...)

    def _mean_of_members(self, array: xr.DataArray) -> xr.DataArray:
        if array.name == "mts_moment":  # a member with no season has no moment
            return array.sum("member") / array.count("member").where(lambda count: count > 0)
        ran = [np.isin(array.member, names) for names in self.members.values()]
        present = xr.DataArray(ran, dims=("scenario", "member"))
        return array.where(present, 0).sum("member", skipna=False) / present.sum("member")
