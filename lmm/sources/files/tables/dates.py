"""Read the date of each row from one or more columns."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd

from lmm.core.days import DAY_SECONDS
from lmm.core.errors import InputError, first_line
from lmm.core.place_names import words_of
from lmm.sources.files.ensembles import label_kind
from lmm.sources.files.tables.sheet import Sheet, is_number

_CLOCK = (
    r"(?:[ T]+(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::\d\d(?:\.\d+)?)?)?"
    r"\s*(?P<half>[AaPp][Mm])?\s*(?:Z|UTC|[-+]\d\d(?::?\d\d)?)?)?"
)
_MONTH_NAME = r"(?P<month>[^\W\d]{3,9})\.?"
_FORMS = [
    re.compile(form + _CLOCK + "$")
    for form in (
        r"^(?P<year>\d{4})[-/. ]\s?(?P<month>\d{1,2})[-/. ]\s?(?P<day>\d{1,2})",
        r"^(?P<year>[12]\d{3})(?P<month>[01]\d)(?P<day>[0-3]\d)",
        r"^(?P<leading>\d{1,2})[-/. ]\s?(?P<middle>\d{1,2})[-/. ]\s?(?P<year>\d{4})",
        rf"^(?P<day>\d{{1,2}})[-/. ]*{_MONTH_NAME}[-/, ]*(?P<year>\d{{4}})",
        rf"^{_MONTH_NAME}[- ]+(?P<day>\d{{1,2}})[-, ]+(?P<year>\d{{4}})",
    )
]
_LIKE_A_DATE = re.compile(
    r"\d{1,4}[-/. ]\s?\w{1,9}[-/. ]\s?\d{1,4}([ T].*)?|\d{4}-\d\d"
    r"|[A-Za-z]{3,9}\.? \d+,? \d{4}|\d\d[A-Za-z]{3}\d{4}"
)
_MONTH_NAMES = (  # English, French, Portuguese and Spanish
    "january janvier janeiro enero",
    "february fevrier fevereiro febrero",
    "march mars marco marzo",
    "april avril abril",
    "may mai maio mayo",
    "june juin junho junio",
    "july juillet julho julio",
    "august aout agosto",
    "september septembre setembro septiembre",
    "october octobre outubro octubre",
    "november novembre novembro noviembre",
    "december decembre dezembro diciembre",
)
_EXCEL_DAYS = (3_000, 80_000)
# A dekad or a pentad is dated by its number, or by its first, middle or last day.
_DAYS_OF_DEKADS = (
    {1, 2, 3, 4, 5, 6},
    {1, 6, 11, 16, 21, 26},
    {3, 8, 13, 18, 23, 28, 31},
    {5, 10, 15, 20, 25, 30, 31},
)
_MID_MONTH = 15
_FIELDS = ["year", "month", "day", "hour", "minute"]

NO_DATE = np.iinfo(np.int64).min
_FOR_DELTA = "For a climate model's months under 'adjust', give each month a full date, such as 2001-01-15."


def looks_like_date(text: str) -> bool:
    return _LIKE_A_DATE.fullmatch(text) is not None


@lru_cache(maxsize=1000)
def month_number(text: str) -> int | None:
    """Return the number of a month from its name or an unambiguous abbreviation, or else None."""
    start = "".join(words_of(text))
    matches = [number for number, names in enumerate(_MONTH_NAMES, 1) if f" {start}" in f" {names}"]
    return matches[0] if len(start) >= 3 and len(matches) == 1 else None


def stamps_of(
    sheet: Sheet, columns: dict[str, int], date_format: str | None, conversions: list[str]
) -> np.ndarray:
    """Return each row's time in seconds since 1970, in the table's time zone, or NO_DATE.

    `columns` maps each kind of date column to its index.
    """
    may_be_monthly = bool({"model", "scenario"} & set(map(label_kind, sheet.names)))  # only a model's may be
    if may_be_monthly and columns.keys() == {"year", "month"}:
        fields = pd.DataFrame({kind: whole_numbers(sheet.texts(at)) for kind, at in columns.items()})
        stamps = _from_fields(fields.assign(day=_MID_MONTH))
    elif "year" in columns and ({"month", "day"} <= columns.keys() or "day_of_year" in columns):
        fields = pd.DataFrame(
            {kind: whole_numbers(sheet.texts(columns[kind])) for kind in _FIELDS[:3] if kind in columns}
        )
        if "month" in columns and "day" in columns:
            stamps = _from_fields(fields)
        else:
            of_year = whole_numbers(sheet.texts(columns["day_of_year"]))
            first, following = (
                _from_fields(pd.DataFrame({"year": fields.year + n, "month": 1, "day": 1})) for n in (0, 1)
            )
            stamps = first + (np.nan_to_num(of_year).astype(np.int64) - 1) * DAY_SECONDS
            stamps = np.where((first != NO_DATE) & (of_year >= 1) & (stamps < following), stamps, NO_DATE)
    elif kind := next(
        (
            kind
            for kind in ("date", "time", "day", *(["month"] if may_be_monthly else []))
            if kind in columns and not (kind in ("day", "month") and "year" in columns)
        ),
        None,
    ):
        texts = sheet.texts(columns[kind])
        distinct = _distinct(texts)
        if may_be_monthly and not date_format:
            distinct = distinct.str.replace(r"^(\d{4})[-/](\d\d?)$", rf"\1-\2-{_MID_MONTH}", regex=True)
        stamps = stamps_from_texts(distinct, date_format, sheet.label, conversions)[texts.cat.codes]
        columns = {other: at for other, at in columns.items() if other != kind}
    else:
        what = (
            "is monthly or yearly. Give daily data; if its columns are days, name them 1 to 31, next to a "
            f"column 'month'. {_FOR_DELTA.removesuffix('.')}"
            if "year" in columns
            else "has no column of dates. Name that column 'date'. In a CDT station table, start the rows of "
            "coordinates with LON and LAT"
        )
        raise InputError(f"{sheet.label} {what}.")
    if (clock := columns.get("hour", columns.get("time"))) is not None and not (
        stamps[stamps != NO_DATE] % DAY_SECONDS
    ).any():
        texts = sheet.texts(clock)
        parts = (
            _distinct(texts)
            .str.extract(r"(?:^|[ T])([01]?\d|2[0-4])(?::?([0-5]\d))?(?::\d\d)?$")
            .astype(float)
        )
        seconds = np.nan_to_num((parts[0] * 3600 + parts[1].fillna(0) * 60).to_numpy())[texts.cat.codes]
        stamps = np.where(stamps == NO_DATE, NO_DATE, stamps + seconds.astype(np.int64))
    return stamps


def _distinct(texts: pd.Series) -> pd.Series:
    """Return a column's distinct texts. A whole number that was saved as 20011231.0 loses its decimals."""
    return pd.Series(texts.cat.categories, dtype=object).str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)


