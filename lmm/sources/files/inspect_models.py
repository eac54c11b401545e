"""Describe the series of climate models as a table, for `lmm inspect`."""

from collections import defaultdict
from collections.abc import Mapping

from lmm.core.days import MONTHLY
from lmm.core.errors import first_few
from lmm.core.scenarios import forcing_rank
from lmm.core.wording import counted
from lmm.sources.files.series_index import SeriesFiles
from lmm.sources.files.users_files import joined
from lmm.sources.series import SeriesId

_HEADER = ("Model", "Run", "Experiment", "Variables", "Frequency", "Version", "Dates")
_MOST_ROWS, _MOST_WARNINGS = 150, 30


def model_table(index: Mapping[SeriesId, SeriesFiles]) -> list[str]:
    """Return a table of the series, and any warnings. Variables that differ in nothing else share a row."""
    variables_by_row: dict[tuple[str, ...], list[str]] = defaultdict(list)
    models_by_place: dict[str, dict[str, None]] = defaultdict(dict)
    warnings: dict[str, None] = {}
    for id in sorted(index, key=lambda id: (id.model, forcing_rank(id.scenario), id.scenario, id.variable)):
        files = index[id]
        series, record = joined(files, {}, mask_missing=False), files.record
        dates = first_few(list(map(str, series.runs)), 3)
        if series.days.calendar not in (MONTHLY, "standard"):
            dates += f", {series.days.calendar} calendar"
        if files.replaced:
            record = record._replace(version=f"{record.version} (the newest)")
        experiment = record.experiment if id.scenario in record.experiment else _both(record.experiment, id)
        variables_by_row[
            record.model, record.run, experiment, record.frequency, record.version, dates
        ].append(id.variable)
        models_by_place[str(series.places)][id.model] = None
        warnings |= dict.fromkeys(series.warnings)
    if not variables_by_row:
        return []

    rows: list[tuple[str, ...]] = [_HEADER]
    for model, run, experiment, *rest in list(variables_by_row)[:_MOST_ROWS]:
        variables = ", ".join(variables_by_row[model, run, experiment, *rest])
        rows.append(tuple(cell or "-" for cell in (model, run, experiment, variables, *rest)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [f"{counted(len({id.model for id in index}), 'climate model')}, in {len(index):,} series"]
    lines += ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines += _more(len(variables_by_row) - _MOST_ROWS, "row")
    for places, models in list(models_by_place.items())[:_MOST_ROWS]:
        lines.append(f"  {'Places':9}{first_few(list(models), 5)}: {places}")
    lines += [f"  {'Check':9}{warning}" for warning in list(warnings)[:_MOST_WARNINGS]]
    return lines + _more(len(warnings) - _MOST_WARNINGS, "warning")


def _both(experiment: str, id: SeriesId) -> str:
    return f"{experiment} (as {id.scenario})" if experiment else id.scenario


def _more(count: int, noun: str) -> list[str]:
    return [f"  and {counted(count, f'more {noun}')}"] if count > 0 else []


def years_by_model(index: Mapping[SeriesId, SeriesFiles]) -> list[set[int]]:
    """Return the years that each model has in any scenario."""
    years: dict[str, set[int]] = defaultdict(set)
    for id, files in index.items():
        for variable in files.variables:
            years[id.model].update(variable.years)
    return list(years.values())
