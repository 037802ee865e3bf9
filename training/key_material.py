"""The collections that the key network learns from and is tested on, as passages of pitches."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

import key_scores
import rendering
from key_peer import Peer
from musicdb.annotations.keys import read_key
from musicdb.audio.decode import probe, stream
from musicdb.errors import AudioError
from musicdb.suggest import RATE
from musicdb.suggest.partials import Partials
from packages import MUSIC, SOUNDFONTS, files_of

RENDERED = ("beatles", "vamps", "riffs", "chamber")
GENRES = ("pop", "rock", "electronic", "classical")
"""Emotify's clips, model-labelled by the peer."""
HELD_OUT = ("other songs", "titles", *GENRES)
"""Other artists' chords, rendered; Emotify's clips whose titles state a key; and the genres."""

_CLIP_S, _EXCERPTS = 30, 3
_HELD_OUT_LIBRARY = "musescore-general-soundfont"


class Sources(NamedTuple):
    """``data`` holds `genre` and `corpora/isophonics`; ``peer`` is the file of its weights."""

    data: Path
    packages: Path
    peer: Path


class Clip(NamedTuple):
    """Clips of one ``group`` are from one track or artist. ``key`` is -1 if it is not known."""

    passage: np.ndarray
    key: int
    group: str


def clips(name: str, sources: Sources) -> Iterator[Clip]:
    for samples, key, group in sounds(name, sources):
        partials = Partials()
        partials.add(samples[: _CLIP_S * RATE])
        if len(passage := partials.passage()) > 30:
            yield Clip(passage, key, group)


def sounds(name: str, sources: Sources) -> Iterator[tuple[np.ndarray, int, str]]:
    """Samples at ``RATE`` Hz, with their key and group."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    artists = sorted((sources.data / "corpora" / "isophonics").iterdir())
    beatles = [folder for folder in artists if "Beatles" in folder.name]
    others = [folder for folder in artists if folder not in beatles]
    rendered = {
        "beatles": key_scores.songs(beatles, 320, rng),
        "other songs": key_scores.songs(others, 100, rng),
        "vamps": key_scores.vamps(380, rng),
        "riffs": key_scores.riffs(150, rng),
        "chamber": key_scores.chamber(100, rng),
    }
    if name in rendered:
        libraries = [own for own in SOUNDFONTS if name in HELD_OUT or own != _HELD_OUT_LIBRARY]
        return _played(rendered[name], rendering.Player(sources.packages, libraries), rng)
    return _games(sources.packages) if name == "games" else _emotify(name, sources)


def _played(
    found: Iterable[key_scores.Keyed], player: rendering.Player, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, int, str]]:
    """Some are overdriven, which adds the sums and differences of their partials."""
    for number, (key, score) in enumerate(found):
        samples, heard = player.mix([p for p in score if len(p.notes)], key_scores.SECONDS, rng)
        if heard:
            samples = soxr.resample(samples / samples.std(), rendering.RATE, RATE)
            yield (
                np.tanh(samples * rng.choice([0.05, 0.3, 0.8]), dtype=np.float32),
                key,
                str(number),
            )


def _games(packages: Path) -> Iterator[tuple[np.ndarray, int, str]]:
    for path in (path for name in MUSIC for path in files_of(packages, name, "*.*")):
        if path.suffix not in (".ogg", ".opus", ".mp3", ".wav") or path.stat().st_size < 300_000:
            continue
        try:
            length = probe(path).duration
            count = min(_EXCERPTS, int(length // _CLIP_S)) if length > 50 else 0
            for start in (np.arange(count) + 0.5) * length / max(1, count) - _CLIP_S / 2:
                yield _samples(path, start), -1, str(path.relative_to(packages))
        except AudioError as error:
            print(f"left out: {error}")


def _emotify(name: str, sources: Sources) -> Iterator[tuple[np.ndarray, int, str]]:
    peer = Peer(sources.peer)
    for path in sorted((sources.data / "genre").glob("*.ogg")):
        fields = dict(re.findall(r"(?m)^(\w+)= *(.*)", path.with_suffix(".ann").read_text()))
        title = fields.get("Title", "").lower().replace("-", " ")
        stated = re.search(r"\bin ([a-g](?: flat| sharp)? m(?:aj|in)or)\b", title)
        if name == "titles" and stated:
            key = read_key(stated[1].capitalize().replace(" flat", "b").replace(" sharp", "#"))
            assert key and key[0] is not None
            yield _samples(path), key[0] + 12 * (key[1] == "minor"), fields["Artist"]
        elif fields["Genre"].split()[-1].startswith(name):
            samples = _samples(path)
            yield samples, peer.key(samples), fields.get("Artist", path.stem)


def _samples(path: Path, start: float = 0.0) -> np.ndarray:
    return np.concatenate([*stream(path, start, start + _CLIP_S, rate=RATE)])
