"""Ids and file names from templates such as ``RM-P{Piece No.:3}``."""

from __future__ import annotations

import re
from collections.abc import Mapping

from musicdb.annotations.fold import label_key
from musicdb.errors import FormatError

ROW = "row"
"""Stands for the id that a row has in its own table."""

_PLACEHOLDER = re.compile(r"\{([^{}]+?)(?::(0?[0-9]))?\}")
_SUM = re.compile(r"(.+?) ?([-+]) ?([0-9]{1,9})")
DIGITS = re.compile(r"[0-9]{1,18}")
WIDEST = 9
"""A placeholder gives the width of its number in one digit."""


def names_in(template: str) -> list[str]:
    return [name for name, _ in _PLACEHOLDER.findall(template)]


def fill(template: str, values: Mapping[str, str], *, partly: bool = False) -> str:
    """Put values into a template. It is empty if a value that it needs is empty.

    ``{name:3}`` is the first number in the value, in at least three digits, and ``{name:03}`` keeps
    what stands around that number. ``{name+100}`` adds to it. A name that is not there raises
    ``FormatError``, unless the template is filled only ``partly``.

    >>> fill("P{No.:3} {Take:02}", {"no.": "No. 7", "take": "3A"})
    'P007 03A'
    """
    by_key, is_whole = {label_key(name): value for name, value in values.items()}, True

    def filled(placeholder: re.Match[str]) -> str:
        nonlocal is_whole
        name, width, shift = placeholder[1], placeholder[2] or "", 0
        if label_key(name) not in by_key and (terms := _SUM.fullmatch(name)):
            name, shift = terms[1], int(terms[2] + terms[3])
        if (text := by_key.get(label_key(name))) is None:
            if partly:
                return placeholder[0]
            raise FormatError(f"{template!r} names {name!r}; there are {', '.join([*values][:30])}")
        if width or shift:
            number = DIGITS.search(text)
            padded = str(int(number[0]) + shift).zfill(int(width or 1)) if number else ""
            text = text.replace(number[0], padded, 1) if number and width[1:] else padded
        is_whole &= bool(text)
        return text

    result = _PLACEHOLDER.sub(filled, template)
    return result if is_whole else ""
