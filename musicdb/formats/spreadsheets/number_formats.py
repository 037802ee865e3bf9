"""Numbers, dates and times as a spreadsheet's format code shows them (ECMA-376, 18.8.31).

Three things differ from the screen, so that values still compare: digits that a format hides are
kept, thousands are not marked, and dates are in ISO order.
"""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|am/pm|a/p|([ymdhs])\1*|.', re.IGNORECASE)
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_FRACTION = re.compile(r"([#0?]+ +)?[#0?]+/(?:([#0?]{1,4})|([1-9][0-9]{0,3}))")
_DIGITS = ("0", "#", "?")
_MONTHS = "January February March April May June July August September October November December"
_LONGEST_CODE = 255
_LAST_DURATION_YEAR = 1904
"""A duration of a day or more is read as a date just after the workbook's epoch."""
_ERA_YEARS = str.maketrans("eb", "yy")
"""The codes for years of the Japanese, Taiwanese and Buddhist calendars."""

LOCAL_NUMBERS = {
    59: "0",
    60: "0.00",
    61: "#,##0",
    62: "#,##0.00",
    67: "0%",
    68: "0.00%",
    69: "# ?/?",
    70: "# ??/??",
}
LOCAL_MOMENTS = {
    **dict.fromkeys((30, 31, 71, 72, 81), "yyyy-mm-dd"),
    32: "h:mm",
    33: "h:mm:ss",
    73: "d-mmm",
    74: "mmm-yy",
    75: "h:mm",
    76: "h:mm:ss",
    77: "yyyy-mm-dd h:mm",
    78: "mm:ss",
    79: "[h]:mm:ss",
    80: "mm:ss.0",
}
"""The built-in formats of Chinese, Japanese, Korean and Thai Excel, which files give by number."""

VARYING_MOMENTS = frozenset((27, 28, 29, 34, 35, 36, *range(50, 59)))
"""These are a date, part of one or a time, by a language that the file does not state."""


class Shown(NamedTuple):
    """A cell's text, and whether it ``has_more`` digits than the spreadsheet shows."""

    text: str
    has_more: bool = False


class _Token(NamedTuple):
    """``code`` is in lower case, and empty for literal text."""

    code: str
    text: str


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[list[_Token]]:
    """The parts for positive numbers, negative ones and zero, without colours and padding."""
    sections: list[list[_Token]] = [[]]
    for match in _TOKEN.finditer(code[:_LONGEST_CODE]):
        text = match[0]
        if text == ";":
            sections.append([])
        elif text[0] in '"\\':
            sections[-1].append(_Token("", text[1:].removesuffix('"')))
        elif text.startswith(("[<", "[>", "[=")):  # sections chosen by conditions
            return [[_Token("general", "")]]
        elif text[0] not in "[_*" or _ELAPSED.fullmatch(text):
            sections[-1].append(_Token(text.lower(), text))
    return sections


def show_number(value: float, code: str) -> Shown:
    plain = str(value) if isinstance(value, int) else f"{value:.15g}"
    if code == "General" or not abs(value) < 1e15:
        return Shown(plain)
    sections = _sections(code)
    own = sections[min(len(sections) - 1, 0 if value > 0 else 1 if value < 0 else 2)]
    if not any(token.code in (*_DIGITS, "general", "@") for token in own):
        words = "".join(token.text for token in own).strip()  # as in "yes";;"no"
        if any(map(str.isalpha, words)):
            return Shown(words)
    tokens = [token for token in sections[0] if token.text not in "$€£¥" or not token.text]
    codes = [token.code for token in tokens]
    if fraction := _FRACTION.fullmatch("".join(token.text for token in tokens).strip()):
        return _as_fraction(value, fraction) or Shown(plain, has_more=True)
    places = [at for at, code in enumerate(codes) if code in _DIGITS]
    if not places or "e" in codes[places[0] : places[-1]] or "," in codes[places[-1] :]:
        return Shown(plain)
    digits = _as_digits(abs(Decimal(plain)) * 100 ** min(codes.count("%"), 1), tokens)
    return digits._replace(text="-" * (value < 0) + digits.text)


