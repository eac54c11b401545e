"""Files of one station each, or of different sites, as one series of all the sites."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lmm.config.source_settings import FileEntry
from lmm.core.days import DAY_SECONDS, step_numbers, steps_in_a_day
from lmm.core.errors import InputError, first_few
from lmm.core.places import SAME_SITE_DEGREES, Places, name_key
from lmm.sources.cf.opening import File
from lmm.sources.cf.parts import Part
from lmm.sources.cf.stored import MAX_VALUES, InMemory
from lmm.sources.files.names import is_weather_word
from lmm.sources.series import digest
from lmm.weather.screening import Declared
from lmm.weather.units import Conversion

_APART_DEGREES = 0.05
_WHEN = re.compile(r"(?<!\d)(?:19|20)\d\d(?:[-.]?[01]\d(?:[-.]?[0-3]\d)?)?(?!\d)")
_OF_A_VERSION = re.compile(
    r"(?i)v?\d{0,3}|.|(part|chunk|file|data|weather|station|export|download|copy|rev|revised|update[d]?|final|prelim|"
    r"old|new|early|late|earlier|later|first|second|third|last|recent|archive|current|past|one|two|to|q|h)\d*|"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|tember|ober|ember)?"
)


class Found(NamedTuple):
    """A part, with where it came from."""

    part: Part
    file: File
    entry: FileEntry


def with_site_names(found: list[Found], label: str) -> list[Found]:
    """Files that name no site are one site's, unless their entries, coordinates or values show otherwise."""
    for each in found:
        if each.entry.site and each.part.axes.places.size > 1:
            raise InputError(
                f"{label}: {each.file} has several places, so 'site' cannot name it. Remove that key."
            )
    found = [_named(each, each.entry.site) if each.entry.site else each for each in found]
    nameless = [each for each in found if _is_nameless(each)]
    if (
        nameless
        and len(nameless) < len(found)
        and not all(each.part.axes.places.is_unnamed or _is_nameless(each) for each in found)
    ):
        raise InputError(
            f"{label}: {nameless[0].file} names no site, though others do. Give its entry a 'site'."
        )
    if len(nameless) < max(len(found), 2):
        return found
    names = _names_from([each.file for each in found])
    distinct = first_few(list(dict.fromkeys(names)), 5)
    if len(set(map(name_key, names))) == 1:
        return found
    are_apart = _are_apart(found)
    clashes = [] if are_apart is not None else _clashes(found, names, label)
    words = {tuple(word for word in name.split() if not _OF_A_VERSION.fullmatch(word)) for name in names}
    # With `duplicates`, versions of one file, or separate entries, are meant to be merged.
    if are_apart or any(
        not other.entry.duplicates or (one.entry is other.entry and len(words) > 1) for one, other in clashes
    ):
        named = [_named(each, name) for each, name in zip(found, names, strict=True)]
        return (
            named if are_apart else _warned(named, f"each file was taken as a site, by its name: {distinct}")
        )
    if are_apart is None and len(words) > 1:
        return _warned(
            found, f"its files were joined as one site, but by their names may be several: {distinct}"
        )
    return found


def _is_nameless(found: Found) -> bool:
    places = found.part.axes.places
    return places.size == 1 and (places.sites is None or places.is_unnamed) and not found.entry.site


def _named(found: Found, name: str) -> Found:
    axes = found.part.axes
    axes = replace(axes, places=replace(axes.places, sites=np.array([name])))
    return found._replace(part=replace(found.part, axes=axes))


def _warned(found: list[Found], guess: str) -> list[Found]:
    warning = f"{guess}. To settle that, list each file as an entry with its 'site'."
    return [each._replace(part=replace(each.part, warnings=(*each.part.warnings, warning))) for each in found]


def _names_from(files: list[File]) -> list[str]:
    """Less their years and variables, so that "Gulu_rain_2019.csv" and "Gulu_tmax.csv" are of one site."""

    def site_in(text: str) -> str:
        words = (word.strip("-.") for word in re.split(r"[\s_]+", _WHEN.sub(" ", text)))
        return " ".join(word for word in words if word and not is_weather_word(word.lower()))

    by_file = [site_in(re.sub(r"(?i)\.\w{2,6}(\.gz)?$", "", file.name)) for file in files]
    by_folder = [site_in(file.folder) for file in files]
    return [name or "site" for name in (by_folder if len(set(by_file)) == 1 else by_file)]


def _are_apart(found: list[Found]) -> bool | None:
    """None without coordinates."""
    points = np.array([np.concatenate(each.part.axes.places.centres) for each in found])
    return None if np.isnan(points).any() else bool(np.ptp(points, axis=0).max() > _APART_DEGREES)


def _clashes(found: list[Found], names: list[str], label: str) -> list[tuple[Found, Found]]:
    """Files of other names that mostly cover the same days, and mostly disagree. A revision would not."""
    in_order = sorted(zip(found, names, strict=True), key=lambda pair: pair[0].part.axes.stamps[0])
    clashes, (longest, its_name) = [], in_order[0]
    for each, name in in_order[1:]:
        if name_key(name) != name_key(its_name) and _disagree(longest.part, each.part, label):
            clashes.append((longest, each))
        if each.part.axes.stamps[-1] > longest.part.axes.stamps[-1]:
            longest, its_name = each, name
    return clashes


