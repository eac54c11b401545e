"""Find the date in the name of a file or band, and the rest of the name."""

import datetime
import re
from typing import NamedTuple

_YEAR = r"(?<!\d)(?P<year>(?:18|19|20|21)\d\d)"
_HOUR = r"(?:[T_ ]?(?P<hour>[01]\d|2[0-3])(?::?\d\d){0,2})?"
_DAYS = [
    re.compile(_YEAR + r"(?P<gap>[-._/]?)(?P<month>[01]\d)(?P=gap)(?P<day>[0-3]\d)" + _HOUR + r"(?!\d)"),
    re.compile(_YEAR + r"(?:[-._]?doy|[-._])?(?P<of_year>[0-3]\d\d)(?!\d)"),
]
_LONGER = [re.compile(_YEAR + r"[-._]?(?P<month>0[1-9]|1[0-2])(?!\d)"), re.compile(_YEAR + r"(?!\d)")]
_DIRECTIVES = {"%Y": r"\d{4}", "%j": r"\d{3}", "%b": "[A-Za-z]{3}", "%B": "[A-Za-z]+"}


class Dated(NamedTuple):
    date: datetime.datetime
    rest: str
    days: int = 1  # the length of the period that the name refers to


def day_in(name: str, date_format: str | None = None, allows_day_of_year: bool = True) -> Dated | None:
    """Return the first date in a name.

    Without a format the year must come first, so that day and month cannot be swapped.
    """
    if date_format:
        pieces = re.split("(%.)", date_format)
        pattern = "".join(
            _DIRECTIVES.get(piece, r"\d\d?") if piece[:1] == "%" else re.escape(piece) for piece in pieces
        )
        patterns = [re.compile(rf"(?<!\d){pattern}(?!\d)")]
    else:
        patterns = _DAYS if allows_day_of_year else _DAYS[:1]
    for regex in patterns:
        for match in regex.finditer(name):
            try:
                date = datetime.datetime.strptime(match[0], date_format) if date_format else _date(match)
            except (ValueError, re.error):
                continue
            return Dated(date, name[: match.start()] + name[match.end() :])
    return None


def _date(match: re.Match[str]) -> datetime.datetime:
    fields = {key: int(text) for key, text in match.groupdict().items() if text and key != "gap"}
    if "of_year" not in fields:
        return datetime.datetime(fields["year"], fields["month"], fields["day"], fields.get("hour", 0))
    date = datetime.datetime(fields["year"], 1, 1) + datetime.timedelta(fields["of_year"] - 1)
    if date.year != fields["year"]:
        raise ValueError("no such day")
    return date


def month_or_year_in(name: str) -> Dated | None:
    for pattern in _LONGER:
        if match := pattern.search(name):
            year, month = int(match["year"]), int(match.groupdict().get("month", 0))
            first = datetime.datetime(year, month or 1, 1)
            following = datetime.datetime(year + (month in (0, 12)), month % 12 + 1, 1)
            return Dated(first, name[: match.start()] + name[match.end() :], (following - first).days)
    return None
