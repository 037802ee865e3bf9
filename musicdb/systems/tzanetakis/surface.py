"""The nine musical surface features of Tzanetakis, Essl and Cook (2001), section 3.1.

Centroid and roll-off are in Hz, zero crossings are counted in each analysis window, flux is the
distance between successive spectra of unit length, and low energy is a share from 0 to 1.
"""

from __future__ import annotations

import numpy as np

from musicdb.audio.stft import frame
from musicdb.features.spectrum import Block, flux, load_librosa
from musicdb.systems.tzanetakis.texture_windows import (
    FRAME,
    TextureMean,
    magnitudes,
    mean_and_variance,
)

_ROLLOFF = 0.85
_MEASURES = ("centroid", "rolloff", "flux", "zero_crossings")

NAMES = [*(f"{name}.{kind}" for kind in ("mean", "var") for name in _MEASURES), "low_energy"]


class Surface:
    """Averages the features of a clip's texture windows."""

    @staticmethod
    def names() -> list[str]:
        return NAMES

    def __init__(self) -> None:
        self._windows = TextureMean(_describe)

    def add(self, block: Block) -> None:
        """Take in the clip's next block."""
        librosa = load_librosa()
        magnitude = magnitudes(block)
        frames = frame(block.samples, FRAME, FRAME)
        measures = [
            librosa.feature.spectral_centroid(S=magnitude, sr=block.rate)[0],
            librosa.feature.spectral_rolloff(S=magnitude, sr=block.rate, roll_percent=_ROLLOFF)[0],
            flux(magnitude.T.astype(np.float64)),  # equation 3
            # librosa.zero_crossings gives the same, several times more slowly.
            np.count_nonzero(np.diff(frames < 0, axis=1), axis=1),
            np.einsum("ij,ij->i", frames, frames),
        ]
        self._windows.add(np.column_stack(measures))

    def result(self) -> np.ndarray:
        """Return one value for each of ``NAMES``."""
        return self._windows.result()


def _describe(windows: np.ndarray) -> np.ndarray:
    """From ``(windows, frames, 5)``, whose last column is energy, return ``(windows, 9)``."""
    energy = windows[:, :, -1]
    low = (energy < energy.mean(axis=1, keepdims=True)).mean(axis=1)
    return np.column_stack([mean_and_variance(windows[:, :, :-1]), low])
