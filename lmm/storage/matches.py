"""The files of a run's `match` folder: one tile's figures for each version of the scored years.

The versions are the observed later years, the observed earlier ones, and each scored member before and after
its adjustment.
"""

import io
import zipfile
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from lmm.storage.location import Location
from lmm.storage.runs import MATCH

Arrays = dict[str, np.ndarray]  # with the versions as their first axis

_READ_AT_ONCE = 16


def match_file(run: Location, tile: int) -> Location:
    return run / MATCH / f"{tile}.npz"


def write_match(file: Location, arrays: Arrays) -> None:
    np.savez_compressed(data := io.BytesIO(), **dict[str, Any](arrays))
    file.write(data.getvalue())


def read_matches(run: Location, tiles: int) -> Iterator[Arrays | None]:
    """None for one that is absent or damaged."""
    with ThreadPoolExecutor(_READ_AT_ONCE) as pool:
        yield from pool.map(_read, [match_file(run, tile) for tile in range(tiles)])


def _read(file: Location) -> Arrays | None:
    try:
        with np.load(io.BytesIO(file.read())) as arrays:
            return dict(arrays)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
        return None
