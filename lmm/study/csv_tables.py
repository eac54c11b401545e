"""Tables as files."""

import pandas as pd
import xarray as xr


def tidy(**columns: xr.DataArray) -> pd.DataFrame:
    """A row for each combination of coordinates that has a value."""
    dataset = xr.Dataset({name: array.reset_coords(drop=True) for name, array in columns.items()})
    order = list(dict.fromkeys(dim for array in columns.values() for dim in array.dims))
    return dataset.to_dataframe(order).dropna(how="all").reset_index()


def as_csv(table: pd.DataFrame, encoding: str = "utf-8-sig", numbers: str = "%.8g") -> bytes:
    """By default with a byte-order mark, without which Excel garbles accents."""
    safe = table.copy()
    for name in table.columns:
        if not pd.api.types.is_numeric_dtype(table[name]):
            safe[name] = table[name].map({value: as_text(value) for value in table[name].unique()})
    return safe.to_csv(index=False, float_format=numbers, lineterminator="\n").encode(encoding)


def as_text(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r", "\n")
    )
    return f"'{value}" if is_formula else value
