import cftime
import numpy as np
import pytest
import xarray as xr

from lmm.core.days import date_text, day_numbers, stamp_seconds


@pytest.mark.parametrize(
    "calendar", ["standard", "proleptic_gregorian", "365_day", "360_day", "all_leap", "julian"]
)
@pytest.mark.parametrize(
    ("units", "first", "step"),
    [
        ("days since 1850-1-1", 60265.5, 1),
        ("hours since 2000-02-01 06:00", 18, 24),
        ("seconds since 1970-01-01", 0, 86400),
    ],
)
def test_raw_times_fall_on_the_days_that_xarray_gives(calendar, units, first, step):
    raw = xr.Dataset(
        coords={"time": ("time", first + step * np.arange(800), {"units": units, "calendar": calendar})}
    )
    decoded = xr.decode_cf(raw).time
    for time in (raw.time, decoded):
        name, days = day_numbers(time, "x")
        assert [date_text(name, day) for day in days] == list(decoded.dt.strftime("%Y-%m-%d").values)


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day", "all_leap", "julian"])
@pytest.mark.parametrize("years", [(1580, 1585), (1800, 2200)])
def test_dates_become_the_seconds_that_cftime_gives(calendar, years):
    seconds = np.random.default_rng(0).integers(*((np.array(years) - 1850) * 31_556_952), 2000)
    dates = cftime.num2date(seconds, "seconds since 1850-01-01", calendar)
    np.testing.assert_array_equal(stamp_seconds(xr.DataArray(dates), "time")[1], seconds)
