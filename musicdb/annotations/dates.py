"""Dates, months, years and decades, each as the days that it may be."""

from __future__ import annotations

import re
from typing import NamedTuple

_NAMES = """january february march april may june july august september october november december"""
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_NAMES.split(), 1)
    for length in (3, 4 if number == 9 else 3, len(name))
}
_YEAR = "([12][0-9]{3})"
_TIME = r"(?:[t ,]+[0-9]{1,2}:[0-9]{2}[0-9:.]* ?(?:[ap]m)? ?(?:z|utc|gmt|[-+][0-9:]{2,5})?)?"
_YEAR_FIRST = re.compile(rf"{_YEAR}([-/.])([0-9]{{1,2}})(?:\2([0-9]{{1,2}}){_TIME})?")
_YEAR_LAST = re.compile(rf"(?:([0-9]{{1,2}})([-/.]) ?)?([0-9]{{1,2}})[-/.] ?{_YEAR}{_TIME}")
_DAY = r"(?:([0-9]{1,2})(?:st|nd|rd|th)?[-/., ]+(?:of )?)?"
_NAMED = re.compile(rf"{_DAY}([a-z]{{3,9}})[-/., ]+{_DAY}{_YEAR}{_TIME}")
_COMPACT = re.compile(rf"{_YEAR}([01][0-9])([0-3][0-9])")
_YEARS = re.compile(rf"{_YEAR} ?[-–/] ?([12][0-9]{{3}}|[0-9]{{2}})")
_DECADE = re.compile(r"(?:the )?([12][0-9]|')?([0-9]0)['’]?s")
_ABOUT = re.compile(r"^(?:c\.?|ca\.?|circa|[~©℗[(]|\([cp]\)) ?(?=[0-9])|[?\])]+$")


class Days(NamedTuple):
    """The first and the last day, as numbers such as 19990503.

    They are ``in_doubt`` if it is one of these two days, and its spelling does not say which.
    """

    first: int
    last: int
    in_doubt: bool = False

    @classmethod
    def of(cls, year: int, month: int = 0, day: int = 0) -> Days:
        start, last_month = year * 10_000, month or 12
        last_day = day or (_length(year, month) if month else 31)
        return cls(start + (month or 1) * 100 + (day or 1), start + last_month * 100 + last_day)

    @property
    def year(self) -> float:
        """The first day as a year and its fraction, which sorts among plain years."""
        return self.first // 10_000 + (self.first % 10_000 - 101) / 1200


def read_date(text: str, *, is_meant: bool) -> Days | None:
    """With dots the day comes first. ``03/05/1999`` may be in March or in May.

    Only where a date ``is_meant`` do ``19990503``, ``05/1999``, ``80s``, ``c. 1720``, spans of
    years, and years before 1000 count.
    """
    text = _ABOUT.sub("", text.lower()) if is_meant else text.lower()
    if text.isascii() and text.isdigit() and len(text) < 5:
        is_year = len(text) > 2 if is_meant else "1000" <= text < "2200" and len(text) == 4
        return Days.of(int(text)) if is_year else None
    if found := _YEAR_FIRST.fullmatch(text):
        is_plain = found[4] or is_meant or (found[2] == "-" and len(found[3]) == 2)
        if days := is_plain and _checked(int(found[1]), int(found[3]), int(found[4] or 0)):
            return days
    if (found := _YEAR_LAST.fullmatch(text)) and (found[1] or is_meant):
        day, month, year = int(found[1] or 0), int(found[3]), int(found[4])
        as_written, swapped = _checked(year, month, day), day and _checked(year, day, month)
        if as_written and swapped and as_written != swapped and found[2] != ".":
            return Days(min(as_written, swapped).first, max(as_written, swapped).last, True)
        return as_written or swapped or None
    if (found := _NAMED.fullmatch(text)) and found[2] in _MONTHS:
        return _checked(int(found[4]), _MONTHS[found[2]], int(found[1] or found[3] or 0))
    if (found := _DECADE.fullmatch(text)) and (is_meant or (found[1] or "").isdigit()):
        century = found[1] if (found[1] or "").isdigit() else "20" if found[2] < "30" else "19"
        return _years(int(century + found[2]), int(century + found[2]) + 9)
    if is_meant and (found := _COMPACT.fullmatch(text)):
        return _checked(*map(int, found.groups()))
    if is_meant and (found := _YEARS.fullmatch(text)):
        return _years(int(found[1]), int(found[1][: 4 - len(found[2])] + found[2]))
    return None


def _checked(year: int, month: int, day: int) -> Days | None:
    """Zeros stand for an unknown month or day, as in ``1999-00-00``."""
    is_real = month <= 12 and day <= (_length(year, month) if month else 0)
    return Days.of(year, month, day) if is_real else None


def _length(year: int, month: int) -> int:
    from calendar import monthrange

    return monthrange(year or 1, month)[1]


def _years(first: int, last: int) -> Days | None:
    return Days(Days.of(first).first, Days.of(last).last) if first <= last else None
