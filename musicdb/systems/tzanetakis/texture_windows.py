"""The analysis and texture windows of Tzanetakis, Essl and Cook (2001), section 3.1."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from musicdb.features.spectrum import Block, load_librosa

FRAME = 512  # samples in an analysis window; the windows do not overlap
TEXTURE = 40  # analysis windows in a texture window: 0.93 s at 22,050 Hz


def magnitudes(block: Block) -> np.ndarray:
    """Return ``(bins, frames)``: the magnitude spectrum of each Hann analysis window."""
    spectra = load_librosa().stft(block.samples, n_fft=FRAME, hop_length=FRAME, center=False)
    magnitude: np.ndarray = np.abs(spectra)
    return magnitude


class TextureMean:
    """The mean of a statistic over a clip's texture windows, each weighted by its frames.

    ``describe`` turns ``(windows, frames, columns)`` values into ``(windows, statistics)``.
    """

    def __init__(self, describe: Callable[[np.ndarray], np.ndarray]) -> None:
        self._describe = describe
        self._sum: np.ndarray = np.zeros(1)
        self._frames = 0

    def add(self, rows: np.ndarray) -> None:
        """Take in a block's ``(frames, columns)``. Its last texture window may be short."""
        whole = len(rows) - len(rows) % TEXTURE
        for windows in (rows[:whole].reshape(-1, TEXTURE, rows.shape[1]), rows[None, whole:]):
            if windows.size:
                statistics = self._describe(windows.astype(np.float64))
                self._sum = self._sum + windows.shape[1] * statistics.sum(axis=0)
        self._frames += len(rows)

    def result(self) -> np.ndarray:
        """Return ``(statistics,)``."""
        mean: np.ndarray = self._sum / self._frames
        return mean


def mean_and_variance(windows: np.ndarray) -> np.ndarray:
    """From ``(windows, frames, columns)``, return ``(windows, 2 * columns)``, the means first."""
    return np.hstack([windows.mean(axis=1), windows.var(axis=1)])
