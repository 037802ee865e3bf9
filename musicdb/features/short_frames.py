"""The analysis frames of West and Cox (2005, section 4): Hamming, overlapping by half."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from musicdb.audio.stft import STFT, hamming, unit_norm

RATE = 22050
FRAME = 512  # 23 ms
HOP = FRAME // 2
FRAME_RATE = RATE / HOP


def spectra(samples: np.ndarray, frame: int = FRAME, overlap: int = 0) -> Iterator[np.ndarray]:
    """The complex ``(frames, frame // 2 + 1)`` spectra of float32 samples, in batches.

    The first frame starts at the first sample, and only a signal shorter than one frame is padded.
    For ``overlap``, see ``STFT.batches``.
    """
    if len(samples) < frame:
        samples = np.pad(samples, (0, frame - len(samples)))
    return STFT(unit_norm(hamming(frame, periodic=True)), frame // 2).batches(samples, overlap)
