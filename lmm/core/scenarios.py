"""The experiments of CMIP5, CMIP6 and CMIP7: their names, labels, years, parents and order."""

import re
from typing import NamedTuple

HISTORICAL = "historical"
ESM_HISTORICAL = "esm-hist"  # driven by emissions, where `historical` is driven by concentrations

_LAST_HISTORICAL_YEAR = {"CMIP5": 2005, "CMIP6": 2014, "CMIP7": 2021}
_SSP_EMISSIONS = {19: "very low", 26: "low", 45: "intermediate", 70: "high", 85: "very high"}  # by forcing
# CMIP7 names no forcing. These ranks keep the order of ScenarioMIP, near the SSPs that they resemble.
_CMIP7 = {
    "vl": (19, "very low"),
    "ln": (22, "low to negative"),
    "l": (26, "low"),
    "ml": (40, "medium to low"),
    "m": (50, "medium"),
    "hl": (55, "high to low"),
    "h": (70, "high"),
}
_CMIP7_NAME = re.compile(rf"(esm-)?scen7-({'|'.join(_CMIP7)})(-ext)?")
_SSP_NAME = re.compile(r"(esm-)?ssp(\d)(\d)(\d)(-[a-z][\w-]*)?")
_RCP_NAME = re.compile(r"rcp[-_ ]?(\d)[._]?(\d)")
_OVERSHOOT, _OVERSHOOT_START, _EXTENSION_START = "-over", 2040, 2101


class Projection(NamedTuple):
    """A standard scenario of future climate."""

    era: str  # such as "CMIP6"
    label: str
    short_label: str  # for a figure
    rank: int  # its radiative forcing in 2100, in tenths of a watt per m², or its place among those
    emissions: str  # such as "very high"; empty if there is no usual term
    history: str = HISTORICAL  # the historical experiment that it descends from
    parent: str | None = None  # the scenario that it branches from, if it does not start from its history
    branch_year: int | None = None  # its first year after that parent


def scenario_name(name: str) -> str:
    """Return the standard name of a scenario, such as ssp585 for "SSP5-8.5". Other names are unchanged."""
    plain = re.sub(r"[-._ ]", "", name.lower())
    if re.fullmatch(r"ssp\d{3}|historical", plain):
        return plain
    return name.lower() if _CMIP7_NAME.fullmatch(name.lower()) or name.lower() == ESM_HISTORICAL else name


def projection_of(scenario: str) -> Projection | None:
    """Return the facts about a standard scenario, or None for any other name."""
    name = scenario_name(scenario).lower()
    history = ESM_HISTORICAL if name.startswith("esm-") else HISTORICAL
    driven, esm = (" (emission-driven)", " esm") if history == ESM_HISTORICAL else ("", "")
    if match := _CMIP7_NAME.fullmatch(name):
        rank, emissions = _CMIP7[match[2]]
        label = f"CMIP7 {emissions.capitalize()}{', extended' if match[3] else ''}{driven}"
        branch = (name.removesuffix("-ext"), _EXTENSION_START) if match[3] else (None, None)
        short_label = f"CMIP7 {match[2].upper()}{match[3] or ''}{esm}"
        return Projection("CMIP7", label, short_label, rank, emissions, history, *branch)
    if match := _SSP_NAME.fullmatch(name):
        rank, label = int(match[3] + match[4]), f"SSP{match[2]}-{match[3]}.{match[4]}"
        if match[5] == _OVERSHOOT:
            parent = f"{match[1] or ''}ssp585"
            labels = f"{label} overshoot{driven}", f"{label}-OS{esm}"
            return Projection("CMIP6", *labels, rank, "", history, parent, _OVERSHOOT_START)
        emissions = "" if match[5] else _SSP_EMISSIONS.get(rank, "")
        label += match[5] or ""
        return Projection("CMIP6", label + driven, label + esm, rank, emissions, history)
    if match := _RCP_NAME.fullmatch(name):
        return Projection("CMIP5", scenario, scenario, int(match[1] + match[2]), "")
    return None


def is_history(name: str) -> bool:
    return scenario_name(name) in (HISTORICAL, ESM_HISTORICAL)


def is_experiment(name: str) -> bool:
    return is_history(name) or projection_of(name) is not None


def last_historical_year(scenario: str) -> int | None:
    """Return the year before a projection starts, by its era's convention, or None if it is no projection."""
    if projection := projection_of(scenario):
        return _LAST_HISTORICAL_YEAR[projection.era]
    era = {"rcp": "CMIP5", "ssp": "CMIP6"}.get(scenario[:3].lower())  # users add to the standard names
    return _LAST_HISTORICAL_YEAR[era] if era else None


def in_order(scenarios: list[str]) -> list[str]:
    """Sort scenarios from low to high if any is of CMIP7, whose names do not sort as the others' do."""
    has_cmip7 = any(map(_CMIP7_NAME.fullmatch, scenarios))
    return sorted(scenarios, key=forcing_rank) if has_cmip7 else scenarios


def forcing_rank(scenario: str) -> int:
    """Return a number that sorts scenarios from low to high forcing, or 0 if it is no standard scenario."""
    projection = projection_of(scenario)
    return projection.rank if projection else 0


def emissions(scenario: str) -> str:
    """Return a scenario's emissions in words, or "" if they are not known."""
    projection = projection_of(scenario)
    return f"{projection.emissions} emissions" if projection and projection.emissions else ""


def scenario_label(name: str) -> str:
    projection = projection_of(name)
    return projection.label if projection else "Historical" if name == HISTORICAL else name


def short_scenario_label(name: str) -> str:
    projection = projection_of(name)
    return projection.short_label if projection else scenario_label(name)
