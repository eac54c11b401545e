"""Decide what a timestamp means, and how the time steps in an entry's files are combined into days."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lmm.config.source_settings import FileEntry
from lmm.core.days import DAY_SECONDS, is_time, steps_in_a_day
from lmm.core.errors import InputError
from lmm.core.place_names import words_of
from lmm.sources.cf.parts import Part, Reading
from lmm.sources.cf.stored import InMemory
from lmm.sources.files.file_contents import Holding
from lmm.sources.files.running_totals import as_steps, sampled_accumulation
from lmm.sources.files.tables.columns import name_and_units
from lmm.weather.accumulation import Accumulation
from lmm.weather.units import WATER

_LONGEST_PART_OF_A_DAY = 6 * 3600  # the bounds of a daily mean may span only its first to its last stamp
_ERA5_LAND_DEGREES = 0.1
_ERA5_NAMES = ("tp", "mtpr", "avg_tprate", "e", "pev", "evaow")
_ERA5_WORDS = (["total", "precipitation"], ["total", "precipitation", "hourly"], ["total", "evaporation"])

_MEAN_OF_HOURS = (
    "the file name indicates that each value is a mean of ERA5's hourly amounts, so it was multiplied by "
    "24. Add 'units: m/h' to confirm that, or 'units: m/day' if it is the day's total."
)
_ONE_AMOUNT = (
    "ERA5's one value a day was taken as that day's total. If it is the amount in one hour or an hourly "
    "mean, add 'units: m/h'. If it is ERA5-Land at 00:00, add 'stamps: end'. If it is the day's total, add "
    "'stamps: start'."
)
_ONE_READING = (
    "it has one instantaneous value a day, at {hour:02}:00, which is not the daily mean and may be several "
    "degrees off. Download every hour or the daily means; or add 'role: tas' to accept it, or 'role: tasmax' "
    "or 'role: tasmin' if it stands for an extreme."
)
_BOUNDS_DISAGREE = (
    "its time bounds put each value on the day before its timestamp, but the timestamp's date was used. "
    "Add 'stamps: end' to follow the bounds, or 'stamps: start' to keep this."
)


class Clues(NamedTuple):
    """The metadata that the first file of an entry gives for a variable."""

    role: str
    name: str
    attributes: Mapping[str, Any]
    file_name: str
    is_forecast: bool
    is_as_downloaded: bool  # unchanged from ECMWF, judging by its time axis or its history

    @classmethod
    def of(cls, holding: Holding, name: str, role: str) -> "Clues":
        dataset, array = holding.dataset, holding.dataset[name]
        history = str(dataset.attrs.get("history", ""))
        in_seconds = any(
            is_time(coordinate) and str(coordinate.attrs.get("units")).startswith("seconds since 1970")
            for coordinate in array.coords.values()
        )
        is_as_downloaded = ("GRIB_stepType" in array.attrs and in_seconds) or (
            "grib_to_netcdf" in history and "cdo" not in history
        )
        return cls(
            role,
            name_and_units(name)[0],
            array.attrs,
            holding.file.name,
            "lmm_forecast" in dataset.attrs,
            is_as_downloaded,
        )

    def file_says(self, statistic: str) -> bool:
        return file_says(self.file_name, statistic)


def file_says(file_name: str, statistic: str) -> bool:
    return re.search(rf"(?i)(day|daily)[ _-]?{statistic}", file_name) is not None


class _Interpretation(NamedTuple):
    is_period_end: bool
    is_running_total: bool | None = False
    totals: Accumulation | None = None  # to be turned into steps
    factor: float = 1
    warning: str = ""


def with_reading(parts: list[Part], clues: Clues, entry: FileEntry, label: str) -> list[Part]:
    first = parts[0]
    stamps = (
        first.axes.stamps
        if len(first.axes.stamps) > 1
        else np.concatenate([part.axes.stamps for part in parts])
    )
    steps_a_day = steps_in_a_day(stamps, label)
    if steps_a_day == 1:
        interpretation = _of_days(parts, clues, entry, label)
    elif first.conversion.quantity in WATER:
        interpretation = _of_finer_amounts(parts, steps_a_day, clues, entry, label)
    else:
        interpretation = _Interpretation(
            entry.stamps == "end" if entry.stamps else bool(first.axes.is_stamped_at_end)
        )

    reading = Reading(
        interpretation.is_period_end,
        interpretation.is_running_total,
        entry.duplicates,
        True,
        entry.accumulation == "step",
    )
    conversions = []
    if reading.is_running_total:
        conversions.append("Values are totals since midnight, so a day's amount is its last.")
    if reading.is_period_end:
        conversions.append("Each value ends at its stamp, so 00:00 belongs to the day before.")
    read = []
    for part in parts:
        part = (
            as_steps(part, interpretation.totals, steps_a_day, clues.is_forecast, label)
            if interpretation.totals
            else part
        )
        read.append(
            replace(
                part,
                reading=reading,
                conversion=replace(part.conversion, scale=part.conversion.scale * interpretation.factor),
                conversions=(*part.conversions, *conversions),
                warnings=(*part.warnings, *filter(None, [interpretation.warning])),
            )
        )
    return read


def _of_days(parts: list[Part], clues: Clues, entry: FileEntry, label: str) -> _Interpretation:
    first = parts[0]
    is_water, is_midnight = first.conversion.quantity in WATER, (first.axes.stamps % DAY_SECONDS == 0).all()
    seconds = first.axes.step_seconds
    if is_water and not entry.units and seconds and seconds <= _LONGEST_PART_OF_A_DAY:
        raise InputError(
            f"{label}: '{first.variable}' ({first.conversion.units}, {first.axes.places}) has one value a "
            f"day, which covers only {seconds / 60:g} minutes. Give all of each day's time steps, or daily "
            "totals. If it does stand for the whole day, state its 'units'."
        )
    ends_span = clues.is_forecast and (is_water or clues.role in ("tasmax", "tasmin"))
    interpretation = _Interpretation(entry.stamps == "end" if entry.stamps else ends_span)
    # Daily running totals are rare, so a grid is not sampled for them. Reading it will detect them.
    is_worth_sampling = entry.accumulation or clues.is_forecast or isinstance(first.stored, InMemory)
    if is_water and entry.accumulation != "step":
        is_from_start = clues.is_forecast and clues.attributes.get("GRIB_stepType") == "accum"
        verdict = sampled_accumulation(parts, 1, label) if is_worth_sampling else Accumulation("step")
        if verdict.kind == "counter" or (verdict.kind == "unsure" and (entry.accumulation or is_from_start)):
            return interpretation._replace(totals=Accumulation("counter"))

    if is_water and not first.conversion.is_rate and _is_era5(first, clues):
        if clues.file_says("mean"):
            return (
                interpretation._replace(warning=_ONE_AMOUNT)
                if entry.units
                else interpretation._replace(factor=24, warning=_MEAN_OF_HOURS)
            )
        is_in_doubt = ("GRIB_stepType" in clues.attributes and not entry.units) or _is_row_of_an_hour(first)
        if is_in_doubt and not (entry.stamps or clues.file_says("sum") or clues.is_forecast):
            return interpretation._replace(warning=_ONE_AMOUNT)
    if clues.role == "tas" and not entry.role and _is_one_reading(first, clues):
        return interpretation._replace(
            warning=_ONE_READING.format(hour=first.axes.stamps[0] % DAY_SECONDS // 3600)
        )
    if entry.stamps is None and first.axes.is_stamped_at_end and is_midnight:
        return interpretation._replace(warning=_BOUNDS_DISAGREE)
    return interpretation


def _is_one_reading(part: Part, clues: Clues) -> bool:
    """Return whether the part has one instantaneous value a day.

    Daily means keep ERA5's "instant" label, but they have time bounds, or timestamps at midnight or on the
    half hour.
    """
    methods = str(clues.attributes.get("cell_methods", ""))
    if "time: mean" in methods or clues.file_says("mean") or part.axes.is_stamped_at_end is not None:
        return False
    is_instant = clues.attributes.get("GRIB_stepType") == "instant"
    of_day = part.axes.stamps % DAY_SECONDS
    if "time: point" in methods:
        return True
    if (of_day % 3600).any():
        return False
    if clues.name.lower() in ("t2m", "temperature_2m") and _is_row_of_an_hour(part):
        return True
    return clues.is_as_downloaded or (is_instant and (clues.is_forecast or bool(of_day.any())))


def _is_row_of_an_hour(part: Part) -> bool:
    """Return whether the part is a table with timestamps on a whole hour other than midnight.

    A table of ERA5 has no attributes, so only its timestamps show that it holds one hour of each day.
    """
    of_day = part.axes.stamps % DAY_SECONDS
    return isinstance(part.stored, InMemory) and bool(of_day.all()) and not (of_day % 3600).any()


def _of_finer_amounts(
    parts: list[Part], steps_a_day: int, clues: Clues, entry: FileEntry, label: str
) -> _Interpretation:
    first, is_era5 = parts[0], _is_era5(parts[0], clues)
    verdict = _accumulation(parts, steps_a_day, clues, entry, label)
    is_running = verdict.kind in ("daily", "counter")
    if is_era5 and steps_a_day < 24 and not (is_running or first.conversion.is_rate or entry.accumulation):
        raise InputError(
            f"{label} has {steps_a_day} values a day, but each ERA5 value covers one hour. Download all 24; "
            "or add 'units: m/h' to scale them up, or 'accumulation: step' if each covers its whole step."
        )
    starts_at_midnight = verdict == ("daily", (steps_a_day - 1,))
    is_end = bool(is_running or is_era5 or first.axes.is_stamped_at_end) and not starts_at_midnight
    is_end = entry.stamps == "end" if entry.stamps else is_end
    if is_running and verdict != ("daily", (0 if is_end else steps_a_day - 1,)):
        return _Interpretation(is_end, totals=verdict)
    is_stated = entry.accumulation or first.conversion.is_rate
    interpretation = _Interpretation(is_end, is_running or (False if is_stated else None))
    is_known = entry.stamps or is_running or is_era5 or first.axes.is_stamped_at_end is not None
    if not is_known and (first.axes.stamps % (DAY_SECONDS // steps_a_day) == 0).all():
        return interpretation._replace(
            warning="each value was taken to start at its stamp. Add 'stamps: start' or 'stamps: end'."
        )
    return interpretation


def _accumulation(
    parts: list[Part], steps_a_day: int, clues: Clues, entry: FileEntry, label: str
) -> Accumulation:
    first = parts[0]
    if entry.accumulation == "step" or (first.conversion.is_rate and not entry.accumulation):
        return Accumulation("step")
    verdict = sampled_accumulation(parts, steps_a_day, label)
    if verdict.kind in ("daily", "counter") or (verdict.kind == "step" and not entry.accumulation):
        return verdict
    if entry.accumulation:
        by_stamps = steps_a_day - 1 if entry.stamps == "start" else 0
        is_seen = verdict.kind == "unsure" and verdict.resets != (0,)
        return Accumulation(
            "daily" if verdict.resets else "counter", verdict.resets if is_seen else (by_stamps,)
        )
    spacing = np.diff(first.axes.places.lat)
    is_fine = (
        first.axes.places.sites is None
        and spacing.size
        and np.allclose(spacing, _ERA5_LAND_DEGREES, atol=0.002)
    )
    if is_fine and _is_era5(first, clues):
        return Accumulation("daily")
    if verdict.kind == "unsure":
        raise InputError(
            f"{label} never falls during a day, but has too little rain to show whether it is a running "
            "total. Add 'accumulation: running' or 'accumulation: step' to that entry."
        )
    return verdict


def _is_era5(part: Part, clues: Clues) -> bool:
    """Return whether the variable comes from ERA5.

    A renamed variable still has its short name, or ECMWF's long name and units of metres.
    """
    names = {
        clues.name.lower(),
        *(str(clues.attributes.get(key)) for key in ("short_name", "GRIB_shortName")),
    }
    has_long_name = any(
        words_of(text) in _ERA5_WORDS for text in (clues.name, str(clues.attributes.get("long_name")))
    )
    is_in_metres = re.match(r"m\b", part.conversion.units) is not None
    is_named_era5 = has_long_name or "era5" in clues.file_name.lower()
    return (
        "GRIB_stepType" in clues.attributes
        or bool(names & set(_ERA5_NAMES))
        or (is_named_era5 and is_in_metres)
    )