def _as_digits(number: Decimal, tokens: list[_Token]) -> Shown:
    """Fill the placeholders before the point from the right, and pad the decimals with zeros."""
    whole, _, decimals = f"{number:f}".partition(".")
    codes = [token.code for token in tokens]
    last = max(at for at, code in enumerate(codes) if code in _DIGITS)
    point = codes.index(".") if "." in codes[:last] else last + 1
    places = [at for at in range(point) if codes[at] in _DIGITS]
    texts = ["" if token.code == "," else token.text for token in tokens[:point]]
    for at in reversed(places):
        cut = 0 if at == places[0] else -1
        texts[at], whole = whole[cut:] or "0" * (codes[at] == "0"), whole[:cut]
    decimals = decimals.rstrip("0").ljust(codes[point:].count("0"), "0")
    texts += [whole, f".{decimals}" if decimals else "", *(t.text for t in tokens[last + 1 :])]
    has_more = len(decimals) > sum(code in _DIGITS for code in codes[point:])
    return Shown("".join(texts).strip().removesuffix("."), has_more)


def _as_fraction(value: float, form: re.Match[str]) -> Shown | None:
    """None if the fraction would not be exact."""
    whole, rest = divmod(abs(value), 1) if form[1] else (0, abs(value))
    below = int(form[3] or Fraction(rest).limit_denominator(10 ** len(form[2]) - 1).denominator)
    if abs(rest * below - round(rest * below)) > 1e-9:
        return None
    parts = [str(int(whole))] * bool(whole) + [f"{round(rest * below)}/{below}"] * bool(rest)
    return Shown("-" * (value < 0) + (" ".join(parts) or "0"))


def show_moment(value: date | time | timedelta, code: str, epoch: datetime) -> Shown:
    tokens = _sections(code)[0]
    units = {token.code.strip("[]")[:1].translate(_ERA_YEARS) for token in tokens} & set("ymdhs")
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        return _as_clock(value, tokens)
    if not isinstance(value, datetime):
        value = datetime.combine(value, time())
    if units & set("hs") and not units & set("yd") and value.year <= _LAST_DURATION_YEAR:
        leap = timedelta(days=epoch.year < 1900)  # the 1900 system counts a 29 February
        return _as_clock(value - epoch - leap, tokens)
    if units == {"y"}:
        return Shown(f"{value.year:04}")
    if units == {"y", "m"}:
        return Shown(f"{value.year:04}-{value.month:02}")
    if units in ({"m", "d"}, {"m"}):  # such as a time signature that was taken for a date
        return Shown("".join(_of_date(value, token) for token in tokens).strip())
    if units == {"y", "m", "d"}:
        return Shown(value.date().isoformat())
    return Shown(value.isoformat(" ").removesuffix(" 00:00:00"))


def _of_date(value: datetime, token: _Token) -> str:
    width = len(token.code)
    if token.code.startswith("mmm"):
        return _MONTHS.split()[value.month - 1][: 3 if width == 3 else None]
    number = {"m": value.month, "d": value.day}.get(token.code[:1])
    return token.text if number is None else f"{number:0{min(width, 2)}}"


def _as_clock(value: timedelta, tokens: list[_Token]) -> Shown:
    codes = [token.code for token in tokens]
    widths = {code.strip("[]")[:1]: min(len(code.strip("[]")), 2) for code in codes}
    seconds, thousandths = divmod(round(abs(value.total_seconds()) * 1000), 1000)
    decimals = f"{thousandths:03}".rstrip("0").ljust(codes.count("0"), "0")
    elapsed = next((code[1] for code in codes if code.startswith("[")), None)
    if elapsed == "s" or (seconds < 60 and not widths.keys() & {"h", "m"}):
        parts = {"s": seconds}
    elif elapsed == "m" or (seconds < 3600 and "h" not in widths):
        parts = {"m": seconds // 60, "s": seconds % 60}
    else:
        parts = {"h": seconds // 3600, "m": seconds // 60 % 60, "s": seconds % 60}
        if "s" not in widths and not parts["s"] and not decimals:
            del parts["s"]  # 3:25 was typed, and taken for hours
    first, *others = parts
    text = ":".join(
        [f"{parts[first]:0{widths.get(first, 1)}}", *(f"{parts[u]:02}" for u in others)]
    )
    text = "-" * (value < timedelta()) + text + (f".{decimals}" if decimals else "")
    return Shown(text, len(decimals) > codes.count("0") or not parts.keys() <= widths.keys())