def refuse_dekad_dates(stamps: np.ndarray, label: str) -> None:
    """Refuse dates that stand for dekads or pentads, because their totals would be read as one day's."""
    dates = pd.DatetimeIndex(pd.unique(stamps // DAY_SECONDS).astype("M8[D]"))
    months = len(set(dates.year * 12 + dates.month))
    if months < 3 or len(dates) < 2.5 * months:
        return
    days = set(np.where(dates.is_month_end, 31, dates.day).tolist())
    if any(days <= pattern for pattern in _DAYS_OF_DEKADS):
        raise InputError(
            f"{label} has only the days {', '.join(map(str, sorted(days)))} of each month, so its rows are "
            "dekads (10 days) or pentads (5 days). Give daily data."
        )


def whole_numbers(texts: pd.Series) -> np.ndarray:
    """Parse whole numbers or month names. Anything else becomes NaN."""
    distinct = [
        float(text.replace(",", ".")) if is_number(text) and "−" not in text else _month_named(text)
        for text in texts.cat.categories
    ]
    numbers = np.array(distinct, float)
    return np.where(np.isfinite(numbers) & (numbers == np.floor(numbers)), numbers, np.nan)[texts.cat.codes]


def _month_named(text: str) -> float:
    return month_number(text) or month_number(text[:3]) or np.nan


def _from_fields(fields: pd.DataFrame) -> np.ndarray:
    year, month, day, hour, minute = (
        fields.reindex(columns=_FIELDS).fillna({"hour": 0, "minute": 0}).to_numpy(float).T
    )
    is_date = (year >= 1583) & (year <= 3000) & (month >= 1) & (month <= 12) & (day >= 1) & (hour <= 24)
    months = np.where(is_date, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = ((months + n).astype("M8[M]").astype("M8[D]").astype(np.int64) for n in (0, 1))
    is_date &= day <= following - first
    seconds = np.where(is_date, (first + day - 1) * DAY_SECONDS + hour * 3600 + minute * 60, 0).astype(
        np.int64
    )
    return np.where(is_date, seconds, NO_DATE)


def stamps_from_texts(
    texts: pd.Series, date_format: str | None, label: str, conversions: list[str]
) -> np.ndarray:
    if date_format:
        try:
            dates = pd.to_datetime(texts, format=date_format, errors="coerce").dt.tz_localize(None)
        except (ValueError, re.error) as error:
            raise InputError(
                f"{label}: date_format '{date_format}' does not work ({first_line(error)}). Correct it."
            ) from None
        return dates.to_numpy("M8[s]").astype(np.int64)
    serials = pd.to_numeric(texts, errors="coerce")
    if serials.between(*_EXCEL_DAYS).mean() >= 0.5:
        conversions.append("Numbers in the date column were read as Excel's days since 30 December 1899.")
        seconds = ((serials - 25_569) * 1440).round().fillna(0).to_numpy(np.int64) * 60
        return np.where(serials.between(*_EXCEL_DAYS), seconds, NO_DATE)
    if texts.str.fullmatch(r"\d{4}([-/]?\d\d)?|[A-Za-z]{3}[- ]\d{2,4}").mean() >= 0.5:
        raise InputError(f"{label} is monthly or yearly. Give daily data. {_FOR_DELTA}")

    fields = pd.DataFrame(None, texts.index, [*_FIELDS, "leading", "middle", "half"], dtype=object)
    for form in _FORMS:
        if (rest := texts[fields.year.isna() & (texts != "")]).size:
            extracted = rest.str.extract(form)
            fields.loc[extracted.index, extracted.columns] = extracted
    half, named = fields.pop("half"), fields.month.map(_month_named, na_action="ignore")
    fields = fields.apply(pd.to_numeric, errors="coerce")
    fields["month"] = fields.month.fillna(pd.to_numeric(named))
    fields["hour"] = fields.hour.mask(half.notna(), fields.hour % 12 + 12 * half.isin(["pm", "PM", "Pm"]))
    if (is_ambiguous := fields.leading.notna()).any():
        is_day_first, is_month_first = (fields.leading > 12).any(), (fields.middle > 12).any()
        if is_day_first == is_month_first:
            example = (
                texts[is_ambiguous & (fields.leading != fields.middle)].head(1).tolist()
                or texts[is_ambiguous].tolist()
            )
            cause = (
                "mixes day-first and month-first dates"
                if is_day_first
                else f"does not show whether '{example[0]}' has its day or its month first"
            )
            raise InputError(
                f"{label} {cause}. Add date_format: '%d/%m/%Y' or '%m/%d/%Y' to that entry, or write dates "
                "as 2001-12-31."
            )
        conversions.append(
            f"Dates were read {'day' if is_day_first else 'month'} first, as only that order fits them all."
        )
        day, month = (fields.leading, fields.middle) if is_day_first else (fields.middle, fields.leading)
        fields["day"], fields["month"] = fields.day.fillna(day), fields.month.fillna(month)
    return _from_fields(fields)
