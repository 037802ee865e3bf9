"""The audio that the built-in detectors learn from, with what is known of it for sure."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr
from scipy.signal import sawtooth

import musicdb
from musicdb.annotations.fold import fold
from musicdb.audio.decode import stream
from musicdb.splits.groups import Groups
from musicdb.store.pieces import Piece

RATE = 32_000
_SECONDS = 12
_PHRASES, _NOISES = 7, 40
_PLAYED_BY = {
    "guitar": ("acoustic guitar", "electric guitar", "nylon guitar"),
    "keyboards": ("piano", "organ", "harmonium"),
    "bowed": ("violin", "cello", "contrabass"),
    "flute": ("flute",),
    "brass": ("trumpet", "trombone", "tuba", "french horn"),
    "woodwinds": ("flute", "clarinet", "saxophone", "bassoon"),
    "vocals": (),
    "drums": (),
    "synthesizer": (),
    "piano": ("piano",),
    "organ": ("organ", "harmonium"),
    "harpsichord": (),
}


@dataclass(frozen=True)
class Recording:
    """Mono ``samples`` at ``RATE``. ``known`` says of some terms whether they are in it.

    Recordings of one ``group`` are all trained on, or all held out.
    """

    kind: str
    group: str
    samples: np.ndarray
    known: dict[str, bool]


def pieces_of(folder: Path) -> list[Piece]:
    with musicdb.open(":memory:") as collection:
        collection.import_files(folder)
        return list(collection.query())


def samples_of(piece: Piece, rate: int = RATE) -> np.ndarray:
    assert piece.audio
    return np.concatenate([*stream(piece.audio, rate=rate, seconds=30)])


def recordings(data: Path, rng: np.random.Generator) -> Iterator[Recording]:
    """No artist of the test set `tagged` is among them, and nothing of `songs` or `chorales`."""
    for piece in _by_untested_artists(data):
        genre = piece.fields("Genre")[0].terms[-1]
        known = {"drums": False, "synthesizer": False} if genre == "classical" else {}
        yield Recording(genre, fold(piece.value("Artist") or piece.id), samples_of(piece), known)
    for name in ("rhythm", "onsets"):
        for piece in pieces_of(data / name):
            yield Recording(name, piece.id, samples_of(piece), {})
    for piece in pieces_of(data / "remixes"):
        yield from _remixes(piece)
    yield from _phrases(pieces_of(data / "notes"), rng)
    for number in range(_NOISES):
        nothing = dict.fromkeys([*_PLAYED_BY, "music"], False)
        yield Recording("noise", f"noise {number}", _noise(rng), nothing)


def _by_untested_artists(data: Path) -> list[Piece]:
    """A member of a duo that is tested on counts as tested."""
    with musicdb.open(":memory:") as collection:
        collection.import_files(data / "genre")
        collection.import_files(data / "tagged", prefix="tagged")
        pieces = list(collection.query())
        groups = Groups(collection._store, ["Artist"]).groups(pieces)
    pairs = list(zip(pieces, groups, strict=True))
    tested = {group for piece, group in pairs if piece.id.startswith("tagged/")}
    return [piece for piece, group in pairs if group not in tested]


def _remixes(piece: Piece) -> Iterator[Recording]:
    """The four mixes of a song, and its voice and its drums alone: the differences of two."""
    samples, mixes, group = samples_of(piece), {}, piece.value("Artist") or piece.id
    for field in piece.fields("InstrumentRep"):
        start, end = (round(time * RATE) for time in field.span or ())
        has = "vocals" in field.terms, "drums" in field.terms
        mixes[has] = samples[start:end]
        yield Recording("remix", group, mixes[has], {"vocals": has[0], "drums": has[1]})
    rest = mixes[False, False]
    for has in ((True, False), (False, True)):
        stem = mixes[has] - rest * (mixes[has] @ rest / (rest @ rest))
        yield Recording("stem", group, stem, {"vocals": has[0], "drums": has[1]})


def _phrases(pieces: list[Piece], rng: np.random.Generator) -> Iterator[Recording]:
    """Random lines of one instrument's single notes, one to three at once."""
    notes = defaultdict(list)
    for piece in pieces:
        if len(terms := piece.fields("Instruments")[0].terms) == 1:
            notes[terms[0]].append(samples_of(piece))
    for name, own in notes.items():
        known = {term: name in members for term, members in _PLAYED_BY.items()}
        for number in range(_PHRASES):
            lines = [_line(own, rng) for _ in range(rng.choice([1, 1, 2, 3]))]
            yield Recording("notes", f"{name} {number}", np.sum(lines, axis=0), known)


def _line(notes: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    line, at, beat = np.zeros((_SECONDS + 3) * RATE, np.float32), 0, rng.uniform(0.15, 0.5)
    usual = rng.choice(len(notes), min(len(notes), 6), replace=False)
    while at < _SECONDS * RATE:
        note = soxr.resample(notes[rng.choice(usual)], 2 ** (rng.integers(-3, 4) / 12), 1)
        length = min(len(note) - 2400, round(beat * rng.choice([1, 1, 2, 2, 4]) * RATE))
        note = note[: length + 2400] * np.linspace(length / 2400 + 1, 0, length + 2400).clip(max=1)
        line[at : at + len(note)] += note * rng.uniform(0.5, 1) / note.std()
        at += length
    return line[: _SECONDS * RATE]


def _noise(rng: np.random.Generator) -> np.ndarray:
    """Noise of any colour, steady or swelling, and at times a hum or a test tone."""
    time = np.arange(_SECONDS * RATE) / RATE
    spectrum = np.fft.rfft(rng.normal(size=len(time)))
    noise = np.fft.irfft(spectrum / (np.arange(len(spectrum)) + 200) ** rng.uniform(-0.1, 1.1))
    noise *= 1 + rng.choice([0, 0, 0.5]) * np.sin(time * rng.uniform(0.5, 3))
    noise /= noise.std()
    if rng.random() < 0.4:
        wave = sawtooth if rng.random() < 0.3 else np.sin
        noise += wave(2 * np.pi * 50 * 2 ** rng.uniform(0, 6) * time) * 10 ** rng.uniform(0, 3)
    return noise.astype(np.float32)
