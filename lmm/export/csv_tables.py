"""Build tables and write them as CSV."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lmm.analysis.timeline import Case
from lmm.core.places import Places


def tidy(**columns: xr.DataArray) -> pd.DataFrame:
    """Return a table with a row for each combination of coordinates that has a value."""
    dataset = xr.Dataset({name: array.reset_coords(drop=True) for name, array in columns.items()})
    order = list(dict.fromkeys(dim for array in columns.values() for dim in array.dims))
    return dataset.to_dataframe(order).dropna(how="all").reset_index()


def by_place(
    places: Places, blocks: Iterable[tuple[Mapping[str, Any], Mapping[str, np.ndarray]]]
) -> pd.DataFrame:
    """Return a table with a row for each block and place. Rows without any value are left out.

    A block is a pair of labels and columns. Each column has one value for each place.
    """
    where = (
        {"site": places.sites}
        if places.sites is not None
        else dict(zip(("lat", "lon"), places.centres, strict=True))
    )
    tables = [
        pd.DataFrame({**labels, **where, **columns}).dropna(how="all", subset=list(columns))
        for labels, columns in blocks
    ]
    return pd.concat(tables, ignore_index=True)


def labels_of(case: Case) -> dict[str, str]:
    return {"scenario": case.scenario, "period": case.span.label}


def as_csv(table: pd.DataFrame, encoding: str = "utf-8-sig", numbers: str = "%.8g") -> bytes:
    """Return the table as CSV. By default it has a byte-order mark, which Excel needs to read accents."""
    safe = table.copy()
    for name in table.columns:
        if not pd.api.types.is_numeric_dtype(table[name]):
            safe[name] = table[name].map({value: as_text(value) for value in table[name].unique()})
        elif table[name].dtype.kind == "f":  # most numbers repeat, and formatting them is slow
            codes, values = pd.factorize(table[name])
            safe[name] = np.array([*(numbers % value for value in values.tolist()), ""], object)[codes]
    return safe.to_csv(index=False, lineterminator="\n").encode(encoding)


def as_text(value: object) -> object:
    """Prefix an apostrophe to a text that a spreadsheet would treat as a formula."""
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r", "\n")
    )
    return f"'{value}" if is_formula else value
