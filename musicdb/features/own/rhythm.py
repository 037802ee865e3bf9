"""Rhythm features: the rate and regularity of loudness modulation in each frequency band.

The modulation spectrum is that of the fluctuation patterns of Pampalk, Rauber and Merkl (2002),
summed in octaves so that it depends little on the exact tempo (McKinney and Breebaart, 2003).
Pulse clarity is the peak of the onset curve's autocorrelation (Lartillot and others, 2008).
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from musicdb.features.moments import Moments
from musicdb.features.spectrum import MEL_BANDS, Block

_BANDS = 8
_MODULATION_EDGES_HZ = (0.25, 1.0, 2.0, 4.0, 8.0, 14.0, 22.0)
_PULSE_BANDS = 4
_PULSE_PERIODS_S = (0.25, 2.0)
_WINDOW = 256  # frames: 5.9 s
_FLOOR = 1e-3  # dB², far below an audible fluctuation

_MODULATION = [
    f"modulation.band{band}.{low:g}-{high:g}Hz"
    for band in range(_BANDS)
    for low, high in pairwise(_MODULATION_EDGES_HZ)
]
_PULSE = [
    f"{measure}.{band}"
    for measure in ("pulse_clarity", "onset_strength", "onset_skew")
    for band in (*(f"band{index}" for index in range(_PULSE_BANDS)), "all")
]
NAMES = [*_MODULATION, *_PULSE]


class Rhythm:
    """Rhythm features, averaged over half-overlapping windows. A shorter block is one window."""

    @staticmethod
    def names() -> list[str]:
        return NAMES

    def __init__(self) -> None:
        self._windows = Moments(len(NAMES))

    def add(self, block: Block) -> None:
        """Take in the clip's next block."""
        spectrogram = block.spectrogram
        sounding = np.flatnonzero(spectrogram.sounding)
        frames = np.arange(sounding[0], sounding[-1] + 1)
        length = min(_WINDOW, len(frames))
        count = 1 + round((len(frames) - length) / (_WINDOW / 2))
        starts = np.linspace(0, len(frames) - length, count).astype(int)
        windows = frames[starts[:, None] + np.arange(length)]
        windows = windows[spectrogram.sounding[windows].any(axis=1)]
        levels = spectrogram.mel_db[windows].transpose(0, 2, 1)
        rate = spectrogram.frame_rate
        self._windows.add(np.hstack([_modulation(levels, rate), _pulse(levels, rate)]))

    def result(self) -> np.ndarray:
        """Return one value for each of ``NAMES``."""
        return self._windows.mean


def _modulation(levels: np.ndarray, frame_rate: float) -> np.ndarray:
    """From ``(windows, mel bands, frames)`` in dB, return the log power of each modulation band."""
    from scipy.fft import rfft

    taper = np.hanning(levels.shape[-1] + 2)[1:-1].astype(np.float32)
    centred = levels - levels.mean(axis=-1, keepdims=True)
    power = np.abs(rfft(centred * (taper / np.linalg.norm(taper)), _WINDOW)) ** 2
    power = _merge_bands(power, _BANDS)
    rates = np.fft.rfftfreq(_WINDOW, 1 / frame_rate)
    octaves = [
        power[..., (rates >= low) & (rates < high)].mean(axis=-1)
        for low, high in pairwise(_MODULATION_EDGES_HZ)
    ]
    result: np.ndarray = np.log10(np.stack(octaves, axis=-1) + _FLOOR)
    return result.reshape(len(levels), -1)


def _pulse(levels: np.ndarray, frame_rate: float) -> np.ndarray:
    """From the same levels, return each onset curve's clarity, log mean (dB a frame) and skew."""
    rises = np.diff(levels, axis=-1, prepend=levels[..., :1]).clip(min=0)
    onsets = np.hstack([_merge_bands(rises, _PULSE_BANDS), _merge_bands(rises, 1)])
    strength = onsets.mean(axis=-1)
    centred = onsets - strength[..., None]
    variance = (centred**2).mean(axis=-1) + _FLOOR
    correlation = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * _WINDOW)) ** 2) / levels.shape[-1]
    shortest, longest = (round(period * frame_rate) for period in _PULSE_PERIODS_S)
    clarity = correlation[..., shortest : longest + 1].max(axis=-1) / variance
    skew = (centred**2 * centred).mean(axis=-1) / variance**1.5
    return np.hstack([clarity, np.log10(strength + _FLOOR), skew])


def _merge_bands(values: np.ndarray, bands: int) -> np.ndarray:
    """Average ``(windows, mel bands, n)`` over neighbouring bands, to ``(windows, bands, n)``."""
    merged: np.ndarray = values.reshape(len(values), bands, MEL_BANDS // bands, -1).mean(axis=2)
    return merged
