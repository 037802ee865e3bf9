"""Scores whose key is known: songs' chord progressions, vamps and riffs, chorales and tunes.

A key is the tonic in semitones above C, plus 12 in minor.
"""

from __future__ import annotations

import gzip
import json
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from mir_eval.chord import encode, pitch_class_to_semitone

import scores
from rendering import arranged
from scores import Part, Score

SECONDS = 20

_ROOTS = "C Db D Eb E F Gb G Ab A Bb B".split()
_DEGREES = "1 b2 2 b3 3 4 b5 5 b6 6 b7 7".split()
_TONES = {  # by MMA's names
    "": (0, 4, 7),
    "m": (0, 3, 7),
    "7": (0, 4, 7, 10),
    "m7": (0, 3, 7, 10),
    "5": (0, 7),
    "M7": (0, 4, 7, 11),
    "6": (0, 4, 7, 9),
    "m6": (0, 3, 7, 9),
    "9": (0, 2, 4, 7, 10),
    "m9": (0, 2, 3, 7, 10),
    "sus4": (0, 5, 7),
    "sus2": (0, 2, 7),
    "aug": (0, 4, 8),
    "dim7": (0, 3, 6, 9),
    "m7b5": (0, 3, 6, 10),
}
_SCALES = {  # how much a melody favours each semitone above the tonic
    "major": (5, 0, 3, 0, 4, 2, 0, 4, 0, 2.5, 0, 1),
    "mixolydian": (5, 0, 2, 0.5, 4, 2.5, 0, 4, 0, 2, 1.5, 0),
    "minor": (5, 0, 2.5, 4, 0, 3, 0, 4, 1, 0, 2.5, 0),
    "dorian": (5, 0, 2, 4, 0, 3, 0, 4, 0, 1, 3, 0),
    "phrygian": (6, 2, 0, 3, 0, 2, 1, 3, 1, 0, 2, 0),
    "blues": (6, 0, 0.3, 4, 0.5, 3, 1, 4, 0, 0.3, 3, 0),
}
_MAJOR_SCALES = ("major", "mixolydian")
_TWELVE_BARS = "1:7 1:7 1:7 1:7 4:7 4:7 1:7 1:7 5:7 4:7 1:7 1:7"
_LOOPS = {  # each chord is a degree and a quality
    "major": f"""1 5 6:m 4, 1 6:m 4 5, 1 4 5 4, 1 4 1 5, 1 4, 1 2:m, 1 5 4 4, 1 5 4 1, 1 4 6:m 5,
        1 1 4 4 5:7 5:7 1 1, 1 1 5:7 5:7 5:7 5:7 1 1, 1 3:m 4 5, 4 5 1 1, 4 1 5 1, 1 6:m, 1 4 5 5,
        1 1:7 4 4:m 1 5:7 1 1, 1 2:7 5:7 1, 1 5 2:m 4, 4 5 1 6:m, 1:M7 4:M7, 2:m7 5:7 1:M7 1:6,
        1:M7 6:m7 2:m7 5:7, 3:m7 6:7 2:m7 5:9 1:M7 1:6, 1 3:7 6:m 4 1 5 1 1, {_TWELVE_BARS}""",
    "mixolydian": "1 b7 4 1, 1 b7, 1 1 b7 4, 1 5:m, 1 4 b7 4, 1 b6 b7 1",
    "minor": """1:m b7 b6 b7, 1:m b6 b3 b7, 1:m 4:m, 1:m 5:m, 1:m b7, 1:m b6, 1:m b7 b6 5:7, 1:m,
        1:m 4:m 5:m 1:m, 1:m 4:m 5:7 1:m, b6 b7 1:m 1:m, 1:m b3 b7 4:m, 1:m b6 4:m 5, 1:m7 4:m7,
        1:m7 5:m7, 1:m 1:m b6 5:7, 1:m7 4:m7 b7:7 b3:M7 b6:M7 2:m7b5 5:7 1:m7, 1:m b3 b6 b7,
        2:m7b5 5:7 1:m7 1:m6, 1:m9 b6:M7, 4:m7 5:m7 1:m7 1:m7, 1:m 1:m 4:m b7, 1:m b7 4:m 1:m""",
    "dorian": "1:m7 4:7, 1:m7, 1:m 4, 1:m7 2:m7, 1:m b3 b7 4, 1:m b7 4 1:m, 1:m9",
    "phrygian": "1:m b2, 1:5 1:5 1:5 b2:5",
    "blues": f"""{_TWELVE_BARS}, {_TWELVE_BARS}, {_TWELVE_BARS.replace(":7", ":5")}, 1:7, 1:5,
        1:7 4:7 1:7 1:7 4:9 4:9 1:7 1:7 5:9 4:9 1:7 5:7, 1:5 b3:5 4:5 1:5, 1:5 1:5 b7:5 4:5,
        1:m 1:m 1:m 1:m 4:m 4:m 1:m 1:m 5:7 4:m 1:m 1:m""",
}
_PITCH = np.array([0, 0, 1, 0])  # a semitone, added to a part's notes
_SINGERS = (53, 53, 54, 52, 85, 64, 65, 66, 40, 22, 56, 29, 73)  # General MIDI programs


