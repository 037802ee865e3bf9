"""Ids and file names from templates such as ``RM-P{Piece No.:3}``."""

from __future__ import annotations

import re
from collections.abc import Mapping

from musicdb.annotations.fold import label_key
from musicdb.errors import FormatError

_PLACEHOLDER = re.compile(r"\{([^{}:]+)(?::([0-9]))?\}")
_DIGITS = re.compile(r"[0-9]+")


def fill(template: str, values: Mapping[str, str]) -> str:
    """``{name}`` is that value, and ``{name:3}`` the first number in it, in at least 3 digits.

    Empty if a value that it needs is empty. Raises ``FormatError`` for a name that is not there.

    >>> fill("RM-P{Piece No.:3}", {"piece no.": "No. 7"})
    'RM-P007'
    """
    by_key = {label_key(name): value for name, value in values.items()}
    texts = []
    for name, width in _PLACEHOLDER.findall(template):
        if (text := by_key.get(label_key(name))) is None:
            raise FormatError(f"{template!r} names {name!r}; there are {', '.join([*values][:30])}")
        number = _DIGITS.search(text)
        texts.append(
            text if not width else number[0].lstrip("0").zfill(int(width) or 1) if number else ""
        )
    return _PLACEHOLDER.sub(lambda _: texts.pop(0), template) if all(texts) else ""
