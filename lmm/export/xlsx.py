"""Write sheets of text and tables to an Excel file."""

import io
import math
import zipfile
from collections.abc import Sequence
from typing import Any

import openpyxl
import pandas as pd
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from lmm.export.targets import WORKBOOK_MARK
from lmm.export.workbook_columns import Column

_LABEL_WIDTH, _TEXT_WIDTH = 36, 105  # characters
_FONT = "Calibri"
_LINE_HEIGHT = 15  # points


class Workbook:
    def __init__(self, title: str) -> None:
        self._book = openpyxl.Workbook(write_only=True)
        self._book.properties.title, self._book.properties.creator = _printable(title), "lmm"

    def add_text(self, name: str, rows: Sequence[tuple[str, str]]) -> None:
        """Add a sheet of labels and their texts. A label without a text is a heading."""
        sheet = self._book.create_sheet(name)
        sheet.sheet_view.showGridLines = False
        sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = _LABEL_WIDTH, _TEXT_WIDTH
        wrapped = Alignment(wrap_text=True, vertical="top")
        for row, (label, text) in enumerate(rows, 1):
            lines = max(math.ceil(len(text) / _TEXT_WIDTH), math.ceil(len(label) / _LABEL_WIDTH))
            sheet.row_dimensions[row].height = _LINE_HEIGHT * (lines if text else 2) + 2
            look = {"alignment": wrapped} if text else {"font": Font(_FONT, 14, bold=True)}
            sheet.append([_filled(_cell(sheet, **look), value) for value in (label, text)])

    def add_table(self, name: str, columns: Sequence[Column], table: pd.DataFrame) -> None:
        sheet, rows = self._book.create_sheet(name), table[[column.name for column in columns]]
        sheet.freeze_panes = "B2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(rows) + 1}"
        sheet.row_dimensions[1].height = 4 * _LINE_HEIGHT + 2
        heading_look = {
            "font": Font(_FONT, 11, bold=True),
            "fill": PatternFill("solid", fgColor="DCE6F1"),
            "alignment": Alignment(wrap_text=True, vertical="top", horizontal="center"),
        }
        cells = []  # reused for every row, since styling a cell is slow
        for position, column in enumerate(columns, 1):
            longest = 0 if column.number_format else rows[column.name].str.len().max()
            sheet.column_dimensions[get_column_letter(position)].width = min(max(longest + 4, 14), 45)
            alignment = Alignment() if column.number_format else Alignment(horizontal="left", indent=1)
            cells.append(_cell(sheet, number_format=column.number_format or "@", alignment=alignment))
        sheet.append([_filled(_cell(sheet, **heading_look), column.heading) for column in columns])
        for values in rows.itertuples(index=False):
            sheet.append(list(map(_filled, cells, values)))

    def as_bytes(self) -> bytes:
        self._book.save(file := io.BytesIO())
        with zipfile.ZipFile(file, "a") as archive:
            archive.comment = WORKBOOK_MARK
        return file.getvalue()


def _cell(sheet: Any, **look: Any) -> Any:
    cell = WriteOnlyCell(sheet)
    for name, style in look.items():
        setattr(cell, name, style)
    return cell


def _filled(cell: Any, value: str | float) -> Any:
    """Return the cell with a value, or None for a gap. A text never becomes a formula."""
    if isinstance(value, str):
        cell.value = _printable(value)
        cell.data_type = "s"
        return cell if value else None
    cell.value = float(f"{value:.10g}")
    return cell if math.isfinite(value) else None


def _printable(text: str) -> str:
    return str(ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", text))
