"""The wavelet beat histogram of Tzanetakis, Essl and Cook (2001), section 3.2, and its features."""

from __future__ import annotations

import numpy as np
import pywt
from scipy.signal import find_peaks, lfilter

from musicdb.audio.stft import frame
from musicdb.features.spectrum import Block, load_librosa

SLOWEST_BPM, FASTEST_BPM = 40, 200

_WAVELET = "db2"  # DAUB4: PyWavelets counts vanishing moments, not the four coefficients
_LEVELS = 4
_DECIMATION = 16
_POLE = 0.99
_WINDOW = 65536 // _DECIMATION
_HOP = 4096 // _DECIMATION
_WINDOW_PEAKS = 5
_HISTOGRAM_PEAKS = 4
_PEAK_DISTANCE_BPM = 4  # nearer maxima are one wavering tempo

NAMES = [
    "period0",
    "amplitude0",
    *(f"{name}{n}" for n in range(1, _HISTOGRAM_PEAKS) for name in ("ratio_period", "amplitude")),
]


class BeatHistogram:
    """Accumulates ``histogram``, whose index is the tempo in BPM."""

    @staticmethod
    def names() -> list[str]:
        return NAMES

    def __init__(self) -> None:
        self.histogram = np.zeros(FASTEST_BPM + 1)

    def add(self, block: Block) -> None:
        """Take in the clip's next block."""
        per_minute = 60 * block.rate / _DECIMATION
        lags = int(per_minute / (SLOWEST_BPM - 0.5)) + 2
        shortest = int(per_minute / (FASTEST_BPM + 0.5))
        for correlation in autocorrelations(envelope(block.samples), lags):
            peaks = shortest + _highest(correlation[shortest:], _WINDOW_PEAKS)
            tempi = np.rint(per_minute / peaks).astype(int)
            np.add.at(self.histogram, tempi, correlation[peaks])

    def result(self) -> np.ndarray:
        """Return one value for each of ``NAMES``: BPM, then shares and ratios.

        The values of a peak that the histogram lacks are zero.
        """
        tempi = _highest(np.append(self.histogram, 0), _HISTOGRAM_PEAKS, _PEAK_DISTANCE_BPM)
        features = np.zeros((_HISTOGRAM_PEAKS, 2))
        if len(tempi):
            features[: len(tempi), 0] = [tempi[0], *(tempi[1:] / tempi[0])]
            features[: len(tempi), 1] = self.histogram[tempi] / self.histogram.sum()
        return features.ravel()


def envelope(samples: np.ndarray) -> np.ndarray:
    """Return the sum of the octave bands' envelopes, at a 16th of the rate (equations 4 to 8)."""
    bands = pywt.wavedec(samples, _WAVELET, mode="periodization", level=_LEVELS)
    total = np.zeros(len(samples) // _DECIMATION)
    for band, level in zip(bands, [_LEVELS, *range(_LEVELS, 0, -1)], strict=True):
        # A coefficient stands for ``step`` samples, and is sqrt(step) times their amplitude.
        step = 2**level
        pole, stride = _POLE**step, _DECIMATION // step
        smooth = lfilter([(1 - pole) / np.sqrt(step)], [1, -pole], np.abs(band))
        total += smooth[stride - 1 :: stride][: len(total)]
    return total


def autocorrelations(signal: np.ndarray, lags: int) -> np.ndarray:
    """Return ``(windows, lags)`` (equations 9 and 10). A short signal is one window."""
    length = min(_WINDOW, len(signal))
    windows = frame(signal.astype(np.float32), length, _HOP)
    centred = windows - windows.mean(axis=1, keepdims=True)
    correlation: np.ndarray = load_librosa().autocorrelate(centred, max_size=lags) / length
    return correlation


def _highest(values: np.ndarray, most: int, distance: int | None = None) -> np.ndarray:
    """Return the indexes of up to ``most`` positive local maxima, the highest first."""
    peaks: np.ndarray = find_peaks(values, distance=distance)[0]
    peaks = peaks[values[peaks] > 0]
    highest: np.ndarray = peaks[np.argsort(-values[peaks], kind="stable")[:most]]
    return highest
