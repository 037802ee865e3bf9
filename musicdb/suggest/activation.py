"""How likely a beat is in each frame, by a small temporal convolutional network.

The design follows Davies and Böck (2019); ``training/beats.py`` makes the weights.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from musicdb.audio.stft import StreamingSTFT
from musicdb.features.networks import convolve, load_weights
from musicdb.suggest.accents import BANDS, FRAME, HOP, REACH, accents_of, bands_of

TAPS = 5
DILATIONS = (1, 2, 4, 8, 16, 32, 64)
WEIGHTS = Path(__file__).with_name("beats.npz")

_CONTEXT = REACH + TAPS // 2 * (1 + sum(DILATIONS))
_BLOCK = 3000  # frames


class Activation:
    """Keeps two numbers a frame. Blocks overlap by all that a frame depends on."""

    def __init__(self, weights: Path = WEIGHTS) -> None:
        arrays = load_weights(weights)
        self._layers = [(arrays[f"kernel{n}"], arrays[f"bias{n}"]) for n in range(len(arrays) // 2)]
        self._stft = StreamingSTFT(FRAME, HOP)
        self._bands = np.zeros((0, BANDS), np.float32)
        self._context = 0  # the first rows of _bands, which are done
        self._done: list[np.ndarray] = []

    def add(self, samples: np.ndarray) -> None:
        for spectra in self._stft.magnitudes(samples):
            self._bands = np.concatenate([self._bands, bands_of(spectra)])
            if len(self._bands) >= self._context + _BLOCK + _CONTEXT:
                self._done.append(self._pending()[:, :-_CONTEXT])
                self._bands, self._context = self._bands[-2 * _CONTEXT :], _CONTEXT

    def result(self) -> tuple[np.ndarray, np.ndarray]:
        """Each frame's log odds of a beat, and its level."""
        odds, levels = np.concatenate([*self._done, self._pending()], axis=1)
        return odds, levels

    def _pending(self) -> np.ndarray:
        if not len(self._bands):
            return np.zeros((2, 0), np.float32)
        first, *layers, last = self._layers
        hidden = np.maximum(convolve(accents_of(self._bands), *first), 0)
        for layer, dilation in zip(layers, DILATIONS, strict=True):
            hidden += np.maximum(convolve(hidden, *layer, dilation), 0)
        odds = convolve(hidden, *last)[:, 0]
        return np.stack([odds, self._bands.mean(axis=1)])[:, self._context :]
