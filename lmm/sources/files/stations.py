"""Combine files that hold different stations or sites into one series of all the sites."""

import itertools
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lmm.config.source_settings import FileEntry
from lmm.core.days import DAY_SECONDS, step_numbers, steps_in_a_day
from lmm.core.errors import InputError, first_few
from lmm.core.places import SAME_SITE_DEGREES, Places, name_key, without_leading_zeros
from lmm.sources.cf.opening import File
from lmm.sources.cf.parts import Part
from lmm.sources.cf.stored import MAX_VALUES, InMemory
from lmm.sources.files.names import is_weather_word
from lmm.sources.files.tables.sites import read_coordinates, rows_of_sites
from lmm.sources.series import digest
from lmm.weather.screening import Declared
from lmm.weather.units import Conversion

_APART_DEGREES = 0.05
_SAMPLED_NAMES = 10
_WHEN = re.compile(r"(?<!\d)(?:19|20)\d\d(?:[-.]?[01]\d(?:[-.]?[0-3]\d)?)?(?!\d)")
_OF_A_VERSION = re.compile(
    r"(?i)v?\d{0,3}|.|(part|chunk|file|data|weather|station|export|download|copy|rev|revised|update[d]?|final|prelim|"
    r"old|new|early|late|earlier|later|first|second|third|last|recent|archive|current|past|one|two|to|q|h)\d*|"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|tember|ober|ember)?"
)


class FilePart(NamedTuple):
    """A part, with the file and the configuration entry that it came from."""

    part: Part
    file: File
    entry: FileEntry


def with_site_names(file_parts: list[FilePart], label: str) -> list[FilePart]:
    """Give site names to the parts that need them.

    Files that name no site are assumed to be from one site, unless their entries, coordinates or values show
    otherwise.
    """
    for file_part in file_parts:
        if file_part.entry.site and file_part.part.axes.places.size > 1:
            raise InputError(
                f"{label}: {file_part.file} has several places, so 'site' cannot name it. Remove that key."
            )
    file_parts = [
        _named(file_part, file_part.entry.site) if file_part.entry.site else file_part
        for file_part in file_parts
    ]
    file_parts = _with_ids_padded(file_parts)
    nameless = [file_part for file_part in file_parts if _is_nameless(file_part)]
    if (
        nameless
        and len(nameless) < len(file_parts)
        and not all(
            file_part.part.axes.places.is_unnamed or _is_nameless(file_part) for file_part in file_parts
        )
    ):
        raise InputError(
            f"{label}: {nameless[0].file} names no site, though others do. Give its entry a 'site', "
            "or a 'site_column' if one of its columns holds the name."
        )
    if len(nameless) < max(len(file_parts), 2):
        return file_parts
    names = _names_from([file_part.file for file_part in file_parts])
    distinct = first_few(list(dict.fromkeys(names)), 5)
    if len(set(map(name_key, names))) == 1:
        return file_parts
    are_apart = _are_apart(file_parts)
    clashes = [] if are_apart is not None else _clashes(file_parts, names, label)
    words = {tuple(word for word in name.split() if not _OF_A_VERSION.fullmatch(word)) for name in names}
    # With `duplicates`, versions of one file, or separate entries, are meant to be merged.
    if are_apart or any(
        not second.entry.duplicates or (first.entry is second.entry and len(words) > 1)
        for first, second in clashes
    ):
        if not _are_in_coordinates(names, file_parts):
            names = _without_shared_words(names)
        distinct = first_few(list(dict.fromkeys(names)), 5)
        named = [_named(file_part, name) for file_part, name in zip(file_parts, names, strict=True)]
        return (
            named if are_apart else _warned(named, f"each file was taken as a site, by its name: {distinct}")
        )
    if are_apart is None and len(words) > 1:
        return _warned(
            file_parts, f"its files were joined as one site, but by their names may be several: {distinct}"
        )
    return file_parts


def _is_nameless(file_part: FilePart) -> bool:
    places = file_part.part.axes.places
    return places.size == 1 and (places.sites is None or places.is_unnamed) and not file_part.entry.site


def _named(file_part: FilePart, *names: str) -> FilePart:
    axes = file_part.part.axes
    axes = replace(axes, places=replace(axes.places, sites=np.array(names)))
    return file_part._replace(part=replace(file_part.part, axes=axes))


