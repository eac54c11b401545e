"""Notice that a file on disk has new contents, although its size and modification date are the same."""

import hashlib

import numpy as np

from lmm.sources.cf.opening import File

_BLOCK_BYTES = 4096
_BLOCKS_IN_A_SERIES, _LEAST_BLOCKS_IN_A_FILE = 256, 3


def fingerprint_of(files: list[File]) -> str:
    """Return a digest of evenly spaced blocks of the local files, or "" if there are none.

    Remote files need none, because their ETags are part of their versions.
    """
    locations = dict.fromkeys(file.location for file in files if file.location.is_local and not file.is_zarr)
    if not locations:
        return ""
    blocks, digest = max(_BLOCKS_IN_A_SERIES // len(locations), _LEAST_BLOCKS_IN_A_FILE), hashlib.sha256()
    for location in locations:
        contents = location.mapped()
        count = min(blocks, len(contents) // _BLOCK_BYTES + 2)
        for start in np.linspace(0, max(len(contents) - _BLOCK_BYTES, 0), count).astype(int).tolist():
            digest.update(contents[start : start + _BLOCK_BYTES])
    return digest.hexdigest()[:16]
