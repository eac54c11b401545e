"""Keep a file's cached weather from serving another file that has the same path, size and date.

A series' version holds no digest of its bytes, so that the caches of earlier releases stay valid. Instead,
the cache records the fingerprint of the first contents that it sees. Other contents get another version.
"""

import contextlib
from dataclasses import replace

from lmm.sources.harmonise.common_places import Input
from lmm.sources.series import SeriesId, digest
from lmm.storage.location import Location, StorageError, read_all, write_all

FINGERPRINTS = "fingerprints"  # in the cache: one small file for each series


def with_checked_versions(
    inputs: dict[SeriesId, Input], cache: Location, saves: bool
) -> dict[SeriesId, Input]:
    """Give a new version to each series whose files have changed. With `saves`, record the new series."""
    ids = [id for id, source_input in inputs.items() if source_input.series.fingerprint]
    files = [cache / FINGERPRINTS / inputs[id].series.cache_key for id in ids]
    checked, unrecorded = dict(inputs), {}
    for id, file, recorded in zip(ids, files, read_all(files), strict=True):
        series = inputs[id].series
        if not recorded:
            unrecorded[file] = series.fingerprint.encode()
        elif recorded != series.fingerprint.encode():
            changed = replace(series, version=digest(series.version, series.fingerprint))
            checked[id] = replace(inputs[id], series=changed)
    if saves:
        with contextlib.suppress(StorageError):  # a finished run needs no cache that it can write to
            write_all(unrecorded)
    return checked