def _with_ids_padded(file_parts: list[FilePart]) -> list[FilePart]:
    """Give an id its leading zeros back, if one file has 007 and another continues it as 7.

    A spreadsheet drops them when it saves a file. If both ids have the same dates, they are two stations.
    """
    spans: dict[str, dict[str, list[range]]] = defaultdict(lambda: defaultdict(list))  # by number and by id
    for file_part in file_parts:
        stamps = file_part.part.axes.stamps
        for site in _sites_of(file_part):
            if site.isdecimal():
                spans[without_leading_zeros(site)][site].append(range(stamps[0], stamps[-1] + 1))
    padded = {}
    for number, spans_by_id in spans.items():
        if len(spans_by_id) == 2 and number in spans_by_id:
            pairs = itertools.product(*spans_by_id.values())
            if not any(first.start < second.stop and second.start < first.stop for first, second in pairs):
                padded[number] = max(spans_by_id, key=len)
    renamed = []
    for file_part in file_parts:
        sites = _sites_of(file_part)
        if changes := [f"{site} as {padded[site]}" for site in sites if site in padded]:
            warning = (
                "ids that lack the leading zeros of another file were taken as the same stations: "
                f"{first_few(changes, 5)}. If they are other stations, rename them."
            )
            part = _named(file_part, *(padded.get(site, site) for site in sites)).part
            file_part = file_part._replace(part=replace(part, warnings=(*part.warnings, warning)))
        renamed.append(file_part)
    return renamed


def _sites_of(file_part: FilePart) -> list[str]:
    sites = file_part.part.axes.places.sites
    return [] if sites is None else [str(site) for site in sites]


def _warned(file_parts: list[FilePart], guess: str) -> list[FilePart]:
    warning = f"{guess}. To settle that, list each file as an entry with its 'site'."
    return [
        file_part._replace(part=replace(file_part.part, warnings=(*file_part.part.warnings, warning)))
        for file_part in file_parts
    ]


def _names_from(files: list[File]) -> list[str]:
    """Return a site name for each file, from its name or else its folder.

    Years and variables are removed, so that "Gulu_rain_2019.csv" and "Gulu_tmax.csv" give the same site.
    """

    def site_in(text: str) -> str:
        words = (word.strip("-.") for word in re.split(r"[\s_]+", _WHEN.sub(" ", text)))
        return " ".join(word for word in words if word and not is_weather_word(word.lower()))

    by_file = [site_in(re.sub(r"(?i)\.\w{2,6}(\.gz)?$", "", file.name)) for file in files]
    by_folder = [site_in(file.folder) for file in files]
    return [name or "site" for name in (by_folder if len(set(by_file)) == 1 else by_file)]


def _are_in_coordinates(names: list[str], file_parts: list[FilePart]) -> bool:
    """Return whether a table of `coordinates` has these very names, which shows that the user means them."""
    entry = next((file_part.entry for file_part in file_parts if file_part.entry.coordinates), None)
    if not (entry and entry.coordinates):
        return False
    sheet = read_coordinates(entry.coordinates, entry.encoding)
    entry_names = [
        name for name, file_part in zip(names, file_parts, strict=True) if file_part.entry is entry
    ]
    return all(
        rows_of_sites([name], sheet) is not None for name in list(dict.fromkeys(entry_names))[:_SAMPLED_NAMES]
    )


def _without_shared_words(names: list[str]) -> list[str]:
    """Remove the words that all the names have, such as "nasa power", unless that leaves no name.

    Hyphens separate words too, but not within an id such as UG-001.
    """
    for separators, least_kept in ((" ", r"\w"), (" .-", r"[^\W\d]{2}")):
        word = re.compile(rf"([^{separators}]+)[{separators}]*")
        shared = set.intersection(*(set(map(name_key, word.findall(name))) for name in names))
        shortened = []
        for name in names:
            kept = [match[0] for match in word.finditer(name) if name_key(match[1]) not in shared]
            shortened.append("".join(kept).strip(separators))
        are_distinct = len(set(map(name_key, shortened))) == len(set(map(name_key, names)))
        if are_distinct and all(re.search(least_kept, name) for name in shortened):
            names = shortened
    return names


def _are_apart(file_parts: list[FilePart]) -> bool | None:
    """Return whether the parts are at different locations, or None if any lacks coordinates."""
    points = np.array([np.concatenate(file_part.part.axes.places.centres) for file_part in file_parts])
    return None if np.isnan(points).any() else bool(np.ptp(points, axis=0).max() > _APART_DEGREES)


def _clashes(file_parts: list[FilePart], names: list[str], label: str) -> list[tuple[FilePart, FilePart]]:
    """Return pairs of differently named files that mostly cover the same days and mostly disagree.

    A revised copy of a file would mostly agree with it.
    """
    in_order = sorted(zip(file_parts, names, strict=True), key=lambda pair: pair[0].part.axes.stamps[0])
    clashes, (longest, longest_name) = [], in_order[0]
    for file_part, name in in_order[1:]:
        if name_key(name) != name_key(longest_name) and _disagree(longest.part, file_part.part, label):
            clashes.append((longest, file_part))
        if file_part.part.axes.stamps[-1] > longest.part.axes.stamps[-1]:
            longest, longest_name = file_part, name
    return clashes


def _disagree(first: Part, second: Part, label: str) -> bool:
    steps = [_steps(part, label) for part in (first, second)]
    shared, *positions = np.intersect1d(steps[0], steps[1], return_indices=True)
    if len(shared) < min(map(len, steps)) / 2:
        return False
    first_values, second_values = (
        part.conversion.unchecked(_loaded(part, label)[at, 0])
        for part, at in zip((first, second), positions, strict=True)
    )
    counts = np.isfinite(first_values + second_values) & ((first_values != 0) | (second_values != 0))
    return bool((np.abs(first_values - second_values)[counts] > 1e-3).sum() > counts.sum() / 2)


