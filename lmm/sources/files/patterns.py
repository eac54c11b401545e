"""Describe a set of files by a few glob patterns, for the configuration that `lmm inspect` prints."""

import functools
import os
import re
from collections import defaultdict
from collections.abc import Callable

from lmm.sources.cf.opening import File
from lmm.storage.location import Location

_Listing = Callable[[str], list[str]]


def patterns_for(files: list[File], may_search_folders: bool = True) -> list[str]:
    """Return a short list of paths or globs that match these files and no others.

    Files from unrelated folders must not be searched for, since the folder that holds them all may be a disk.
    """
    urls = list(dict.fromkeys(file.location.url for file in files))
    listing = functools.cache(_listing)
    by_folder: dict[str, list[str]] = defaultdict(list)
    for url in urls:
        by_folder[url.rpartition("/")[0]].append(url)
    if may_search_folders and len(by_folder) > 1 and (patterns := _patterns(urls, listing)):
        return patterns
    patterns = []
    for in_folder in by_folder.values():
        if whole := _pattern(in_folder, listing):
            patterns.append(whole)
            continue
        for group in _by_first_word(in_folder):
            patterns += [pattern] if (pattern := _pattern(group, listing)) else group
    return patterns


def _listing(pattern: str) -> list[str]:
    return [match.url for match in Location(pattern).matches()]


def _patterns(urls: list[str], listing: _Listing) -> list[str]:
    """Return one pattern for all the files, or one for each first word of their names, or else none."""
    if whole := _pattern(urls, listing):
        return [whole]
    patterns = []
    for group in _by_first_word(urls):
        if not (pattern := _pattern(group, listing)):
            return []
        patterns.append(pattern)
    return patterns


def _by_first_word(urls: list[str]) -> list[list[str]]:
    groups = defaultdict(list)
    for url in urls:
        groups[_name(url).partition("_")[0]].append(url)
    return list(groups.values())


def _pattern(urls: list[str], listing: _Listing) -> str | None:
    if len(urls) == 1:
        return urls[0]
    folder = os.path.commonprefix(urls).rpartition("/")[0]  # noqa: RUF071  (they may be URLs)
    is_nested = any("/" in url[len(folder) + 1 :] for url in urls)
    start = os.path.commonprefix(list(map(_name, urls)))  # noqa: RUF071
    start = re.sub(r"(?<=tas)m$|(?<=_)[^_]+$|[\[*?].*", "", start)  # not within a word
    folder, end = f"{folder}/**" if is_nested else folder, os.path.splitext(urls[0])[1]
    # The shorter pattern also matches the models and years that a user downloads later.
    for prefix in dict.fromkeys(["".join(start.partition("_")[:2]), start]):
        if {url for url in listing(f"{folder}/*{end}") if _name(url).startswith(prefix)} == set(urls):
            return f"{folder}/{prefix}*{end}"
    return None


def _name(url: str) -> str:
    return url.rpartition("/")[2]
