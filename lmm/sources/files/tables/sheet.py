"""Find the header among a table's titles and notes, and read the rows below it."""

import copy
import csv
import io
import itertools
import re
import unicodedata
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmm.core.errors import InputError, first_line
from lmm.sources.files.tables.columns import kind_of

MAX_ROWS = 30_000_000
MAX_COLUMNS = 20_000
DELIMITERS = ("\t", ";", ",", "|", " ")

_OPENING_BYTES, _OPENING_ROWS = 2_000_000, 300
_SAMPLED_TEXTS = 1000
_UNITS_ROW = re.compile(
    r"[\[(]?\s*(0?\.\d+ ?|1/10 ?|tenths? of )?([°ºo]\s*[cf]|deg\w*[ _.]{0,2}[cf]\w*|[ckf]"
    r"|celsius|kelvin|fahrenheit|mm.{0,8}|millimet\w+|in|inch(es)?|%)\s*[\])]?",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")  # but not an error of a spreadsheet, such as #DIV/0!
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_MISSING = (
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "nd",
    "m",
    "missing",
    "-",
    "--",
    "---",
    "–",
    ".",
    "?",
    "*",
    "***",
)
_TRACE = ("t", "tr", "trace")

IsHeader = Callable[[list[str]], bool]


@dataclass(frozen=True)
class Header:
    delimiter: str
    names: list[str]
    titles: list[str]  # the lines above it
    data_line: int  # counted from 0
    width: int
    units: tuple[str, ...] = ()  # the cells of a row of units


class Row(NamedTuple):
    line: int  # the last that it covers, counted from 1
    cells: list[str]

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))


class Sheet:
    """The rows below a table's header.

    Columns are identified by number, and `rows` is indexed by line number.
    """

    def __init__(
        self,
        text: bytes,
        header: Header,
        is_number: Callable[[str], bool] | None,
        label: str,
        is_verbatim: Callable[[str], bool] = lambda name: False,
    ) -> None:
        """Parse the rows.

        A column keeps texts such as 007 or 1.800 if its heading satisfies `is_verbatim`, and every column
        does if `is_number` is None.
        """
        self.header, self.label = header, label
        self.names = header.names
        self.missing_texts: tuple[str, ...] = ()  # in addition to the usual ones
        if text.count(b"\n") > MAX_ROWS or header.width > MAX_COLUMNS:
            raise InputError(
                f"{label} has over {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns. Split it by years or sites."
            )
        # Dates and names repeat, so each distinct one is looked at only once.
        kinds = {}
        for at, name in enumerate(self.names):
            if is_number is None or is_verbatim(name):
                kinds[at] = "object"  # pandas makes numbers of categories that look like numbers
            elif not is_number(name):
                kinds[at] = "category"
        body = io.BytesIO(text)
        for _ in range(header.data_line):
            body.readline()
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                self.rows = pd.read_csv(
                    body,
                    sep=r"\s+" if header.delimiter == " " else header.delimiter,
                    names=range(header.width + 1),
                    dtype=kinds,
                    skip_blank_lines=False,
                    skipinitialspace=header.delimiter != "\t",
                    keep_default_na=False,
                    na_values={
                        at: [""] if at in kinds else ["", "NA", "NaN"] for at in range(header.width + 1)
                    },
                    decimal="," if header.delimiter == ";" else ".",
                )
        except (pd.errors.ParserError, ValueError) as error:
            cause = re.sub(
                r"(?<=line )\d+", lambda line: str(int(line[0]) + header.data_line), first_line(error)
            )
            raise InputError(f"{label} has a broken row ({cause}). Correct it.") from None
        for at, kind in kinds.items():
            if is_number and kind == "object":
                self.rows[at] = pd.Categorical.from_codes(*pd.factorize(self.rows[at]), validate=False)
        self.rows.index += header.data_line + 1
        self.rows = self.rows[self.rows.notna().any(axis=1)]
        self._refuse_overflow()

    @property
    def kinds(self) -> list[str | None]:
        return [kind_of(name) for name in self.names]

    @property
    def has_points(self) -> bool:
        return {"lat", "lon"} <= set(self.kinds)

    def with_columns(self, columns: Mapping[str, np.ndarray], lines: np.ndarray) -> "Sheet":
        sheet = copy.copy(self)
        sheet.names, sheet.rows = list(columns), pd.DataFrame(dict(enumerate(columns.values())), lines)
        return sheet

    def with_rows(self, is_kept: np.ndarray) -> "Sheet":
        sheet = copy.copy(self)
        sheet.rows = self.rows[is_kept]
        return sheet

    def texts(self, column: int) -> pd.Series:
        """Return a column as trimmed, categorical text. An empty cell is ""."""
        codes, values = pd.factorize(self.rows[column])
        if pd.api.types.is_float_dtype(values):
            values = [f"{value:.12g}" for value in values]
        merged, names = pd.factorize(
            np.array([*(" ".join(str(value).split()) for value in values), ""], object)
        )
        return pd.Series(pd.Categorical.from_codes(merged[codes], names), self.rows.index)

    def holds_names(self, column: int) -> bool:
        """Return whether most of a column's distinct values are texts other than marks of missing values."""
        if self.rows[column].dtype.kind in "ifb":
            return False
        marks = {*_MISSING, *_TRACE, *map(str.lower, self.missing_texts)}
        texts = [str(value).strip() for value in self.rows[column].dropna().unique()[:_SAMPLED_TEXTS]]
        are_names = [not is_number(text) for text in texts if text.lower() not in marks]
        return sum(are_names) > len(are_names) / 2

    def points(self) -> pd.DataFrame:
        """Return the "lat" and "lon" of each row."""
        kinds = self.kinds
        return pd.DataFrame(
            {kind: self.numbers(kinds.index(kind)) for kind in ("lat", "lon")}, self.rows.index
        )

    def numbers(self, column: int, allow_trace: bool = False) -> np.ndarray:
        values = self.rows[column]
        if values.dtype.kind in "if":
            return values.to_numpy(float)
        texts = self.texts(column)
        distinct = pd.Series(texts.cat.categories, dtype=object).str.lower()
        # No weather value reaches the thousands, so a comma can only be a decimal one.
        tidied = (
            distinct.str.replace(",", ".")
            .str.replace("−", "-")
            .mask(distinct.isin(_TRACE) & allow_trace, "0")
            .mask(distinct.isin(map(str.lower, self.missing_texts)), "")
        )
        numbers = pd.to_numeric(tidied, errors="coerce").to_numpy(float)
        is_bad = (
            np.isnan(numbers) & ~distinct.isin([*_MISSING, *map(str.lower, self.missing_texts)]).to_numpy()
        )[texts.cat.codes]
        if is_bad.any():
            line, text = texts.index[is_bad.argmax()], texts.iloc[is_bad.argmax()]
            raise InputError(
                f"{self.label}, line {line}: '{text[:40]}' in column '{self.names[column]}' is not a "
                "number. Correct it; if it marks a missing value, leave it empty or list it among the "
                "missing_values."
            )
        return numbers[texts.cat.codes]

    def _refuse_overflow(self) -> None:
        """Refuse a row with more values than names.

        A stray delimiter would shift values into the wrong columns.
        """
        unnamed = self.rows.iloc[:, len(self.names) :].notna().any(axis=1)
        first = self.texts(0) if unnamed.any() else None
        if first is not None and (lines := first.index[unnamed & ~first.str.startswith("#")]).size:
            raise InputError(
                f"{self.label}, line {lines[0]} has more values than the header has names. "
                "Name every column, and put values that hold the delimiter in quotes."
            )


