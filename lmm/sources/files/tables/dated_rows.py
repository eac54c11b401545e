"""Read a table's rows of data and the date of each."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lmm.config.source_settings import FileEntry
from lmm.core.errors import InputError
from lmm.sources.cf.opening import File
from lmm.sources.files.file_contents import NotDataError
from lmm.sources.files.tables import cdt
from lmm.sources.files.tables.columns import DATE_KINDS, is_place_heading, kind_of
from lmm.sources.files.tables.dates import NO_DATE, looks_like_date, refuse_dekad_dates, stamps_of
from lmm.sources.files.tables.sheet import Header, Sheet, find_header, is_number
from lmm.sources.files.tables.site_columns import as_site_heading, asked_site_column, inferred_site_column
from lmm.sources.files.tables.text import text_of
from lmm.sources.files.tables.wide_format import to_long_format, wide_header, wide_layout_of
from lmm.weather.fill_values import USUAL_FILL_VALUES, is_among

_YEAR_OR_DATE = re.compile(r"\d{4,}([.,]0+)?")


@dataclass(frozen=True, eq=False)
class DatedRows:
    sheet: Sheet
    stamps: np.ndarray
    key_columns: set[int]  # the columns that hold dates or members
    conversions: list[str]
    warnings: list[str]
    corrections: list[object] = field(default_factory=list)  # what makes the values differ from 0.2.0's
    site_column: int | None = None  # if the configuration or the repeated dates chose it
    is_site_column_renamed: bool = False
    has_years_in_titles: bool = False
    points_by_column: pd.DataFrame | None = None  # in a CDT table, whose columns are all stations


def _header_of(text: bytes) -> Header | None:
    def is_data(row: list[str]) -> bool:
        return any(map(looks_like_date, row)) or any(
            is_number(cell) and len(cell) >= 4 and cell.isdecimal() for cell in row[:10]
        )

    def is_header(names: list[str]) -> bool:
        return any(kind_of(name) in DATE_KINDS for name in names[:50]) and not any(
            map(looks_like_date, names)
        )

    def is_data_below_header(row: list[str]) -> bool:
        return any(map(looks_like_date, row)) or any(map(_YEAR_OR_DATE.fullmatch, row))

    header = find_header(text, is_header, is_data)
    if header and is_header(header.names):
        return header
    # Below a header that names its dates, a year may be in any column, and may be written as 2015.0.
    return find_header(text, is_header, is_data_below_header, by_words=False) or header


def _any_header_of(text: bytes) -> Header | None:
    header = _header_of(text)
    kinds = set(map(kind_of, header.names[:50])) if header else set()
    is_plain = {"month", "day"} <= kinds or (
        kinds & {"date", "time", "day_of_year"} and not wide_layout_of(header.names if header else [])
    )
    return header if is_plain else wide_header(text) or header


def dated_rows(file: File, entry: FileEntry, label: str) -> DatedRows:
    text, warnings = text_of(
        file,
        entry.encoding,
        entry.sheet,
        lambda text: bool(cdt.cdt_header(text) or _any_header_of(text)),
        label,
    )
    if cdt_header := cdt.cdt_header(text):
        table = _of_cdt(text, cdt_header, entry, label)
    elif header := _any_header_of(text):
        table = _with_sites(text, header, entry, file.name, label, warnings)
    else:
        raise NotDataError(
            f"{label} is neither NetCDF, zarr nor a table with a header above rows of dates. If it is a "
            "table, give it a column 'date' with dates such as 2001-12-31, or columns 'year', 'month' and "
            "'day' with years of four digits."
        )
    if not table.stamps.size:
        raise InputError(f"{label} has no row with a valid date. Check its years, months and days.")
    refuse_dekad_dates(table.stamps, label)
    return replace(table, warnings=[*warnings, *table.warnings])


def _of_cdt(text: bytes, header: cdt.CdtHeader, entry: FileEntry, label: str) -> DatedRows:
    cdt.refuse_dekads(header, label)
    if entry.site_column:
        raise InputError(
            f"{label} is a CDT station table, whose columns are its sites. Remove 'site_column'."
        )
    points = cdt.points_by_column(header, label)
    sheet = Sheet(text, header.header, lambda name: name != "date", label, lambda name: name == "date")
    sheet.missing_texts = entry.missing_texts
    conversions = ["It is a CDT station table, with the stations' coordinates below their ids."]
    stamps = stamps_of(sheet, {"date": 0}, entry.date_format or cdt.date_format_of(header), conversions)
    sheet, stamps = _without_undated(sheet, stamps, [0], conversions)
    return DatedRows(sheet, stamps, {0}, conversions, [], ["CDT"], points_by_column=points)


def _with_sites(
    text: bytes, header: Header, entry: FileEntry, file_name: str, label: str, warnings: list[str]
) -> DatedRows:
    """Read a table with one row of headings, and mark its column of sites if the heading does not."""
    if entry.site_column:
        names, at = list(header.names), asked_site_column(header.names, entry.site_column, label, warnings)
        if (layout := wide_layout_of(names)) and at in layout.columns:
            raise InputError(f"{label}: the column '{names[at]}' holds weather. Set site_column to another.")
        names[at] = as_site_heading(names[at])
        table = _dated(text, replace(header, names=names), entry, file_name, label)
        if layout:  # which would otherwise take its sites from another column
            table.corrections.append(names[at])
        is_renamed = names[at] != header.names[at]
        return replace(
            table, site_column=table.sheet.names.index(names[at]), is_site_column_renamed=is_renamed
        )
    table = _dated(text, header, entry, file_name, label)
    if (column := inferred_site_column(table.sheet, table.stamps)) is None:
        return table
    names = table.sheet.names = list(table.sheet.names)
    table.conversions.append(f"The sites are named by the column '{names[column]}'.")
    names[column] = as_site_heading(names[column])
    return replace(table, site_column=column, is_site_column_renamed=True)


def _dated(text: bytes, header: Header, entry: FileEntry, file_name: str, label: str) -> DatedRows:
    layout = wide_layout_of(header.names)
    value_headings = {header.names[at] for at in layout.columns} if layout else set()

    def is_verbatim(name: str) -> bool:
        """Return whether a column may hold ids, or dates such as 01022001 that need their first zero."""
        kind = kind_of(name)
        if layout and kind is None:
            return name not in value_headings
        return is_place_heading(name) or (kind == "date" and bool(entry.date_format))

    text_kinds = (*DATE_KINDS, "element", "units", "index")
    sheet = Sheet(text, header, lambda name: kind_of(name) not in text_kinds, label, is_verbatim)
    sheet.missing_texts = entry.missing_texts
    conversions: list[str] = []
    corrections: list[object] = []
    warnings, years = [], None
    if layout:
        sheet, years = to_long_format(sheet, layout, file_name, conversions)
    if years and years.is_corrected:
        corrections.append("years in titles")
    if years and years.unlike_titles and not any(map(is_place_heading, sheet.names)):
        warnings.append(
            f"the block '{years.unlike_titles[0][:60]}' has another title than the first, but they were read "
            "as one series. If they are of different stations, add a column 'site'."
        )
    columns = _date_columns(sheet)
    stamps = stamps_of(sheet, columns, entry.date_format, conversions)
    if entry.date_format and "date" in columns and _has_leading_zeros(sheet.texts(columns["date"])):
        corrections.append("leading zeros of dates")
    if layout:
        is_undated = stamps == NO_DATE
        _check_impossible_days(sheet.with_rows(is_undated), sorted(columns.values()), entry)
        sheet, stamps = sheet.with_rows(~is_undated), stamps[~is_undated]
    else:
        sheet, stamps = _without_undated(sheet, stamps, sorted(columns.values()), conversions)
    # The values of a wide sheet are all in its last column now.
    key_kinds = (*DATE_KINDS, None) if layout else DATE_KINDS
    key_columns = {at for at, kind in enumerate(sheet.kinds) if kind in key_kinds} | {*columns.values()}
    return DatedRows(
        sheet, stamps, key_columns, conversions, warnings, corrections, has_years_in_titles=years is not None
    )


def _date_columns(sheet: Sheet) -> dict[str, int]:
    """Return the first column of each kind of date, or else the first whose top cell looks like a date."""
    columns: dict[str, int] = {}
    for at, kind in enumerate(sheet.kinds):
        if kind in DATE_KINDS:
            columns.setdefault(kind, at)
    if columns or sheet.rows.empty:
        return columns
    dated = [at for at in range(min(len(sheet.names), 10)) if looks_like_date(str(sheet.rows[at].iloc[0]))]
    return {"date": dated[0]} if dated else {}


def _has_leading_zeros(texts: pd.Series) -> bool:
    return any(text.isdecimal() and text.startswith("0") for text in texts.cat.categories)


def _without_undated(
    sheet: Sheet, stamps: np.ndarray, date_columns: list[int], conversions: list[str]
) -> tuple[Sheet, np.ndarray]:
    is_undated = stamps == NO_DATE
    if not is_undated.any():
        return sheet, stamps
    _check_undated(sheet, is_undated, date_columns)
    conversions.append(
        f"{is_undated.sum()} row(s) without a date were skipped: notes, totals or repeated headers."
    )
    return sheet.with_rows(~is_undated), stamps[~is_undated]


def _check_impossible_days(undated: Sheet, date_columns: list[int], entry: FileEntry) -> None:
    """Check that cells for dates such as 30 February are empty or hold a fill value.

    A real value there means that the row is shifted.
    """
    values = pd.to_numeric(
        undated.texts(len(undated.names) - 1).astype(object).str.replace(",", "."), errors="coerce"
    ).to_numpy(float)
    is_value = (values > 0) & ~is_among(
        values, [*entry.missing_numbers, *(code for code in USUAL_FILL_VALUES if code > 50)]
    )
    if is_value.any():
        at = int(is_value.argmax())
        date = ", ".join(
            f"{undated.names[column]} {undated.texts(column).iloc[at]}" for column in date_columns
        )
        raise InputError(
            f"{undated.label}, line {undated.rows.index[at]} has {values[at]:g} for {date}, which is not a "
            "valid date. Correct it, or list it in 'missing_values'."
        )


def _check_undated(sheet: Sheet, is_undated: np.ndarray, date_columns: list[int]) -> None:
    """Refuse rows that have values but no date. Notes, repeated headers and a footer need no date."""
    last_dated = sheet.rows.index[~is_undated].max() if not is_undated.all() else np.inf
    for line, row in sheet.rows[is_undated].iterrows():
        cells = ["" if pd.isna(cell) else str(cell).strip() for cell in row]
        date = " ".join(cells[at] for at in date_columns)
        has_values = any(is_number(cell) for at, cell in enumerate(cells) if at not in date_columns)
        is_footer = (
            line > last_dated
            and any(cell[:1].isalpha() for cell in (cells[0], date))
            and not looks_like_date(date)
        )
        is_header = cells[date_columns[0]] == sheet.names[date_columns[0]]
        if not (
            is_footer or is_header or cells[0].startswith("#") or not (has_values or looks_like_date(date))
        ):
            raise InputError(
                f"{sheet.label}, line {line}: '{date[:40]}' is not a date that can be read. Correct it, or "
                "say how dates are written, as in date_format: '%d/%m/%y'."
            )
