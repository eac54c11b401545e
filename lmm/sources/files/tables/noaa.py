"""What GSOD and GHCN-Daily leave unsaid: their units, their marks of a missing value, and their flags."""

import re
from dataclasses import replace

import numpy as np

from lmm.sources.files.tables.arrangements import Variable
from lmm.sources.files.tables.noaa_text import GHCN_ELEMENTS, GHCN_STATION
from lmm.sources.files.tables.sheet import Sheet

_GSOD_TEMPERATURES = ("TEMP", "MAX", "MIN", "DEWP")
_GSOD_STATION = r"[A\d]\d{9,10}"  # a spreadsheet drops a leading zero
_HOTTEST_FAHRENHEIT = 140
_WET_DAYS_THAT_CONVINCE = 5


def with_noaa_conventions(variable: Variable, sheet: Sheet) -> Variable:
    if variable.units or variable.sites is not None:
        return variable
    name, columns = variable.name.upper(), {name: at for at, name in enumerate(sheet.names)}
    station_column = columns.get("STATION", columns.get("ID"))
    station = "" if station_column is None else str(sheet.texts(station_column).iloc[0])
    if name in (*_GSOD_TEMPERATURES, "PRCP") and (
        re.fullmatch(_GSOD_STATION, station) or "FRSHTT" in columns
    ):
        return _of_gsod(variable, sheet, columns)
    if name in GHCN_ELEMENTS and re.fullmatch(GHCN_STATION, station) and re.search(r"\d{3}", station):
        return _of_ghcn(variable, sheet, columns)
    return variable


def _of_gsod(variable: Variable, sheet: Sheet, columns: dict[str, int]) -> Variable:
    if variable.name.upper() != "PRCP":
        return replace(variable, units="degF", product="GSOD", marks=(9999.9,))
    warnings = list(variable.warnings)
    if "PRCP_ATTRIBUTES" in columns:
        flags = sheet.texts(columns["PRCP_ATTRIBUTES"])
        if unreported := int(flags.isin(["H", "I"]).sum()):
            warnings.append(
                f"GSOD has no full report of rain for {unreported:,} of {len(flags):,} days (flags H and "
                "I). It gives them as dry, and so they were read; the yearly rain may be too low."
            )
    return replace(variable, units="in", product="GSOD", marks=(99.99,), warnings=warnings)


def _of_ghcn(variable: Variable, sheet: Sheet, columns: dict[str, int]) -> Variable:
    name, has_failed = variable.name.upper(), None
    if "Q_FLAG" in columns:
        has_failed = (sheet.texts(columns["Q_FLAG"]) != "").to_numpy()
    elif f"{name}_ATTRIBUTES" in columns:  # the flags of measurement, quality and source
        has_failed = sheet.texts(columns[f"{name}_ATTRIBUTES"]).str.match(r"[^,]*, ?[^, ]").to_numpy(bool)
    temperature, water = (
        ("0.1 degC", "0.1 mm") if "DATA_VALUE" in columns else _units_of_ghcn_csv(sheet, columns)
    )
    units = "%" if name == "RHAV" else water if name in ("PRCP", "EVAP") else temperature
    return replace(variable, units=units, product="GHCN-Daily", has_failed=has_failed)


def _units_of_ghcn_csv(sheet: Sheet, columns: dict[str, int]) -> tuple[str | None, str | None]:
    """The archive has whole tenths. Climate Data Online has °C and mm to a tenth, or whole °F and inches."""

    def values(*names: str) -> np.ndarray:
        found = np.concatenate(
            [np.zeros(0), *(sheet.numbers(columns[name], True) for name in names if name in columns)]
        )
        return found[np.abs(found) < 9999]

    def has_digits(numbers: np.ndarray, decimals: int) -> bool:
        return bool((np.abs(numbers - numbers.round(decimals)) > 1e-6).any())

    warmth, rain = values("TAVG", "TMAX", "TMIN"), values("PRCP")
    if has_digits(warmth, 0):
        return ("degC", "mm") if warmth.max() < 60 and not has_digits(rain, 1) else (None, None)
    if has_digits(rain, 1):
        return (
            ("degF", "in")
            if not has_digits(rain, 2) and warmth.max(initial=0) < _HOTTEST_FAHRENHEIT
            else (None, None)
        )
    if has_digits(rain, 0):
        return None, "mm" if not warmth.size and (rain > 0).sum() >= _WET_DAYS_THAT_CONVINCE else None
    if warmth.max(initial=0) > _HOTTEST_FAHRENHEIT or (
        not warmth.size and (rain > 0).sum() >= _WET_DAYS_THAT_CONVINCE
    ):
        return "0.1 degC", "0.1 mm"
    return ("0.1 degC", "0.1 mm") if rain.max(initial=0) > 50 else (None, None)
