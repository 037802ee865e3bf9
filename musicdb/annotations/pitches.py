"""Note names."""

from __future__ import annotations

import re

NOTE = r"[A-Ga-g](?:[ -]?(?i:sharp|flat)|[#♯]{1,2}|[b♭]{1,2})?"
"""A pattern for a note's name."""

NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
"""A usual name for each pitch class."""

HIGHEST_MIDI = 127

_WITH_OCTAVE = re.compile(r"([A-G])([#♯b♭]?)(-1|[0-9])")


def pitch_class(note: str) -> int:
    """Semitones above C, so that F# and Gb are both 6."""
    signs = note[1:].lower().replace("sharp", "#").replace("flat", "b")
    shift = sum(map(signs.count, "#♯")) - sum(map(signs.count, "b♭"))
    return ("C D EF G A B".index(note[0].upper()) + shift) % 12


def midi_number(name: str) -> int | None:
    """60 for ``C4``; None for what is no name of a note with its octave."""
    if not (note := _WITH_OCTAVE.fullmatch(name)):
        return None
    step = pitch_class(note[1]) + {"": 0, "#": 1, "♯": 1}.get(note[2], -1)
    return 12 * (int(note[3]) + 1) + step
