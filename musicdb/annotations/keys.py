"""Musical keys: by name, and in the Camelot and Open Key codes of DJ programs."""

from __future__ import annotations

import re
from typing import NamedTuple

from musicdb.annotations.pitches import NAMES, NOTE, pitch_class

_MODES = {
    **dict.fromkeys(["major", "maj", "dur", "M"], "major"),
    **dict.fromkeys(["minor", "min", "moll", "m"], "minor"),
    **{mode: mode for mode in "ionian dorian phrygian lydian mixolydian aeolian locrian".split()},
    "modal": "modal",
}
_KEY = re.compile(rf"({NOTE})(?:[\s:_-]*({'|'.join(_MODES)}))?", re.IGNORECASE)
_CODE = re.compile(r"(1[0-2]|0?[1-9]) ?([abdm])", re.IGNORECASE)
_NO_KEY = ("silence", "n", "x", "")


class Key(NamedTuple):
    """``tonic`` is in semitones above C. A mode alone has none."""

    tonic: int | None
    mode: str

    @property
    def name(self) -> str:
        """The same for all its spellings."""
        return self.mode if self.tonic is None else f"{NAMES[self.tonic]} {self.mode}"


def read_key(text: str) -> Key | None:
    """``F# minor``, ``Gb:min``, ``F#m``, ``11A`` and ``4m`` are one key.

    A capital alone is major, as in tags. A small letter alone is minor only to some, so it is none.
    """
    if code := _CODE.fullmatch(text):
        letter = code[2].lower()
        fifths = int(code[1]) - (8 if letter in "ab" else 1)  # above C major and A minor
        is_minor = letter in "am"
        return Key((7 * fifths + (9 if is_minor else 0)) % 12, "minor" if is_minor else "major")
    if len(text) > 1 and text.lower() in _MODES:
        return Key(None, _MODES[text.lower()])
    key = _KEY.fullmatch(text)
    if key is None or (not key[2] and text[0].islower()):
        return None
    mode = key[2] or "M"
    return Key(pitch_class(key[1]), _MODES.get(mode) or _MODES[mode.lower()])


def is_key(text: str) -> bool:
    """Whether it is a key or a tonic, or several with ``|`` between."""
    return all(
        _KEY.fullmatch(one := part.strip()) or _CODE.fullmatch(one) for part in text.split("|")
    )


def key_mode(text: str) -> str | None:
    """``F#:minor`` of ``F# minor`` and ``F♯m``, as JAMS spells keys; None if it has no spelling."""
    key, written = read_key(text), _KEY.fullmatch(text)
    if key is None or key.tonic is None or key.mode == "modal":
        return "N" if text == "N" else None
    if not written:
        return key.name.replace(" ", ":")
    letter = written[1][0].upper()
    sign = {0: "", 1: "#", 11: "b"}.get((key.tonic - pitch_class(letter)) % 12)
    tonic = NAMES[key.tonic] if sign is None else letter + sign
    return f"{tonic}:{key.mode}" if written[2] else tonic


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
