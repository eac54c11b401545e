"""Pack the districts' columns for the page's scripts."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from lmm.analysis.districts.columns import BASELINE, Columns, month_columns
from lmm.analysis.districts.results import in_words
from lmm.analysis.indicators import MOSTLY_IN_SEASON

_NOT_SHOWN = ("low", "high", "threshold", "members")
_NO_DAYS = 255


class Pool:
    """The distinct arrays of a page. Most are needed several times, such as those of the baseline."""

    def __init__(self) -> None:
        self._positions: dict[tuple[Any, ...], int] = {}

    @property
    def arrays(self) -> list[dict[str, Any]]:
        return [
            {"kind": kind, "data": base64.b64encode(data).decode(), "words": words}
            for kind, data, words in self._positions
        ]

    def add(self, columns: Columns) -> dict[str, int]:
        """Return the position of each column's array. Twelve months go into one array, month by month."""
        rest, positions = dict(columns), {}
        for prefix in ("", BASELINE):
            if f"{prefix}mean" in columns:
                means, days = (
                    np.concatenate([rest.pop(column) for column in month_columns(prefix + name)])
                    for name in ("mean", "season_days")
                )
                # These means are only drawn, so the upper half of a float32 is enough.
                halves = (means.astype("<f4").view("<u4") + 0x8000 >> 16).astype("<u2")
                whole_days = np.nan_to_num(np.floor(days + 0.5), nan=_NO_DAYS).astype("u1")
                positions[f"{prefix}monthly_means"] = self._position("halves", halves)
                bits = 2 ** np.arange(12) @ (days.reshape(12, -1) > MOSTLY_IN_SEASON)  # January is the lowest
                positions[f"{prefix}months_in_season"] = self._position("bits", bits.astype("<u2"))
                positions[f"{prefix}monthly_days"] = self._position("days", whole_days)
        for name, codes in rest.items():
            if name in _NOT_SHOWN:
                continue
            values = in_words(name, codes)
            if values.dtype.kind == "O":
                numbers, words = pd.factorize(values)
                positions[name] = self._position("words", numbers.astype("<u2"), tuple(words))
            else:
                # A float32 has seven digits, and a count of people may have more.
                kind = "doubles" if np.fmax.reduce(np.abs(values)) > 2**24 else "floats"
                positions[name] = self._position(kind, values.astype("<f8" if kind == "doubles" else "<f4"))
        return positions

    def _position(self, kind: str, values: np.ndarray, words: tuple[str, ...] = ()) -> int:
        return self._positions.setdefault((kind, values.tobytes(), words), len(self._positions))
