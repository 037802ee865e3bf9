"""Short-time spectra of audio that arrives in chunks, the same wherever it was cut."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

RATE = 22_050
_BATCH = 1 << 18  # samples transformed at once: few enough to stay in the processor's cache


class Framer:
    """Hann frames of ``size`` samples; frame n is centred on sample ``n * hop``."""

    def __init__(self, size: int, hop: int) -> None:
        self._size, self._hop = size, hop
        window = np.hanning(size + 1)[:-1]
        self._window = (2 * window / window.sum()).astype(np.float32)
        self._held = np.zeros(size // 2, np.float32)

    def spectra(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        """Yield ``(frames, bins)`` magnitudes of the frames now complete; a full sine gives 1."""
        from scipy.fft import rfft

        joined = np.concatenate([self._held, samples], dtype=np.float32)
        count = max(0, (len(joined) - self._size) // self._hop + 1)
        self._held = joined[count * self._hop :].copy()
        if count:
            frames = np.lib.stride_tricks.sliding_window_view(joined, self._size)[:: self._hop]
            for first in range(0, count, step := _BATCH // self._size):
                yield np.abs(rfft(frames[first : first + step] * self._window))
