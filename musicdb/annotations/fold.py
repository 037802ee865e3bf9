"""Keys under which spellings that mean the same are equal.

SQLite folds case for ASCII only, so text is folded here, both when stored and when queried.
"""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_LABEL_FILLER = re.compile(r"[\s_-]+")
_TYPOGRAPHY = str.maketrans({"’": "'", "‘": "'", "“": '"', "”": '"', "♯": "#"})
# Letters whose stroke or ligature Unicode does not decompose.
_UNDECOMPOSED = str.maketrans(
    {"ø": "o", "đ": "d", "ł": "l", "ı": "i", "ħ": "h", "æ": "ae", "œ": "oe"}
)


def fold(text: str) -> str:
    """Drop case, Unicode form and spacing: ``Jazz / Blues`` is ``jazz/blues``."""
    if text.isascii():
        text = text.lower()
    else:
        text = unicodedata.normalize("NFKC", text).casefold()
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    text = " ".join(text.split())
    for mark in "/,;":
        if mark in text:
            text = text.replace(f" {mark}", mark).replace(f"{mark} ", mark)
    return text


def unaccent(folded: str) -> str:
    """Drop the accents of folded text: ``étude`` is ``etude``."""
    if folded.isascii():
        return folded
    letters = unicodedata.normalize("NFKD", folded.translate(_UNDECOMPOSED))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


@lru_cache(maxsize=4096)
def loose(text: str) -> str:
    """Keep letters and digits only: ``Hip-Hop`` is ``hiphop``, and ``R&B`` is ``randb``."""
    plain = unaccent(fold(text)).replace("&", "and")
    return "".join(c for c in plain if c.isalnum()) or plain


@lru_cache(maxsize=4096)
def label_key(label: str) -> str:
    """Drop case, spaces, ``_`` and ``-``: ``Recording year`` is ``recordingyear``."""
    return _LABEL_FILLER.sub("", fold(label))
