"""What lmm makes of some files, and a configuration to start from."""

import itertools
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import yaml
from pydantic import ValidationError

from lmm.config.section import is_url
from lmm.config.source_settings import FileEntry
from lmm.core.days import Days
from lmm.core.errors import InputError, explain
from lmm.sources.cf.joining import join
from lmm.sources.cf.parts import Part
from lmm.sources.cf.stored import InMemory
from lmm.sources.files.finding import find_files
from lmm.sources.files.tables.dataset import Tables
from lmm.sources.files.users_files import LacksQuantityError, parts_of
from lmm.sources.series import Series, SeriesId
from lmm.weather.units import QUANTITIES, UNITS, NoUnitsError

_WORDS = {
    "tas": "Mean temperature",
    "tasmax": "Maximum temperature",
    "tasmin": "Minimum temperature",
    "pr": "Rain",
}
_MOST_LISTED = 5


def inspect(paths: list[str], settings: dict[str, Any]) -> tuple[str, list[InputError]]:
    """YAML with the findings as its comments, and what must be settled before it will run.

    A setting is an entry's key, or one such as "precipitation.units" for that quantity alone.
    """
    paths = [path if is_url(path) else os.path.abspath(os.path.expanduser(path)) for path in paths]
    files = [file for path in paths for file in find_files(path, False, "inspect")]
    tables, problems, lacks = Tables(), [], []
    lines: list[str] = []
    dataset: dict[str, Any] = {"model": "my-data", "scenario": "observed"}
    has_gaps = False
    for quantity in QUANTITIES:
        others = tuple(f"{other}." for other in QUANTITIES if other != quantity)
        own = {
            key.removeprefix(f"{quantity}."): value
            for key, value in settings.items()
            if not key.startswith(others)
        }
        try:
            entry = FileEntry.model_validate({**own, "path": paths[0]})
        except ValidationError as error:
            raise explain(error, FileEntry) from None
        entries = [{"path": path, **own} if own else path for path in paths]
        dataset[quantity] = entries if len(entries) > 1 else entries[0]
        try:
            try:
                found, has_units = parts_of(files, quantity, entry, tables, "The"), True
            except NoUnitsError as error:  # all else can still be told
                problems.append(InputError(str(error).removeprefix("The: ")))
                stand_in = entry.model_copy(update={"units": UNITS[quantity]})
                found, has_units = parts_of(files, quantity, stand_in, tables, "The"), False
                dataset[quantity] = [{"path": path, **own, "units": "FILL-IN"} for path in paths]
            for role, parts in found.items():
                if role != "tas" and parts is found.get("tas"):  # the extremes of hourly data
                    continue
                series = join(SeriesId("my-data", "observed", role), parts, {}, group_chunks=True)
                lines += _described(series, parts, has_units)
                has_gaps |= len(series.runs) > 1 or bool(_missing_values(parts))
        except LacksQuantityError as error:
            lacks.append(error)
            lines.append(
                f"No {quantity} was recognised. Name its files below, or the variable that holds it."
            )
            dataset[quantity] = "FILL-IN"
        except InputError as error:
            problems.append(InputError(str(error).removeprefix("The: ").removeprefix("The ")))
    config = {"source": {"kind": "files", "datasets": [dataset]}, **({"missing": "mask"} if has_gaps else {})}
    text = yaml.safe_dump(
        config | {"output": "runs/my-data"}, sort_keys=False, allow_unicode=True, width=1000
    )
    problems = list(
        {str(each): each for each in (lacks[:1] if len(lacks) == len(QUANTITIES) else problems)}.values()
    )
    return "".join(f"# {' '.join(line.splitlines())}\n" for line in lines) + text, problems


def _described(series: Series, parts: list[Part], has_units: bool) -> Iterator[str]:
    names = {getattr(part.stored, "variable", None) for part in parts} - {None}
    yield (
        f"{_WORDS[series.id.variable]} ({series.id.variable}){''.join(f', from {name!r}' for name in names)}"
    )
    gaps = [Days(one.calendar, one.stop, other.start) for one, other in itertools.pairwise(series.runs)]
    missing = _missing_values(parts)
    facts = {
        "Units": ", ".join(series.provenance["units"]) if has_units else "not stated",
        "Days": f"{series.days}, {series.days.calendar} calendar, in {len(parts)} file(s)",
        "Places": f"{series.places}{' in rotated coordinates' * bool(series.pole)}",
        "Sites": _some([] if series.places.sites is None else list(series.places.sites)),
        "Gaps": (_some(gaps) or "none in the dates") + f"; {missing:,} missing value(s)" * bool(missing),
    }
    yield from (f"  {name:9}{text}" for name, text in facts.items() if text)
    yield from (f"  {'Read as':9}{line}" for line in series.conversions)
    yield from (f"  {'Check':9}{line.partition(': ')[2]}" for line in series.warnings)


def _missing_values(parts: list[Part]) -> int:
    """In tables. To count a grid's would be to read it all."""
    return sum(int(np.isnan(part.stored.values).sum()) for part in parts if isinstance(part.stored, InMemory))


def _some(items: list[Any]) -> str:
    more = f", and {len(items) - _MOST_LISTED:,} more" * (len(items) > _MOST_LISTED)
    return ", ".join(map(str, items[:_MOST_LISTED])) + more
