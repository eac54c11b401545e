"""The parts that a report is made of, and their files."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import matplotlib.style
import pandas as pd
from matplotlib.figure import Figure

from lmm.export.csv_tables import as_csv
from lmm.report import fonts, style
from lmm.report.memory import LeanFigure

_DOTS_AN_INCH = 300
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


def files_of(exhibit: Exhibit, is_synthetic: bool) -> tuple[dict[str, bytes], frozenset[str]]:
    """Return an exhibit's files by name, and the characters in its figure that no installed font has."""
    is_synthetic &= exhibit.depends_on_weather
    files = {f"tables/{exhibit.name}.csv": as_csv(exhibit.labelled_numbers(is_synthetic))}
    if exhibit.draw is None:
        return files, frozenset()
    with matplotlib.style.context(["default", style.SETTINGS]), fonts.without_font_warnings():
        figure = laid_out(exhibit, is_synthetic)
        for kind, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
            file = io.BytesIO()
            figure.savefig(file, format=kind, dpi=_DOTS_AN_INCH, metadata=metadata)
            files[f"figures/{exhibit.name}.{kind}"] = file.getvalue()
    return files, figure.missing_characters


def laid_out(exhibit: Exhibit, is_synthetic: bool) -> LeanFigure:
    assert exhibit.draw
    figure = LeanFigure(
        (style.NARROW_INCHES if exhibit.is_narrow else style.WIDTH_INCHES, 3), layout="constrained"
    )
    exhibit.draw(figure)
    title = exhibit.title
    if is_synthetic:
        title += "\n(SYNTHETIC data)" if exhibit.is_narrow else " (SYNTHETIC data)"
    engine = figure.get_layout_engine()
    if engine is None:
        figure.suptitle(title, weight="bold", y=1 - 0.07 / figure.get_figheight())
    else:
        figure.suptitle(title, weight="bold")
    figure.missing_characters = frozenset(fonts.add_fallback_fonts(figure))
    if engine is not None:  # lay out once here, because saving would do it again for each format
        engine.execute(figure)
        figure.set_layout_engine(None)
    return figure
