"""Harmonic-percussive separation, and the noise residual of a sinusoidal model.

Spectra are ``(frames, bins)``, in single precision.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.fft import irfft

from musicdb.audio.stft import STFT, hann

_FRAME, _OVERLAP = 2048, 4  # of the sinusoidal model: 93 ms at 22,050 Hz, every 23 ms
_PROMINENCE = 2.0  # 6 dB, of a sinusoid's peak above the median around it
_LOBE = 2  # bins on each side of a peak that a Hann window spreads it to
_STFT = STFT(hann(_FRAME, periodic=True), _FRAME // _OVERLAP, centre="reflect")


def stroke_weights(rises: np.ndarray) -> np.ndarray:
    """For ``(seconds, frames, bands)``: weights by which each band's few sharpest strokes count."""
    weights = rises**4 + 1e-9
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def band_means(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """``(frames, bands)``: the mean between each two of the ``edges``, which number bins."""
    return np.column_stack([values[:, a:b].mean(axis=1) for a, b in pairwise(edges)])


def running_median(values: np.ndarray, axis: int, levels: int) -> np.ndarray:
    """Nearly the median of ``3 ** levels`` neighbours: medians of three, of medians of three...

    It takes a few comparisons a value, where a true median filter sorts.
    """
    reach = (3**levels - 1) // 2
    result = np.pad(np.moveaxis(values, axis, 0), ((reach, reach), (0, 0)), "reflect")
    for step in (3**level for level in range(levels)):
        a, b, c = result[: -2 * step], result[step:-step], result[2 * step :]
        result = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
    return np.moveaxis(result, 0, axis)


def percussive_share(power: np.ndarray) -> np.ndarray:
    """How much of each bin is stroke and not tone, from 0 to 1, by median filtering.

    Tones are smooth along time and strokes along frequency.
    """
    tones, strokes = running_median(power, 0, 3), running_median(power, 1, 2)
    share: np.ndarray = strokes / (strokes + 2 * tones)
    return share


def noise_residual(samples: np.ndarray) -> np.ndarray:
    """The samples without their stable sinusoids (Heittola 2003, section 5.3.1).

    A sinusoid is a prominent peak that goes on, within a bin, in the frames before and after. Its
    main lobe is lowered to the level of the noise around it.
    """
    window, hop = _STFT.window, _STFT.hop
    spectrum = _STFT(np.pad(samples, (0, hop)))
    magnitude = np.abs(spectrum) + np.float32(1e-9)
    floor = running_median(magnitude, 1, 3)
    peaks = magnitude > _PROMINENCE * floor
    peaks[:, 1:] &= magnitude[:, 1:] >= magnitude[:, :-1]
    peaks[:, :-1] &= magnitude[:, :-1] >= magnitude[:, 1:]
    near = _widen(peaks, 1)
    peaks[1:] &= near[:-1]
    peaks[:-1] &= near[1:]
    spectrum *= np.where(_widen(peaks, _LOBE), np.minimum(floor / magnitude, 1), 1)

    parts = (irfft(spectrum) * window).reshape(len(spectrum), _OVERLAP, hop)
    added = np.zeros((len(parts) + _OVERLAP - 1, hop), np.float32)
    for at in range(_OVERLAP):
        added[at : at + len(parts)] += parts[:, at]
    residual: np.ndarray = added.ravel()[_FRAME // 2 :][: len(samples)] * (hop / (window @ window))
    return residual


def _widen(marks: np.ndarray, bins: int) -> np.ndarray:
    wide = marks.copy()
    for shift in range(1, bins + 1):
        wide[:, shift:] |= marks[:, :-shift]
        wide[:, :-shift] |= marks[:, shift:]
    return wide
