"""Chords as Roman numerals, in the key that holds at their midpoints."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable

from musicdb.annotations.chords import Chord
from musicdb.annotations.fold import fold
from musicdb.annotations.keys import Key
from musicdb.annotations.meaning import meaning, parts_of
from musicdb.annotations.spans import Span
from musicdb.annotations.vocabulary import Label
from musicdb.labels.reference import majority

NUMERALS = tuple("I bII II bIII III IV #IV V bVI VI bVII VII".split())
"""By the semitones from the tonic to the root, in major and minor alike."""

KEY = "Key"
_NUMERAL = re.compile(r"([b♭#♯]?)([IV]+|[iv]+)")
_MINOR_THIRD, _MAJOR_THIRD = 3, 4


def read_numeral(text: str) -> str | None:
    """A numeral as ``NUMERALS`` spells it, in its own case: ``bV`` is ``#IV``."""
    found = _NUMERAL.fullmatch(text.strip())
    if not found or found[2].upper() not in NUMERALS:
        return None
    shift = {"": 0, "b": -1, "♭": -1}.get(found[1], 1)
    name = NUMERALS[(NUMERALS.index(found[2].upper()) + shift) % 12]
    return name.lower() if found[2].islower() else name


def numeral_order(name: str) -> float:
    return [own.lower() for own in NUMERALS].index(name.lower()) + name.islower() / 2


def harmony_of(label: Label, value: str) -> Key | Chord | None:
    """The key or chord that a value names first."""
    terms = [term for part in parts_of(label, value) for term in part]
    found = meaning(label, terms[0]) if terms else None
    return found.harmony if found else None


class Tonics:
    """The keys of one piece, each given as its time, its key and its annotator."""

    def __init__(self, keys: Iterable[tuple[Span, Key | Chord | None, str]]) -> None:
        self._keys: dict[str, list[tuple[Span, int | None]]] = defaultdict(list)
        for span, key, annotator in keys:
            self._keys[fold(annotator)].append((span, key.tonic if isinstance(key, Key) else None))

    def numeral(self, chord: Key | Chord | None, span: Span, annotator: str) -> str | None:
        """In the key that the chord's own annotator gave, or else that most annotators gave."""
        if not isinstance(chord, Chord) or chord.root is None:
            return None
        time = span[0] if span[1] == math.inf else (span[0] + span[1]) / 2
        own = self._keys.get(annotator and fold(annotator))
        votes = [_tonic_at(keys, time) for keys in ([own] if own else self._keys.values())]
        tonic = votes[0] if len(votes) == 1 else majority(v for v in votes if v is not None)
        if tonic is None:
            return None
        name = NUMERALS[(chord.root - tonic) % 12]
        is_minor = _MINOR_THIRD in chord.notes and _MAJOR_THIRD not in chord.notes
        return name.lower() if is_minor else name


def _tonic_at(keys: list[tuple[Span, int | None]], time: float) -> int | None:
    """A passage's key goes before that of the whole piece. Two that are level and differ cancel."""
    holding = [(start, -end, tonic) for (start, end), tonic in keys if start <= time < end]
    if len(holding) < 2:
        return holding[0][2] if holding else None
    narrowest = max(key[:2] for key in holding)
    return majority(key[2] for key in holding if key[:2] == narrowest and key[2] is not None)
