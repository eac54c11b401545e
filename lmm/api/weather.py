"""`Results.weather`: the daily weather that a run's malaria models were given, read from the cache."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from lmm.analysis.run import Run
from lmm.config.load import load_config
from lmm.core.arguments import choices_in_words, position_of
from lmm.core.days import Days
from lmm.core.errors import InputError
from lmm.core.windows import overlap, within
from lmm.pipeline.adjust.adjustment import fill_cache
from lmm.pipeline.clusters.in_process import InProcess
from lmm.pipeline.extract.claiming import claim_weather
from lmm.pipeline.plan.forcing import INSIDE
from lmm.pipeline.plan.members import TEMPERATURE_RULES
from lmm.pipeline.plan.planning import make_plan
from lmm.pipeline.plan.tiling import TILE_SIDE, tile_shape
from lmm.pipeline.progress import progress_bar
from lmm.pipeline.publish.forcing_record import ForcingRecord, RecordedForcing
from lmm.pipeline.simulate.tile_weather import TileWeather, WeatherReader, forcing_input
from lmm.sources.series import SeriesId
from lmm.storage.cache import DamagedPieceError, SeriesCache
from lmm.storage.layout import Member
from lmm.storage.location import Location
from lmm.storage.transfers import at_once

_DAYS_IN_A_CHUNK = 730  # one place's values need its whole tile, and ten years of that took 23 MB more
_ATTRIBUTES = {
    "tas": {"standard_name": "air_temperature", "long_name": "daily mean air temperature", "units": "degC"},
    "pr": {"standard_name": "lwe_precipitation_rate", "long_name": "precipitation", "units": "mm day-1"},
}


def member_weather(run: Run, member: str | None, scenario: str | None, rebuild: bool) -> xr.Dataset:
    scenarios = run.scenarios if scenario is None else [run.scenario_named(scenario)]
    members = run.members_in(scenarios)
    if member is not None:
        every_member = run.manifest.members
        chosen = every_member[position_of("member", member, [known.name for known in every_member])]
        if chosen not in members:
            raise InputError(
                f"The `member` {chosen.name} did not run under {scenarios[0]}. Choose another `scenario`, or "
                f"one of: {choices_in_words([known.name for known in members])}."
            )
        members = [chosen]
    record = ForcingRecord.read(Location(run.results.path))
    caches = _possible_caches(run)
    readers = [
        _Reader.of(run, RecordedForcing(record, cache, run.places), scenarios, members) for cache in caches
    ]
    reader = next((reader for reader in readers if reader.is_cached()), None)
    if rebuild:
        reader = reader or readers[0]
        _rebuild(run, reader)
    if reader is None:
        raise _not_cached(caches[0])
    return _as_dataset(run, reader)


def _possible_caches(run: Run) -> list[Location]:
    """Return where the cache may be. One inside the output has moved if the output has."""
    config, path = run.manifest.config, Location(run.results.path)
    recorded = Location(config.cache)
    is_inside = recorded == Location(config.output) / "cache"
    if "@" in path.url:  # the user has named the account, which the configuration may have left out
        recorded = recorded.with_account(path.account)
    # A copy of a run from blob storage must not reach for an account that its reader may not have.
    is_reachable = not is_inside or recorded.is_local
    return list(dict.fromkeys([path.parent / "cache"] * is_inside + [recorded] * is_reachable))


def _not_cached(cache: Location) -> InputError:
    return InputError(
        f"This weather is missing or damaged in the cache, {cache}. Add rebuild=True to the call of "
        "`weather`, which reads it again from the run's source."
    )


@dataclass(frozen=True, eq=False)
class _Reader:
    forcing: RecordedForcing
    temperature_rule: str
    members: Sequence[Member]
    days: dict[str, Days]  # this and the next are by scenario
    running: dict[str, list[Member]]

    @classmethod
    def of(cls, run: Run, forcing: RecordedForcing, scenarios: list[str], members: list[Member]) -> "_Reader":
        days, running = {}, {}
        for record in run.manifest.scenarios:
            if record.name in scenarios:
                days[record.name] = record.days_in(run.manifest.calendar)
                running[record.name] = [member for member in members if member.name in record.members]
        return cls(forcing, run.manifest.config.temperature, members, days, running)

    @property
    def variables(self) -> list[str]:
        return ["tas", "pr"] if self.forcing.has_rain else ["tas"]

    @property
    def all_days(self) -> range:
        return range(
            min(days.start for days in self.days.values()), max(days.stop for days in self.days.values())
        )

    def whole_region(self) -> list[TileWeather]:
        weathers = []
        for scenario, members in self.running.items():
            weathers += [self._tile(scenario, member, slice(None), slice(None)) for member in members]
        return weathers

    def series_ids(self) -> list[SeriesId]:
        return list(dict.fromkeys(source.id for weather in self.whole_region() for source in weather.inputs))

    def is_cached(self) -> bool:
        """Return whether the cache has any of each series. A missing part is found when it is read."""
        caches = {cache.key: cache for id in self.series_ids() for cache in self.forcing.caches_behind(id)}
        listings = at_once(SeriesCache.listing, list(caches.values()), not self.forcing.cache.is_local)
        return all(listing.ready for listing in listings)

    def read_block(self, block_info: dict[Any, Any]) -> np.ndarray:
        """Return one chunk of the array (variable, scenario, member, day, row, column)."""
        _, scenarios, members, days, rows, columns = (
            range(*span) for span in block_info[None]["array-location"]
        )
        block = np.full(block_info[None]["chunk-shape"], np.nan, np.float32)
        scenario, member = list(self.days)[scenarios.start], self.members[members.start]
        days = self.all_days[days.start : days.stop]
        if member in self.running[scenario] and (wanted := overlap(days, self.days[scenario].numbers)):
            tile = self._tile(
                scenario, member, slice(rows.start, rows.stop), slice(columns.start, columns.stop)
            )
            try:
                weather = WeatherReader(tile).read(wanted)
            except DamagedPieceError:
                raise _not_cached(self.forcing.cache) from None
            for values, name in zip(block, self.variables, strict=True):
                values[0, 0, within(wanted, days)] = weather[name].reshape(-1, len(rows), len(columns))
        return block

    def _tile(self, scenario: str, member: Member, rows: slice, columns: slice) -> TileWeather:
        forcing, days = self.forcing, self.days[scenario]
        variables, offset = TEMPERATURE_RULES[self.temperature_rule]
        temperature_model, rain_model = member.temperature_model, member.precipitation_model
        temperatures = [SeriesId(temperature_model, scenario, name) for name in variables]
        rains = [SeriesId(rain_model, scenario, "pr")] * forcing.has_rain
        inputs = {
            id: forcing_input(forcing, id, forcing.specs.get(id), days, rows, columns)
            for id in temperatures + rains
        }
        return TileWeather(
            days=days,
            places=forcing.places.take(rows, columns),
            temperature={temperature_model: tuple(inputs[id] for id in temperatures)},
            temperature_offset=offset,
            precipitation={id.model: inputs[id] for id in rains},
            moisture={},
            refuses_gaps=False,
            has_range=False,
            is_adjusted=bool(forcing.specs),
            fields={INSIDE: forcing.is_inside[rows, columns].ravel()},
            alternatives_fields=(),
            is_remote=not forcing.cache.is_local,
        )


def _as_dataset(run: Run, reader: _Reader) -> xr.Dataset:
    places, days, stored = run.places, reader.all_days, run.results.ensemble_sd
    shape = (len(reader.variables), len(reader.days), len(reader.members), len(days), *places.shape)
    chunks = da.core.normalize_chunks((-1, 1, 1, _DAYS_IN_A_CHUNK, *tile_shape(places, TILE_SIDE)), shape)
    name, meta = f"weather-{uuid.uuid4().hex}", np.empty((0,) * len(shape), np.float32)
    values = da.map_blocks(reader.read_block, chunks=chunks, meta=meta, name=name)
    values = values if places.sites is None else values[..., 0]

    first_day = min(record.days_in(run.manifest.calendar).start for record in run.manifest.scenarios)
    coordinates = {
        "scenario": list(reader.days),
        "member": [member.name for member in reader.members],
        "time": stored.time.variable[days.start - first_day : days.stop - first_day],
        **{axis: stored[axis].variable for axis in ("lat", "lon", *places.dims)},
    }
    dims = ("scenario", "member", "time", *places.dims)
    variables = {
        key: (dims, array, _ATTRIBUTES[key]) for key, array in zip(reader.variables, values, strict=True)
    }
    attributes = {
        key: stored.attrs[key] for key in ("adjustment", "synthetic", "comment") if key in stored.attrs
    }
    weather = xr.Dataset(
        variables, coordinates, {"title": f"The weather of {run.manifest.run}", **attributes}
    )
    return weather.squeeze([dim for dim in ("scenario", "member") if weather.sizes[dim] == 1])


def _rebuild(run: Run, reader: _Reader) -> None:
    """Read the weather from the source into the cache again, on this machine."""
    forcing, manifest, ids = reader.forcing, run.manifest, reader.series_ids()
    overrides: dict[str, Any] = {"cache": forcing.cache.url, "cluster": "local", "alternatives": []}
    if manifest.function_digest:  # the function is not at hand, and another model needs the same weather
        overrides["model"] = "lmm-r0" if forcing.has_rain else "thermal-r0"
    plan = make_plan(load_config(manifest.config.to_json(), overrides))
    now = RecordedForcing(ForcingRecord.of(plan), forcing.cache, run.places)

    def keys(recorded: RecordedForcing) -> list[str]:
        return [cache.key for id in ids for cache in recorded.caches_behind(id)]

    if not set(ids) <= set(plan.given) or keys(now) != keys(forcing):
        raise InputError(
            f"The source has changed since {manifest.run} was made, so its weather cannot be read again. "
            "Run the configuration again, and use the new results."
        )
    for weather in reader.whole_region():
        weather.discard_damaged()
    narrowed = plan.only_for(ids)
    claim_weather(narrowed, Location(run.results.path))
    with progress_bar("the weather") as progress:
        fill_cache(narrowed, InProcess(), progress)
