"""The people of named places, as a table or a file of zones lists them."""

from typing import NamedTuple

import numpy as np


class Census(NamedTuple):
    """Each list or array has one value for each row."""

    label: str  # names the column and its file, for messages
    name_columns: list[list[str]]  # any of them may hold the places' names or ids
    people: np.ndarray
    altitudes: np.ndarray | None  # in metres
