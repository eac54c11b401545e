"""Read observed malaria from a raster or from a table of survey points."""

import numpy as np
import pandas as pd

from lmm.core.errors import InputError
from lmm.core.places import Places
from lmm.evaluation.observed.amounts import Measure, chosen_measures, numbers_of
from lmm.evaluation.observed.exclusion_log import ExclusionLog
from lmm.evaluation.observed.gazetteer import Gazetteer, is_on_earth, require_coordinates
from lmm.evaluation.observed.headings import VALUES, column_for, period_texts
from lmm.evaluation.observed.observations import Observations
from lmm.evaluation.observed.options import Choices
from lmm.evaluation.observed.quantities import quantity_of
from lmm.sources.cf.opening import File
from lmm.sources.files.tables.columns import key_of
from lmm.sources.files.tables.sheet import Sheet
from lmm.sources.files.tables.sites import read_points
from lmm.storage.location import Location

_LEAST_SHARE = 0.5  # the fraction of a cell or zone that the raster must cover


def from_raster(choices: Choices, places: Places) -> Observations:
    from lmm.geo.rasters import open_raster  # an optional dependency

    if choices.place or choices.time or choices.block_column:
        raise InputError(f"{choices.path} is a map, and has no columns for --place, --time or --block.")
    require_coordinates(places)
    notes: list[str] = []
    gazetteer = Gazetteer.of_zones(choices, places, notes) if choices.zones else Gazetteer.of_cells(places)
    with open_raster(choices.path, "observed", choices.missing_numbers) as raster:
        if gazetteer.shapes is None:
            values = raster.on(places, _LEAST_SHARE).ravel()
        else:
            means, shares = raster.means(gazetteer.shapes)
            values = np.where(shares >= _LEAST_SHARE, means, np.nan)
    rows = pd.DataFrame({"unit": np.arange(len(values)), "place": gazetteer.names, "observed": values})
    log = ExclusionLog(rows.dropna())
    log.warnings += raster.warnings
    log.exclude(~gazetteer.is_in_run[log.rows.unit], "outside the run")
    quantity = quantity_of(log.rows.observed.to_numpy(), ["", Location(choices.path).name], choices.units)
    form = "named places" if choices.zones or places.sites is not None else "cells"
    return Observations(form, log, gazetteer, quantity, interpretations=notes)  # type: ignore[arg-type]


def from_points(choices: Choices, places: Places) -> Observations:
    sheet = read_points(File(Location(choices.path)), None, choices.path)
    sheet.missing_texts = choices.missing_texts
    measure = _measure(sheet, choices.column)
    values, has_sign = numbers_of(sheet, measure, "unknown")
    rows = sheet.points().assign(line=sheet.rows.index, observed=values)
    if choices.block_column:
        rows["block"] = sheet.texts(column_for(sheet, choices.block_column, "--block"))
    log = ExclusionLog(rows)
    log.exclude_missing(choices.missing_numbers)
    log.exclude(~is_on_earth(log.rows), "without valid coordinates")
    log.rows = rows = log.rows.assign(unit=np.arange(len(log.rows)))
    names = np.array([f"line {line}" for line in rows.line], str)
    gazetteer = Gazetteer.of_points(names, rows.lat.to_numpy(), rows.lon.to_numpy(), places)
    log.exclude(~gazetteer.is_in_run, "outside the run")
    names_of_values = [f"{measure.name} %" if has_sign else measure.name, Location(choices.path).name]
    quantity = quantity_of(log.rows.observed.to_numpy(), names_of_values, choices.units)
    interpretations = [
        f"The observations are {measure.name!r}. Each row was read as a survey point, without dates."
    ]
    if dated := period_texts(sheet, None):
        interpretations.append(f'To use its dates, give --time "{sheet.names[dated[1][0]]}".')
    return Observations("points", log, gazetteer, quantity, interpretations=interpretations)


def _measure(sheet: Sheet, asked: str | None) -> Measure:
    wanted = [key_of(asked)] if asked else [key for key in VALUES if "cases" not in key]
    columns = [at for at, name in enumerate(sheet.names) if key_of(name) in wanted]
    if len(columns) == 1:
        return Measure(sheet.names[columns[0]], columns[0], np.ones(len(sheet.rows), bool))
    measure, *others = chosen_measures(sheet, asked, [])
    if others or not measure.row_mask.all():
        raise InputError(f"{sheet.label} is read as survey points, with one column of values. Add --place.")
    return measure
