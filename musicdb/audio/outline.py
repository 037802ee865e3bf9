"""A coarse picture of a recording, which survives a change of format, rate or level.

It tells whether the file that took another's name is the same music. It is far too coarse for
searching: that is what fingerprints are for. Outlines are stored, so a change to the constants
makes old and new ones incomparable.
"""

from __future__ import annotations

from base64 import b64decode, b64encode

import numpy as np

from musicdb.audio.decoder import AudioInfo, Decoder

_PERCENTS = (20, 40, 60, 80)
_WINDOW_SECONDS = 0.5
_EDGES_HZ = np.geomspace(80, 3600, 37)
_RANGE_DB = 40

ALIKE_DB = 3.5
"""Two outlines of one recording are closer than this; ``benchmarks/outlines.py`` measures it."""


def outline_of(decoder: Decoder, info: AudioInfo) -> str:
    """Band levels in four windows, as whole decibels below the loudest. Empty for silence."""
    size = max(2, round(_WINDOW_SECONDS * info.rate))
    taper, bins = np.hanning(size), np.round(_EDGES_HZ * _WINDOW_SECONDS).astype(int)
    bands = []
    for percent in _PERCENTS:
        block = decoder.glimpse(max(0, info.frames * percent // 100 - size // 2), size)
        mono = np.nan_to_num(block[:size].mean(axis=1, dtype=float), posinf=0, neginf=0)
        power = np.abs(np.fft.rfft(mono * taper[: len(mono)], size)) ** 2
        bands.append(np.diff(np.cumsum(power)[np.minimum(bins, len(power) - 1)]))
    levels = np.concatenate(bands)
    if levels.max() <= 0:
        return ""
    below = -10 * np.log10(np.maximum(levels / levels.max(), 10 ** (-_RANGE_DB / 10)))
    return b64encode(np.round(below).astype(np.uint8).tobytes()).decode()


def distance(first: str, second: str) -> float:
    """The root mean square difference in dB, over the bands in which either is above the floor."""
    ours, theirs = (np.frombuffer(b64decode(text), np.uint8) for text in (first, second))
    heard = np.minimum(ours, theirs) < _RANGE_DB
    squares = (ours[heard].astype(float) - theirs[heard]) ** 2
    return float(np.sqrt(squares.sum() / max(1, len(squares))))
