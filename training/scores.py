"""Scores to render: chamber music, the MIDI music of games, and accompaniments in many styles.

They need music21, pretty_midi and the program `mma` (Musical MIDI Accompaniment).
"""

from __future__ import annotations

import re
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from packages import MIDI, files_of

_MMA_LIBRARY = Path("/usr/share/mma/lib")
_COMPOSERS = {"bach": 90, "palestrina": 15, "haydn": 5, "mozart": 5, "monteverdi": 6}
_TUNES = 60
_ROOTS = "C Db D Eb E F Gb G Ab A Bb B".split()
_CHORDS = (  # of a major and of a minor key: the semitones above the tonic, and the quality
    ((0, ""), (0, "M7"), (2, "m7"), (4, "m"), (5, ""), (7, "7"), (7, ""), (9, "m"), (10, "")),
    ((0, "m"), (0, "m7"), (3, ""), (5, "m"), (5, "7"), (7, "7"), (7, "m"), (8, ""), (10, "")),
)


class Part(NamedTuple):
    """A General MIDI ``program``, or None for drums.

    ``notes`` has a row for each: its start and end in seconds, its pitch and its velocity.
    """

    program: int | None
    notes: np.ndarray

    def cut(self, start: float, seconds: float) -> Part:
        notes = self.notes - (start, start, 0, 0)
        notes = notes[(notes[:, 1] > 0.05) & (notes[:, 0] < seconds)]
        notes[:, :2] = notes[:, :2].clip(0, seconds)
        return Part(self.program, notes)

    def longest_rest(self, seconds: float) -> float:
        """Within the first ``seconds``. A drum's stroke has no length."""
        starts, ends = self.notes[np.argsort(self.notes[:, 0]), :2].T
        ends = starts if self.program is None else np.maximum.accumulate(ends)
        return float((np.append(starts, seconds) - np.insert(ends, 0, 0)).max())


Score = list[Part]


def length_of(score: Score) -> float:
    return max(float(part.notes[:, 1].max()) for part in score)


def read_midi(path: Path) -> Score:
    import pretty_midi

    with warnings.catch_warnings(action="ignore"):
        tracks = pretty_midi.PrettyMIDI(str(path)).instruments
    return [
        Part(
            None if track.is_drum else int(track.program),
            np.array([(note.start, note.end, note.pitch, note.velocity) for note in track.notes]),
        )
        for track in tracks
        if track.notes
    ]


def game_music(packages: Path) -> Iterator[tuple[str, Score]]:
    from mido import KeySignatureError

    for name in MIDI:
        for path in files_of(packages, name, "*.mid"):
            try:
                yield path.stem, read_midi(path)
            except (OSError, ValueError, EOFError, KeySignatureError) as error:
                print(f"{path} is left out: {error}")


def chamber_music() -> list[tuple[str, Score]]:
    """Chorales, masses, madrigals, quartets and folk tunes from music21, at a crotchet a second."""
    from music21 import corpus

    rng, paths = np.random.default_rng(0), []
    for composer, count in _COMPOSERS.items():
        own = sorted(p for p in corpus.getComposer(composer) if p.suffix in (".mxl", ".krn"))
        paths += rng.choice(own, min(count, len(own)), replace=False).tolist()
    paths += rng.choice(sorted(corpus.getComposer("ryansMammoth")), _TUNES, replace=False).tolist()
    scores = [(str(path), [*map(_part_of, corpus.parse(path).parts)]) for path in paths]
    return [(name, [part for part in parts if len(part.notes)]) for name, parts in scores]


def _part_of(part: Any) -> Part:
    notes = [
        (float(note.offset), float(note.offset + note.quarterLength), pitch.midi, 80)
        for note in part.flatten().notes
        for pitch in note.pitches
        if note.quarterLength
    ]
    return Part(0, np.array(notes))


def grooves() -> list[tuple[Path, str]]:
    """Each of MMA's styles with its file, less the introductions, fills and endings."""
    return [
        (path, name)
        for path in sorted(_MMA_LIBRARY.rglob("*.mma"))
        for name in re.findall(r"(?im)^DefGroove\s+(\w+)", path.read_text(errors="replace"))
        if not re.search(r"(?i)intro|end|fill|metronome|none|count", name)
    ]


def accompaniment(groove: tuple[Path, str], tempo: float, bars: list[str]) -> Score:
    """Each of the ``bars`` holds its chords in MMA's spelling. Empty if MMA cannot play it."""
    lines = ["RndSeed 1", f"Use {groove[0]}", f"Tempo {tempo:.0f}", f"Groove {groove[1]}", *bars]
    with tempfile.TemporaryDirectory() as scratch:
        (song := Path(scratch, "song.mma")).write_text("\n".join(lines) + "\n")
        subprocess.run(["mma", song], capture_output=True, check=False)
        return read_midi(midi) if (midi := song.with_suffix(".mid")).exists() else []


def random_chords(bars: int, rng: np.random.Generator) -> list[str]:
    """A chord a bar, all from one key."""
    tonic, chords = rng.integers(12), _CHORDS[rng.integers(2)]
    chosen = (chords[at] for at in rng.integers(len(chords), size=bars))
    return [_ROOTS[(tonic + step) % 12] + quality for step, quality in chosen]
