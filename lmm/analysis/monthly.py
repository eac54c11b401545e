"""A period's monthly values and its climatology, read in bands of rows to limit memory."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from lmm.analysis.malaria_model import MalariaModel
from lmm.analysis.timeline import Case
from lmm.core.periods import Period, mean_of_known
from lmm.storage.layout import Member
from lmm.storage.results import load

_BYTES_IN_A_BAND = 25_000_000
_PLACES_AXIS = 3  # after the member, the year and the month


def monthly_values(
    model: MalariaModel, output: str, case: Case, members: Sequence[Member]
) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield bands of cells, each with its (member, year, month, cell) values.

    The years are those of the period's means: if observed years repeat, each of them counts once.
    """
    assert isinstance(case.span, Period)
    stored = model.variables[f"{output}_monthly"].sel(scenario=case.scenario)
    row_axis, cells_in_a_row = stored.dims[_PLACES_AXIS], int(np.prod(stored.shape[_PLACES_AXIS + 1 :]))

    def read(period: Period, rows: slice) -> np.ndarray:
        band = stored.sel(year=slice(*period)).isel({row_axis: rows})
        values = _of_members(band, members)
        return values.reshape(*values.shape[:_PLACES_AXIS], -1)

    for rows in _bands(stored.sel(year=slice(*case.span))):
        values = read(case.span, rows)
        if repetition := model.timeline.repetition:
            pairs = zip(values, read(repetition.source_years(case.span), rows), strict=True)
            values = np.array(
                [repetition.reweighted(later, case.span, past) for later, past in pairs], np.float32
            )
        yield slice(rows.start * cells_in_a_row, rows.stop * cells_in_a_row), values


def climatology(model: MalariaModel, output: str, case: Case, members: Sequence[Member]) -> np.ndarray:
    """Return a period's (member, month, cell) means. The run stores those of its configured periods."""
    if _is_stored(model, output, case):
        stored = model.variables[f"{output}_climatology"].sel(scenario=case.scenario, period=case.span.label)
        values = _of_members(stored, members)
        return values.reshape(len(values), 12, -1)
    bands = []
    for _, monthly in monthly_values(model, output, case, members):
        bands.append(np.stack([mean_of_known(years, axis=0) for years in monthly]))
    return np.concatenate(bands, axis=-1)


def has_climatology(model: MalariaModel, output: str, case: Case) -> bool:
    """Return whether the run allows it. An alternative may have months only for the configured periods."""
    return isinstance(case.span, Period) and (
        _is_stored(model, output, case) or model.has(f"{output}_monthly")
    )


def _is_stored(model: MalariaModel, output: str, case: Case) -> bool:
    return model.has(f"{output}_climatology") and case.span in model.timeline.periods[case.scenario]


def _of_members(array: xr.DataArray, members: Sequence[Member]) -> np.ndarray:
    """Load a row for each member. Rain is stored once for the members that share it."""
    if "member" in array.dims:
        return load(array.sel(member=[member.name for member in members])).values
    return load(array.sel(precipitation_input=[member.precipitation_model for member in members])).values


def _bands(array: xr.DataArray) -> list[slice]:
    """Cut the rows at the edges of chunks, because a chunk holds every member and is read whole."""
    row_count = array.shape[_PLACES_AXIS]
    rows_in_a_chunk = array.chunks[_PLACES_AXIS][0] if array.chunks else 1
    step = max(_BYTES_IN_A_BAND * row_count // array.nbytes // rows_in_a_chunk, 1) * rows_in_a_chunk
    return [slice(start, min(start + step, row_count)) for start in range(0, row_count, step)]
