"""Check whether a run could write, read, list and delete files in a location."""

import uuid
from functools import partial

from lmm.config.schema import Config
from lmm.core.errors import InputError, LmmError
from lmm.pipeline.doctor.links import Chain, Diagnosis, Link, State
from lmm.pipeline.plan.destinations import check_reach, destinations
from lmm.storage.location import Location, StorageError

_PREFIX = "lmm-doctor-"


def storage_chains(config: Config) -> list[Chain]:
    return [[_storage_link(key, place, config)] for key, place in destinations(config).items()]


def _storage_link(key: str, place: Location, config: Config) -> Link:
    fix = f"Check the address {place}, and any firewall or proxy. A folder {_PREFIX}* may be left there."
    return Link(key, partial(_try_place, key, place, config), fix)


def _try_place(key: str, place: Location, config: Config) -> Diagnosis:
    check_reach(config, key, place)
    folder = _nearest_folder(place)
    if folder is None:
        return Diagnosis(
            State.NOT_TRIED,
            f"The container of {place} does not exist. A run creates it if its credential permits that. "
            "To check it now, create it yourself.",
        )
    _probe(folder)
    where = str(place) if folder == place else f"{folder}, where {place} will be made"
    return Diagnosis(State.OK, f"Wrote, read, listed and deleted a file in {where}.")


def _nearest_folder(place: Location) -> Location | None:
    """Return the location or its nearest existing parent, so that the check leaves no new folder behind."""
    while True:
        is_container = place.url.rpartition("/")[0].endswith(":/")
        try:
            if place.info()["type"] != "directory":
                raise InputError(f"{place} is a file. Move it, or name another folder.")
            return place
        except FileNotFoundError:
            if is_container:
                return None
            if place.parent == place:
                raise InputError(f"There is no drive {place}. Connect it, or name another folder.") from None
        except StorageError:
            if is_container:
                return place  # a container's token may permit everything except reading its properties
            raise
        place = place.parent


def _probe(parent: Location) -> None:
    # In a folder of its own, because a run's listing includes everything below a folder.
    folder = parent / f"{_PREFIX}{uuid.uuid4().hex}"
    probe, content = folder / "probe", folder.name.encode()
    probe.write(content)
    try:
        is_listed = folder.sizes() == {probe.name: len(content)} and folder.children() == [probe.name]
        if probe.read() != content or not is_listed:
            raise LmmError(f"{parent} does not show a file that was just written. Use other storage.")
    finally:
        try:
            probe.remove()
        except StorageError as error:
            raise LmmError(f"{error} That file is left: delete it yourself.") from None
        folder.remove_if_empty()
