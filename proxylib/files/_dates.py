"""Dates as they are written."""

import calendar
import re
from datetime import date, timedelta

from proxylib.files._names import MONTHS, unaccented

_TIME = re.compile(r"[ t]\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?$")
_SHAPES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/ .]*(?P<name>[a-z]+)[-/ .,]*(?P<year>\d{4}|\d\d)",
        r"(?P<name>[a-z]+)[ .]+(?P<day>\d\d?)(?:st|nd|rd|th)?[ ,]+(?P<year>\d{4})",
        r"(?P<year>\d{4})[- ]?(?P<name>[a-z]+)",
        r"(?P<name>[a-z]+)\.?[- ](?P<year>\d{4})",
        r"(?P<year>\d{4})[- /](?P<name>[a-z]+)[- /](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?:-|mm?)(?P<month>\d\d)",
    )
]
# Each ends on its last day. They are read only where a date is expected.
_PERIODS = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>(?:1[6-9]|2[01])\d\d)(?:[- /]?(?P<part>[qtkhs])w?0?(?P<count>[1-4])|\.0|jj00)?",
        r"(?P<part>[qtkhs])(?P<count>[1-4])[- /]*(?P<year>\d{4})",
        r"(?P<count>[1-4])(?P<part>[qth])[- /]*(?P<year>\d{4})",
        r"(?P<year>(?:19|20)\d\d)[/:]?(?P<count>\d\d)",
        r"(?P<count>\d\d?)[-/](?P<year>\d{4})",
        r"(?P<count>[a-z]{3,4})-(?P<year>\d\d)",
    )
]
_MONTHS_IN = {"q": 3, "t": 3, "k": 3, "h": 6, "s": 6, None: 1}
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
# Spreadsheets count days from here. The range is 1927 to 2118, which no year or age falls in.
_EPOCH, _SERIALS = date(1899, 12, 30), range(10_000, 80_000)


def date_readings(text: str, *, numbers: bool = False) -> tuple[date | None, date | None]:
    """The date with the day first, and with the month first. A month alone is its last day.

    `numbers` allows 20201231, 2020-Q4 and a spreadsheet's 44196, in a column known to hold dates.
    """
    text = _TIME.sub("", unaccented(text)).replace(" de ", " ")
    if found := _DAY_AND_MONTH.fullmatch(text):
        first, second, year = int(found[1]), int(found[3]), found[4]
        return _date(year, second, first), _date(year, first, second)
    day = None
    if numbers and re.fullmatch(r"\d{8}", text):
        day = _date(text[:4], int(text[4:6]), int(text[6:]))
    elif numbers and re.fullmatch(r"\d{5}(?:\.\d+)?", text) and int(text[:5]) in _SERIALS:
        day = _EPOCH + timedelta(int(text[:5]))
    elif found := next(filter(None, (shape.fullmatch(text) for shape in _SHAPES)), None):
        parts = found.groupdict()
        month = int(parts.get("month") or MONTHS.get(parts["name"], 0))
        day = _date(parts["year"], month, int(parts["day"]) if "day" in parts else None)
    if (
        numbers
        and not day
        and (found := next(filter(None, (one.fullmatch(text) for one in _PERIODS)), None))
    ):
        text, size = found["count"] or "12", _MONTHS_IN[found.groupdict().get("part")]
        count = int(text) if text.isdigit() else MONTHS.get(text, 0)
        day = _date(found["year"], count * size, None)
    return day, day


def is_date(text: str) -> bool:
    return any(date_readings(text))


def _date(written_year: str, month: int, day: int | None) -> date | None:
    year = int(written_year)
    if len(written_year) == 2:  # market data lie in the past
        year += 2000 if 2000 + year <= date.today().year else 1900
    try:
        return date(year, month, calendar.monthrange(year, month)[1] if day is None else day)
    except ValueError:
        return None
