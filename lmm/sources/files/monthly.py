"""Read monthly data as parts in the MONTHLY calendar."""

import re
from dataclasses import replace

import cftime
import numpy as np

from lmm.config.source_settings import FileEntry
from lmm.core.days import DAY_SECONDS, MONTHLY, TIME_UNITS, Days, distinct, first_day
from lmm.core.periods import DAYS_IN_A_MONTH
from lmm.sources.cf.parts import Part, Reading
from lmm.weather.units import WATER

_TOTALS = (
    "each value was taken as its month's total. Add 'units: mm/month' or 'units: mm/day' to state the units."
)
_MEAN_OF_DAYS = re.compile(
    r"time: *sum(?: within days)?\b.*time: *mean(?: over days| *$| +(?!over|within))"
    r"|time: *mean *\(interval: *(?:1 *day|24 *h)"
)


def is_monthly(stamps: np.ndarray, is_stated: bool = False) -> bool:
    """Return whether timestamps are a month apart. One or two are too few, unless the metadata say so."""
    gaps = np.diff(distinct(stamps)) / DAY_SECONDS
    if gaps.size <= 1:
        return is_stated and bool((gaps >= 27).all())
    return bool(gaps.min() >= 27 and np.median(gaps) <= 32)


def as_months(part: Part, entry: FileEntry, cell_methods: str) -> Part:
    if (
        part.conversion.quantity in WATER
        and not part.conversion.is_rate
        and _MEAN_OF_DAYS.search(cell_methods)
    ):
        conversions = (*part.conversions, "Its cell_methods make each value a mean of daily totals.")
        part = replace(part, conversion=replace(part.conversion, is_rate=True), conversions=conversions)
    axes, units = part.axes, part.conversion
    is_at_end = entry.stamps == "end" if entry.stamps else bool(axes.is_stamped_at_end)
    dates = cftime.num2date((axes.stamps - is_at_end) // DAY_SECONDS, TIME_UNITS, axes.calendar)
    months = np.array([first_day(MONTHLY, date.year, date.month) for date in dates])
    reading, warnings = Reading(False, False, entry.duplicates, True, True), part.warnings
    if units.quantity in WATER and not units.is_rate:
        units = replace(units, scale=units.scale / DAYS_IN_A_MONTH, is_rate=True)
        warnings += (_TOTALS,)
    if units.quantity in WATER and (not part.conversion.is_rate or "month" in units.units.lower()):
        reading = replace(reading, month_scales=_month_scales(axes.calendar))
    return replace(
        part,
        axes=replace(axes, calendar=MONTHLY, stamps=months * DAY_SECONDS),
        conversion=units,
        version=f"{part.version} {MONTHLY} {is_at_end} {reading.month_scales}",
        reading=reading,
        warnings=warnings,
    )


def _month_scales(calendar: str) -> tuple[float, ...]:
    """Return the factors that turn a daily rate over an average month into a rate over each actual month.

    February's length is its mean over four years.
    """
    lengths = np.diff([first_day(calendar, 2001, month) for month in range(1, 14)]).astype(float)
    lengths[1] += len(Days.of_years(calendar, 2001, 2004)) / 4 - lengths.sum()
    return tuple((DAYS_IN_A_MONTH / lengths).tolist())
