"""How likely each key is, by a small convolutional network over pitch classes and time.

Its kernels go round the twelve pitch classes, so a transposed piece gets the transposed key.
``training/key.py`` makes the weights.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from musicdb.features.networks import convolve, load_weights
from musicdb.suggest.partials import PITCHES

REGISTERS = 7
DILATIONS = (1, 2, 4)
TAPS = 3
WEIGHTS = Path(__file__).with_name("key.npz")

_PITCHES = np.arange(PITCHES)
_SHARES = (1 - abs(_PITCHES[:, None] - 30 - 12 * np.arange(REGISTERS)) / 12).clip(min=0)
_FOLD = np.einsum("pc,pr->pcr", np.eye(12)[_PITCHES % 12], _SHARES).astype(np.float32)
_INTERVALS = (np.arange(12)[:, None] - np.arange(12)) % 12


def inputs_of(passage: np.ndarray) -> np.ndarray:
    """``(rows, 12 * REGISTERS)``: the pitch classes in overlapping octaves, at an even level."""
    levels = passage.sum(axis=1, keepdims=True)
    shares = passage / (levels + 0.5 * levels.mean() + 1e-12)
    inputs: np.ndarray = np.log1p(60 * shares @ _FOLD.reshape(PITCHES, -1))
    return inputs


class KeyNetwork:
    """Each ``kernelN`` of the ``weights`` is ``(taps, 12 intervals, inputs, outputs)``."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self._layers = []
        for number in range(len(DILATIONS) + 2):
            kernel, bias = (weights[f"{n}{number}"].astype(np.float32) for n in ("kernel", "bias"))
            taps = kernel[:, _INTERVALS].swapaxes(2, 3).reshape(len(kernel), -1, 12 * len(bias))
            self._layers.append((taps, np.tile(bias, 12)))

    def summed(self, passage: np.ndarray) -> np.ndarray:
        """What was found in a ``(rows, PITCHES)`` passage, summed over its rows."""
        hidden = inputs_of(passage)
        for number, dilation in enumerate(DILATIONS):
            found = np.maximum(convolve(hidden, *self._layers[number], dilation), 0)
            hidden = hidden + found if number else found
        total: np.ndarray = hidden.sum(axis=0)
        return total

    def log_probabilities(self, mean: np.ndarray) -> np.ndarray:
        """Of the 24 keys, from the mean over all rows."""
        hidden = np.maximum(convolve(mean[None], *self._layers[-2]), 0)
        odds = convolve(hidden, *self._layers[-1]).reshape(12, 2).T.ravel()
        logs: np.ndarray = odds - np.logaddexp.reduce(odds)
        return logs


class Listener:
    """Takes the passages of one recording, and keeps only their sum."""

    def __init__(self, network: KeyNetwork) -> None:
        self._network, self._total, self._rows = network, np.zeros(1, np.float32), 0

    def add(self, passage: np.ndarray) -> None:
        self._total = self._total + self._network.summed(passage)
        self._rows += len(passage)

    def log_probabilities(self, last: np.ndarray) -> np.ndarray:
        """Of the 24 keys, were the recording to end with this passage."""
        total = self._total + self._network.summed(last)
        return self._network.log_probabilities(total / (self._rows + len(last)))


def lead_of(logs: np.ndarray) -> float:
    """The log odds of the likeliest key against all the others."""
    *others, best = np.sort(logs)
    return float(best - np.logaddexp.reduce(others))


@cache
def shipped() -> KeyNetwork:
    return KeyNetwork(load_weights(WEIGHTS))
