"""Several recordings of one piece: mono and stereo, microphone and pickup, mix and stems."""

from __future__ import annotations

import re
from collections.abc import Sequence

from musicdb.importing.identity.view import SAME_LENGTH, sounds_alike
from musicdb.importing.names import is_track_number, place_of, preference
from musicdb.importing.plan import Member

MAIN_WORDS = tuple("mixture mix mixed mixdown full master stereo mic microphone audio".split())
"""They mark the recording that a piece's labels go to; an earlier one more surely."""

WORDS = {*MAIN_WORDS, *"mono pickup hex cln di dry wet orig original wav mp3 flac ogg only".split()}
_WORD = re.compile(r"[a-z]+")


def standing(audio: Member) -> tuple[int, tuple[int, str], str]:
    """Sorts recordings, the main one first."""
    words = _words(audio) - {"audio"}
    rank = next((at for at, word in enumerate(MAIN_WORDS) if word in words), len(MAIN_WORDS))
    return rank, preference(audio.file.name), audio.file.directory


def main_recording(audio: Sequence[Member]) -> Member | None:
    """The one to take, if these are all of one piece: as long, and alike or named as versions."""
    first, *others = sorted(audio, key=standing)
    for other in others:
        if other.file.group == first.file.group:
            continue
        a, b = (m.file.sound.duration if m.file.sound else None for m in (first, other))
        if a is None or b is None or abs(a - b) > SAME_LENGTH:
            return None
        is_version = bool((_words(first) ^ _words(other)) & WORDS)
        is_named = not is_track_number(place_of(first.name))
        if not (is_version or (is_named and sounds_alike(first.file.sound, other.file.sound))):
            return None
    return first


def _words(audio: Member) -> set[str]:
    return set(_WORD.findall(audio.name.lower()))
