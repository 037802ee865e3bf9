"""Several recordings that one name fits: a mix and its stems, or copies in several formats."""

from __future__ import annotations

import re
from collections.abc import Sequence

from musicdb.importing.evidence import SAME_LENGTH
from musicdb.importing.identity.view import sounds_alike
from musicdb.importing.names import is_track_number, place_of, preference
from musicdb.importing.plan import Member

MIXES = frozenset("mix mixture mixed mixdown".split())
VERSIONS = MIXES | {*"stereo mono mic microphone full master dry wet orig original audio".split()}
"""Words that say which recording of a piece a file is, and are no part of the piece's name."""

_WORD = re.compile(r"[a-z]+")


def is_mix(audio: Member) -> bool:
    return not MIXES.isdisjoint(_WORD.findall(audio.name.lower()))


def main_recording(audio: Sequence[Member]) -> Member | None:
    """The only mix among recordings of one length, or the preferred of several that sound alike."""
    if audio[0].role != "audio":
        return None
    mixes = [*filter(is_mix, audio)]
    first = min(mixes or audio, key=lambda m: (preference(m.file.name), m.file.directory))
    for other in (other for other in audio if other.file.group != first.file.group):
        a, b = (m.file.sound.duration if m.file.sound else None for m in (first, other))
        if a is None or b is None or abs(a - b) > SAME_LENGTH:
            return None
        is_copy = other.key == first.key and not is_track_number(place_of(first.name))
        if not (
            (mixes and other not in mixes)
            or (is_copy and sounds_alike(first.file.sound, other.file.sound))
        ):
            return None
    return first
