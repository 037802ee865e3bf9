"""The input of EfficientAT's AudioSet models (Schmid, Koutini and Widmer, ICASSP 2023)."""

from __future__ import annotations

from functools import cache

import numpy as np

from musicdb.audio.stft import STFT, hann

RATE, HOP, BANDS = 32_000, 320, 128
_HIGHEST_HZ, _EMPHASIS = 15_000.0, 0.97
_STFT = STFT(hann(800), HOP, size=1024, centre="reflect")


def mel_frames(samples: np.ndarray) -> np.ndarray:
    """``(frames, 128)``, a hundred a second, from float32 samples at ``RATE``."""
    emphasised = samples[1:] - np.float32(_EMPHASIS) * samples[:-1]
    bands: np.ndarray = (np.log(_STFT.power(emphasised) @ _filters() + np.float32(1e-5)) + 4.5) / 5
    return bands


@cache
def _filters() -> np.ndarray:
    """Kaldi's filters: triangles on the mel scale, each of height 1."""
    mels = np.log1p(_STFT.frequencies(RATE) / 700)
    edges, step = np.linspace(0, np.log1p(_HIGHEST_HZ / 700), BANDS + 2, retstep=True)
    filters = (1 - np.abs(mels[:, None] - edges[1:-1]) / step).clip(min=0)
    return np.asarray(filters, np.float32)
