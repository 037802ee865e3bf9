"""Chords in Harte's syntax (Harte and others 2005) and in the usual symbols. Case matters."""

from __future__ import annotations

import re
from typing import NamedTuple

from musicdb.annotations.pitches import NAMES, NOTE, pitch_class

_SHORTHANDS = {
    "maj": "1 3 5", "min": "1 b3 5", "dim": "1 b3 b5", "aug": "1 3 #5", "sus2": "1 2 5",
    "sus4": "1 4 5", "1": "1", "5": "1 5", "maj6": "1 3 5 6", "min6": "1 b3 5 6", "7": "1 3 5 b7",
    "maj7": "1 3 5 7", "min7": "1 b3 5 b7", "minmaj7": "1 b3 5 7", "dim7": "1 b3 b5 bb7",
    "hdim7": "1 b3 b5 b7", "aug7": "1 3 #5 b7", "9": "1 3 5 b7 9", "maj9": "1 3 5 7 9",
    "min9": "1 b3 5 b7 9", "11": "1 3 5 b7 9 11", "maj11": "1 3 5 7 9 11",
    "min11": "1 b3 5 b7 9 11", "13": "1 3 5 b7 9 11 13", "maj13": "1 3 5 7 9 11 13",
    "min13": "1 b3 5 b7 9 11 13",
}  # fmt: skip
_DEGREES = "1 b2 2 b3 3 4 b5 5 #5 6 b7 7 8 b9 9 #9 10 11 #11 12 b13 13".split()
_DEGREE = r"(?:b{0,2}|#{1,2})(?:1[0-3]|[1-9])"
_HARTE = re.compile(
    rf"({NOTE})(?::([a-z0-9]*)(?:\((\*?{_DEGREE}(?:, ?\*?{_DEGREE})*)\))?)?(?:/({_DEGREE}))?"
)
_SYMBOL = re.compile(rf"({NOTE})[ :]?(.{{0,30}}?)(?:/({NOTE}))?")
_QUALITY = re.compile(
    r"(?P<third>(?i:minor|min|mi)|m(?!a)|-|(?i:dim)|[°o]|(?i:aug)|\+|[øØ]|(?i:hdim))?"
    r"(?P<major>(?i:major|maj|ma)|M|[Δ△^])?(?P<top>6/?9|13|11|[5679])?"
)
_CHANGE = re.compile(r"((?i:sus|add|no|omit)|)([-+b#]?)(13|11|[2-79])?")
_NO_CHORD = ("n", "nc", "n.c.", "n.c", "no chord")


class Chord(NamedTuple):
    """Semitones: of the ``root`` above C, and of the ``notes`` and the ``bass`` above the root.

    No chord at all has no root.
    """

    root: int | None
    notes: frozenset[int] = frozenset()
    bass: int = 0

    @property
    def name(self) -> str:
        """The same for all its spellings."""
        if self.root is None:
            return "N"
        return f"{NAMES[self.root]}:{','.join(map(str, sorted(self.notes)))}/{self.bass}"


def read_chord(text: str) -> Chord | None:
    """``Cm7`` and ``C:min7`` are one chord, and ``CM7`` is another."""
    if text.lower() in _NO_CHORD:
        return Chord(None)
    text = text.replace("♭", "b").replace("♯", "#")
    return _harte(text) or _symbol(text)


def quality_of(text: str) -> str | None:
    """A chord's shorthand as Harte's syntax wrote it, or else the largest that its notes hold."""
    chord, written = read_chord(text), _HARTE.fullmatch(text)
    if chord is None or chord.root is None:
        return None
    if written and written[2] in _SHORTHANDS:
        return written[2]
    notes = {name: {*map(_semitones, degrees.split())} for name, degrees in _SHORTHANDS.items()}
    held = (name for name in notes if notes[name] <= chord.notes)
    return max(held, key=lambda name: len(notes[name]), default=None)


def read_quality(text: str) -> str | None:
    """The shorthand that a text is, or that a chord symbol ends in: ``m7`` is ``min7``."""
    if text in _SHORTHANDS:
        return text
    chord = None if text.startswith(("b", "#")) else _symbol(f"C{text}")
    return next((name for name in _SHORTHANDS if chord and _harte(f"C:{name}") == chord), None)


