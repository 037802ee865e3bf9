"""What a value means, by the type of its label. All that compares or groups values asks here.

The user's own spelling is never changed. A label with no type may hold numbers and dates, which
count as such where their spelling leaves no doubt.
"""

from __future__ import annotations

import re
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

from musicdb.annotations.chords import Chord, quality_of, read_chord
from musicdb.annotations.dates import Days, read_date
from musicdb.annotations.field import Field, Parts, split_value
from musicdb.annotations.fold import fold, unaccent
from musicdb.annotations.keys import Key, read_key
from musicdb.annotations.measures import SECONDS, Measure, read_duration, read_measure
from musicdb.annotations.numbers import parse_number
from musicdb.annotations.pitches import NAMES
from musicdb.annotations.vocabulary import Label, describe

ASPECTS = {"key": ("tonic", "mode"), "chord": ("root", "quality", "numeral")}
"""What can be asked of a value apart from the whole, as in ``Key.mode``."""

_BY_WORD = {"key": "key", "chord": "chord", "chords": "chord", "duration": "duration"}
_BY_WORD |= dict.fromkeys(["date", "year", "released", "decade"], "date")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+")
_DIGIT = re.compile(r"\d")
_RATE = "rate"  # a number that is never large enough for a comma to mark thousands


class Meaning(NamedTuple):
    """A year is both a ``measure`` and ``days``."""

    measure: Measure | None = None
    days: Days | None = None
    harmony: Key | Chord | None = None
    quality: str | None = None

    @property
    def aspects(self) -> dict[str, str]:
        match self.harmony:
            case Key(tonic, mode):
                return {"mode": mode} | ({} if tonic is None else {"tonic": NAMES[tonic]})
            case Chord(root) if root is not None:
                return {"root": NAMES[root]} | ({"quality": self.quality} if self.quality else {})
        return {}


def type_of(label: Label) -> str | None:
    """The declared type, or else what the last word of the label's name or its kind suggests."""
    by_kind = label.kind if label.kind in ("text", "number") else None
    return label.type or (None if label.taxonomy else _type_by_name(label.name)) or by_kind


def meaning(label: Label, text: str, *, is_asked: bool = False) -> Meaning | None:
    """What a term means, if more than its text. ``is_asked`` where only an amount makes sense."""
    kind = type_of(label)
    if kind == "number" and label.name == "Tempo":
        kind = _RATE
    return _read(kind, text, is_asked)


def parts_of(label: Label, value: str, quoted: Parts | None = None) -> Parts:
    """A value's terms. The commas of ``12,000``, ``May 3, 1999`` or ``C:maj(9,11)`` cut nothing."""
    if label.kind == "text" or (not quoted and "," in value and meaning(label, value)):
        return ((value,),) if value else ((),)
    return quoted or split_value(label.name, value)


def terms(label: Label, field: Field) -> list[str]:
    return [term for part in parts_of(label, field.value, field.quoted_parts) for term in part]


def identity(label: Label, text: str) -> Hashable:
    """Equal for the spellings of one value. Without a type, ``007`` is not ``7``."""
    found = meaning(label, text) if type_of(label) else None
    if found is None or (found.days and found.days.in_doubt):
        return fold(text)
    if found.harmony:
        return Meaning(harmony=found.harmony)
    if found.days or not found.measure:
        return Meaning(days=found.days)
    amount = found.measure.in_base_unit
    return Meaning(Measure(amount.number) if amount.unit == "bpm" else amount)


def sort_key(label: Label, text: str) -> float | str:
    """Amounts and dates by size, keys and chords from C upwards, and other texts after them."""
    is_text = type_of(label) == "text"  # a title that is a number sorts as one
    found = _read(None, text, False) if is_text else meaning(label, text)
    if found and found.measure:
        return found.measure.in_base_unit.number
    if found and found.days:
        return found.days.year
    match found and found.harmony:
        case Key(tonic, mode) if tonic is not None:
            return tonic + {"major": 0.0, "minor": 0.25}.get(mode, 0.5)
        case Chord(root, notes) if root is not None:
            return root + sum(2.0 ** (note - 23) for note in notes)
    return unaccent(fold(text))


def natural_order(name: str | None, label: Label | None = None) -> tuple[int, float, str]:
    """A sort key: amounts, dates and a label's keys by what they mean, then texts, then None."""
    if name is None:
        return 2, 0.0, ""
    key = sort_key(label or describe(""), name)
    return (1, 0.0, name.casefold()) if isinstance(key, str) else (0, key, name)


@lru_cache(maxsize=1024)
def _type_by_name(name: str) -> str | None:
    words = _WORD.findall(name)
    return _BY_WORD.get(words[-1].lower()) if words else None


@lru_cache(maxsize=8192)
def _read(kind: str | None, text: str, is_asked: bool) -> Meaning | None:
    if kind in ASPECTS and (harmony := (read_key if kind == "key" else read_chord)(text)):
        return Meaning(harmony=harmony, quality=quality_of(text) if kind == "chord" else None)
    if kind == "text" or len(text) > 100 or not _DIGIT.search(text):
        return None
    if kind == "duration":
        return None if (seconds := read_duration(text)) is None else Meaning(Measure(seconds))
    if ":" in text and (seconds := parse_number(text)) is not None:
        return Meaning(Measure(seconds, SECONDS))
    is_number = kind in ("number", _RATE)
    days = None if is_number else read_date(text, is_meant=kind == "date")
    if days and not (text.isdigit() and len(text) < 5):
        return Meaning(days=days)
    is_meant = is_number or is_asked
    measure = read_measure(text, is_meant=is_meant, has_thousands=kind != _RATE)
    if measure and kind == "date" and not days and measure.number.is_integer():
        days = Days.of(int(measure.number)) if is_asked and 0 <= measure.number < 10_000 else None
    return Meaning(measure, days) if measure or days else None
