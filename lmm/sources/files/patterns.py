"""Describe a set of files by a few glob patterns, for the configuration that `lmm inspect` prints."""

import functools
import os
import re
from collections import defaultdict
from collections.abc import Callable

from lmm.sources.cf.opening import File
from lmm.storage.location import Location

_Listing = Callable[[str], list[str]]
_Key = Callable[[str], str]


def patterns_for(files: list[File], may_search_folders: bool = True) -> list[str]:
    """Return a short list of paths or globs that match these files and no others.

    Files from unrelated folders must not be searched for, since the folder that holds them all may be a disk.
    """
    urls, listing = list(dict.fromkeys(file.location.url for file in files)), functools.cache(_listing)
    patterns = []
    for alike in _grouped(urls, _extension):
        nested = _across_folders(alike, listing) if may_search_folders else []
        for group in [] if nested else _grouped(alike, _folder):
            patterns += _in_one_folder(group, listing)
        patterns += nested
    return patterns


def _across_folders(urls: list[str], listing: _Listing) -> list[str]:
    """Return one pattern for all the files, or one for each first word of their names, or else none."""
    if whole := _pattern(urls, listing):
        return [whole]
    patterns = []
    for group in _grouped(urls, _first_word):
        if not (pattern := _pattern(group, listing)):
            return []
        patterns.append(pattern)
    return patterns


def _in_one_folder(urls: list[str], listing: _Listing) -> list[str]:
    if whole := _pattern(urls, listing):
        return [whole]
    patterns = []
    for group in _grouped(urls, _first_word):
        patterns += [pattern] if (pattern := _pattern(group, listing)) else group
    return patterns


def _pattern(urls: list[str], listing: _Listing) -> str | None:
    if len(urls) == 1:
        return urls[0]
    folder = _folder(os.path.commonprefix(urls))  # noqa: RUF071  (they may be URLs)
    if any(_folder(url) != folder for url in urls):
        folder += "/**"
    end = _extension(urls[0])
    start = os.path.commonprefix([_name(url).removesuffix(end) for url in urls])  # noqa: RUF071
    start = re.sub(r"(?<=tas)m$|(?<=_)[^_]+$|[\[*?].*", "", start)  # not within a word
    # The shorter pattern also matches the models and years that a user downloads later.
    for prefix in dict.fromkeys([_first_word(start), start]):
        if {url for url in listing(f"{folder}/*{end}") if _name(url).startswith(prefix)} == set(urls):
            return f"{folder}/{prefix}*{end}"
    return None


def _listing(pattern: str) -> list[str]:
    return [match.url for match in Location(pattern).matches()]


def _grouped(urls: list[str], key: _Key) -> list[list[str]]:
    groups = defaultdict(list)
    for url in urls:
        groups[key(url)].append(url)
    return list(groups.values())


def _folder(url: str) -> str:
    return url.rpartition("/")[0]


def _name(url: str) -> str:
    return url.rpartition("/")[2]


def _first_word(url: str) -> str:
    """Return the name up to its first underscore, or up to a year."""
    return re.split(r"(?<=_)|\d{4}", _name(url))[0]


def _extension(url: str) -> str:
    return os.path.splitext(url)[1]
