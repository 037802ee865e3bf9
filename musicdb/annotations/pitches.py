"""Note names."""

from __future__ import annotations

NOTE = r"[A-Ga-g](?:[ -]?(?i:sharp|flat)|[#♯]{1,2}|[b♭]{1,2})?"
"""A pattern for a note's name."""

NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
"""A usual name for each pitch class."""


def pitch_class(note: str) -> int:
    """Semitones above C, so that F# and Gb are both 6."""
    signs = note[1:].lower().replace("sharp", "#").replace("flat", "b")
    shift = sum(map(signs.count, "#♯")) - sum(map(signs.count, "b♭"))
    return ("C D EF G A B".index(note[0].upper()) + shift) % 12
