"""Timbre: means and standard deviations of short-time spectral features.

The MFCCs, their deltas and the octave-band spectral contrast (Jiang and others, 2002) are
librosa's. The spectral shape follows librosa's definitions, computed here in float32, which is
several times as fast; flux and the low-energy share are after Tzanetakis and Cook (2002).
"""

from __future__ import annotations

import numpy as np

from musicdb.features.moments import Moments
from musicdb.features.spectrum import FRAME, Block, flux, load_librosa

_MFCCS = 20
_CONTRAST_BANDS = 7
_DELTA_FRAMES = 5
_ROLLOFF = 0.85

_STATIC = [
    *(f"mfcc{index}" for index in range(_MFCCS)),
    *(f"contrast{index}" for index in range(_CONTRAST_BANDS)),
    *("centroid", "bandwidth", "rolloff", "flatness", "flux", "level"),
]
# A delta's mean is all but zero, so only its deviation is kept.
NAMES = [
    *(f"{name}.mean" for name in _STATIC),
    *(f"{name}.std" for name in _STATIC),
    *(f"delta_mfcc{index}.std" for index in range(_MFCCS)),
    "low_energy",
]


class Timbre:
    """Timbre features, pooled over the frames of a clip, leaving out pauses."""

    @staticmethod
    def names() -> list[str]:
        return NAMES

    def __init__(self) -> None:
        self._static = Moments(len(_STATIC))
        self._deltas = Moments(_MFCCS)
        self._low_energy = Moments(1)

    def add(self, block: Block) -> None:
        """Take in the clip's next block."""
        feature = load_librosa().feature
        spectrogram = block.spectrogram
        mfcc = feature.mfcc(S=spectrogram.mel_db.T, n_mfcc=_MFCCS).T
        deltas = feature.delta(mfcc, width=_DELTA_FRAMES, axis=0, mode="nearest")
        # Frames overlap by half, so every second one still covers the audio, at half the cost.
        rows = np.flatnonzero(spectrogram.sounding)[::2]
        energy = spectrogram.energy[rows]
        magnitude = np.sqrt(spectrogram.power[rows])
        log_magnitude = np.log(magnitude)
        contrast = feature.spectral_contrast(
            S=log_magnitude.T,
            sr=block.rate,
            n_fft=FRAME,
            freq=spectrogram.frequencies,
            n_bands=_CONTRAST_BANDS - 1,
            linear=True,  # a difference of logarithms, which librosa would take again
        )
        level = 10 * np.log10(energy)
        flatness = 20 / np.log(10) * log_magnitude.mean(axis=1) - level
        shape = spectral_shape(magnitude, spectrogram.frequencies)
        self._static.add(
            np.column_stack([mfcc[rows], contrast.T, shape, flatness, flux(magnitude), level])
        )
        self._deltas.add(deltas[rows])
        self._low_energy.add((energy < energy.mean() / 2)[:, None])

    def result(self) -> np.ndarray:
        """Return one value for each of ``NAMES``."""
        static = self._static
        return np.concatenate(
            [static.mean, static.deviation, self._deltas.deviation, self._low_energy.mean]
        )


def spectral_shape(magnitude: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """From ``(frames, bins)``, return ``(frames, 3)``: centroid, bandwidth and roll-off, in Hz."""
    running = np.cumsum(magnitude, axis=1)
    total = running[:, -1]
    centroid = np.einsum("ij,j->i", magnitude, frequencies) / total
    variance = np.einsum("ij,j->i", magnitude, frequencies**2) / total - centroid**2
    rolloff = frequencies[(running >= _ROLLOFF * total[:, None]).argmax(axis=1)]
    return np.column_stack([centroid, np.sqrt(variance.clip(min=0)), rolloff])
