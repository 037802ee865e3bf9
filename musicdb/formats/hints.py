"""What a file's ending, name and folders say that it holds."""

from __future__ import annotations

import re

from musicdb.formats.document import Document

_WORDS = {
    "Chord": "chord chords chordlab",
    "Beat": "beat beats",
    "Downbeat": "downbeat downbeats",
    "Onset": "onset onsets",
    "Event": "event events soundscape soundscapes",
    "Hit": "hit hits stroke strokes",
    "Segment": "segment segments seglab section sections structure chorus",
    "Key": "key keys keylab",
    "Tempo": "tempo tempi bpm",
    "Genre": "genre genres",
    "Mood": "mood moods",
    "Time signature": "meter metre",
    "Note": "note notes",
    "Pitch": "pitch pitches f0 f0s melody melody1 melody2 melody3 multif0 mel pv",
    "Lyrics": "lyric lyrics word words",
    "Phoneme": "phoneme phonemes",
    "Syllable": "syllable syllables",
}
LABELS = {word: label for label, words in _WORDS.items() for word in words.split()}
"""The label that a word in a path stands for."""

_SEPARATOR = re.compile(r"[._ -]+")
_FIRST_WORD = re.compile(r"[a-z0-9]+(?=[_-])|[A-Za-z0-9]+(?=[_-][0-9])")  # not that of `Beat_It`


def hints(document: Document) -> list[str]:
    """The labels that the nearest telling part of the path names. The values must bear them out."""
    if "hints" not in document.memo:
        name = document.name.lower()
        stem = name.removesuffix(document.ending)
        after_dot = _SEPARATOR.split(stem.rpartition(".")[2]) if "." in stem else []
        levels = [[document.ending[1:]], [*after_dot, _SEPARATOR.split(stem)[-1]]]
        for folder in reversed(document.folders):  # `Beat It` is more likely a title than a kind
            words = _SEPARATOR.split(folder.lower())
            levels.append(words[-1:] if " " in folder else words)
        if first := _FIRST_WORD.match(document.name):
            levels.append([first[0].lower()])
        found = ([LABELS[word] for word in words if word in LABELS] for words in levels)
        document.memo["hints"] = next(filter(None, found), [])
    labels: list[str] = document.memo["hints"]
    return labels


def hinted(document: Document, *labels: str) -> str | None:
    """The first of the path's hints that is one of ``labels``."""
    return next((label for label in hints(document) if label in labels), None)
