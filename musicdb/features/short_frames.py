"""The analysis frames of West and Cox (2005, section 4): Hamming, overlapping by half."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

RATE = 22050
FRAME = 512  # 23 ms
HOP = FRAME // 2
FRAME_RATE = RATE / HOP

_BATCH_SAMPLES = 2**17  # transformed at once: few enough to stay in the processor's cache


def spectra(samples: np.ndarray, frame: int = FRAME, repeat: int = 0) -> Iterator[np.ndarray]:
    """Yield the complex ``(frames, frame // 2 + 1)`` spectra of float32 samples, in batches.

    The first frame starts at the first sample, and only a signal shorter than one frame is padded.
    Each batch begins with the last ``repeat`` frames of the one before. White noise of unit
    variance has a mean power of 1 in each bin. (``librosa.stft`` holds the whole result.)
    """
    from scipy.fft import rfft

    if len(samples) < frame:
        samples = np.pad(samples, (0, frame - len(samples)))
    window = np.hamming(frame + 1)[:-1]
    window = (window / np.linalg.norm(window)).astype(np.float32)
    frames = sliding_window_view(samples, frame)[:: frame // 2]
    step = _BATCH_SAMPLES // frame
    for first in range(0, len(frames) - repeat, step):
        yield rfft(frames[first : first + step + repeat] * window)
