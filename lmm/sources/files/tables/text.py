"""Read a table's file as UTF-8 text, whatever its encoding or format."""

import codecs
import csv
import datetime
import io
import re
import zipfile
from collections.abc import Callable
from typing import Any

from lmm.core.errors import InputError, first_line, suggest
from lmm.sources.cf.opening import File
from lmm.sources.files.file_contents import NotDataError
from lmm.sources.files.tables import noaa_text
from lmm.storage.zips import ZIP

MAX_BYTES = 2 * 10**9
MAX_SHEET_CELLS = 30_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an old or locked Excel file. Save it as xlsx or CSV",
}
_SAMPLED_ROWS, _ROWS_WITH_FORMATS = 300, 20
_ABOUT_ENCODINGS = (
    "If names look wrong, save it from Excel as 'CSV UTF-8', or add a key such as 'encoding: cp1256' "
    "(Arabic). Others are cp1251 (Cyrillic), cp1250 (Central European), cp1254 (Turkish), cp1258 "
    "(Vietnamese), cp874 (Thai) and gb18030 (Chinese)."
)


def text_of(
    file: File, encoding: str | None, sheet: str | None, is_table: Callable[[bytes], bool], label: str
) -> tuple[bytes, list[str]]:
    """Return the text and any warnings. `is_table` chooses the sheet of a workbook."""
    signature = file.signature()
    for prefix, problem in _OTHER_FORMATS.items():
        if signature.startswith(prefix):
            raise InputError(f"{label} {problem}.")
    if not signature:
        raise InputError(f"{label} is empty. Fetch it again.")
    if (len(file.mapped()) if file.is_packed else file.location.info()["size"]) > MAX_BYTES:
        raise InputError(
            f"{label} is over {MAX_BYTES // 10**9} GB, the limit for a table. Split it by years."
        )
    data = bytes(file.mapped())
    if signature.startswith(ZIP):
        return _sheet(data, sheet, is_table, label), []
    text, warnings = _decoded(data, encoding, label)
    return noaa_text.as_csv(text, label), warnings


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _decoded(data: bytes, encoding: str | None, label: str) -> tuple[bytes, list[str]]:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), encoding)
    opening = data[:2000]
    if not encoding and opening.count(0) > len(opening) // 4:
        encoding = "utf-16-le" if opening[1::2].count(0) > opening[::2].count(0) else "utf-16-be"
    warnings = []
    if encoding and not encoding.lower().startswith("utf") and not data.isascii() and is_utf8(data):
        warnings.append(
            f"it was read as {encoding}, but seems to be UTF-8. If names look wrong, list it in an entry "
            "without 'encoding'."
        )
    try:
        if encoding or not data.isascii():
            try:
                data = data.decode(encoding or "utf-8").encode()
            except UnicodeDecodeError:
                if encoding:
                    raise
                # Valid UTF-8 rarely arises by chance. If there is some, the file is UTF-8 with a few bad
                # bytes.
                presumed = "cp1252" if data.decode(errors="ignore").isascii() else "utf-8"
                data = data.decode(presumed, "replace").encode()
                warnings.append(f"it is not valid UTF-8, and was read as {presumed}. {_ABOUT_ENCODINGS}")
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"{label} is not text in {encoding} ({first_line(error)}). Set 'encoding', or save it as UTF-8."
        ) from None
    if b"\0" in data:
        raise NotDataError(
            f"{label} is neither NetCDF, zarr nor a table, nor GRIB or a GeoTIFF. Convert it to one of those."
        )
    return data.removesuffix(b"\x1a").replace(b"\r\n", b"\n").replace(b"\r", b"\n"), warnings


def _sheet(data: bytes, name: str | None, is_table: Callable[[bytes], bool], label: str) -> bytes:
    import openpyxl  # slow to import

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise InputError(
                f"{label} unzips to over {MAX_BYTES // 10**9} GB, the limit for a table. Split it."
            )
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if name is not None and name not in sheets:
            raise InputError(f"{label} has no sheet '{name}'. {suggest(name, sheets)}")
        names = (
            [name]
            if name
            else [title for title in sheets if is_table(_as_tsv(sheets[title], _SAMPLED_ROWS, label))]
        )
        if len(names) > 1:
            raise InputError(
                f"{label} has tables on several sheets: {', '.join(names)}. Choose one with 'sheet'."
            )
        return _as_tsv(sheets[names[0]] if names else book.worksheets[0], None, label)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{label} is not a readable workbook ({first_line(error)}). Save it again, or as CSV."
        ) from None


def _as_tsv(sheet: Any, most_rows: int | None, label: str) -> bytes:
    sheet.reset_dimensions()  # which some programs write wrongly
    writer, cells = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n"), 0
    digits = _padded_digits(sheet)
    for row in sheet.iter_rows(max_row=most_rows, values_only=True):
        if (cells := cells + max(len(row), 1)) > MAX_SHEET_CELLS:
            raise InputError(f"{label} has over {MAX_SHEET_CELLS:,} cells in a sheet. Save it as CSV.")
        values = [
            value.isoformat() if isinstance(value, datetime.date | datetime.time) else value for value in row
        ]
        for at, count in digits.items():
            if at < len(values) and type(values[at]) is int:
                values[at] = f"{values[at]:0{count}}"
        while values and values[-1] is None:
            values.pop()
        writer.writerow(values)
    return text.getvalue().encode()


def _padded_digits(sheet: Any) -> dict[int, int]:
    """Return the number of digits in each column whose format shows the number 7 as an id such as 007."""
    digits = {}
    for row in sheet.iter_rows(max_row=_ROWS_WITH_FORMATS):
        for at, cell in enumerate(row):
            if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
                digits[at] = len(cell.number_format)
    return digits