def _steps(part: Part, label: str) -> np.ndarray:
    return step_numbers(part.axes.stamps, steps_in_a_day(part.axes.stamps, label), part.reading.is_period_end)


def _loaded(part: Part, label: str) -> np.ndarray:
    """Return a part's (step, site) values, in the order of its axes."""
    return part.stored.read(part.axes.orders, label)[0][..., 0]


def at_all_sites(parts: list[Part], label: str) -> list[Part]:
    """Return parts that each cover all the sites.

    Parts that overlap in time stay separate, so that their repeated dates are handled like any others.
    """
    first, all_places = parts[0], [part.axes.places for part in parts]
    has_names = all(
        part_places.sites is not None and not (part_places.is_unnamed and part_places.size > 1)
        for part_places in all_places
    )
    if not has_names or all(part_places.is_same_as(all_places[0]) for part_places in all_places):
        return parts
    steps_a_day = steps_in_a_day(first.axes.stamps, label)
    for part in parts:
        facts = [(compared.axes.calendar, compared.reading) for compared in (part, first)]
        if facts[0] != facts[1] or steps_in_a_day(part.axes.stamps, label) != steps_a_day:
            raise InputError(
                f"{label}: {part.name} has another calendar, time step or settings than {first.name}. Give "
                "each its own dataset."
            )
    places, rows = _all_sites(parts, label)
    layers: dict[tuple[int, Conversion, Declared], list[_Placed]] = defaultdict(list)
    spans: dict[int, list[tuple[int, int, int]]] = defaultdict(list)  # by site: first step, last step, depth
    for part, site_rows in zip(parts, rows, strict=True):
        steps = _steps(part, label)
        below = [
            depth
            for row in site_rows.tolist()
            for start, end, depth in spans[row]
            if start <= steps[-1] and steps[0] <= end
        ]
        depth = max(below, default=-1) + 1
        for row in site_rows.tolist():
            spans[row].append((steps[0], steps[-1], depth))
        layers[depth, part.conversion, part.declared].append(_Placed(part, steps, site_rows))
    return [
        _as_one(layer, places, steps_a_day, label)
        for _, layer in sorted(layers.items(), key=lambda pair: pair[0][0])
    ]


@dataclass(frozen=True, eq=False)
class _Placed:
    part: Part
    steps: np.ndarray
    rows: np.ndarray  # the indexes of its sites among all sites


def _all_sites(parts: list[Part], label: str) -> tuple[Places, list[np.ndarray]]:
    names: list[str] = []
    points: list[np.ndarray] = []
    row_of: dict[str, int] = {}
    rows = []
    for part in parts:
        places, site_rows = part.axes.places, []
        sites = [str(site) for site in np.asarray(places.sites)]
        # If one file has both "A" and "a", they are two sites.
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
                    f"{label}: {part.name} puts the site '{site}' at another place than the other files do. "
                    "Give its entry a 'site'."
                )
            points[row] = np.where(np.isnan(points[row]), point, points[row])
            site_rows.append(row)
        rows.append(np.array(site_rows))
    lat, lon = np.transpose(points)
    return Places(lat, lon, np.array(names)), rows


def _as_one(layer: list[_Placed], places: Places, steps_a_day: int, label: str) -> Part:
    parts, steps = (
        [placed.part for placed in layer],
        np.unique(np.concatenate([placed.steps for placed in layer])),
    )
    if len(steps) * places.size > MAX_VALUES:
        raise InputError(
            f"{label} has {len(steps):,} dates at {places.size:,} sites, over {MAX_VALUES:,} values. List "
            "fewer files."
        )
    values = np.full((len(steps), places.size), np.nan, np.float32)
    for placed in layer:
        if (np.diff(placed.steps) == 0).any():
            raise InputError(f"{label}: {placed.part.name} has a date twice. Remove one.")
        values[np.ix_(steps.searchsorted(placed.steps), placed.rows)] = _loaded(placed.part, label)
    stamps = (steps + parts[0].reading.is_period_end) * (DAY_SECONDS // steps_a_day)
    orders = (np.arange(len(steps)), np.arange(places.size), np.arange(1))
    return replace(
        parts[0],
        name=first_few([part.name for part in parts], 20),
        axes=replace(parts[0].axes, stamps=stamps, places=places, orders=orders),
        stored=InMemory(values),
        chunks=(1, 1, 1),
        version=digest([(placed.part.version, placed.rows.tolist()) for placed in layer]),
        is_synthetic=any(part.is_synthetic for part in parts),
        conversions=tuple(dict.fromkeys(line for part in parts for line in part.conversions)),
        warnings=tuple(dict.fromkeys(line for part in parts for line in part.warnings)),
    )
