"""Musical keys, as label files write them."""

from __future__ import annotations

import re

_MODES = "major|minor|maj|min|m|ionian|dorian|phrygian|lydian|mixolydian|aeolian|locrian|modal"
_KEY = re.compile(rf"([A-G](?:[#b♯♭]|[ -]?sharp|[ -]?flat)?)(?:[\s:_-]*({_MODES}))?", re.IGNORECASE)
_CODE = re.compile(r"(?:1[0-2]|0?[1-9])[ABdm]")
MODES = ("major", "minor")
_SHORT = {spelling: mode for mode in MODES for spelling in (mode, mode[:3])} | {
    "M": "major",
    "m": "minor",
}
_NO_KEY = ("silence", "n", "x", "")


def is_key(text: str) -> bool:
    """Whether it is a key, a Camelot or Open Key code, or several with ``|`` between."""
    return all(
        _KEY.fullmatch(one := part.strip()) or _CODE.fullmatch(one) for part in text.split("|")
    )


def mode_of(text: str) -> str | None:
    """``minor`` of ``F# minor``, ``F#:min`` and ``F#m``. A tonic alone names no mode."""
    key = _KEY.fullmatch(text)
    return (
        _SHORT.get(key[2] if key[2] in ("m", "M") else key[2].lower()) if key and key[2] else None
    )


def key_mode(text: str) -> str | None:
    """``F#:minor`` of ``F# minor`` and ``F♯m``, as JAMS spells keys; None if it has no spelling."""
    key = _KEY.fullmatch(text)
    if key is None or (mode := mode_of(text) or (key[2] or "").lower()) == "modal":
        return "N" if text == "N" else None
    sign = key[1][1:].strip(" -").lower()
    tonic = key[1][0].upper() + ("#" if sign in ("#", "♯", "sharp") else "b" if sign else "")
    return f"{tonic}:{mode}" if mode else tonic


def is_marked_as_keys(values: set[str]) -> bool:
    """Whether the values are like Isophonics' ``Key E`` and ``Key A:minor``."""
    keys = {value for value in values if value.lower() not in _NO_KEY}
    return bool(keys) and all(_is_marked(value) for value in keys)


def are_keys(values: set[str]) -> bool:
    keys = {value for value in values if value.lower() not in _NO_KEY}
    return bool(keys) and all(map(is_key, keys))


def unmarked(value: str) -> str | None:
    """``A minor`` from ``Key A:minor``, and None for silence. A bare tonic there is major."""
    if value.lower() in _NO_KEY:
        return None
    key = _KEY.fullmatch(value[3:].strip(" ,;")) if _is_marked(value) else None
    return f"{key[1]} {key[2] or 'major'}" if key else value


def _is_marked(value: str) -> bool:
    return value[:3].lower() == "key" and bool(_KEY.fullmatch(value[3:].strip(" ,;")))
