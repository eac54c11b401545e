"""Read the kind of a column and its units from its heading."""

import re
from functools import lru_cache

from lmm.core.place_names import words_of
from lmm.sources.files.ensembles import label_kind
from lmm.sources.files.names import moisture_role, role_by_name, roles_mentioned

_KINDS = {
    "date": (
        "date dates datetime timestamp validtime data fecha datum yyyymmdd obsdate observationdate timeperiod"
    ),
    "time": "time heure hora",
    "year": "year yr yyyy annee an ano jahr",
    "month": "month mo mon mm mois mes monat",
    "day": "day dy dd jour dia tag",
    "day_of_year": "doy dayofyear yday jday julianday",
    "hour": "hour hr hh",
    "lat": "lat latitude latitud",
    "lon": "lon long lng longitude longitud",
    # In order of preference.
    "site": "site siteid sitename station stationid stationname stationcode stn gridid location "
    "locationid point orgunit district town city village place estacao estacion id name",
    "element": "variable element parameter var elem",
    "value": "value val datavalue",
    "units": "unit units",
    "other": (
        "elev elevation altitude alt wind windspeed ws2m ws10m uz rh rh2m humidity relativehumidity hurs "
        "tdew dewpoint rs srad radiation sunshine ps pressure evap evaporation pet cases population"
    ),
}
_KIND_OF = {name: kind for kind, names in _KINDS.items() for name in names.split()}
DATE_KINDS = ("date", "time", "year", "month", "day", "day_of_year", "hour")
SITE_NAMES = _KINDS["site"].split()

# Unlike SITE_NAMES, these may be coarser than the sites, or mean something else.
_PLACES = (
    "county subcounty woreda kebele zone region subregion province state ward parish sector commune "
    "municipality department prefecture chiefdom lga constituency division township upazila tehsil country "
    "locality community facility healthfacility healthzone healthdistrict hospital clinic gauge raingauge "
    "organisationunit organizationunit wmo shape departement localite ville lieu poste zonedesante "
    "districtsanitaire wilaya distrito provincia municipio localidade localidad cidade ciudad posto"
)
_PLACE_HEADING = re.compile(
    r"((name|nom|nome|nombre|code|id)(of|de|du|da|do|dela)?)?"
    rf"({'|'.join([*SITE_NAMES, *_PLACES.split()])}|adm(in)?\d)(names?|u?id|p?code|no|number|en|fr|pt|es)?"
    r"|nom|nome|nombre|(name|gid)\d|pcode|dhis2id"
)
_CMIP_METADATA = re.compile(
    r"(table|activity|institution|institute|variable|subexperiment|project|driving\w+)(id)?|gridlabel|mipera"
    r"|frequency|realm|nominalresolution"
)
_REVISION_WORDS = {"version", "revision", "status", "expver", "updated", "modified", "entered"}
_REMARK_WORDS = {
    *("flag", "flags", "qc", "quality", "attributes", "source", "method", "observer"),
    *("comment", "comments", "note", "notes", "remark", "remarks"),
}

_BRACKETED = re.compile(r"(.*?)\s*[\[(]([^\[\]()]*)[\])]\s*")
_SUFFIXED = re.compile(
    r"(.+?)[ _,.]+(?:in )?((?:°|º|deg(?:rees?)?[ _]?)?(?:[ckf]|celsius|kelvin|fahrenheit)"
    r"|pct|percent|%|mm(?:[ _/]+(?:per[ _])?(?:day|d|h|hr)(?:-1)?)?|in|inch(?:es)?)",
    re.IGNORECASE,
)


def name_and_units(heading: str) -> tuple[str, str | None]:
    """Split a heading into its name and its units. They may be given twice, as in "rain_mm (mm)"."""
    if not (match := _BRACKETED.fullmatch(heading)):
        return _without_suffix(heading)
    name = _without_suffix(match[1])[0]
    # The "C" of a site called "Zone C" is not a unit.
    is_weather = roles_mentioned(name) or moisture_role(name) or key_of(name) in ("max", "min", "mean", "avg")
    return name if is_weather else match[1], match[2].strip()


def _without_suffix(heading: str) -> tuple[str, str | None]:
    if (match := _SUFFIXED.fullmatch(heading)) and not role_by_name(heading):
        return match[1], re.sub(r"(?<=mm)[ _/]+(per[ _])?(?=[a-z]+$)", "/", match[2])
    return heading, None


def without_brackets(heading: str) -> str:
    match = _BRACKETED.fullmatch(heading)
    return match[1] if match else heading


def units_in_suffix(heading: str) -> str | None:
    """Return the units at the end of a variable's name, such as the "mm" of "rain_mm (in)"."""
    name, units = _without_suffix(without_brackets(heading))
    return units if name == name_and_units(heading)[0] else None


def key_of(heading: str) -> str:
    return "".join(words_of(without_brackets(heading)))


@lru_cache(maxsize=1000)
def kind_of(heading: str) -> str | None:
    """Return a key of `_KINDS`, a weather variable's role, "index" or None."""
    key = key_of(heading)
    is_index = heading == "" or key.startswith("unnamed") or key == "index"
    return _KIND_OF.get(key) or role_by_name(name_and_units(heading)[0]) or ("index" if is_index else None)


def is_place_heading(heading: str) -> bool:
    """Return whether a heading suggests names or ids of places, as "county" and "ADM2_NAME" do."""
    return _PLACE_HEADING.fullmatch(key_of(heading)) is not None


def is_about_models(heading: str) -> bool:
    """Return whether a column holds models, members, scenarios or other metadata of a climate model."""
    return bool(label_kind(heading) or _CMIP_METADATA.fullmatch(key_of(heading)))


def is_about_revisions(heading: str) -> bool:
    """Return whether a column tells a value from its later correction."""
    return not _REVISION_WORDS.isdisjoint(words_of(heading))


def is_about_values(heading: str) -> bool:
    """Return whether a column holds flags or remarks about the values."""
    return is_about_revisions(heading) or not _REMARK_WORDS.isdisjoint(words_of(heading))
