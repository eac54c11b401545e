"""The files of a run's `match` folder: one tile's figures for each version of the scored years.

The versions are the observed later years, the observed earlier ones, and each scored member before and after
its adjustment.
"""

import io
import zipfile
import zlib
from typing import Any

import numpy as np

from lmm.storage.location import Location
from lmm.storage.runs import MATCH

Arrays = dict[str, np.ndarray]  # with the versions as their first axis


def match_file(run: Location, tile: int) -> Location:
    return run / MATCH / f"{tile}.npz"


def write_match(file: Location, arrays: Arrays) -> None:
    np.savez_compressed(data := io.BytesIO(), **dict[str, Any](arrays))
    file.write(data.getvalue())


def read_match(file: Location) -> Arrays | None:
    """None if it is absent or damaged."""
    try:
        with np.load(io.BytesIO(file.read())) as arrays:
            return dict(arrays)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
        return None
