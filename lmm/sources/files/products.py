"""What particular products need: Berkeley Earth's anomalies, and the time steps of ERA5 and others."""

from dataclasses import replace

import numpy as np
import xarray as xr

from lmm.config.source_settings import FileEntry
from lmm.core.days import DAY_SECONDS, TIME_UNITS, first_day, is_time, step_numbers, steps_in_a_day
from lmm.core.errors import InputError
from lmm.sources.cf.parts import Part, Reading
from lmm.sources.files.names import roles_mentioned
from lmm.weather.accumulation import looks_like_running_totals
from lmm.weather.units import without_sentinels

_SAMPLED_DAYS, _SAMPLED_SIDE = 31, 40
_ERA5_LAND_DEGREES = 0.1


def with_berkeley_dates(dataset: xr.Dataset, file_name: str, label: str) -> xr.Dataset:
    """Berkeley Earth has its dates as three variables, and says only in its name which temperature it is."""
    if "climatology" not in dataset or "temperature" not in dataset:
        return dataset
    if not {"year", "month", "day"} <= set(dataset.variables) or 365 not in dataset.climatology.shape:
        raise InputError(f"{label} holds monthly anomalies. Give Berkeley Earth's daily files.")
    (time,) = dataset["day"].dims
    year, month, day = (dataset[name].values.astype(int).tolist() for name in ("year", "month", "day"))
    firsts = {key: first_day("standard", *key) for key in set(zip(year, month, strict=True))}
    numbers = [firsts[key[:2]] + key[2] - 1 for key in zip(year, month, day, strict=True)]
    roles = roles_mentioned(f"{file_name} {dataset.attrs.get('source_file', '')}") & {"tasmax", "tasmin"}
    temperature = dataset["temperature"].assign_attrs(lmm_role=min(roles, default="tas"), lmm_anomaly=True)
    dataset = dataset.drop_vars([name for name in dataset.variables if is_time(dataset[name])])
    dataset = dataset.drop_vars("climatology").assign(temperature=temperature.variable)
    return dataset.assign_coords({time: (time, numbers, {"units": TIME_UNITS})})


def is_anomaly(array: xr.DataArray, label: str) -> bool:
    described = f"{array.attrs.get('long_name', '')} {array.attrs.get('standard_name', '')}".lower()
    if "anomal" in described and not array.attrs.get("lmm_anomaly"):
        raise InputError(
            f"{label} holds anomalies, with no 'climatology' beside them. Give the actual values."
        )
    return bool(array.attrs.get("lmm_anomaly"))


def with_reading(part: Part, array: xr.DataArray, entry: FileEntry, like: Part | None, label: str) -> Part:
    """Settle what a stamp means. A later file of an entry is read `like` its first."""
    reading = Reading(entry.stamps == "end", False, entry.duplicates, has_sentinels=True)
    if like:
        return replace(part, reading=like.reading)
    steps_a_day, is_rain = (
        steps_in_a_day(part.axes.stamps, label),
        part.conversion.quantity == "precipitation",
    )
    is_era5 = "GRIB_stepType" in array.attrs or str(array.name).lower() in ("tp", "mtpr", "avg_tprate")
    done: list[str] = []
    presumed: list[str] = []
    if steps_a_day == 1:
        if (
            entry.stamps is None
            and part.axes.is_stamped_at_end
            and (part.axes.stamps % DAY_SECONDS == 0).all()
        ):
            presumed.append(
                "its time bounds put each value on the day before its stamp, and the stamp's date was used. "
                "Add 'stamps: end' to follow the bounds, or 'stamps: start' to keep this."
            )
        if (
            is_rain
            and "GRIB_stepType" in array.attrs
            and not (entry.units or entry.stamps or part.conversion.is_rate)
        ):
            presumed.append(
                "ERA5 rain with one value a day was taken as that day's total. If it is a mean of hours, add "
                "'units: m/h'; if it is ERA5-Land at 00:00, 'stamps: end'; if it is right, 'stamps: start'."
            )
    elif is_rain:
        is_running = _is_running(part, steps_a_day, entry, is_era5, label)
        if is_era5 and steps_a_day < 24 and not (is_running or part.conversion.is_rate or entry.accumulation):
            raise InputError(
                f"{label} has {steps_a_day} values a day, but each of ERA5's covers one hour. Download all "
                "24; or add 'units: m/h' to scale them up, or 'accumulation: step' if each covers its whole "
                "step."
            )
        is_known = entry.stamps or is_running or is_era5 or part.axes.is_stamped_at_end is not None
        is_end = (
            entry.stamps == "end"
            if entry.stamps
            else bool(is_running or is_era5 or part.axes.is_stamped_at_end)
        )
        reading = replace(reading, is_period_end=is_end, is_running_total=is_running)
        done += ["Values are totals since midnight, so a day's rain is its last."] * bool(is_running)
        if not is_known and (part.axes.stamps % (DAY_SECONDS // steps_a_day) == 0).all():
            presumed.append(
                "each value was taken to start at its stamp. Add 'stamps: start' or 'stamps: end'."
            )
    elif entry.stamps is None:
        reading = replace(reading, is_period_end=bool(part.axes.is_stamped_at_end))
    done += ["Each value ends at its stamp, so 00:00 belongs to the day before."] * reading.is_period_end
    return replace(
        part, reading=reading, conversions=(*part.conversions, *done), warnings=(*part.warnings, *presumed)
    )


def _is_running(part: Part, steps_a_day: int, entry: FileEntry, is_era5: bool, label: str) -> bool | None:
    """By a sample of the values. Every later read checks the answer."""
    if entry.accumulation or part.conversion.is_rate:
        return entry.accumulation == "running"
    steps, first = np.unique(step_numbers(part.axes.stamps, steps_a_day, True), return_index=True)
    days, counts = np.unique(steps // steps_a_day, return_counts=True)
    chosen = np.isin(steps // steps_a_day, days[counts == steps_a_day][:_SAMPLED_DAYS])
    verdict = None
    if chosen.any():
        rows, columns = (
            np.sort(order)[max(len(order) - _SAMPLED_SIDE, 0) // 2 :][:_SAMPLED_SIDE]
            for order in part.axes.orders[1:]
        )
        values, _ = part.stored.read((part.axes.orders[0][first[chosen]], rows, columns), label)
        millimetres = without_sentinels(values) * part.conversion.scale
        verdict = looks_like_running_totals(millimetres.reshape(-1, steps_a_day, *values.shape[1:]))
    if verdict is None and is_era5 and part.axes.places.sites is None:
        spacing = np.diff(part.axes.places.lat)
        verdict = bool(spacing.size and np.allclose(spacing, _ERA5_LAND_DEGREES, atol=0.002))
    return verdict or None
