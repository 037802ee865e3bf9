"""Sustain: how much of each band is held tones, strokes or noise, and how peaky the waveform is.

These tell distorted from clean sounds, and voices that glide from instruments that hold a pitch.
The likeness of successive spectra follows Foote (2000); the level percentiles follow the block
features of Seyerlehner, Widmer and Pohle (2010).
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from musicdb.features.moments import Moments
from musicdb.features.spectrum import Block

_EDGES_HZ = (60, 300, 700, 1400, 2800, 5600, 10_000)
_LAGS = (2, 8)  # frames: 46 and 186 ms
_WINDOW = 128  # frames: 3 s
_LEVEL_BANDS = 8
_BANDS = range(len(_EDGES_HZ) - 1)

NAMES = [
    *(
        f"{measure}.band{band}.{moment}"
        for moment in ("mean", "std")
        for band in _BANDS
        for measure in (*(f"likeness{lag}" for lag in _LAGS), "flatness")
    ),
    *(f"{side}.band{band}" for side in ("floor", "peak") for band in range(_LEVEL_BANDS)),
    "crest",
    "kurtosis",
]


class Sustain:
    @staticmethod
    def names() -> list[str]:
        return NAMES

    def __init__(self) -> None:
        self._frames = Moments(len(_BANDS) * (len(_LAGS) + 1))
        self._windows = Moments(2 * _LEVEL_BANDS)
        self._waveform = Moments(2)

    def add(self, block: Block) -> None:
        spectrogram = block.spectrogram
        power = spectrogram.power[np.flatnonzero(spectrogram.sounding)[::2]]
        logarithm, columns = np.log(power), []
        for low, high in pairwise(np.searchsorted(spectrogram.frequencies, _EDGES_HZ)):
            band = logarithm[:, low:high]
            # The slope across bins leaves the partials, and takes away the band's tilt.
            ripple = np.diff(band, axis=1)
            ripple /= np.sqrt(np.einsum("ij,ij->i", ripple, ripple) + 1e-3)[:, None]
            columns += [
                np.einsum("ij,ij->i", ripple, np.roll(ripple, lag // 2, 0)) for lag in _LAGS
            ]
            columns.append(band.mean(axis=1) - np.log(power[:, low:high].mean(axis=1)))
        self._frames.add(np.column_stack(columns))

        mel_db = spectrogram.mel_db[spectrogram.sounding]
        count = max(1, round(len(mel_db) / _WINDOW))
        windows = mel_db[: len(mel_db) // count * count].reshape(count, -1, mel_db.shape[1])
        ordered = np.sort(windows, axis=1)
        length = ordered.shape[1]
        middle = ordered[:, length // 2]
        sides = [middle - ordered[:, length // 10], ordered[:, -1 - length // 20] - middle]
        self._windows.add(
            np.hstack([s.reshape(count, _LEVEL_BANDS, -1).mean(axis=2) for s in sides])
        )

        squares = block.samples[: len(block.samples) // count * count].reshape(count, -1) ** 2
        mean = squares.mean(axis=1) + 1e-7
        fourth = np.einsum("ij,ij->i", squares, squares) / squares.shape[1]
        self._waveform.add(
            np.log(np.column_stack([squares.max(axis=1) / mean, fourth / mean**2]) + 1e-7)
        )

    def result(self) -> np.ndarray:
        frames = self._frames
        return np.concatenate(
            [frames.mean, frames.deviation, self._windows.mean, self._waveform.mean]
        )
