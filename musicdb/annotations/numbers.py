"""Numbers and times, as annotations write them."""

from __future__ import annotations

import math
import re
from decimal import Decimal

from musicdb import limits
from musicdb.errors import FormatError

_DECIMAL = re.compile(r"[-+]?(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][-+]?[0-9]{1,3})?")
_CLOCK = re.compile(r"(?:([0-9]{1,6}):)?([0-9]{1,9}):([0-5]?[0-9](?:\.[0-9]*)?)")
_UNIT = re.compile(r"(?<=[0-9.,])\s?(?:s|sec|seconds|bpm)$", re.IGNORECASE)
_GROUPED = re.compile(r"([0-9]{1,3}([,. '])[0-9]{3}(?:\2[0-9]{3})*+)(?!\2)[.,]([0-9]+)")
_WIDE = str.maketrans("０１２３４５６７８９．：－−", "0123456789.:--")
_EXACT_DIGITS = 15


def parse_number(text: str, *, measure: bool = False) -> float | None:
    """The number that ``text`` is, or None. ``3:05`` is 185.

    A ``measure`` is known to be a number, so it may also have a decimal comma, thousands' marks
    beside its decimal mark, or a unit.
    """
    text = text.strip() if text.isascii() else text.strip().translate(_WIDE)
    if measure:
        if grouped := _GROUPED.fullmatch(text):
            text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3]}"
        text = _UNIT.sub("", text).replace(",", ".")
    if _DECIMAL.fullmatch(text):
        if len(text) > _EXACT_DIGITS and text.lstrip("+-").isdigit():
            return None  # an identifier, which as a float would equal its neighbours
        number = float(text)
        return number if math.isfinite(number) else None
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = clock.groups()
        if hours is None or int(minutes) < 60:
            return float(int(hours or 0) * 3600 + int(minutes) * 60 + Decimal(seconds))
    return None


def parse_time(text: str) -> float:
    """Seconds from ``4.5``, ``4,5``, ``1:05.5`` or ``1:02:03``."""
    seconds = parse_number(text, measure=True)
    if seconds is None:
        raise FormatError(f"{text.strip()[:40]!r} is not a time")
    return seconds


def check_interval(start: float, end: float) -> None:
    """Raise ``FormatError`` unless the times, in seconds, make an interval or a point."""
    if not (0 <= start <= limits.SECONDS and 0 <= end <= limits.SECONDS):
        raise FormatError(f"times must lie between 0 and {limits.SECONDS:,.0f} seconds")
    if end < start:
        raise FormatError(
            f"the interval ends before it starts ({format_number(start)} to {format_number(end)})"
        )


def format_number(number: float) -> str:
    """The shortest plain decimal that reads back as ``number``."""
    text = repr(float(number) + 0.0)
    if "e" in text:
        text = format(Decimal(text), "f")
    return text.removesuffix(".0")


def format_duration(seconds: float) -> str:
    """``3:05``, or ``1:02:03`` from an hour on."""
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"
