"""Rhythm Patterns and Rhythm Histograms (Lidy and Rauber, 2005, sections 3.1 and 3.3).

Both are amplitudes of modulation, in the unit of the sonogram, at ``MODULATION_HZ``.
"""

from __future__ import annotations

import numpy as np
from scipy.fft import rfft
from scipy.ndimage import gaussian_filter

from musicdb.features.spectrum import Block
from musicdb.systems.lidy.segment_pool import SegmentPool
from musicdb.systems.lidy.sonogram import BANDS, HOP, RATE, SEGMENT, Steps, segments, sonogram

MODULATION_HZ = np.arange(1, 61) * RATE / HOP / SEGMENT

_STRONGEST_HZ = 4.0
_SMOOTHING = 1.0  # the Gaussian's deviation, in bands and in modulation bins


class RhythmPatterns:
    """The median over a clip's segments of each band's modulation spectrum."""

    def __init__(self, *, s3: bool, s4: bool, s5: bool, s6: bool, r2: bool, r3: bool) -> None:
        self._steps, self._r2, self._r3 = Steps(s3, s4, s5, s6), r2, r3
        self._pool = SegmentPool()

    @staticmethod
    def names(**options: bool) -> list[str]:
        """The 1,440 columns, band by band."""
        return [f"bark{band + 1}.{hz:.2f}hz" for band in range(BANDS) for hz in MODULATION_HZ]

    def add(self, block: Block) -> None:
        """Take in the clip's next block."""
        parts = segments(sonogram(block, self._steps))
        patterns = modulation(parts)
        if self._r2:
            patterns = patterns * fluctuation_strength(MODULATION_HZ)
        if self._r3:
            patterns = emphasise(patterns)
        self._pool.add(self._describe(patterns), parts.shape[1])

    def result(self) -> np.ndarray:
        """Return one value for each of ``names()``."""
        median: np.ndarray = np.median(self._pool.rows(), axis=0)
        return median

    def _describe(self, patterns: np.ndarray) -> np.ndarray:
        return patterns.reshape(len(patterns), -1)


class RhythmHistogram(RhythmPatterns):
    """The median over a clip's segments of the modulation spectra summed over the bands."""

    @staticmethod
    def names(**options: bool) -> list[str]:
        """The 60 columns."""
        return [f"{hz:.2f}hz" for hz in MODULATION_HZ]

    def _describe(self, patterns: np.ndarray) -> np.ndarray:
        histograms: np.ndarray = patterns.sum(axis=1)
        return histograms


def modulation(parts: np.ndarray) -> np.ndarray:
    """R1: from ``(segments, frames, BANDS)``, return ``(segments, BANDS, 60)`` amplitudes.

    A short segment is padded with its mean, and a steady modulation keeps its amplitude.
    """
    spectra = rfft(parts - parts.mean(axis=1, keepdims=True), SEGMENT, axis=1)
    amplitudes: np.ndarray = np.abs(spectra[:, 1 : len(MODULATION_HZ) + 1]) * 2 / parts.shape[1]
    return amplitudes.swapaxes(1, 2)


def fluctuation_strength(hz: np.ndarray) -> np.ndarray:
    """R2: the weight of each modulation frequency, greatest at 4 Hz."""
    weights: np.ndarray = 1 / (hz / _STRONGEST_HZ + _STRONGEST_HZ / hz)
    return weights


def emphasise(patterns: np.ndarray) -> np.ndarray:
    """R3: the absolute gradient along modulation frequency, smoothed along it and the bands."""
    gradient = np.abs(np.diff(patterns, axis=2, prepend=patterns[:, :, :1]))
    smooth: np.ndarray = gaussian_filter(gradient, (0, _SMOOTHING, _SMOOTHING))
    return smooth
