"""Dates and date-times, in ISO 8601, in the usual spellings, and as Excel's day numbers."""

import re
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from dataflows.cells.base import Ambiguous, BadCell, Conventions, Reading, as_text, quoted
from dataflows.cells.numbers import read_float

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?", re.ASCII)
_CLOCK = re.compile(
    r"(?:,?\s+|T)(?P<hour>\d\d?):(?P<rest>\d\d(?::\d\d(?:[.,]\d+)?)?)\s*(?P<half>[ap]m)?"
    r"\s*(?:Z|UTC|GMT)?(?P<offset>[+-]\d\d(?::?\d\d)?)?$",
    re.ASCII | re.IGNORECASE,
)
_NUMERIC = re.compile(r"(\d{4}|\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?", re.ASCII)
_DAY_NUMBER = re.compile(r"\d{5}([.,]\d+)?", re.ASCII)
_EXCEL_EPOCH = datetime(1899, 12, 30)
_FIRST_DAY_NUMBER, _END_DAY_NUMBER = 18264, 73051  # the years 1950 to 2099
_SPELLING = "A date was converted to ISO 8601"


def date_order(text: str) -> str | None:
    """Return the order of day and month that this date proves to be in use, if it does."""
    match = _NUMERIC.fullmatch(_CLOCK.sub("", text)) if len(text) < 60 else None
    if match and len(match[1]) < 4:
        first, second = int(match[1]), int(match[3])
        if (first > 12) != (second > 12) and max(first, second) <= 31:
            return "dmy" if first > 12 else "mdy"
    return None


def read_date(raw: Any, conventions: Conventions) -> Reading:
    """Read a cell as a date, leaving out any time of day."""
    moment, how = _read(raw, conventions)
    return moment.date(), how if moment.time() == time() else "The time of day was left out"


def read_datetime(raw: Any, conventions: Conventions) -> Reading:
    """Read a cell as a moment in UTC. One that names no time zone is taken to be in UTC."""
    moment, how = _read(raw, conventions)
    try:
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC), how
    except OverflowError:
        raise BadCell(f"{quoted(raw)} is not a date.") from None


def _read(raw: Any, conventions: Conventions) -> tuple[datetime, str]:
    if isinstance(raw, date):
        return raw if isinstance(raw, datetime) else datetime.combine(raw, time()), ""
    text = as_text(raw)
    try:
        if _ISO.fullmatch(text):
            return datetime.fromisoformat(text), ""
        days = read_float(text) if _DAY_NUMBER.fullmatch(text) else 0
        if _FIRST_DAY_NUMBER <= days < _END_DAY_NUMBER:
            return _EXCEL_EPOCH + timedelta(seconds=round(days * 86400)), "An Excel day number was converted"
        if re.fullmatch(r"(19|20)\d{6}(T\d{4,6}Z?)?", text):
            return datetime.fromisoformat(text), _SPELLING
        if len(text) < 60:
            clock = _CLOCK.search(text)
            day = _day(text[: clock.start()] if clock else text, conventions)
            return datetime.combine(day, _time(clock) if clock else time()), _SPELLING
    except Ambiguous:
        raise
    except ValueError, OverflowError:
        pass
    raise BadCell(f"{quoted(raw)} is not a date. Write it as 2024-12-31.")


def _time(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].lower() == "pm" else 0)
    return time.fromisoformat(f"{hour:02}:{clock['rest']}{clock['offset'] or ''}")


def _day(text: str, conventions: Conventions) -> date:
    if not (match := _NUMERIC.fullmatch(text)):
        return _day_in_words(text)
    first, mark, second, last = match.groups()
    if len(first) == 4:
        return date(int(first), int(second), int(last))
    year = _year(last)
    order = date_order(text) or conventions.date_order
    if not order and mark == ".":  # with points, the day comes first in all of Europe
        order = "dmy"
    day, month = (int(second), int(first)) if order == "mdy" else (int(first), int(second))
    found = date(year, month, day)
    if not order and day != month:
        other = date(year, day, month)
        raise Ambiguous("date_order", f"{quoted(text)} can mean {found:%-d %B %Y} or {other:%-d %B %Y}.")
    return found


def _day_in_words(text: str) -> date:
    """Read a date such as 31 December 2024, 31-Dec-24 or Tuesday, December 31st, 2024."""
    words = re.findall(
        r"[^\W\d]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|^[a-z]+day\b|\bof\b", "", text.lower())
    )
    (name,) = (word for word in words if not word.isdigit())
    (month,) = (n for n, month in enumerate(_MONTHS, 1) if len(name) > 2 and month.startswith(name))
    day, year = (word for word in words if word.isdigit())
    return date(int(day), month, int(year)) if len(day) == 4 else date(_year(year), month, int(day))


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 4:
        return year
    if len(digits) != 2:
        raise ValueError(digits)
    return year + (2000 if year < 70 else 1900)
