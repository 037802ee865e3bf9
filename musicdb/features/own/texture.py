"""Texture: how the level of each band is spread over time, and how bands move together.

These are the envelope moments and cross-band correlations of McDermott and Simoncelli (2011),
taken in dB on broad mel bands.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from musicdb.features.moments import Moments
from musicdb.features.spectrum import Block

_BANDS = 8
_WINDOW = 128  # frames: 3 s, so that a long clip and a short one give like values
_FLOOR = 1e-2  # dB², far below an audible fluctuation

NAMES = [
    *(f"{measure}.band{band}" for measure in ("spread", "skew") for band in range(_BANDS)),
    *(f"correlation.band{low}.band{high}" for low, high in combinations(range(_BANDS), 2)),
]


class Texture:
    """Texture features, averaged over windows of about 3 s, leaving out pauses."""

    @staticmethod
    def names() -> list[str]:
        return NAMES

    def __init__(self) -> None:
        self._windows = Moments(len(NAMES))

    def add(self, block: Block) -> None:
        """Take in the clip's next block."""
        spectrogram = block.spectrogram
        mel_db = spectrogram.mel_db[spectrogram.sounding]
        levels = mel_db.reshape(len(mel_db), _BANDS, -1).mean(axis=2)
        count = max(1, round(len(levels) / _WINDOW))
        windows = levels[: len(levels) // count * count].reshape(count, -1, _BANDS)
        centred = windows - windows.mean(axis=1, keepdims=True)
        spread = np.sqrt((centred**2).mean(axis=1) + _FLOOR)
        scores = centred / spread[:, None]
        skew = (scores**2 * scores).mean(axis=1)
        correlation = scores.transpose(0, 2, 1) @ scores / scores.shape[1]
        low, high = np.triu_indices(_BANDS, 1)
        self._windows.add(np.hstack([np.log10(spread), skew, correlation[:, low, high]]))

    def result(self) -> np.ndarray:
        """Return one value for each of ``NAMES``."""
        return self._windows.mean
