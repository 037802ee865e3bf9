"""What a table's columns are, by their names and their cells."""

from __future__ import annotations

import re
from collections.abc import Container

from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.formats.fields import column_key, usual_label

ID_NAMES = tuple(
    """id samplekey trackid songid pieceid clipid audioid fileid recordingid itemid sampleid uid
    ytid youtubeid musicid""".split()
)
PATH_NAMES = tuple(
    """audio audiopath audiofile audiofilename path filepath file filename fname wav mp3""".split()
)
SPLITS = tuple("train training valid validation val dev eval evaluation test testing".split())

WRAPPERS = ("track", "song", "set", "metadata", "meta", "info", "filemetadata")
"""Groups of columns or keys that stand for the piece itself."""

_ANNOTATORS = [
    who + suffix
    for who in ("annotator", "rater", "worker", "judge")
    for suffix in ("", "id", "name")
]
_PEOPLE = ("user", "listener", "participant", "subject")
_ROLES = {
    "start": "start onset starttime onsettime segmentstart begin begintime tstart tmin from",
    "time": "time t timestamp instant frametime",
    "boundary": "boundary",
    "end": "end offset endtime offsettime segmentend stop stoptime tend tmax to",
    "duration": "duration dur length",
    "label": """eventlabel label instrumentlabel event class annotation chord segment section
        value text name""",
    "field": "field",
    "scene": "scenelabel scene",
    "annotator": " ".join(_ANNOTATORS),
    "confidence": "confidence probability",
    "comment": "comment",
    "file": " ".join([*PATH_NAMES, *ID_NAMES]),
}
ROLES = {name: role for role, names in _ROLES.items() for name in names.split()}
"""What a column of timed labels holds, by its name. An earlier name is the better match."""

_WORDS = {
    "Chord": "chord chords",
    "Beat": "beat beats",
    "Downbeat": "downbeat downbeats",
    "Onset": "onset onsets",
    "Event": "event events soundscape soundscapes",
    "Hit": "hit hits stroke strokes",
    "Segment": "segment segments section sections structure chorus",
    "Key": "key keys",
    "Tempo": "tempo tempi bpm",
    "Genre": "genre genres",
    "Mood": "mood moods",
    "Time signature": "meter metre",
    "Note": "note notes",
    "Pitch": "pitch pitches f0 f0s melody multif0",
    "Lyrics": "lyric lyrics word words",
    "Phoneme": "phoneme phonemes",
    "Syllable": "syllable syllables",
}
LABELS = {word: label for label, words in _WORDS.items() for word in words.split()}
"""The label that a word in a name stands for."""

WORD = re.compile(r"[^\W_]+")
"""A word of a file's or a folder's name."""
FAMILY_SHARE = 0.1
"""More of a folder's names than this do not share a word by chance."""
SHORTEST_NAME = 4
"""Fewer characters equal a name, or lie within one, by chance."""
MOST_WORDS = 16
"""No more words of a name are searched for an id, as their runs grow quadratically."""


def is_known_column(name: str) -> bool:
    return bool(name) and (column_key(name) in ROLES or usual_label(name) is not None)


def names_audio(cell: str) -> bool:
    return cell.lower().endswith(AUDIO_ENDINGS)


def is_annotator(name: str) -> bool:
    """Whether a column may name annotators. A `user` may also be an uploader."""
    return is_surely_annotator(name) or column_key(name).removesuffix("id") in _PEOPLE


def is_surely_annotator(name: str) -> bool:
    return column_key(name) in _ANNOTATORS


def under(group: str, name: str, taken: Container[str] = ()) -> str:
    """The name of a column in a group. One that stands for the piece itself is left out."""
    key = column_key(name)
    is_bare = column_key(group) in WRAPPERS and key not in ("id", "name") and key not in taken
    return name if is_bare or not group else f"{group} {name}"
