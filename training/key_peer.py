"""The key network of madmom 0.16.1 (Korzeniowski and Widmer, 2018), run with PyTorch.

It labels real recordings for choosing and calibrating. Nothing is trained on those labels: its
weights are under CC BY-NC-SA 4.0. They are `madmom/models/key/2018/key_cnn.pkl` in its source
distribution, which need not be built.
"""

from __future__ import annotations

import pickle
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from musicdb.audio.stft import STFT, hann
from musicdb.suggest import RATE

_FRAME = 4096  # as long as its 8,192 samples at 44.1 kHz
_STFT = STFT(2 * hann(_FRAME), RATE // 5, centre="constant")


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module.startswith("madmom"):
            return type(name, (), {})
        if module.startswith(("numpy", "copy_reg")) or name == "object":
            return super().find_class(module, name)
        raise pickle.UnpicklingError(f"{module}.{name} is no part of madmom's key network")


class Peer:
    def __init__(self, weights: Path) -> None:
        with weights.open("rb") as file:
            self._layers = _Unpickler(file, encoding="latin1").load().layers
        hertz = 440 * 2 ** (np.arange(-96, 96) / 24)
        bins = np.unique(np.round(hertz[(hertz >= 65) & (hertz <= 2100)] * _FRAME / RATE))
        every = np.arange(_FRAME // 2 + 1)
        bands = np.array(
            [np.interp(every, bins[n : n + 3], (0, 1, 0)) for n in range(len(bins) - 2)]
        )
        self._bands = (bands.T / bands.sum(axis=1)).astype(np.float32)

    def key(self, samples: np.ndarray) -> int:
        """Of mono samples at ``RATE`` Hz."""
        hidden = torch.from_numpy(np.log10(1 + np.abs(_STFT(samples)) @ self._bands))[None, None]
        for layer in self._layers:
            match type(layer).__name__:
                case "ConvolutionalLayer":
                    kernel = torch.tensor(layer.weights).transpose(0, 1).flip(2, 3)
                    hidden = functional.conv2d(hidden, kernel, padding=kernel.shape[2] // 2)
                case "BatchNormLayer":
                    scale = layer.gamma * layer.inv_std
                    times, plus = torch.tensor(np.stack([scale, layer.beta - layer.mean * scale]))
                    hidden = functional.elu(hidden * times[:, None, None] + plus[:, None, None])
                case "MaxPoolLayer":
                    hidden = functional.max_pool2d(hidden, 2)
        mode, above_a = divmod(int(hidden.mean((0, 2, 3)).argmax()), 12)
        return 12 * mode + (above_a + 9) % 12
