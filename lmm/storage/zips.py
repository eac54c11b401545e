"""Zip files, read within limits. No member's name is ever used as a path."""

import contextlib
import mmap
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from functools import lru_cache

from lmm.core.errors import InputError, first_line
from lmm.storage.location import Location

ZIP = b"PK\x03\x04"
MAX_MEMBERS = 2000
MAX_UNZIPPED_BYTES = 50 * 10**9
_MOST_SHRINKING = 200  # for large members; NetCDF of mostly sea shrinks about 20 times


def members(location: Location) -> dict[str, int]:
    """The files in a zip file, with their sizes."""
    with _opened(location) as archive:
        entries = archive.infolist()
    unzipped_bytes = sum(entry.file_size for entry in entries)
    most = min(MAX_UNZIPPED_BYTES, 10**9 + _MOST_SHRINKING * location.info()["size"])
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
def unzipped(location: Location, member: str, version: str) -> memoryview:
    """In a temporary file without a name, which no crash can leave behind. `version` keys the cache."""
    with _opened(location) as archive, archive.open(member) as source, tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(source, copy)
        copy.flush()
        return memoryview(mmap.mmap(copy.fileno(), 0, access=mmap.ACCESS_READ))


@contextlib.contextmanager
def _opened(location: Location) -> Iterator[zipfile.ZipFile]:
    try:
        with location.open() as file, zipfile.ZipFile(file) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{location} cannot be unzipped ({first_line(error)}). Fetch it again, or unzip it yourself."
        ) from None
