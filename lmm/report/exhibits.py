"""The parts that a report is made of."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import pandas as pd
from matplotlib.figure import Figure

_NOTHING = re.compile(r"–|0(\.0+)?(%| days| of [\d,]+| \(0\))?")
_LABELS = ["lat", "lon", "year", "month", "years_used", "p_value"]  # numeric columns that are not drawn


@dataclass(frozen=True)
class Shown:
    """A table as the page shows it."""

    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1  # the rest hold numbers


@dataclass(frozen=True, eq=False)
class Exhibit:
    """A figure or a table, with its numbers."""

    name: str  # of its files
    title: str
    caption: str
    numbers: pd.DataFrame
    draw: Callable[[Figure], None] | None = None
    shown: Shown | None = None
    is_narrow: bool = False  # whether it is drawn to fit a phone
    may_open: bool = False  # whether its picture can head the page
    depends_on_weather: bool = True
    was_blank: bool = False  # before its numbers were dropped

    @property
    def is_blank(self) -> bool:
        """Whether it has only zeros and gaps. The page then only links to its files."""
        if self.shown:
            texts = [text for row in self.shown.rows for text in row[self.shown.text_columns :]]
            return bool(texts) and all(map(_NOTHING.fullmatch, texts))
        if self.numbers.columns.empty or not self.draw:
            return self.was_blank
        values = self.numbers.select_dtypes("number").drop(columns=_LABELS, errors="ignore")
        return not values.fillna(0).any(axis=None) and not values.columns.empty

    def labelled_numbers(self, is_synthetic: bool) -> pd.DataFrame:
        return self.numbers.assign(data="synthetic") if is_synthetic else self.numbers

    def without_numbers(self) -> "Exhibit":
        return replace(self, numbers=pd.DataFrame(), was_blank=self.is_blank)


@dataclass(frozen=True)
class Section:
    name: str
    question: str
    findings: list[str]  # each sentence has at most two numbers, apart from its years
    exhibits: list[Exhibit] = field(default_factory=list)
    note: str = ""
    leading: int = 0  # how many of the findings open the page
    is_warning: bool = False  # if so, its leading findings come before all others
