"""Frames of 16 mel-frequency cepstral coefficients, and their deltas (Heittola 2003, section 5.2).

The frames are shorter than those of the shared spectrogram, so these sets do not use it.
They do without librosa, whose import takes longer than the analysis of a hundred clips.
"""

from __future__ import annotations

from functools import cache
from weakref import WeakKeyDictionary

import numpy as np

from musicdb.audio.stft import STFT, hamming
from musicdb.features.spectrum import HIGHEST_HZ, Block

COEFFICIENTS = 16
FRAME_S = 0.020
HOP_S = 0.015

_BANDS = 40
_LOWEST_HZ = 80.0
_EMPHASIS = 0.97
_FLOOR = 1e-4  # 100 dB below the magnitude of white noise with unit RMS
_PAUSE = 1e-6  # of the energy of the block's loudest frame

_analysed: WeakKeyDictionary[Block, tuple[np.ndarray, np.ndarray]] = WeakKeyDictionary()


def cepstra(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return ``(frames, 16)``: coefficients 1 to 16 (equation 5.2) of a frame or more of audio.

    Frame ``n`` starts at sample ``n * round(HOP_S * rate)``. ``rate`` is in Hz.
    """
    filters, cosines = _tables(rate)
    emphasised = samples.astype(np.float32)
    emphasised[1:] -= _EMPHASIS * emphasised[:-1]
    bands = np.vstack([np.abs(spectra) @ filters for spectra in _stft(rate).batches(emphasised)])
    coefficients: np.ndarray = np.log(bands.clip(min=_FLOOR)) @ cosines
    return coefficients


def deltas(frames: np.ndarray) -> np.ndarray:
    """Return each column's slope a frame, over three frames (equation 5.3). The ends repeat."""
    padded = np.pad(frames, ((1, 1), (0, 0)), mode="edge")
    slopes: np.ndarray = (padded[2:] - padded[:-2]) / 2
    return slopes


class Cepstra:
    """Collects a clip's ``(frames, 16)`` coefficients, leaving out pauses."""

    def __init__(self) -> None:
        self._parts: list[np.ndarray] = []

    @staticmethod
    def names() -> list[str]:
        return [f"c{index + 1}" for index in range(COEFFICIENTS)]

    def add(self, block: Block) -> None:
        """Take in the clip's next block."""
        if block not in _analysed:
            frames = _stft(block.rate).frames(block.samples)
            energy = np.einsum("ij,ij->i", frames, frames)
            _analysed[block] = cepstra(block.samples, block.rate), energy >= _PAUSE * energy.max()
        coefficients, sounding = _analysed[block]
        self._parts.append(self._derive(coefficients)[sounding])

    def result(self) -> np.ndarray:
        return np.concatenate(self._parts)

    def _derive(self, coefficients: np.ndarray) -> np.ndarray:
        return coefficients


class Deltas(Cepstra):
    """Collects the deltas of the same frames. None is taken across two blocks."""

    def _derive(self, coefficients: np.ndarray) -> np.ndarray:
        return deltas(coefficients)


@cache
def _stft(rate: int) -> STFT:
    length = round(FRAME_S * rate)
    power_of_two = 1 << (length - 1).bit_length()
    return STFT(hamming(length), round(HOP_S * rate), size=power_of_two)


@cache
def _tables(rate: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the ``(bins, bands)`` filters and the ``(bands, 16)`` cosines."""
    frequencies = _stft(rate).frequencies(rate)
    # Equal steps of mel (equation 5.1) are equal ratios of 700 Hz plus the frequency.
    edges = np.geomspace(700 + _LOWEST_HZ, 700 + min(HIGHEST_HZ, rate / 2), _BANDS + 2) - 700
    filters = np.column_stack(
        [np.interp(frequencies, edges[band : band + 3], (0, 1, 0)) for band in range(_BANDS)]
    )
    angles = np.outer(np.arange(_BANDS) + 0.5, np.arange(1, COEFFICIENTS + 1)) * np.pi / _BANDS
    return (filters / filters.sum(axis=0)).astype(np.float32), np.cos(angles).astype(np.float32)
