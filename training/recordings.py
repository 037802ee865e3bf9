"""The audio that the built-in detectors learn from, with what is known of it for sure."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from scipy.signal import sawtooth

import musicdb
import scores
from musicdb.annotations.fold import fold
from musicdb.audio.decode import probe, stream
from musicdb.errors import AudioError
from musicdb.splits.groups import Groups
from musicdb.store.pieces import Piece
from packages import GUITAR_SONGS, MUSIC, files_of
from rendering import INSTRUMENT_OF, RATE, Player, arranged

SOURCES = ("games", "guitars", "bands", "drums", "chamber", "rhythm", "onsets", "noise")
"""No figure of the detectors is measured on these."""
TESTED_SOURCES = ("genre", "remixes", "notes")
"""Figures on these collections are from a network that was taught without them."""

_DATA_SETS = {
    "games": ["the music of Debian's games"],
    "rhythm": ["GTZAN", "the IEEE Signal Processing Cup 2017"],
    "onsets": ["the Böck onset set"],
    "genre": ["Emotify"],
    "remixes": ["MedleyDB"],
    "notes": ["tonejs-instruments"],
}
"""What users know the real recordings of each source as."""

_SECONDS, _RENDERED_S, _EXCERPT_S, _EXCERPTS = 12, 8, 30, 5
_PHRASES, _NOISES, _GROOVES, _ENSEMBLES = 7, 40, 600, 2400
_PLAYED_BY = {
    "guitar": ("acoustic guitar", "electric guitar", "nylon guitar", "banjo"),
    "keyboards": ("piano", "electric piano", "organ", "harmonium", "harpsichord"),
    "bowed": ("violin", "viola", "cello", "contrabass", "strings"),
    "flute": ("flute", "recorder"),
    "brass": ("trumpet", "trombone", "tuba", "french horn", "brass section"),
    "woodwinds": ("flute", "recorder", "oboe", "clarinet", "saxophone", "bassoon"),
    "vocals": (),
    "drums": ("drums",),
    "synthesizer": ("synthesizer",),
    "piano": ("piano", "electric piano"),
    "organ": ("organ", "harmonium"),
    "harpsichord": ("harpsichord",),
}


class Folders(NamedTuple):
    """``data`` holds the labelled collections, and ``packages`` what `packages.py` has fetched."""

    data: Path
    packages: Path


@dataclass(frozen=True)
class Recording:
    """Mono ``samples`` at ``RATE``. ``known`` says of some terms whether they are in it.

    Recordings of one ``group`` have one artist or score. ``played`` are all its instruments, if
    those are known.
    """

    kind: str
    group: str
    samples: np.ndarray
    known: dict[str, bool]
    played: frozenset[str] | None = None

    @classmethod
    def of(cls, kind: str, group: str, samples: np.ndarray, played: Iterable[str]) -> Recording:
        names = frozenset(played)
        known = {term: term in families_of(names) for term in _PLAYED_BY}
        return cls(kind, group, samples, known, names)


def families_of(instruments: Iterable[str]) -> list[str]:
    names = set(instruments)
    return [term for term, members in _PLAYED_BY.items() if not names.isdisjoint(members)]


def pieces_of(folder: Path) -> list[Piece]:
    with musicdb.open(":memory:") as collection:
        collection.import_files(folder)
        return list(collection.query())


def samples_of(piece: Piece, rate: int = RATE) -> np.ndarray:
    assert piece.audio
    return np.concatenate([*stream(piece.audio, rate=rate, seconds=30)])


def recordings(source: str, folders: Folders, rng: np.random.Generator) -> Iterator[Recording]:
    """No artist of the test set `tagged` is in any source, and nothing of `songs` or `chorales`."""
    data, packages = folders
    match source:
        case "games":
            for name in MUSIC:
                for path in files_of(packages, name, "*.*"):
                    yield from (Recording(source, name, own, {}) for own in _excerpts(path))
        case "guitars":
            yield from _guitar_songs(packages)
        case "bands" | "drums":
            yield from _bands(source, packages, rng)
        case "chamber":
            yield from _ensembles(packages, rng)
        case "genre":
            for piece in by_untested_artists(data):
                genre = piece.fields("Genre")[0].terms[-1]
                known = {"drums": False, "synthesizer": False} if genre == "classical" else {}
                artist = fold(piece.value("Artist") or piece.id)
                yield Recording(source, artist, samples_of(piece), known)
        case "remixes":
            for piece in pieces_of(data / source):
                yield from _remixes(piece)
        case "notes":
            yield from _phrases(pieces_of(data / source), rng)
        case "noise":
            for number in range(_NOISES):
                noise = Recording.of(source, f"noise {number}", _noise(rng), ())
                yield replace(noise, known=noise.known | {"music": False})
        case _:
            for piece in pieces_of(data / source):
                yield Recording(source, piece.id, samples_of(piece), {})


def credits_of(sources: Iterable[str], data: Path) -> dict[str, list[str]]:
    """The data sets in the sources, each with the artists that its annotations name."""
    found: dict[str, list[str]] = {}
    for source in sources:
        pieces = pieces_of(data / source) if source == "remixes" else []
        pieces += by_untested_artists(data) if source == "genre" else []
        artists = sorted({field.value for piece in pieces for field in piece.fields("Artist")})
        found |= dict.fromkeys(_DATA_SETS.get(source, ()), artists)
    return found


def _excerpts(path: Path) -> Iterator[np.ndarray]:
    """Spread over a track, so that a long one does not outweigh the rest. Jingles have none."""
    if path.suffix.lower() not in (".ogg", ".opus", ".mp3", ".wav"):
        return
    try:
        length = probe(path).duration
        count = min(_EXCERPTS, int(length // _EXCERPT_S)) if length > 40 else 0
        for number in range(count):
            start = (number + 0.5) * length / count - _EXCERPT_S / 2
            samples = np.concatenate(
                [*stream(path, start, start + _EXCERPT_S, rate=RATE, seconds=30)]
            )
            if samples.std() > 1e-3:
                yield samples
    except AudioError as error:
        print(f"left out: {error}")


def _guitar_songs(packages: Path) -> Iterator[Recording]:
    """Rock guitars that really play with no drums, and the bands without and with them."""
    for name in GUITAR_SONGS:
        for path in files_of(packages, name, "guitar.ogg"):
            guitars, bands = (_excerpts(own) for own in (path, path.with_name("song.ogg")))
            for guitar, band in zip(guitars, bands, strict=False):
                yield Recording.of("guitars", name, guitar, ["electric guitar"])
                yield Recording("games", name, band, {})
                yield Recording(
                    "games", name, band + np.resize(guitar, len(band)), {"guitar": True}
                )


def _bands(source: str, packages: Path, rng: np.random.Generator) -> Iterator[Recording]:
    """The drums alone, or the other parts, with the drums in a third of the excerpts."""
    player, grooves = Player(packages), scores.grooves()
    found = [own for own in scores.game_music(packages) for _ in range(4)]
    for at in rng.permutation(len(grooves))[:_GROOVES]:
        bars = scores.random_chords(12, rng)
        found.append(
            (grooves[at][0].stem, scores.accompaniment(grooves[at], rng.uniform(70, 170), bars))
        )
    for name, score in found:
        start = rng.uniform(0, max(0, scores.length_of(score) - _RENDERED_S)) if score else 0
        parts = [part.cut(start, _RENDERED_S) for part in score]
        parts = [part for part in parts if part.longest_rest(_RENDERED_S) < 2]
        drums = [part for part in parts if part.program is None]
        others = [part for part in parts if part.program in INSTRUMENT_OF]
        chosen = drums if source == "drums" else others + drums * (rng.random() < 1 / 3)
        yield from _rendered(source, name, player, chosen, rng)


def _ensembles(packages: Path, rng: np.random.Generator) -> Iterator[Recording]:
    player, found = Player(packages), scores.chamber_music()
    weights = np.sqrt([scores.length_of(score) * len(score) for _, score in found])
    for at in rng.choice(len(found), _ENSEMBLES, p=weights / weights.sum()):
        (name, score), crotchet = found[at], rng.uniform(0.35, 1.1)
        score = [scores.Part(0, part.notes * (crotchet, crotchet, 1, 1)) for part in score]
        start = rng.uniform(0, max(0, scores.length_of(score) - _RENDERED_S))
        parts = [part.cut(start, _RENDERED_S) for part in score]
        parts = [part for part in parts if part.longest_rest(_RENDERED_S) < 1.5]
        parts = arranged(parts, rng.choice([1, 2, 2, 2, 3, 3, 4]), rng)
        yield from _rendered("chamber", name, player, parts, rng)


def _rendered(
    kind: str, group: str, player: Player, score: scores.Score, rng: np.random.Generator
) -> Iterator[Recording]:
    samples, heard = player.mix(score, _RENDERED_S, rng)
    if heard:
        played = ("drums" if p.program is None else INSTRUMENT_OF[p.program] for p in heard)
        yield Recording.of(kind, group, samples, played)


def by_untested_artists(data: Path) -> list[Piece]:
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
        for number in range(_PHRASES):
            lines = [_line(own, rng) for _ in range(rng.choice([1, 1, 2, 3]))]
            yield Recording.of("notes", f"{name} {number}", np.sum(lines, axis=0), [name])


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
