"""Timbre: means and standard deviations of short-time spectral features.

The MFCCs, their deltas and the octave-band spectral contrast (Jiang and others, 2002) are
librosa's. The spectral shape follows librosa's definitions, computed here as matrix products in a
tenth of the time; flux and the low-energy share are after Tzanetakis and Cook (2002).
"""

from __future__ import annotations

import numpy as np

from musicdb.features.moments import Moments
from musicdb.features.spectrum import FRAME, Block, Spectrogram, load_librosa

_MFCCS = 20
_CONTRAST_BANDS = 7
_CONTRAST_QUANTILE = 0.02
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


class Extractor:
    """Pools the frames of a clip, leaving out pauses."""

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
        static = np.column_stack(
            [
                mfcc,
                _contrast(spectrogram, block.rate),
                spectral_shape(spectrogram),
                _flux(spectrogram),
                10 * np.log10(spectrogram.energy),
            ]
        )
        energy = spectrogram.energy[spectrogram.sounding]
        self._static.add(static[spectrogram.sounding])
        self._deltas.add(deltas[spectrogram.sounding])
        self._low_energy.add((energy < energy.mean() / 2)[:, None])

    def result(self) -> np.ndarray:
        """Return one value for each of ``NAMES``."""
        static = self._static
        return np.concatenate(
            [static.mean, static.deviation, self._deltas.deviation, self._low_energy.mean]
        )


def spectral_shape(spectrogram: Spectrogram) -> np.ndarray:
    """Return ``(frames, 4)``: centroid, bandwidth and 85% roll-off in Hz, and flatness in dB."""
    magnitude, frequencies = spectrogram.magnitude, spectrogram.frequencies
    total = magnitude.sum(axis=1)
    centroid = magnitude @ frequencies / total
    variance = magnitude @ frequencies**2 / total - centroid**2
    reached = np.cumsum(magnitude, axis=1) >= _ROLLOFF * total[:, None]
    flatness = 10 * (np.log10(spectrogram.power).mean(axis=1) - np.log10(spectrogram.energy))
    return np.column_stack(
        [centroid, np.sqrt(variance.clip(min=0)), frequencies[reached.argmax(axis=1)], flatness]
    )


def _contrast(spectrogram: Spectrogram, rate: int) -> np.ndarray:
    """Return ``(frames, bands)``: each octave's peaks over its valleys, as a natural logarithm."""
    contrast: np.ndarray = load_librosa().feature.spectral_contrast(
        S=np.log(spectrogram.magnitude).T,
        sr=rate,
        n_fft=FRAME,
        freq=spectrogram.frequencies,
        n_bands=_CONTRAST_BANDS - 1,
        quantile=_CONTRAST_QUANTILE,
        linear=True,
    )
    return contrast.T


def _flux(spectrogram: Spectrogram) -> np.ndarray:
    """Return ``(frames,)``: the distance between successive spectra, each of unit length."""
    magnitude = spectrogram.magnitude
    if len(magnitude) < 2:
        return np.zeros(len(magnitude), np.float32)
    lengths = np.sqrt(spectrogram.energy * magnitude.shape[1])
    cosine = np.einsum("ij,ij->i", magnitude[1:], magnitude[:-1]) / (lengths[1:] * lengths[:-1])
    return np.pad(np.sqrt((2 - 2 * cosine).clip(min=0)), (1, 0), mode="edge")