def _disagree(one: Part, other: Part, label: str) -> bool:
    steps = [_steps(part, label) for part in (one, other)]
    shared, *positions = np.intersect1d(steps[0], steps[1], return_indices=True)
    if len(shared) < min(map(len, steps)) / 2:
        return False
    ours, theirs = (
        part.conversion.unchecked(_loaded(part, label)[at, 0])
        for part, at in zip((one, other), positions, strict=True)
    )
    counts = np.isfinite(ours + theirs) & ((ours != 0) | (theirs != 0))
    return bool((np.abs(ours - theirs)[counts] > 1e-3).sum() > counts.sum() / 2)


def _steps(part: Part, label: str) -> np.ndarray:
    return step_numbers(part.axes.stamps, steps_in_a_day(part.axes.stamps, label), part.reading.is_period_end)


def _loaded(part: Part, label: str) -> np.ndarray:
    """(step, site), in the order of its axes."""
    return part.stored.read(part.axes.orders, label)[0][..., 0]


def at_all_sites(parts: list[Part], label: str) -> list[Part]:
    """Parts that overlap stay apart, so that their repeated dates are dealt with as any are."""
    first, everywhere = parts[0], [part.axes.places for part in parts]
    has_names = all(each.sites is not None and not (each.is_unnamed and each.size > 1) for each in everywhere)
    if not has_names or all(each.is_same_as(everywhere[0]) for each in everywhere):
        return parts
    steps_a_day = steps_in_a_day(first.axes.stamps, label)
    for part in parts:
        facts = [(each.axes.calendar, each.reading) for each in (part, first)]
        if facts[0] != facts[1] or steps_in_a_day(part.axes.stamps, label) != steps_a_day:
            raise InputError(
                f"{label}: {part.name} has another calendar, time step or settings than {first.name}. Give "
                "each its own dataset."
            )
    places, rows = _all_sites(parts, label)
    layers: dict[tuple[int, Conversion, Declared], list[_Placed]] = defaultdict(list)
    spans: dict[int, list[tuple[int, int, int]]] = defaultdict(list)  # by site: first step, last step, depth
    for part, own in zip(parts, rows, strict=True):
        steps = _steps(part, label)
        below = [
            depth
            for row in own.tolist()
            for start, end, depth in spans[row]
            if start <= steps[-1] and steps[0] <= end
        ]
        depth = max(below, default=-1) + 1
        for row in own.tolist():
            spans[row].append((steps[0], steps[-1], depth))
        layers[depth, part.conversion, part.declared].append(_Placed(part, steps, own))
    return [
        _as_one(layer, places, steps_a_day, label)
        for _, layer in sorted(layers.items(), key=lambda pair: pair[0][0])
    ]


@dataclass(frozen=True, eq=False)
class _Placed:
    part: Part
    steps: np.ndarray
    rows: np.ndarray  # of its sites, among all


def _all_sites(parts: list[Part], label: str) -> tuple[Places, list[np.ndarray]]:
    names: list[str] = []
    points: list[np.ndarray] = []
    row_of: dict[str, int] = {}
    rows = []
    for part in parts:
        places, own = part.axes.places, []
        sites = [str(site) for site in np.asarray(places.sites)]
        # One file that tells "A" from "a" means them as two.
        keys = [name_key(site) for site in sites]
        for site, key, point in zip(
            sites,
            keys if len(set(keys)) == len(keys) else sites,
            np.column_stack(places.centres),
            strict=True,
        ):
            row = row_of.setdefault(key, len(names))
            if row == len(names):
                names.append(site)
                points.append(point)
            if np.abs(points[row] - point).max() > SAME_SITE_DEGREES:
                raise InputError(
                    f"{label}: {part.name} puts the site '{site}' at another place than other files do. "
                    "Give its entry a 'site'."
                )
            points[row] = np.where(np.isnan(points[row]), point, points[row])
            own.append(row)
        rows.append(np.array(own))
    lat, lon = np.transpose(points)
    return Places(lat, lon, np.array(names)), rows


def _as_one(layer: list[_Placed], places: Places, steps_a_day: int, label: str) -> Part:
    parts, steps = [each.part for each in layer], np.unique(np.concatenate([each.steps for each in layer]))
    if len(steps) * places.size > MAX_VALUES:
        raise InputError(
            f"{label} has {len(steps):,} dates at {places.size:,} sites, over {MAX_VALUES:,} values. List "
            "fewer files."
        )
    values = np.full((len(steps), places.size), np.nan, np.float32)
    for each in layer:
        if (np.diff(each.steps) == 0).any():
            raise InputError(f"{label}: {each.part.name} has a date twice. Remove one.")
        values[np.ix_(steps.searchsorted(each.steps), each.rows)] = _loaded(each.part, label)
    stamps = (steps + parts[0].reading.is_period_end) * (DAY_SECONDS // steps_a_day)
    orders = (np.arange(len(steps)), np.arange(places.size), np.arange(1))
    return replace(
        parts[0],
        name=first_few([part.name for part in parts], 20),
        axes=replace(parts[0].axes, stamps=stamps, places=places, orders=orders),
        stored=InMemory(values),
        chunks=(1, 1, 1),
        version=digest([(each.part.version, each.rows.tolist()) for each in layer]),
        is_synthetic=any(part.is_synthetic for part in parts),
        conversions=tuple(dict.fromkeys(line for part in parts for line in part.conversions)),
        warnings=tuple(dict.fromkeys(line for part in parts for line in part.warnings)),
    )
