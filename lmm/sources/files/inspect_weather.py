"""Read one product's files for `lmm inspect`, and describe their weather."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from lmm.config.source_settings import FileDataset, FileEntry
from lmm.core.days import Days
from lmm.core.errors import InputError, first_few
from lmm.geo.africa import is_mostly_in_africa
from lmm.sources.cf.opening import File
from lmm.sources.files.entries import variables_in
from lmm.sources.files.roles import LacksQuantityError
from lmm.sources.files.sample import sample_of
from lmm.sources.files.series_index import SeriesFiles, index_series, label_of
from lmm.sources.files.tables.dataset import Tables
from lmm.sources.files.users_files import joined
from lmm.sources.series import Series, SeriesId, require_daily
from lmm.weather.coverage import Tally
from lmm.weather.screening import sentences
from lmm.weather.units import QUANTITY_OF, UNITS, VARIABLES, WATER, NoUnitsError, Quantity

FILL_IN = "FILL-IN"
OBSERVED = {"model": "my-data", "scenario": "observed"}

_WORDS = {
    "tas": "Mean temperature",
    "tasmax": "Maximum temperature",
    "tasmin": "Minimum temperature",
    "pr": "Rain",
    "tdps": "Dew point",
    "hurs": "Relative humidity",
    "evaporation": "Evaporation",
}
_MOST_LISTED, _MOST_MEMBERS = 5, 12


@dataclass
class Inspection:
    """Collects what is found in one product's files."""

    names: Mapping[str, str]  # the dataset's `model` and `scenario`, unless the files give them
    tables: Tables
    lines: list[str] = field(default_factory=list)
    problems: list[InputError] = field(default_factory=list)
    absence_errors: list[InputError] = field(default_factory=list)
    missing: dict[str, float] = field(default_factory=dict)  # the share of days, for each variable found
    fillable: set[str] = field(default_factory=set)  # the variables with gaps that `missing: fill` fills
    index: dict[SeriesId, SeriesFiles] = field(default_factory=dict)
    years: range = range(0)  # the whole years of its temperature
    is_in_africa: bool | None = False  # None if the places have no coordinates
    _last_facts: list[str] = field(default_factory=list)

    def holders(self, quantity: Quantity) -> set[File]:
        """Return the files in which the quantity was found."""
        all_files = (files for id, files in self.index.items() if id.quantity == quantity)
        return {replace(variable.file, group=None) for files in all_files for variable in files.variables}

    def look_for(self, quantity: Quantity, files: list[File], entry: FileEntry) -> dict[str, str] | None:
        """Inspect one quantity. Return the keys that its entry lacks, or None if the files do not hold it."""
        added, dataset = {}, FileDataset.model_construct(**dict[str, Any](self.names))
        label = label_of(dataset, quantity)
        try:
            try:
                variables = variables_in(files, quantity, entry, self.tables, label)
            except NoUnitsError as error:  # everything else can still be reported
                self.problems.append(_plain(error, label))
                added = {"units": FILL_IN}
                entry = entry.model_copy(update={"units": UNITS[error.quantity]})
                variables = variables_in(files, quantity, entry, self.tables, label)
            index = index_series([(dataset, variables)])
            self.index |= index
            for role in VARIABLES[quantity]:
                members = [files for id, files in index.items() if id.variable == role]
                if members and not any(files.is_derived for files in members):
                    self._describe(role, members, has_units=not added)
        except LacksQuantityError as error:
            self.absence_errors.append(_plain(error, label))
            self.lines.append(
                f"No {quantity} was recognised. Name its files below, or the variable that holds it."
            )
            return None
        except InputError as error:
            self.problems.append(_plain(error, label))
        return added

    def _describe(self, role: str, members: list[SeriesFiles], has_units: bool) -> None:
        first, lines = members[0], self.lines
        series = joined(first, {}, mask_missing=False)
        require_daily(series)
        if QUANTITY_OF[role] == "temperature":  # a run uses the places of its temperature
            self.is_in_africa = is_mostly_in_africa(series.places, series.pole)
            self.years = series.days.whole_years
        names = dict.fromkeys(variable.part.variable for variable in first.variables)
        groups = dict.fromkeys(variable.file.group for variable in first.variables if variable.file.group)
        origin = "".join(
            [*(f", from {name!r}" for name in names), *(f" in the group {name!r}" for name in groups)]
        )
        lines.append(f"{_WORDS[role]} ({role}){origin}")
        lines.append(f"  {'Units':9}{', '.join(series.provenance['units']) if has_units else 'not stated'}")
        file_count = sum(variable.part.files for variable in first.variables)
        facts = _facts(series, file_count, [files.id for files in members])
        lines += [f"  {'Days':9}and places as above"] if facts == self._last_facts else facts
        self._last_facts = facts
        lines += [f"  {'Read as':9}{line}" for line in series.conversions]
        if self.names == OBSERVED:  # the table of climate models has their warnings
            lines += [f"  {'Check':9}{line.partition(': ')[2]}" for line in series.warnings]
        self.missing[role] = float(len(series.runs) > 1)
        for files in members[:_MOST_MEMBERS] if has_units else ():
            sample = sample_of(joined(files, {}, mask_missing=True))
            whose = f"{files.id.model} {files.id.scenario}: " if len(members) > 1 else ""
            extent = f" ({sample.extent})" if sample.extent else ""
            lines.append(f"  {'Weather':9}{whose}{_in_figures(role, sample.tally)}{extent}")
            if sample.fillable:
                self.fillable.add(role)
                lines.append(f"  {'Fill':9}{whose}'missing: fill' estimates {sample.fillable:,} of them.")
            lines += [f"  {'Check':9}{line}" for line in sentences(sample.findings)[:_MOST_LISTED]]
            if sample.tally.known and (files is first or sample.tally.missing_share):
                self.missing[role] = sample.tally.missing_share or self.missing[role]


