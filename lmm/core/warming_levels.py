"""Global warming levels: when each climate model's global mean is a given amount above that of 1850-1900."""

from collections.abc import Sequence
from dataclasses import dataclass

from lmm.core.arguments import as_list
from lmm.core.errors import InputError
from lmm.core.periods import Period
from lmm.core.wording import listing

LEVELS = (1.5, 2.0, 3.0, 4.0)
LEVELS_IN_WORDS = listing(f"{degrees:g}" for degrees in LEVELS)
CREDIT = "Years of global warming levels: Hauser et al., cmip_warming_levels (CC BY-SA 4.0)."

# Their transient climate response is above 2.2 °C, the top of IPCC AR6's likely range (Schlund et al. 2020).
HOT_MODELS = ("CanESM5", "EC-Earth3", "EC-Earth3-Veg", "HadGEM3-GC31-LL", "NESM3", "UKESM1-0-LL")

_SCENARIOS = ("ssp126", "ssp245", "ssp370", "ssp585")

# For the run of each model that CIL downscaled, by scenario: the central years of the LEVELS that it reaches.
# fmt: off
_YEARS: dict[str, tuple[tuple[int, ...] | None, ...]] = {
    "ACCESS-CM2": (None, (2029,2041,2072), (2028,2040,2063,2083), None),
    "ACCESS-ESM1-5": ((2031,2074), (2030,2046), (2034,2049,2070), None),
    "BCC-CSM2-MR": ((2042,), (2036,2058), (2033,2047,2075), (2031,2044,2066)),
    "CanESM5": ((2014,2027), (2014,2025,2050,2084), (2014,2024,2044,2060), (2013,2023,2041,2055)),
    "CMCC-CM2-SR5": ((2024,2039), (2026,2039,2067), (2026,2040,2064,2088), (2022,2034,2053,2070)),
    "CMCC-ESM2": ((2032,2043), (2031,2041,2066), (2032,2042,2064,2088), (2030,2040,2056,2071)),
    "EC-Earth3": ((2023,2044), (2023,2045,2086), (2023,2039,2064,2085), (2025,2036,2058,2074)),
    "EC-Earth3-AerChem": (None, None, (2033,2048,2067,2084), None),
    "EC-Earth3-CC": (None, (2008,2036,2074), None, (2008,2037,2057,2072)),
    "EC-Earth3-Veg": ((2013,2030), (2011,2034,2068), (2012,2033,2058,2077), (2012,2028,2051,2068)),
    "EC-Earth3-Veg-LR": ((2031,), (2027,2050,2091), (2029,2046,2067,2088), (2029,2042,2062,2076)),
    "FGOALS-g3": (None, (2032,2066), (2028,2047,2085), (2030,2048,2075)),
    "GFDL-CM4": (None, (2032,2050), None, (2030,2042,2060,2080)),
    "GFDL-ESM4": ((), (2047,2074), (2042,2058,2084), (2040,2053,2076)),
    "HadGEM3-GC31-LL": ((2022,2038), (2020,2034,2062), None, (2021,2031,2048,2064)),
    "INM-CM4-8": ((2051,), (2036,2064), (2036,2053,2084), (2031,2047,2070)),
    "INM-CM5-0": ((2037,), (2038,2073), (2033,2051,2085), (2031,2047,2075)),
    "MIROC-ES2L": ((2042,), (2042,2064), (2040,2056,2085), (2035,2048,2071)),
    "MIROC6": ((2064,), (2047,2074), (2044,2060), (2041,2054,2077)),
    "MPI-ESM1-2-HR": ((2042,), None, None, (2034,2050,2074)),
    "MPI-ESM1-2-LR": ((2043,), (2037,2058), (2036,2053,2079), (2035,2049,2072)),
    "NESM3": ((2022,2050), (2025,2043), None, (2021,2034,2055,2073)),
    "NorESM2-LM": ((), (2056,2086), (2052,2070), (2043,2057,2078)),
    "NorESM2-MM": ((), (2047,2079), (2047,2063,2091), (2040,2055,2077)),
    "UKESM1-0-LL": ((2024,2037), (2024,2035,2060,2091), (2023,2032,2051,2070), (2024,2032,2047,2061)),
}
# fmt: on
_BY_LOWER_CASE = {name.lower(): years for name, years in _YEARS.items()}


@dataclass(frozen=True, order=True)
class Level:
    degrees: float

    @property
    def label(self) -> str:
        return f"GWL{self.degrees:g}"

    def period_of(self, model: str, scenario: str) -> Period | None:
        """Return the 20 years at this level, or None if the model is unknown or does not reach it."""
        years, at = central_years(model, scenario) or (), LEVELS.index(self.degrees)
        return Period(years[at] - 10, years[at] + 9) if at < len(years) else None


def is_climate_model(name: str) -> bool:
    return name.lower() in _BY_LOWER_CASE


def central_years(model: str, scenario: str) -> tuple[int, ...] | None:
    by_scenario = _BY_LOWER_CASE.get(model.lower())
    return by_scenario[_SCENARIOS.index(scenario)] if by_scenario and scenario in _SCENARIOS else None


def parse_levels(given: float | str | Sequence[float]) -> list[Level]:
    parts = given.replace("°C", "").replace(",", " ").split() if isinstance(given, str) else as_list(given)
    levels = set()
    for part in parts:
        try:
            levels.add(Level(LEVELS[LEVELS.index(float(part))]))
        except (ValueError, TypeError):
            raise InputError(
                f"There is no warming level '{part}'. Choose from {LEVELS_IN_WORDS}, as in --levels 1.5,2,3."
            ) from None
    return sorted(levels)


def require_known(models: Sequence[str], scenarios: Sequence[str]) -> None:
    if all(central_years(model, scenario) is None for model in models for scenario in scenarios):
        raise InputError(
            f"--levels needs a CMIP6 model under an SSP, and this run has {', '.join(models[:5])} under "
            f"{', '.join(scenarios[:5])}. Leave it out, or give each dataset its model's name. The years are "
            f"known for {', '.join(_YEARS)}."
        )
