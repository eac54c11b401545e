"""Which of a file's variables an entry means, and whether a temperature is the day's mean or an extreme."""

import re
from typing import NamedTuple

import xarray as xr

from lmm.config.source_settings import FileEntry
from lmm.core.errors import InputError, suggest
from lmm.sources.files.names import named_role, role_by_methods, role_by_name, roles_mentioned, words_of
from lmm.weather.units import VARIABLES, Quantity, is_units_of

TAKEN_AS_MEAN = "its values were taken as the daily mean. Add 'role: tas', 'role: tasmax' or 'role: tasmin'."

_STATISTICS = {"tas": "mean", "tasmax": "maximum", "tasmin": "minimum"}
_EXTREMES = ("tasmax", "tasmin")
_NAMES_OF_THE_MEAN = {"tmean", "tavg", "tave", "tg", "tmoy", "tmed"}
_WORDS_FOR_MEAN = {"tas", "mean", "avg", "average", "daymean", *_NAMES_OF_THE_MEAN}
_DAILY_EXTREME = re.compile(r"(?i)(?<![a-z])(?:d|day[ _-]?|daily[ _-]?)(max|min)(?:imum)?(?![a-z])")
_MINUTES = re.compile(r"(?i)(?<![a-z\d])(1|2|2\.5|5|10|15|20|30|60)[ _-]?min(?![a-z])")


class LacksQuantityError(InputError):
    """Among several files, one that holds only something else is passed over."""


class Choice(NamedTuple):
    name: str  # in the file
    role: str
    conversions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def chosen_variables(
    dataset: xr.Dataset, quantity: Quantity, entry: FileEntry, file_name: str, label: str
) -> list[Choice]:
    roles = VARIABLES[quantity]
    named = {str(name): named_role(array, quantity) for name, array in dataset.data_vars.items()}
    candidates = [name for name, role in named.items() if role in roles]
    # A file's name tells of a variable only if it has no other that the name could be about.
    hint = file_name if len(candidates) <= 1 else ""
    mend = f"Name one with {quantity}: {{path: ..., variable: ...}}"
    if entry.variable:
        candidates = [_asked(entry.variable, named, quantity, label)]
    elif not candidates:
        others = ", ".join([*named, *dataset.attrs.get("lmm_others", ())][:30])
        raise LacksQuantityError(f"{label} has no variable known to be {quantity}, only {others}. {mend}.")
    elif entry.role:
        candidates = [name for name in candidates if named[name] == entry.role] or candidates

    choices = []
    for name in candidates:
        if entry.role:
            choices.append(Choice(name, entry.role, (f"'{name}' is {entry.role}, by the configuration.",)))
        elif quantity == "temperature":
            # Outside NetCDF, `variable: tas` may itself say what unnamed values are.
            is_told = (
                "lmm_role" in dataset[name].attrs and (entry.variable or name == "tas") and _says_mean(name)
            )
            choices.append(_weighed(dataset, name, named[name], "" if is_told else hint, label))
        elif quantity == "humidity":
            choices.append(Choice(name, _kind_of_humidity(dataset[name], named[name], entry, label)))
        else:
            choices.append(Choice(name, roles[0]))
    for role in roles:
        if len(several := [each.name for each in choices if each.role == role]) > 1:
            raise InputError(f"{label} has several such variables: {', '.join(several)}. {mend}.")
    return choices


def _asked(asked: str, named: dict[str, str | None], quantity: Quantity, label: str) -> str:
    matches = [asked] if asked in named else [name for name in named if name.lower() == asked.lower()]
    if not matches:
        raise LacksQuantityError(f"{label} has no variable '{asked}'. {suggest(asked, named)}")
    if named[matches[0]] not in (None, *VARIABLES[quantity]):
        raise InputError(f"{label}: '{matches[0]}' is not {quantity}. Name another variable.")
    return matches[0]


