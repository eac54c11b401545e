"""Check the source, from the catalog or the user's files to the first values of one chunk."""

import contextlib
import math
from functools import partial

import numpy as np

from lmm.config.schema import Config, Region
from lmm.core.places import Places
from lmm.core.wording import counted
from lmm.pipeline.doctor.links import Chain, Diagnosis, Link, State
from lmm.pipeline.plan.forcing import checked_ensemble
from lmm.pipeline.plan.observed_weather import Observations
from lmm.sources import open_source
from lmm.sources.cf.reader import DayReader, expanded
from lmm.sources.cf.stored import Indexes, InFile
from lmm.sources.series import SeriesId, Source

_OPENING_BYTES = 1024
_SLOW_FILES = "Check that the files can be reached. If they are many or large, use `lmm plan`, which waits."


def source_chains(config: Config) -> list[Chain]:
    check = _SourceCheck(config)
    chunk = Link("chunk", check.read_chunk, "Check whether a firewall or proxy blocks the source's storage.")
    if config.source.kind == "cil":
        silent_catalog = f"Check the connection to {config.source.catalog}, or try later."
        silent_tokens = "Check the connection to the Planetary Computer's token service, or try later."
        chain = [Link("catalog", check.list_series, silent_catalog)]
        chain += [Link("token", check.fetch_token, silent_tokens), chunk]
    else:
        chain = [Link("files", check.list_series, _SLOW_FILES), chunk]
    if not config.adjust:
        return [chain]
    return [chain, [Link("observed", partial(_open_observations, config), _SLOW_FILES)]]


class _SourceCheck:
    """Checks a source in steps. `list_series` must run first, because the other steps use its result."""

    _source: Source
    _wanted: SeriesId

    def __init__(self, config: Config) -> None:
        self._config = config

    def list_series(self) -> Diagnosis:
        config = self._config
        self._source = open_source(config.source, config.missing != "error")
        contents = self._source.contents()
        # With `adjust`, the observations decide which series are needed.
        self._wanted = contents[0] if config.adjust else checked_ensemble(config, contents).series_ids()[0]
        models = counted(len({id.model for id in contents}), "model")
        return Diagnosis(State.OK, f"Found {len(contents):,} series of {models}.")

    def fetch_token(self) -> Diagnosis:
        from lmm.sources.cil.archive import CilArchive

        assert isinstance(self._source, CilArchive)
        store = self._source.locate(self._wanted)
        if not store.is_local:
            from lmm.sources.cil.signing import SignedAccess  # a local archive needs no such library

            if isinstance(store.access, SignedAccess):
                store.access.options()
                return Diagnosis(
                    State.OK, f"Got a token for {store.access.account}/{store.access.container}."
                )
        return Diagnosis(State.NOT_NEEDED, f"{store} is read without the Planetary Computer's tokens.")

    def read_chunk(self) -> Diagnosis:
        series, label = self._source.open(self._wanted), str(self._wanted)
        reader = next(
            stretch.reader
            for stretch in series.stretches
            if isinstance(stretch.reader, DayReader) and stretch.reader.segments
        )
        stored = reader.segments[0].stored
        steps, rows, columns = map(expanded, reader.segments[0].orders)
        row, column = _cell_to_read(series.places, self._config)
        indexes = (steps[:1], rows[[row]], columns[[column]])
        if not (isinstance(stored, InFile) and stored.file.is_zarr):
            stored.read(indexes, label)
            return Diagnosis(State.OK, f"Read a first value of {label}. Only zarr stores are streamed.")
        # If `_has_chunk` fails, zarr either finds the chunk under another name or says what is wrong.
        is_read = (not stored.streamed and _has_chunk(stored, indexes)) or stored.read(indexes, label)[1] > 0
        if not is_read:
            return Diagnosis(State.NOT_TRIED, f"The chosen chunk of {label} is absent, as 'missing' allows.")
        if stored.streamed:
            return Diagnosis(State.OK, f"Read and decoded the start of a chunk of {label}. It streams.")
        megabytes = math.ceil(math.prod(stored.chunks) * stored.item_bytes / 1e6)
        return Diagnosis(
            State.WARNING,
            f"Read the start of a chunk of {label}. It does not stream, as it is not plain Blosc in zarr "
            f"format 2, so each task fetches and decodes whole chunks of up to {megabytes:,} MB. Allow each "
            "thread twice that in extra memory.",
        )


def _cell_to_read(places: Places, config: Config) -> tuple[int, int]:
    """Return a cell in the middle of the region, because a store may lack the chunks outside it."""
    if places.sites is not None or not isinstance(config.region, Region):
        return places.shape[0] // 2, places.shape[1] // 2
    west, south, east, north = config.region.bbox
    lat, lon = (south + north) / 2, west + (east - west) % 360 / 2
    return int(np.abs(places.lat - lat).argmin()), int(np.abs((places.lon - lon + 180) % 360 - 180).argmin())


def _has_chunk(stored: InFile, indexes: Indexes) -> bool:
    """Return whether the chunk exists. Only its first bytes are read, to stay within the deadline."""
    numbers = [str(index[0] // size) for index, size in zip(indexes, stored.chunks, strict=True)]
    for key in (".".join(numbers), "/".join(numbers), "/".join(["c", *numbers])):
        with contextlib.suppress(FileNotFoundError):
            (stored.file.location / stored.variable / key).read(0, _OPENING_BYTES)
            return True
    return False


def _open_observations(config: Config) -> Diagnosis:
    return Diagnosis(State.OK, f"Opened the files of {', '.join(Observations(config).variables)}.")
