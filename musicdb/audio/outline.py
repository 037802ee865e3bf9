"""A coarse picture of a recording, which survives a change of format, rate or level.

It tells whether a new file is one that has gone, converted. It compares whole recordings only:
fingerprints find excerpts. Outlines are stored, so a change to the constants
makes old and new ones incomparable.
"""

from __future__ import annotations

from base64 import b64decode, b64encode
from collections.abc import Sequence

import numpy as np

from musicdb.audio.decoder import AudioInfo, Decoder
from musicdb.audio.stft import STFT, hann

_PERCENTS = (20, 40, 60, 80)
_WINDOW_SECONDS = 0.5
_EDGES_HZ = np.geomspace(80, 3600, 37)
_RANGE_DB = 40

ALIKE_DB = 3.5
"""Two outlines of one recording are closer than this; ``benchmarks/outlines.py`` measures it."""


def outline_of(decoder: Decoder, info: AudioInfo) -> str:
    """Band levels in four windows, as whole decibels below the loudest. Empty for silence."""
    size = max(2, round(_WINDOW_SECONDS * info.rate))
    stft = STFT(hann(size), size, dtype=np.float64)
    bins = np.round(_EDGES_HZ * _WINDOW_SECONDS).astype(int)
    bands = []
    for percent in _PERCENTS:
        block = decoder.glimpse(max(0, info.frames * percent // 100 - size // 2), size)
        mono = np.nan_to_num(block[:size].mean(axis=1, dtype=float), posinf=0, neginf=0)
        [power] = stft.power(np.pad(mono, (0, size - len(mono))))
        bands.append(np.diff(np.cumsum(power)[np.minimum(bins, len(power) - 1)]))
    levels = np.concatenate(bands)
    if levels.max() <= 0:
        return ""
    below = -10 * np.log10(np.maximum(levels / levels.max(), 10 ** (-_RANGE_DB / 10)))
    return b64encode(np.round(below).astype(np.uint8).tobytes()).decode()


def levels(outlines: Sequence[str]) -> np.ndarray:
    """Outlines as numbers, a row each."""
    return np.array([np.frombuffer(b64decode(text), np.uint8) for text in outlines], np.int16)


def distances(one: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Root mean square differences in dB, over the bands in which either is above the floor."""
    heard = (np.minimum(one, others) < _RANGE_DB).sum(axis=1)
    squares = np.square(one - others, dtype=np.int32).sum(axis=1)
    return np.asarray(np.sqrt(squares / np.maximum(1, heard)))


def distance(first: str, second: str) -> float:
    both = levels([first, second])
    return float(distances(both[0], both[1:])[0])
