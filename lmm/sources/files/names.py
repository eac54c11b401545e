"""Identify the quantity in a variable or column from its CF attributes or its usual names."""

import xarray as xr

from lmm.core.place_names import words_of
from lmm.weather.units import MAIN_QUANTITIES, VARIABLES, Quantity

_NAMES = {
    "tasmax": "tasmax tmax tx mx2t t2mmax maxt maxtemp tempmax tmpmax",
    "tasmin": "tasmin tmin tn mn2t t2mmin mint mintemp tempmin tmpmin",
    "tas": "tas t2m 2t tmean tavg tave tg tmoy tmed temp temperature temperatura",
    "pr": "pr tp precip prec prcp rain rainfall precipitation precipitations precipitacion precipitacao "
    "prectot prectotcorr rr ppt pcp rfe pluie chuva lluvia mtpr avgtprate",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_QUALIFIERS = {"max": "tasmax", "maximum": "tasmax", "min": "tasmin", "minimum": "tasmin"}
# These are kept separate, because a wide table may have a site named "E" or "Pet".
_MOISTURE_NAMES = {
    "tdps": "tdps d2m 2d td tdew t2mdew dewp dewpoint dewpointtemperature adpt",
    "hurs": "hurs rh rh2m r2 rhum rhav relativehumidity humidity",
    "evaporation": "evaporation evspsbl evspsblpot evap e evaow pev pet et0 eto potentialevaporation "
    "panevaporation evapotranspiration potentialevapotranspiration referenceevapotranspiration",
}
_MOISTURE_ROLES = {name: role for role, names in _MOISTURE_NAMES.items() for name in names.split()}
_FILLERS = {
    *("daily", "hourly", "monthly", "timeseries", "24h"),
    *("total", "air", "mean", "avg", "average", "sum", "amount", "flux", "2m"),
}
_STANDARD_NAMES = {
    "tas": "air_temperature",
    "pr": "precipitation_flux precipitation_amount lwe_precipitation_rate "
    "lwe_thickness_of_precipitation_amount",
    "tdps": "dew_point_temperature",
    "hurs": "relative_humidity",
    "evaporation": "water_evaporation_flux water_evapotranspiration_flux water_potential_evaporation_flux",
}
_STANDARD_ROLES = {name: role for role, names in _STANDARD_NAMES.items() for name in names.split()}


def moisture_role(name: str) -> str | None:
    return _MOISTURE_ROLES.get("".join(word for word in words_of(name) if word not in _FILLERS))


def role_by_name(name: str, quantity: Quantity = "temperature") -> str | None:
    """Return the role of a name that contains nothing else, such as "T2M_MAX".

    Names of humidity and evaporation are recognised only if `quantity` is one of those.
    """
    if quantity not in MAIN_QUANTITIES and (role := moisture_role(name)):
        return role
    words = words_of(name)
    if role := _ROLES.get("".join(words)):
        return role
    qualifiers = [_QUALIFIERS[word] for word in words if word in _QUALIFIERS]
    rest = [word for word in words if word not in _FILLERS and word not in _QUALIFIERS]
    role = _ROLES.get(rest[0]) if len(rest) == 1 else None
    if qualifiers:
        return qualifiers[0] if role == "tas" and len(qualifiers) == 1 else None
    return role


def roles_mentioned(text: str, quantity: Quantity = "temperature") -> set[str]:
    """Return the roles that a file name or table title mentions."""
    words = words_of(text)
    if quantity not in MAIN_QUANTITIES and (
        moisture_roles := {_MOISTURE_ROLES.get(word) for word in words if len(word) > 1} - {None}
    ):
        return set(map(str, moisture_roles))
    roles = {_ROLES[word] for word in words if word in _ROLES}
    extremes = {_QUALIFIERS[word] for word in words if word in _QUALIFIERS} if "tas" in roles else set()
    roles |= extremes
    return roles - {"tas"} if roles & {"tasmax", "tasmin"} else roles


def is_weather_word(word: str) -> bool:
    return any(word in words for words in (_ROLES, _QUALIFIERS, _FILLERS, _MOISTURE_ROLES)) and len(word) > 1


def named_role(array: xr.DataArray, quantity: Quantity = "temperature") -> str | None:
    """Return a variable's role from its name or standard name, ignoring its cell methods."""
    role = array.attrs.get("lmm_role") or role_by_name(str(array.name), quantity)
    by_standard = _STANDARD_ROLES.get(str(array.attrs.get("standard_name")))
    return role or (by_standard if by_standard in ("tas", "pr", *VARIABLES[quantity]) else None)


def role_by_methods(array: xr.DataArray) -> str | None:
    methods = str(array.attrs.get("cell_methods", ""))
    return "tasmax" if "time: max" in methods else "tasmin" if "time: min" in methods else None


def role_of(array: xr.DataArray) -> str | None:
    role = named_role(array)
    return role_by_methods(array) or role if role == "tas" else role
