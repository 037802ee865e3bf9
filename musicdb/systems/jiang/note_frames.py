"""The analysis frames of Jiang (2009, sections 2.1 and 3.4): 120 ms, Hamming, every 40 ms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from musicdb.audio.stft import STFT, hamming
from musicdb.features.spectrum import HIGHEST_HZ, POWER_FLOOR

RATE = 22050
FRAME, HOP, FFT = 2646, 882, 4096
BIN_HZ = RATE / FFT
FREQUENCIES = (np.arange(int(HIGHEST_HZ / BIN_HZ)) * BIN_HZ).astype(np.float32)
_PAUSE = 1e-4  # a frame 40 dB below the loudest holds no note
_STFT = STFT(hamming(FRAME), HOP, size=FFT)


@dataclass(frozen=True, slots=True)
class Frames:
    """``power`` is ``(frames, bins)`` at ``FREQUENCIES``, each row positive and of mean 1.

    ``crossings`` is ``(frames,)``: the share of samples at which the sign changes.
    """

    power: np.ndarray
    crossings: np.ndarray


def note_frames(samples: np.ndarray) -> Frames:
    """The frames of mono samples at ``RATE`` Hz, without the pauses. There is at least one."""
    padded = np.pad(samples.astype(np.float32), (0, max(0, FRAME - len(samples))))
    spectra = _STFT(padded)[:, : len(FREQUENCIES)]
    power = spectra.real**2 + spectra.imag**2
    energy = power.mean(axis=1)
    kept = energy >= _PAUSE * energy.max()
    signs = np.signbit(_STFT.frames(padded)[kept])
    crossings = np.diff(signs, axis=1).mean(axis=1, dtype=np.float32)
    return Frames(levelled(power[kept]), crossings)


def levelled(power: np.ndarray) -> np.ndarray:
    """``(frames, bins)`` power with each row scaled to a mean of 1, and raised by the floor."""
    scaled: np.ndarray = power / np.maximum(power.mean(axis=1, keepdims=True), 1e-20)
    scaled += POWER_FLOOR
    return scaled