class Chord(NamedTuple):
    """``root`` is in semitones above the tonic."""

    root: int
    quality: str


class Keyed(NamedTuple):
    key: int
    score: Score


def songs(folders: Sequence[Path], count: int, rng: np.random.Generator) -> Iterator[Keyed]:
    """Passages of the Isophonics songs in these folders, in any key and style."""
    passages = [own for f in folders for path in sorted(f.rglob("*.jamz")) for own in _keys(path)]
    weights = np.sqrt([sum(lengths) for _, _, lengths in passages])
    weights *= [1 if scale in _MAJOR_SCALES else 2.5 for scale, _, _ in passages]
    for at in rng.choice(len(passages), count, p=weights / weights.sum()):
        scale, chords, lengths = passages[at]
        beat = 0.38 * 2 ** (np.log2(np.median(lengths) / 0.38) % 1)
        beats = [c for c, s in zip(chords, lengths, strict=True) for _ in range(round(s / beat))]
        changes = [n for n in range(1, len(beats)) if beats[n] != beats[n - 1]]
        first = rng.choice([0, *(n for n in changes if (len(beats) - n) * beat > SECONDS)])
        yield _band(scale, beats[first:], beat, rng)


def vamps(count: int, rng: np.random.Generator) -> Iterator[Keyed]:
    """Loops of popular music. A blues is in minor if its melody is, whatever its chords."""
    loops = [(scale, loop.split()) for scale, own in _LOOPS.items() for loop in own.split(",")]
    for at in rng.integers(len(loops), size=count):
        scale, names = loops[at]
        chords = [Chord(_DEGREES.index(n.partition(":")[0]), n.partition(":")[2]) for n in names]
        if len(chords) == 12:
            chords = (chords * 2)[rng.integers(12) :][:12]
        each = 4 if len(chords) > 4 else rng.choice([2, 4, 4, 8])
        yield _band(scale, [c for c in chords for _ in range(each)], rng.uniform(0.36, 0.75), rng)


def riffs(count: int, rng: np.random.Generator) -> Iterator[Keyed]:
    """Power chords or a single line over a bass, which keep coming back to the tonic."""
    for _ in range(count):
        scale = rng.choice([*_SCALES], p=(0.1, 0.1, 0.35, 0.1, 0.1, 0.25))
        tonic, beat = int(rng.integers(12)), rng.uniform(0.33, 0.7)
        weights = np.array(_SCALES[scale], float)
        if is_heavy := rng.random() < 0.6:
            weights[[2, 4, 9, 11]] *= 0.3
        weights[0] *= rng.uniform(1, 4)
        steps = rng.choice(12, rng.choice([4, 8, 8, 16]), p=weights / weights.sum())
        steps[0] = 0
        lengths = rng.choice([1, 1, 2, 3, 4], len(steps)) * rng.choice([0.25, 0.5, 1])
        ends = np.resize(lengths, 400).cumsum() * beat
        starts, roots = np.insert(ends[:-1], 0, 0), np.resize(steps, 400)
        pitches = 38 + (tonic - 2) % 12 + roots - 12 * (roots > 9) * rng.integers(2)
        line = np.column_stack([starts, ends - 0.02, pitches, np.full(400, 95)])
        bass = Part(int(rng.choice([33, 34, 36, 38, 39])), line - 12 * _PITCH)
        if is_heavy:
            power = np.vstack([line + up * _PITCH for up in (0, 7, 12)])
            parts = [Part(int(rng.choice([29, 30, 30])), power), bass]
        else:
            program = int(rng.choice([4, 7, 25, 27, 28, 48, 81]))
            parts = [Part(program, line + rng.choice([0, 12, 24]) * _PITCH), bass]
        parts += [part for part in _accompaniment(["z"] * 16, beat, rng) if part.program is None]
        if rng.random() < 0.6:
            parts.append(_melody(tonic, scale, [Chord(0, "5")], beat, rng))
        yield Keyed(_key(tonic, scale), [part.cut(0, SECONDS) for part in parts])


def chamber(count: int, rng: np.random.Generator) -> Iterator[Keyed]:
    """The beginnings and ends of chorales and fiddle tunes, in the key of their last bass note."""
    found = [(n, s) for n, s in scores.chamber_music() if "bach" in n or "ryansMammoth" in n]
    for at in rng.integers(len(found), size=count):
        crotchet, score = rng.uniform(0.3, 0.8), found[at][1]
        notes = np.vstack([part.notes for part in score])
        tonic = int(notes[notes[:, 1] == notes[:, 1].max(), 2].min())
        heard = np.bincount((notes[:, 2].astype(int) - tonic) % 12, notes[:, 1] - notes[:, 0], 12)
        score = [Part(0, part.notes * (crotchet, crotchet, 1, 1)) for part in score]
        start = rng.integers(2) * max(0, scores.length_of(score) - SECONDS)
        cuts = [cut for part in score if len((cut := part.cut(start, SECONDS)).notes)]
        parts = []
        for cut in cuts:  # `arranged` transposes, which is undone.
            [part] = arranged([cut], 1, rng)
            shift = (part.notes[0, 2] - cut.notes[0, 2] + 6) % 12 - 6
            parts.append(Part(part.program, part.notes - shift * _PITCH))
        yield Keyed(_key(tonic, "minor" if heard[3] > heard[4] else "major"), parts)


