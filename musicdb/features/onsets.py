"""Onset detection functions and their peak picking (West and Cox, 2005, section 4.1 and table 1).

Samples are mono, ``(samples,)``, at any rate and level. A curve has ``FRAME_RATE`` values a second,
and value ``n`` belongs to the frame centred on ``n / FRAME_RATE`` seconds. Silence is taken to come
before the first sample, so a signal that begins in mid-note has an onset at its start.
The threshold is relative, so in a long decay or a steady sound even faint ripples are picked.

>>> clicks = np.zeros(16000)
>>> clicks[[4000, 12000]] = 1
>>> onset_times(clicks, 8000).round(1).tolist()
[0.5, 1.5]
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from musicdb.errors import UsageError
from musicdb.features.short_frames import FRAME, FRAME_RATE, HOP, RATE, spectra
from musicdb.features.spectrum import load_librosa

MEL_BANDS = 40
_HISTORY = 2  # earlier frames that a second difference needs


@dataclass(frozen=True, slots=True)
class Picking:
    """The settings of the peak picking (section 4.1.1). Both windows are centred on the frame.

    Attributes:
        median: the frames over which the median is taken; half of them lie on each side.
        weight: the threshold, as a multiple of that median.
        isolation: the frames in which an onset is the highest; half of them lie on each side.
    """

    median: int
    weight: float
    isolation: int

    def __post_init__(self) -> None:
        if self.median < 1 or self.isolation < 2 or not 0 <= self.weight < np.inf:
            raise UsageError(
                "peak picking needs a median window from 1 frame up, a weight from 0 up,"
                " and an isolation window from 2 frames up"
            )


@dataclass(frozen=True, slots=True)
class OnsetFunction:
    """A row of table 1. ``measure`` turns ``(2 + n, bins)`` complex spectra into ``(n,)``."""

    measure: Callable[[np.ndarray], np.ndarray]
    picking: Picking
    description: str


def _fft_second(spectrum: np.ndarray) -> np.ndarray:
    rises = np.diff(np.abs(spectrum), axis=0).clip(min=0)
    return _total(np.diff(rises, axis=0).clip(min=0))


def _fft_phase(spectrum: np.ndarray) -> np.ndarray:
    return _total(_phase_deviation(spectrum) * _change(spectrum))


def _fft(spectrum: np.ndarray) -> np.ndarray:
    return _total(_change(spectrum).clip(min=0))


def _mel(spectrum: np.ndarray) -> np.ndarray:
    return _total((_change(spectrum) @ _mel_filters()).clip(min=0))


def _mel_phase(spectrum: np.ndarray) -> np.ndarray:
    filters = _mel_filters()
    deviation = _phase_deviation(spectrum) @ (filters / filters.sum(axis=0))
    return _total(deviation * (_change(spectrum) @ filters))


ONSET_FUNCTIONS = {
    "fft-second": OnsetFunction(
        _fft_second, Picking(30, 0.9, 14), "growth of the rises of magnitude in FFT bins"
    ),
    "fft-phase": OnsetFunction(
        _fft_phase, Picking(30, 0.2, 16), "phase deviation times change of magnitude in FFT bins"
    ),
    "fft": OnsetFunction(_fft, Picking(30, 0.2, 16), "rises of magnitude in FFT bins"),
    "mel": OnsetFunction(_mel, Picking(30, 0.0, 16), "rises of magnitude in mel bands"),
    "mel-phase": OnsetFunction(
        _mel_phase, Picking(30, 0.0, 16), "phase deviation times change of magnitude in mel bands"
    ),
}
"""Table 1, in its order and with its settings."""

DEFAULT_FUNCTION = "mel-phase"


def onset_times(
    samples: np.ndarray, rate: int, function: str = DEFAULT_FUNCTION, picking: Picking | None = None
) -> np.ndarray:
    """Return the onsets in seconds, rising. ``picking`` defaults to the function's own."""
    curve = onset_curve(samples, rate, function)
    times: np.ndarray = pick_peaks(curve, picking or ONSET_FUNCTIONS[function].picking) / FRAME_RATE
    return times


def onset_curve(samples: np.ndarray, rate: int, function: str = DEFAULT_FUNCTION) -> np.ndarray:
    """Return a detection function: float32 ``(frames,)``, from 0 up, in proportion to the level.

    It ends with the last whole frame, since the cut at a signal's end would look like an onset.
    """
    if function not in ONSET_FUNCTIONS:
        raise UsageError(
            f"unknown onset function {function!r}; the functions are {', '.join(ONSET_FUNCTIONS)}"
        )
    samples = np.asarray(samples, np.float32)
    if samples.ndim != 1 or not np.isfinite(samples).all() or not 0 < rate < np.inf:
        raise UsageError("onset detection needs one channel of finite samples, and a rate above 0")
    if rate != RATE:
        import soxr

        samples = soxr.resample(samples, rate, RATE)
    padded = np.pad(samples, (FRAME // 2 + _HISTORY * HOP, 0))
    parts = map(ONSET_FUNCTIONS[function].measure, spectra(padded, overlap=_HISTORY))
    return np.concatenate([np.zeros(0, np.float32), *parts])


def pick_peaks(curve: np.ndarray, picking: Picking) -> np.ndarray:
    """Return the frames that exceed the dynamic median threshold and top their isolation window.

    Of equal values in one window the first counts. (``librosa.util.peak_pick`` has only a mean.)
    """
    from scipy.ndimage import maximum_filter1d, median_filter

    if not len(curve):
        return np.zeros(0, np.intp)
    median = median_filter(curve, picking.median // 2 * 2 + 1, mode="mirror")
    reach = picking.isolation // 2
    padded = np.pad(curve, reach)
    ahead = maximum_filter1d(padded, reach, origin=-(reach // 2))  # of padded[n : n + reach]
    before, after = ahead[: len(curve)], ahead[reach + 1 :][: len(curve)]
    return np.flatnonzero((curve > picking.weight * median) & (curve > before) & (curve >= after))


def _change(spectrum: np.ndarray) -> np.ndarray:
    """Each bin's first difference of magnitude."""
    change: np.ndarray = np.diff(np.abs(spectrum[1:]), axis=0)
    return change


def _phase_deviation(spectrum: np.ndarray) -> np.ndarray:
    """How far each bin's phase is from where the two frames before lead, from 0 to π (4.1.3)."""
    second = np.diff(np.angle(spectrum), 2, axis=0)
    deviation: np.ndarray = np.abs(second - 2 * np.pi * np.rint(second / (2 * np.pi)))
    return deviation


def _total(bands: np.ndarray) -> np.ndarray:
    """The half-wave rectified sum over the bands (section 6.1)."""
    total: np.ndarray = bands.sum(axis=1).clip(min=0)
    return total


@cache
def _mel_filters() -> np.ndarray:
    """``(bins, MEL_BANDS)`` overlapping triangles of height 1."""
    filters = load_librosa().filters.mel(sr=RATE, n_fft=FRAME, n_mels=MEL_BANDS, norm=None)
    return np.ascontiguousarray(filters.T)
