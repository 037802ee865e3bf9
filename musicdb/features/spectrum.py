"""A block of audio and the one spectrogram that all feature sets share.

Arrays are float32, with one row a frame.
"""

from __future__ import annotations

import threading
from functools import cache
from types import ModuleType

import numpy as np

from musicdb.audio.stft import STFT, hann, unit_norm

FRAME = 1024
HOP = 512
MEL_BANDS = 64
# Resamplers and lossy codecs treat what lies above this differently, which would reveal the source.
HIGHEST_HZ = 10_000.0
# 70 dB below a block's mean power. It keeps logarithms finite and masks rounding noise.
POWER_FLOOR = 1e-7
# A frame 60 dB below the block's loudest is a pause.
_PAUSE = 1e-6
_STFT = STFT(unit_norm(hann(FRAME, periodic=True)), HOP)

_import_lock = threading.Lock()


@cache
def load_librosa() -> ModuleType:
    """Import librosa, which takes seconds, once audio needs it.

    Its submodules import each other lazily, so only one thread may do this at a time.
    """
    with _import_lock:
        import librosa
        import librosa.feature.spectral
        import librosa.feature.utils

    return librosa


class Block:
    """A stretch of mono audio with zero mean and unit RMS, at ``rate`` Hz.

    The spectrogram is computed on first use. (``functools.cached_property`` would make all threads
    wait for one lock on Python 3.11.)
    """

    def __init__(self, samples: np.ndarray, rate: int) -> None:
        self.samples, self.rate = samples, rate
        self._spectrogram: Spectrogram | None = None

    @property
    def spectrogram(self) -> Spectrogram:
        """The block's spectrogram."""
        if self._spectrogram is None:
            self._spectrogram = Spectrogram(self.samples, self.rate)
        return self._spectrogram


class Spectrogram:
    """The short-time spectrum in Hann frames, scaled to a mean power of 1.

    Attributes:
        frame_rate: frames a second.
        frequencies: ``(bins,)``, in Hz, up to ``HIGHEST_HZ``.
        power: ``(frames, bins)``, never below the floor.
        mel_db: ``(frames, MEL_BANDS)``, the mean power in each Slaney mel band, in dB.
        energy: ``(frames,)``, the mean power of each frame.
        sounding: ``(frames,)``, false in pauses; true for at least one frame.
    """

    def __init__(self, samples: np.ndarray, rate: int) -> None:
        librosa = load_librosa()
        self.frequencies, mel_filters = _analysis_tables(rate)
        self.frame_rate = rate / HOP
        self.power = _STFT.power(samples, len(self.frequencies))
        # Normalising here as well keeps whatever lies above HIGHEST_HZ out of the levels.
        self.power /= max(float(self.power.mean()), POWER_FLOOR)
        self.power += POWER_FLOOR
        self.mel_db: np.ndarray = librosa.power_to_db(self.power @ mel_filters, top_db=None)
        self.energy: np.ndarray = self.power.mean(axis=1)
        self.sounding: np.ndarray = self.energy >= _PAUSE * self.energy.max()


@cache
def _analysis_tables(rate: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the bins' frequencies and the ``(bins, MEL_BANDS)`` filters."""
    librosa = load_librosa()
    highest = min(HIGHEST_HZ, rate / 2)
    frequencies = _STFT.frequencies(rate)
    kept = frequencies <= highest
    filters = librosa.filters.mel(sr=rate, n_fft=FRAME, n_mels=MEL_BANDS, fmax=highest, norm=1)
    return frequencies[kept].astype(np.float32), np.ascontiguousarray(filters[:, kept].T)


def flux(magnitude: np.ndarray) -> np.ndarray:
    """From ``(frames, bins)``: the distance between successive spectra, each of unit length.

    A silent spectrum stays zero. The first frame repeats the second.
    """
    if len(magnitude) < 2:
        return np.zeros(len(magnitude))
    lengths = np.sqrt(np.einsum("ij,ij->i", magnitude, magnitude))
    products = np.einsum("ij,ij->i", magnitude[1:], magnitude[:-1])
    cosine = products / (lengths[1:] * lengths[:-1]).clip(min=1e-30)
    sounding = (lengths > 0).astype(magnitude.dtype)
    squares = sounding[1:] + sounding[:-1] - 2 * cosine
    return np.pad(np.sqrt(squares.clip(min=0)), (1, 0), mode="edge")