def _weighed(dataset: xr.Dataset, name: str, named: str | None, file_name: str, label: str) -> Choice:
    """By three witnesses. A name such as "t2m" says nothing, and "tas" or "tavg" says the mean."""
    array = dataset[name]
    by_name = named if named != "tas" or _says_mean(name) else None
    by_attributes, by_file = _by_attributes(array), _by_file_name(file_name)
    if named is None:
        by_name = _extreme_in(name)
    if by_name in _EXTREMES and role_by_methods(array) in (None, by_name):
        return Choice(name, by_name)
    witnesses = {"its name": by_name, "its attributes": by_attributes, "the file's name": by_file}
    if by_name is None and by_file == "tas" and not _says_mean(file_name, strictly=True):
        del witnesses["the file's name"]  # "tas" in it may mean any temperature
    if dataset.attrs.get("activity") == "NEX-GDDP-CMIP6" and name == "tas" and not by_file:
        witnesses["its being NEX-GDDP"] = "tas"
    said = {witness: role for witness, role in witnesses.items() if role}
    votes = list(said.values())
    account = ", but ".join(
        f"the daily {_STATISTICS[role]} by {' and '.join(each for each in said if said[each] == role)}"
        for role in dict.fromkeys(votes)
    )
    if len(set(votes)) <= 1:
        role = votes[0] if votes else "tas"
        if list(said) != ["the file's name"] or role == "tas":
            return Choice(name, role)
        return Choice(
            name, role, (), (f"'{name}' was taken as {account}. Add 'role: {role}' to confirm that.",)
        )
    role = max(votes, key=votes.count)
    keys = " or ".join(f"'role: {each}'" for each in dict.fromkeys(votes))
    if votes.count(role) < 2:
        raise InputError(f"{label}: '{name}' is {account}. Add {keys} to that entry.")
    return Choice(
        name, role, (), (f"'{name}' is {account}. It was taken as the {_STATISTICS[role]}. Add {keys}.",)
    )


def _says_mean(text: str, strictly: bool = False) -> bool:
    return bool(set(words_of(text)) & (_WORDS_FOR_MEAN - ({"tas"} if strictly else set())))


def _extreme_in(text: str) -> str | None:
    found = {
        f"tas{word[:3]}"
        for word in words_of(_MINUTES.sub(" ", text))
        if word in ("max", "maximum", "min", "minimum")
    }
    return found.pop() if len(found) == 1 else None


def _by_attributes(array: xr.DataArray) -> str | None:
    """Only an extreme counts, since files keep "time: mean" from the steps that it was taken of."""
    described = " ".join(
        str(array.attrs.get(key, "")) for key in ("long_name", "GRIB_stepType", "temporal_aggregation")
    )
    by_long_name = role_by_name(str(array.attrs.get("long_name")))
    return (
        role_by_methods(array)
        or _extreme_in(described)
        or (by_long_name if by_long_name in _EXTREMES else None)
    )


def _by_file_name(file_name: str) -> str | None:
    # Unless they lead, as in E-OBS, "TX" and "TN" are as likely a state's letters.
    file_name = re.sub(r"(?i)[\W_]t[xn](?![a-z])", " ", _MINUTES.sub(" ", file_name))
    if daily := {f"tas{word.lower()}" for word in _DAILY_EXTREME.findall(file_name)}:
        return daily.pop() if len(daily) == 1 else None
    mentioned = roles_mentioned(file_name) - {"pr"}
    if mentioned <= {"tas"}:
        return "tas" if _says_mean(file_name) else None
    return (
        mentioned.pop() if len(mentioned) == 1 and not set(words_of(file_name)) & _NAMES_OF_THE_MEAN else None
    )


def _kind_of_humidity(array: xr.DataArray, named: str | None, entry: FileEntry, label: str) -> str:
    units = str(entry.units or array.attrs.get("units"))
    described = f"{array.name} {array.attrs.get('standard_name')} {array.attrs.get('long_name')}".lower()
    if "specific" in described or str(array.name).lower() in ("huss", "q", "qv2m"):
        raise InputError(
            f"{label}: '{array.name}' is specific humidity. Give the dew point or relative humidity."
        )
    return named or ("tdps" if is_units_of("temperature", units) else "hurs")