def find_header(text: bytes, is_header: IsHeader, is_data: IsHeader, by_words: bool = True) -> Header | None:
    """Find the header, which is the row just above the first row that satisfies `is_data`.

    The header must satisfy `is_header` or, with `by_words`, contain only words. Without `by_words`, any other
    row between the header and the data is read as a row of units.
    """
    lines = opening_lines(text)
    headers = [
        header
        for delimiter in DELIMITERS
        if (header := _header_with_delimiter(delimiter, lines, is_header, is_data, by_words))
    ]
    return max(
        headers,
        key=lambda header: (header.delimiter != " ", is_header(header.names), len(header.names)),
        default=None,
    )


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def opening_lines(text: bytes) -> list[str]:
    return text[:_OPENING_BYTES].decode(errors="ignore").split("\n")[:_OPENING_ROWS]


def filled_rows(lines: list[str], delimiter: str) -> list[Row]:
    """Split lines into cells, leaving out blank lines and rules. There are no rows if that fails."""
    source = [line.strip().replace("\t", " ") for line in lines] if delimiter == " " else lines
    reader = csv.reader(
        (f"{line}\n" for line in source), delimiter=delimiter, skipinitialspace=delimiter != "\t"
    )
    rows = []
    try:
        for raw_cells in reader:
            cells = [unicodedata.normalize("NFKC", cell).strip() for cell in raw_cells]
            if "".join(cells).strip("-=_ "):
                rows.append(Row(reader.line_num, cells))
    except csv.Error:
        return []
    return rows


def _header_with_delimiter(
    delimiter: str, lines: list[str], is_header: IsHeader, is_data: IsHeader, by_words: bool
) -> Header | None:
    filled = filled_rows(lines, delimiter)
    for at, ((end, names), (after, following)) in enumerate(itertools.pairwise(filled)):
        units: tuple[str, ...] = ()
        if (
            (any(map(_UNITS_ROW.fullmatch, following)) or not (by_words or is_header(following)))
            and not is_data(following)
            and at + 2 < len(filled)
            and is_header(names)
        ):
            units = tuple(cell.strip("[]()") for cell in following)
            names = [
                f"{name} ({unit})" if unit.strip("-") and name[-1:] not in ")]" else name
                for name, unit in zip(names, itertools.chain(units, itertools.repeat("")), strict=False)
            ]
            end, following = after, filled[at + 2][1]
        while names and not names[-1]:
            names = names[:-1]
        is_wordy = by_words and not is_data(names) and len(names) >= len([cell for cell in following if cell])
        if (
            len(names) > 1
            and is_data(following)
            and (is_header(names) or is_wordy)
            and not _COMMENT.match(following[0])
        ):
            titles = [row.text for row in filled[:at]]
            names[0] = names[0].lstrip("# ")
            return Header(
                delimiter,
                [" ".join(name.split()) for name in names],
                titles,
                end,
                max(len(row) for _, row in filled[at:]),
                units,
            )
    return None
