"""The malaria transmission season (MTS): how many days R0 is above a threshold, and when.

Hartgers, sections 3.2.3 and 3.2.4.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr
from pydantic import ValidationError

from lmm.arrays.scan import scan_to_end
from lmm.core.days import Days, daily_axis
from lmm.core.errors import explain
from lmm.metrics.season_counter import LENGTH_ATTRIBUTES, MOMENT_ATTRIBUTES, SeasonCounter, SeasonSettings


def transmission_season(
    r0: xr.DataArray,
    *,
    window: int = 5,
    threshold: float = 1.0,
    seasons: Mapping[str, tuple[int, int]] | None = None,
) -> xr.Dataset:
    """The length and the moment of the transmission season, per year and season.

    Parameters
    ----------
    r0
        Daily R0, in any CF calendar and dimension order.
    window, threshold
        A day is in season when the trailing mean over `window` days exceeds `threshold`.
    seasons
        Names with first and last month. The default is {"spring": (1, 6), "fall": (7, 12)}.

    Returns
    -------
    `mts_length` (days in season) and `mts_moment` (their mean day-of-season, from 1), with `year` and
    `season` in place of time. Both are NaN for a season that is incomplete or holds a NaN day, and the
    moment is also NaN when no day is in season. They are lazy if `r0` is.
    """
    given = {"window": window, "threshold": threshold} | ({} if seasons is None else {"seasons": seasons})
    try:
        settings = SeasonSettings.model_validate(given)
    except ValidationError as error:
        raise explain(error, SeasonSettings) from None
    time, days = daily_axis(r0, "r0")
    time_first = r0.transpose(time, ...)
    shape = (2, len(days.years), len(settings.seasons))
    rows = scan_to_end(partial(_OneMember, settings, days), time_first.data, int(np.prod(shape)))
    length, moment = rows.reshape(*shape, *time_first.shape[1:])

    dims = ("year", "season", *time_first.dims[1:])
    coords = {name: coord for name, coord in r0.coords.items() if time not in coord.dims}
    result = xr.Dataset(
        {"mts_length": (dims, length, LENGTH_ATTRIBUTES), "mts_moment": (dims, moment, MOMENT_ATTRIBUTES)},
        coords={**coords, "year": list(days.years), "season": list(settings.seasons)},
        attrs={"window": settings.window, "threshold": settings.threshold},
    )
    at = r0.dims.index(time)
    return result.transpose(*r0.dims[:at], "year", "season", *r0.dims[at + 1 :])


class _OneMember:
    def __init__(self, settings: SeasonSettings, days: Days, cells: int) -> None:
        self._counter, self._years = SeasonCounter(settings, days, 1, cells), days.years

    def advance(self, *slabs: np.ndarray) -> None:
        self._counter.add(slabs[0][np.newaxis])

    def finish(self) -> np.ndarray:
        return np.concatenate([self._counter.length_and_moment(year) for year in self._years], axis=1)
