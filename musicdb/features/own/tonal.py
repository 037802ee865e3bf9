"""Tonal content: how pitch classes combine and change, whatever the key.

The magnitudes of a chroma vector's Fourier transform do not change under transposition; each
measures one kind of interval content (the tonal interval vector of Bernardes and others, 2016).
"""

from __future__ import annotations

from functools import cache

import numpy as np

from musicdb.features.moments import Moments
from musicdb.features.spectrum import FRAME, Block, load_librosa

_INTERVALS = 6
# Frames pooled into one chroma vector: about a note, a chord and a phrase.
_SCALES = {"note": 4, "chord": 32, "phrase": 256}
# Below, the bins are wider than a semitone; above lies little but overtones and noise.
_RANGE_HZ = (250.0, 4000.0)

_MEASURES = [*(f"interval{index + 1}" for index in range(_INTERVALS)), "change"]
NAMES = [
    *(f"{scale}.{measure}.mean" for scale in _SCALES for measure in _MEASURES),
    *(f"note.{measure}.std" for measure in _MEASURES),
]


class Tonal:
    """Pools the chroma of a clip at three time scales, leaving out pauses."""

    @staticmethod
    def names() -> list[str]:
        return NAMES

    def __init__(self) -> None:
        self._scales = {scale: Moments(len(_MEASURES)) for scale in _SCALES}

    def add(self, block: Block) -> None:
        """Take in the clip's next block."""
        spectrogram = block.spectrogram
        filters = _chroma_filters(block.rate)
        chroma = (spectrogram.power[:, : len(filters)] @ filters)[spectrogram.sounding]
        chroma /= chroma.sum(axis=1, keepdims=True)
        for scale, frames in _SCALES.items():
            parts = max(1, len(chroma) // frames)
            pooled = np.add.reduceat(chroma, np.arange(parts) * len(chroma) // parts)
            pooled /= pooled.sum(axis=1, keepdims=True)
            intervals = np.abs(np.fft.rfft(pooled)[:, 1:])
            change = np.abs(pooled - np.roll(pooled, 1, axis=0)).sum(axis=1)
            self._scales[scale].add(np.column_stack([intervals, change]))

    def result(self) -> np.ndarray:
        """Return one value for each of ``NAMES``."""
        means = [moments.mean for moments in self._scales.values()]
        return np.concatenate([*means, self._scales["note"].deviation])


@cache
def _chroma_filters(rate: int) -> np.ndarray:
    """Return ``(bins, 12)`` filters, for the bins up to the top of the range."""
    librosa = load_librosa()
    frequencies = librosa.fft_frequencies(sr=rate, n_fft=FRAME)
    filters = librosa.filters.chroma(sr=rate, n_fft=FRAME).T
    filters[frequencies < _RANGE_HZ[0]] = 0
    return np.ascontiguousarray(filters[frequencies <= _RANGE_HZ[1]])