def is_harte(text: str) -> bool:
    return text in ("N", "X") or (text[:1].isupper() and _harte(text) is not None)


def harte_label(text: str) -> str | None:
    """A chord of any spelling in Harte's syntax, by its degrees: ``Am7`` is ``A:(b3,5,b7)``."""
    chord = read_chord(text)
    if chord is None or chord.root is None:
        return chord and "N"
    degrees = [_DEGREES[note] for note in sorted(chord.notes) if 0 < note < len(_DEGREES)]
    bass = f"/{_DEGREES[chord.bass]}" if chord.bass else ""
    return f"{NAMES[chord.root]}:({','.join(degrees or '1')}){bass}"


def _harte(text: str) -> Chord | None:
    if not (found := _HARTE.fullmatch(text)):
        return None
    root, shorthand, degrees, bass = found.groups()
    shorthand = shorthand or ("1" if degrees else "maj")
    if shorthand not in _SHORTHANDS:
        return None
    notes = set(map(_semitones, _SHORTHANDS[shorthand].split()))
    for degree in degrees.replace(" ", "").split(",") if degrees else ():
        (notes.discard if degree[0] == "*" else notes.add)(_semitones(degree.lstrip("*")))
    return Chord(pitch_class(root), frozenset(notes), _semitones(bass or "1") % 12)


def _symbol(text: str) -> Chord | None:
    if not (found := _SYMBOL.fullmatch(text)):
        return None
    rest = re.sub(r"[ (),]", "", found[2])
    quality = _QUALITY.match(rest)
    assert quality is not None  # it matches nothing, at least
    degrees, rest = _degrees(quality), rest[quality.end() :]
    while rest:
        change = _CHANGE.match(rest)
        if not (change and _apply(degrees, change)):
            return None
        rest = rest[change.end() :]
    root = pitch_class(found[1])
    bass = (pitch_class(found[3]) - root) % 12 if found[3] else 0
    return Chord(root, frozenset(_semitones(f"{sign}{n}") for n, sign in degrees), bass)


def _degrees(quality: re.Match[str]) -> set[tuple[int, str]]:
    """Each degree of the chord with its accidental, before any alteration."""
    third, major, top = (quality["third"] or "").lower(), quality["major"], quality["top"] or ""
    is_half, is_diminished = third in ("ø", "hdim"), third in ("dim", "°", "o")
    is_augmented = third in ("aug", "+")
    fifth = "b" if is_half or is_diminished else "#" if is_augmented else ""
    degrees = {(1, ""), (5, fifth)}
    if top == "5" and not (third or major):
        return degrees
    degrees.add((3, "b" if third and not is_augmented else ""))
    if top.startswith("6"):
        return degrees | {(6, "")} | ({(9, "")} if top != "6" else set())
    highest = int(top or (7 if is_half or major in ("Δ", "△", "^") else 5))
    seventh = "" if major else "bb" if is_diminished else "b"
    return degrees | {(n, seventh if n == 7 else "") for n in range(7, highest + 1, 2)}


def _apply(degrees: set[tuple[int, str]], change: re.Match[str]) -> bool:
    """Make one change such as ``sus4``, ``add9`` or ``b5``, and return whether it is one."""
    word, sign = change[1].lower(), {"-": "b", "+": "#"}.get(change[2], change[2])
    number = int(change[3] or {"sus": 4, "": 5 if change[2] == "+" else 0}.get(word, 0))
    if not number or (word == "sus" and number not in (2, 4)):
        return False
    if word != "add":
        degrees.discard((3 if word == "sus" else number, ""))
    if word in ("sus", "no", "omit"):
        degrees.discard((3 if word == "sus" else number, "b"))
    if word not in ("no", "omit"):
        degrees.add((number, sign))
    return True


def _semitones(degree: str) -> int:
    octave, step = divmod(int(degree.lstrip("b#")) - 1, 7)
    return 12 * octave + (0, 2, 4, 5, 7, 9, 11)[step] + degree.count("#") - degree.count("b")
