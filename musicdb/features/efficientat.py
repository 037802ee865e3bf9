"""The input of EfficientAT's AudioSet models (Schmid, Koutini and Widmer, ICASSP 2023)."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

RATE, HOP, BANDS = 32_000, 320, 128
_WINDOW, _FFT, _HIGHEST_HZ, _EMPHASIS = 800, 1024, 15_000.0, 0.97


def mel_frames(samples: np.ndarray) -> np.ndarray:
    """``(frames, 128)``, a hundred a second, from float32 samples at ``RATE``."""
    from scipy.fft import rfft

    window, filters = _tables()
    emphasised = samples[1:] - np.float32(_EMPHASIS) * samples[:-1]
    frames = sliding_window_view(np.pad(emphasised, _WINDOW // 2, "reflect"), _WINDOW)[::HOP]
    power = np.abs(rfft(frames * window, _FFT)) ** 2
    bands: np.ndarray = (np.log(power @ filters + np.float32(1e-5)) + 4.5) / 5
    return bands


@cache
def _tables() -> tuple[np.ndarray, np.ndarray]:
    """The window, and Kaldi's filters: triangles on the mel scale, each of height 1."""
    mels = np.log1p(np.fft.rfftfreq(_FFT, 1 / RATE) / 700)
    edges, step = np.linspace(0, np.log1p(_HIGHEST_HZ / 700), BANDS + 2, retstep=True)
    filters = (1 - np.abs(mels[:, None] - edges[1:-1]) / step).clip(min=0)
    return np.hanning(_WINDOW).astype(np.float32), filters.astype(np.float32)
