"""Keep a file's cached weather from serving another file that has the same path, size and date.

A series' version holds no digest of its bytes, so that the caches of earlier releases stay valid. Instead,
the cache records the fingerprint of the first contents that it holds. Other contents get another version.
"""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from lmm.sources.harmonise.common_places import Input
from lmm.sources.series import SeriesId, digest
from lmm.storage.location import Location, read_all, write_all

_FOLDER = "fingerprints"
_FORMAT_VERSION = 1


class _Record(NamedTuple):
    file: Location
    expected: bytes
    stored: bytes  # empty if there is none


def with_checked_versions(inputs: dict[SeriesId, Input], cache: Location) -> dict[SeriesId, Input]:
    """Give a new version to each series whose files are not those that the cache holds."""
    checked = dict(inputs)
    for id, record in _records(inputs, cache).items():
        if record.stored and record.stored != record.expected:
            series = inputs[id].series
            changed = replace(series, version=digest(series.version, series.fingerprint))
            checked[id] = replace(inputs[id], series=changed)
    return checked


def record_fingerprints(inputs: Mapping[SeriesId, Input], cache: Location) -> None:
    write_all(
        {record.file: record.expected for record in _records(inputs, cache).values() if not record.stored}
    )


def _records(inputs: Mapping[SeriesId, Input], cache: Location) -> dict[SeriesId, _Record]:
    by_id = {
        id: source_input.series for id, source_input in inputs.items() if source_input.series.fingerprint
    }
    files = [cache / _FOLDER / f"{series.cache_key}.json" for series in by_id.values()]
    records = {}
    for (id, series), file, stored in zip(by_id.items(), files, read_all(files), strict=True):
        expected = json.dumps({"format_version": _FORMAT_VERSION, "fingerprint": series.fingerprint})
        records[id] = _Record(file, expected.encode(), stored)
    return records
