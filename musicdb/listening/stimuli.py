"""The sound of a stimulus. All of one duration have the same header and size."""

from __future__ import annotations

import io
import wave
from pathlib import Path

import numpy as np

from musicdb.audio.decode import read, signs_of, to_samples
from musicdb.audio.shape import Shape, apply
from musicdb.errors import AudioError, MusicdbError
from musicdb.features.blocks import SILENCE_PEAK
from musicdb.query.select import find_piece
from musicdb.store.database import Store

RATE = 44_100
FADE = 0.02
"""Seconds at each end: the two halves of a 40 ms Hann window."""

LEVEL = -26.0
"""RMS in dBFS. It leaves room for the peaks of music that is not compressed."""

_ROUNDING = 0.005


def audio_of(store: Store, piece: str) -> Path:
    """Raises ``AudioError`` if the piece or its audio has left the collection."""
    try:
        path = find_piece(store, piece).audio
    except MusicdbError as error:
        raise AudioError(str(error)) from error
    if path is None:
        raise AudioError(f"{piece} has no audio any more")
    return path


def render(path: Path, start: float, ms: int) -> bytes:
    """A mono 16-bit WAV file with no tags."""
    seconds = ms / 1000
    samples, rate = read(path, start, start + seconds)
    if len(samples) < (seconds - _ROUNDING) * rate:
        raise AudioError(f"{path}: the audio ends before {start + seconds:g} s")
    if not np.isfinite(samples).all():
        raise AudioError(f"{path}: some samples are not numbers (NaN or infinity)")
    shape = Shape(rate=RATE, mono=True)
    samples, _ = apply(samples - samples.mean(axis=0), rate, shape, signs_of(path))
    exact = np.zeros((to_samples(seconds, RATE), 1), np.float32)
    if np.abs(samples).max() >= SILENCE_PEAK:  # dither is not raised to the level of music
        exact[: len(samples)] = samples[: len(exact)]
    shaped, _ = apply(exact, RATE, Shape(fade=FADE, rms=LEVEL))
    data = io.BytesIO()
    with wave.open(data, "wb") as file:
        file.setparams((1, 2, RATE, len(shaped), "NONE", ""))
        file.writeframes(np.rint(shaped * 32767).astype(np.int16).tobytes())
    return data.getvalue()