def _plain(error: InputError, label: str) -> InputError:
    """Remove the label of a dataset that the user has not written yet."""
    text = str(error).removeprefix(label).lstrip(": ")
    return InputError(text.removeprefix(" ".join(OBSERVED.values())).lstrip())


def _facts(series: Series, files: int, ids: list[SeriesId]) -> list[str]:
    gaps = [
        Days(earlier.calendar, earlier.stop, later.start)
        for earlier, later in itertools.pairwise(series.runs)
    ]
    models, scenarios = (list(dict.fromkeys(id[at] for id in ids)) for at in (0, 1))
    days = series.days
    facts = {
        "Days": f"{len(days):,} days, {days}, {days.calendar} calendar, in {files:,} file(s)",
        "Places": f"{series.places}{' in rotated coordinates' if series.pole else ''}",
        "Sites": _some([] if series.places.sites is None else list(series.places.sites)),
        "Members": f"{len(models)}: {_some(models)}" if len(models) > 1 else "",
        "Scenarios": f" {len(scenarios)}: {_some(scenarios)}" if len(scenarios) > 1 else "",
        "Gaps": _some(gaps) or "none in the dates",
    }
    return [f"  {name:9}{text}" for name, text in facts.items() if text]


def _in_figures(role: str, tally: Tally) -> str:
    if not tally.known:
        return "no value at all"
    if QUANTITY_OF[role] in WATER:
        most = "wettest" if role == "pr" else "highest"
        figures = f"{tally.yearly_total:,.0f} mm a year, {most} day {tally.highest:.1f} mm"
    else:
        units = "%" if role == "hurs" else " °C"
        figures = f"mean {tally.mean:.1f}{units}, days from {tally.lowest:.1f} to {tally.highest:.1f}{units}"
    return f"{figures}; {tally.cell_days - tally.known:,} missing day(s), {tally.missing_share:.1%}"


def _some(names: list[Any]) -> str:
    return first_few(list(map(str, names)), _MOST_LISTED)
