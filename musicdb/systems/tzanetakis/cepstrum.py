"""MFCC statistics, for the speech node of Tzanetakis, Essl and Cook (2001), section 4.

The means (dB) and variances of librosa's coefficients 1 to 5, in the windows of section 3.1.
"""

from __future__ import annotations

import numpy as np

from musicdb.features.spectrum import Block, load_librosa
from musicdb.systems.tzanetakis.texture_windows import TextureMean, magnitudes, mean_and_variance

_MFCCS = 5
_MEL_BANDS = 40

NAMES = [f"mfcc{index + 1}.{kind}" for kind in ("mean", "var") for index in range(_MFCCS)]


class CepstrumStatistics:
    """Averages the features of a clip's texture windows."""

    @staticmethod
    def names() -> list[str]:
        return NAMES

    def __init__(self) -> None:
        self._windows = TextureMean(mean_and_variance)

    def add(self, block: Block) -> None:
        """Take in the clip's next block."""
        librosa = load_librosa()
        power = magnitudes(block) ** 2
        mel = librosa.feature.melspectrogram(S=power, sr=block.rate, n_mels=_MEL_BANDS)
        self._windows.add(librosa.feature.mfcc(S=librosa.power_to_db(mel), n_mfcc=_MFCCS + 1)[1:].T)

    def result(self) -> np.ndarray:
        """Return one value for each of ``NAMES``."""
        return self._windows.result()
