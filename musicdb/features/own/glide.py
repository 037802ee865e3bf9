"""Glide: how the partials of each band move in pitch, as those of voices and bowed strings do.

The idea is the fluctogram's (Lehner, Widmer and Sonnleitner, 2014). Here the shift from one frame
to the next is the least-squares solution of the optical flow equation along log frequency.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from musicdb.features.moments import Moments
from musicdb.features.spectrum import Block

_EDGES_HZ = (200, 500, 1000, 1800, 3000, 5000)
_ENVELOPE_BINS = 15  # 320 Hz
_MEASURES = ("speed", "fit", "persistence", "agreement", "held", "formants")

NAMES = [
    f"{measure}.band{band}.{moment}"
    for moment in ("mean", "std")
    for measure in _MEASURES
    for band in range(len(_EDGES_HZ) - 1)
]


class Glide:
    @staticmethod
    def names() -> list[str]:
        return NAMES

    def __init__(self) -> None:
        self._frames = Moments(len(NAMES) // 2)

    def add(self, block: Block) -> None:
        spectrogram = block.spectrogram
        edges = np.searchsorted(spectrogram.frequencies, _EDGES_HZ)
        level = spectrogram.power[:, : edges[-1] + _ENVELOPE_BINS] ** 0.25
        if len(level) < 2:
            level = np.vstack([level, level])
        envelope = uniform_filter1d(level, _ENVELOPE_BINS, axis=1)
        ripple = level / envelope - 1
        middle, change = (ripple[1:] + ripple[:-1]) / 2, np.diff(ripple, axis=0)
        slope = np.gradient(middle, axis=1) * np.arange(level.shape[1], dtype=np.float32)
        shaping = np.diff(np.log(envelope), axis=0)

        def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            """``(frames, bands)``: the mean product over each band's bins."""
            product = first * second
            return np.column_stack([product[:, a:b].mean(axis=1) for a, b in pairwise(edges)])

        flow, steep, moved = (
            dot(change, slope),
            dot(slope, slope) + 1e-3,
            dot(change, change) + 1e-4,
        )
        fit = flow / np.sqrt(steep * moved)  # from -1 to 1: how well a shift explains the change
        measures = [
            np.log1p(1000 * np.abs(flow / steep)),
            np.abs(fit),
            fit * np.roll(fit, 1, axis=0),
            fit * np.roll(fit, 1, axis=1),
            np.log((dot(middle, middle) + 1e-4) / moved),
            np.log(dot(shaping, shaping) + 1e-4),
        ]
        self._frames.add(np.hstack(measures))

    def result(self) -> np.ndarray:
        return np.concatenate([self._frames.mean, self._frames.deviation])
