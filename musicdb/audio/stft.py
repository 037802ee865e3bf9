"""The short-time Fourier transform that all analysis shares.

Samples are mono, ``(samples,)``, and spectra are complex, ``(frames, bins)``. Single precision
is transformed by SciPy, which keeps it. ``librosa.stft`` works in double precision, holds the whole
result, and takes seconds to import.

>>> STFT(hann(1024), hop=512)(np.zeros(2048, np.float32)).shape
(3, 513)
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import DTypeLike

_BATCH_SAMPLES = 2**17  # transformed at once: few enough to stay in the processor's cache


def hann(length: int, *, periodic: bool = False) -> np.ndarray:
    """A Hann window, symmetric unless ``periodic``."""
    return np.hanning(length + periodic)[:length]


def hamming(length: int, *, periodic: bool = False) -> np.ndarray:
    """A Hamming window, symmetric unless ``periodic``."""
    return np.hamming(length + periodic)[:length]


def unit_norm(window: np.ndarray) -> np.ndarray:
    """The window, scaled so that white noise of unit variance has a mean power of 1 in each bin."""
    scaled: np.ndarray = window / np.linalg.norm(window)
    return scaled


def frame(signal: np.ndarray, length: int, hop: int) -> np.ndarray:
    """A ``(frames, length)`` view of the whole frames. Frame ``n`` starts at ``n * hop``."""
    return sliding_window_view(signal, length)[::hop]


class STFT:
    """A transform with its settings. Calling it gives the spectra of a frame or more of samples.

    Parameters
    ----------
    window
        Its length is that of a frame.
    hop
        Samples from one frame to the next.
    size
        The points of the transform, to which frames are padded; by default a frame's length.
    centre
        How the ends are padded so that frame ``n`` is centred on sample ``n * hop``. By default
        they are not, and the frame starts there.
    dtype
        The precision of the samples.
    """

    def __init__(
        self,
        window: np.ndarray,
        hop: int,
        *,
        size: int | None = None,
        centre: Literal["constant", "reflect"] | None = None,
        dtype: DTypeLike = np.float32,
    ) -> None:
        self.window, self.hop = window.astype(dtype), hop
        self.size, self._centre = size or len(window), centre

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        return self.transform(self.frames(samples))

    def frequencies(self, rate: float) -> np.ndarray:
        """Each bin's, in Hz."""
        return np.fft.rfftfreq(self.size, 1 / rate)

    def frames(self, samples: np.ndarray) -> np.ndarray:
        """``(frames, length)`` samples, before the window is applied."""
        if self._centre:
            samples = np.pad(samples, len(self.window) // 2, self._centre)
        return frame(samples, len(self.window), self.hop)

    def transform(self, frames: np.ndarray) -> np.ndarray:
        """The spectra of ``frames``, which are any rows of what that method gives."""
        windowed = frames * self.window
        if windowed.dtype == np.float64:  # spares each process that imports audio SciPy's start-up
            return np.fft.rfft(windowed, self.size)
        from scipy.fft import rfft

        spectra: np.ndarray = rfft(windowed, self.size)
        return spectra

    def batches(self, samples: np.ndarray, overlap: int = 0) -> Iterator[np.ndarray]:
        """The spectra in batches, each of which repeats the ``overlap`` frames before it."""
        frames = self.frames(samples)
        return (self.transform(frames[batch]) for batch in self._slices(len(frames), overlap))

    def power(self, samples: np.ndarray, bins: int | None = None) -> np.ndarray:
        """The squared magnitudes, of all bins or of the lowest ``bins``."""
        frames = self.frames(samples)
        power = np.empty((len(frames), bins or self.size // 2 + 1), self.window.dtype)
        for batch in self._slices(len(frames)):
            np.square(np.abs(self.transform(frames[batch])[:, :bins]), out=power[batch])
        return power

    def _slices(self, count: int, overlap: int = 0) -> list[slice]:
        step = max(1, _BATCH_SAMPLES // self.size)
        return [slice(first, first + step + overlap) for first in range(0, count - overlap, step)]


class StreamingSTFT:
    """Magnitudes of audio that arrives in chunks, the same wherever it was cut.

    Frames are Hann frames of ``length`` samples, and frame ``n`` is centred on sample ``n * hop``.
    """

    def __init__(self, length: int, hop: int) -> None:
        window = hann(length, periodic=True)
        self._stft = STFT(2 * window / window.sum(), hop)
        self._held = np.zeros(length // 2, np.float32)

    def magnitudes(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        """Batches of the frames that are now complete. A sine of full scale gives 1."""
        joined = np.concatenate([self._held, samples], dtype=np.float32)
        count = max(0, (len(joined) - self._stft.size) // self._stft.hop + 1)
        self._held = joined[count * self._stft.hop :].copy()
        if count:
            yield from map(np.abs, self._stft.batches(joined))
