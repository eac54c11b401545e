"""Zip and gzip files, read within limits. No member's name is ever used as a path."""

import contextlib
import gzip
import mmap
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from lmm.core.errors import InputError, first_line
from lmm.storage.location import Location

ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"
MAX_MEMBERS = 2000
MAX_UNZIPPED_BYTES = 50 * 10**9
_MOST_SHRINKING = 200  # for large members; NetCDF of mostly sea shrinks about 20 times


def members(location: Location) -> dict[str, int]:
    """The files in a zip file, with their sizes."""
    with _opened(location) as archive:
        entries = archive.infolist()
    unzipped_bytes = sum(entry.file_size for entry in entries)
    most = _most_bytes(location)
    if len(entries) > MAX_MEMBERS or unzipped_bytes > most:
        raise InputError(
            f"{location} unzips to {len(entries):,} files and {unzipped_bytes / 1e9:.1f} GB, and the limits "
            f"for it are {MAX_MEMBERS:,} and {most / 1e9:.1f} GB. Unzip it yourself, and name the files that "
            "you need."
        )
    hidden = ("__MACOSX/", ".")
    return {
        entry.filename: entry.file_size
        for entry in entries
        if entry.file_size
        and not entry.filename.startswith(hidden[0])
        and not entry.filename.rpartition("/")[2].startswith(hidden[1])
    }


@lru_cache(maxsize=4)
def unzipped(location: Location, member: str | None, version: str) -> memoryview:
    """A zip file's member or, with None, a gzip file's contents. `version` keys the cache.

    They lie in a temporary file without a name, which no crash can leave behind.
    """
    most = _most_bytes(location)
    with _stream(location, member) as source, tempfile.TemporaryFile() as copy:
        while block := source.read(2**20):
            if copy.tell() + len(block) > most:
                raise InputError(f"{location} unzips to over {most / 1e9:.1f} GB. Unzip it yourself.")
            copy.write(block)
        copy.flush()
        return memoryview(mmap.mmap(copy.fileno(), 0, access=mmap.ACCESS_READ) if copy.tell() else b"")


def opening_bytes(location: Location, member: str | None, count: int) -> bytes:
    with _stream(location, member) as source:
        return source.read(count)


def _most_bytes(location: Location) -> int:
    return min(MAX_UNZIPPED_BYTES, 10**9 + _MOST_SHRINKING * location.info()["size"])


@contextlib.contextmanager
def _stream(location: Location, member: str | None) -> Iterator[Any]:
    if member is None:
        with _explained(location), location.open() as file, gzip.open(file) as source:
            yield source
    else:
        with _opened(location) as archive, archive.open(member) as packed:
            yield gzip.GzipFile(fileobj=packed) if member.lower().endswith(".gz") else packed


@contextlib.contextmanager
def _opened(location: Location) -> Iterator[zipfile.ZipFile]:
    with _explained(location), location.open() as file, zipfile.ZipFile(file) as archive:
        yield archive


@contextlib.contextmanager
def _explained(location: Location) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{location} cannot be unzipped ({first_line(error)}). Fetch it again, or unzip it yourself."
        ) from None
