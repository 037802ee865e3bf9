"""A small invented collection with synthesised audio, for trying the commands."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from musicdb.audio.encode import write
from musicdb.errors import MusicdbError
from musicdb.filesystem.writing import make_folder, writing_text

RATE, SECONDS, DRUMS_FROM = 22_050, 12, 3
_MARKER = "README.txt"
_NOTICE = "Made by `musicdb demo`. The artists and titles are invented, the audio is synthesised.\n"
_TITLES = ("First light", "Slow river", "Night train")


@dataclass(frozen=True, slots=True)
class _Style:
    """``overtones`` is how fast the partials fall off, and ``decay`` how fast notes do."""

    folder: str
    genre: str
    instruments: str
    artists: tuple[str, ...]
    tempo: int
    scale: tuple[int, ...]
    overtones: float
    decay: float
    drums: bool


_STYLES = (
    _Style("classical", "classical; chamber music", "violin, cello",
           ("Alder Quartet", "Birch Duo", "Cedar Consort", "Elm Ensemble"),
           66, (0, 2, 4, 5, 7, 9, 11), 1.3, 0.4, False),
    _Style("jazz", "jazz/blues; jazz", "piano, double bass",
           ("Dock Street Trio", "Ferry Lane Four", "Gull Island Five", "Harbour Nine"),
           132, (0, 3, 5, 6, 7, 10), 2.2, 5.0, True),
    _Style("rock", "rock/pop; rock", "electric guitar, bass guitar",
           ("The Iron Kites", "Jade Engine", "Kiln", "The Loud Moths"),
           148, (0, 3, 5, 7, 10), 0.8, 1.5, True),
)  # fmt: skip


def make_collection(folder: Path, seed: int) -> int:
    """Write the pieces below ``folder/collection``, and return their number."""
    if folder.exists() and any(folder.iterdir()) and not _is_demo(folder):
        raise MusicdbError(f"{folder} holds other files; name a new or empty folder")
    make_folder(folder)
    with writing_text(folder / _MARKER) as file:
        file.write(_NOTICE)
    rng = np.random.default_rng(seed)
    pieces = 0
    for style in _STYLES:
        directory = folder / "collection" / style.folder
        make_folder(directory)
        for number, (artist, title) in enumerate((a, t) for a in style.artists for t in _TITLES):
            tempo = round(style.tempo * rng.uniform(0.9, 1.1))
            path = directory / f"{number + 1:02}.flac"
            write(path, _synthesise(style, tempo, rng)[:, None], RATE, "flac")
            with writing_text(path.with_suffix(".ann")) as file:
                file.write(_annotation(style, artist, title, tempo))
            pieces += 1
    return pieces


def _is_demo(folder: Path) -> bool:
    marker = folder / _MARKER
    return marker.is_file() and marker.read_bytes() == _NOTICE.encode()


def _annotation(style: _Style, artist: str, title: str, tempo: int) -> str:
    lines = [
        "# An invented piece; its audio is synthesised.",
        f"Artist= {artist}",
        f"Title= {title}",
        f"Genre= {style.genre}",
        f"Instruments= {style.instruments}" + (", drums" if style.drums else ""),
        f"Tempo= {tempo}",
        f"Length= {SECONDS}",
        f"Representative= sample @ 2 - {SECONDS - 2}",
        f"DrumsOff= sample @ 0 - {DRUMS_FROM if style.drums else SECONDS}",
    ]
    if style.drums:
        lines += ["Drums= set; comp", f"DrumsOn= sample @ {DRUMS_FROM} - {SECONDS}"]
    return "\n".join(lines) + "\n"


def _synthesise(style: _Style, tempo: int, rng: np.random.Generator) -> np.ndarray:
    """A melody over a bass line, a note a beat, with a kick and a noise burst for drums."""
    time = np.arange(round(RATE * 60 / tempo)) / RATE
    partials = np.arange(1, 9)[:, None]
    weights = partials ** -(style.overtones * rng.uniform(0.8, 1.2))
    envelope = np.exp(-style.decay * time) * np.minimum(1, np.minimum(time, time[::-1]) * 100)
    key, beats = rng.integers(0, 7), []
    for beat in range(SECONDS * RATE // len(time) + 1):
        pitches = 110 * 2 ** ((key + rng.choice(style.scale, 2) + np.array([-12, 12])) / 12)
        sound = envelope * sum(
            (weights * np.sin(2 * np.pi * pitch * partials * time)).sum(axis=0) for pitch in pitches
        )
        if style.drums and beat * len(time) >= DRUMS_FROM * RATE:
            hit = rng.normal(size=len(time)) if beat % 2 else 2 * np.sin(2 * np.pi * 55 * time)
            sound += hit * np.exp(-25 * time)
        beats.append(sound)
    samples: np.ndarray = np.concatenate(beats)[: SECONDS * RATE]
    return np.asarray(np.round(samples / np.abs(samples).max() * 24_000) / 32_768, np.float32)
