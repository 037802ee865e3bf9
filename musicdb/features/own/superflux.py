"""Onset detection by SuperFlux (Böck and Widmer, 2013): spectral flux with vibrato suppression.

The audio is normalised in level first, so that a recording's gain does not decide what is found.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from musicdb.audio.stft import STFT, frame, hann

RATE, FRAME, HOP = 32_000, 1536, 160
FRAME_RATE = RATE / HOP
_BANDS_PER_OCTAVE, _LOWEST_HZ, _LAG = 24, 30.0, 3
_LEVEL, _QUIETEST = 0.3, 1e-3  # RMS
_THRESHOLD = 1.5
_STFT = STFT(hann(FRAME), HOP)


def flux(samples: np.ndarray) -> np.ndarray:
    """``FRAME_RATE`` values a second; value ``n`` is of the frame centred on sample ``n * HOP``."""
    from scipy.ndimage import maximum_filter1d

    level = max(float(np.sqrt(np.mean(samples**2))), _QUIETEST)
    padded = np.pad(samples * np.float32(_LEVEL / level), (FRAME // 2 + _LAG * HOP, FRAME))
    count = _LAG + max(1, (len(samples) - FRAME // 2) // HOP)  # the cut at the end is no onset
    batches = _STFT.batches(padded[: FRAME + (count - 1) * HOP])
    bands = [np.abs(spectra) @ _filters() for spectra in batches]
    spectrum = np.log10(1 + np.vstack(bands))
    rises = spectrum[_LAG:] - maximum_filter1d(spectrum, 3, axis=1)[:-_LAG]
    curve: np.ndarray = rises.clip(min=0).sum(axis=1)
    return curve


def peaks(curve: np.ndarray) -> np.ndarray:
    """The frames that top their 30 ms on both sides, and stand out from the 250 ms around them."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    usual = uniform_filter1d(curve, 51, origin=5)
    tops = (curve == maximum_filter1d(curve, 13)) & (curve != np.roll(curve, 1))
    return np.flatnonzero(tops & (curve > usual + _THRESHOLD))


def onset_times(samples: np.ndarray) -> np.ndarray:
    """The onsets, in seconds, of mono samples at ``RATE`` Hz."""
    times: np.ndarray = peaks(flux(samples)) / FRAME_RATE
    return times


@cache
def _filters() -> np.ndarray:
    """``(bins, bands)`` triangles of unit area, a quarter tone apart or else a bin."""
    bins = FRAME // 2 + 1
    steps = np.arange(int(np.log2(RATE / 2 / _LOWEST_HZ) * _BANDS_PER_OCTAVE))
    centres = np.unique(np.round(_LOWEST_HZ * 2 ** (steps / _BANDS_PER_OCTAVE) * FRAME / RATE))
    corners = frame(centres, 3, 1)
    filters = np.array([np.interp(np.arange(bins), corner, [0, 1, 0]) for corner in corners])
    return np.asarray((filters / filters.sum(axis=1, keepdims=True)).T, np.float32)