def _key(tonic: int, scale: str) -> int:
    return tonic % 12 + 12 * (scale not in _MAJOR_SCALES)


def _keys(path: Path) -> Iterator[tuple[str, list[Chord], list[float]]]:
    """The scale of each long passage in one key, with its chords and their seconds."""
    annotations = json.loads(gzip.decompress(path.read_bytes()))["annotations"]
    rows = {own["namespace"]: own["data"] for own in annotations}
    for key in rows.get("key_mode", ()):
        if key["value"] == "N":
            continue
        name, _, mode = key["value"].partition(":")
        chords, lengths = [], []
        for row in rows["chord"]:
            root, tones, _ = encode(row["value"], reduce_extended_chords=True)
            if root >= 0 and 0 <= row["time"] + row["duration"] / 2 - key["time"] < key["duration"]:
                wrong = {q: len({*t} ^ {*np.flatnonzero(tones)}) for q, t in _TONES.items()}
                degree = (root - pitch_class_to_semitone(name)) % 12
                chords.append(Chord(degree, min(wrong, key=wrong.__getitem__)))
                lengths.append(row["duration"])
        if sum(lengths) > SECONDS:
            yield {"": "major", "aeolian": "minor"}.get(mode, mode), chords, lengths


def _band(scale: str, beats: list[Chord], beat: float, rng: np.random.Generator) -> Keyed:
    """``beats`` has a chord for each, and is repeated."""
    tonic = int(rng.integers(12))
    names = [_ROOTS[(tonic + chord.root) % 12] + chord.quality for chord in beats]
    bars = [" ".join(bar) for bar in np.resize(names, (int(SECONDS / beat / 4) + 1, 4))]
    parts = _accompaniment(bars, beat, rng)
    if scale == "blues" or rng.random() < 0.85:
        parts += [_melody(tonic, scale, beats, beat, rng)] * rng.choice([1, 2, 2, 3])
    return Keyed(_key(tonic, scale), [part.cut(0, SECONDS) for part in parts])


@cache
def _styles() -> list[list[tuple[Path, str]]]:
    """The grooves of each of MMA's files. Those of `zoom` have only drums."""
    grooves = [groove for groove in scores.grooves() if groove[0].parent.name != "zoom"]
    return [[g for g in grooves if g[0] == path] for path in sorted({g[0] for g in grooves})]


def _accompaniment(bars: list[str], beat: float, rng: np.random.Generator) -> Score:
    """In a random style that has four beats to the bar, and more than drums if there are chords."""
    for _ in range(50):
        style = _styles()[rng.integers(len(_styles()))]
        score = scores.accompaniment(style[rng.integers(len(style))], 60 / beat, bars)
        is_full = "z" in bars or any(part.program is not None for part in score)
        if score and is_full and abs(scores.length_of(score) / beat / 4 - len(bars)) < 0.7:
            return score
    raise ValueError(f"MMA cannot play {bars}")


def _melody(
    tonic: int, scale: str, beats: list[Chord], beat: float, rng: np.random.Generator
) -> Part:
    """Phrases that move by small steps, lean on the chord and tend to end on the tonic."""
    pitches = np.arange(17) + rng.integers(46, 64)
    degrees = (pitches - tonic) % 12
    liking = np.array(_SCALES[scale])[degrees] * rng.lognormal(0, 0.4, len(pitches))
    notes, time, pitch = [], 0.0, pitches[8]
    while time * beat < SECONDS:
        lengths = [*rng.choice([0.5, 0.5, 0.5, 1, 1, 1.5], rng.integers(3, 10)), rng.choice([1, 3])]
        for left, length in zip(range(len(lengths))[::-1], lengths, strict=True):
            chord = beats[int(time) % len(beats)]
            fits = np.isin((degrees - chord.root) % 12, _TONES[chord.quality])
            weights = liking * np.exp(-abs(pitches - pitch) / 3)
            if scale != "blues":
                weights *= np.where(fits, 1 + 2 * length, 1)
            if not left:
                weights *= np.where(degrees == 0, 3, 1)
            pitch = rng.choice(pitches, p=weights / weights.sum())
            notes.append((time * beat, (time + 0.95 * length) * beat, pitch, rng.uniform(70, 110)))
            time += length
        time = np.ceil(time) + rng.integers(4)
    return Part(int(rng.choice(_SINGERS)), np.array(notes))
