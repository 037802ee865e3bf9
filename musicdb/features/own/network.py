"""The built-in network: a small convolutional one on mel bands, run in numpy.

`training/detectors.py` trains it. It has one row of outputs for every ``STRIDE`` frames. Stored
models rely on its embedding, so other weights need another version of the feature set ``cnn``.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from musicdb.audio.stft import STFT, hann
from musicdb.features.networks import Weights, convolve, padding
from musicdb.features.seconds import RATE

WEIGHTS = Path(__file__).with_name("network.npz")
HOP, BANDS, STRIDE = 512, 96, 8
_HIGHEST_HZ = 8_000.0
"""So that audio sampled at 16 kHz sounds like any other."""
_FLOOR = 1e-5
"""Of the mean power of a band. It hides the noise of codecs and of rounding."""
_CONTEXT = 65
"""The frames whose mean level is taken off the second input, which no equaliser then changes."""

_STFT = STFT(hann(1024), HOP, centre="constant")


class Layer(NamedTuple):
    """A convolution and a rectifier, then the maximum over ``pool``. Pairs are (time, frequency).

    A layer that ``adds`` is residual.
    """

    channels: int
    kernel: tuple[int, int] = (3, 3)
    stride: tuple[int, int] = (1, 1)
    pool: tuple[int, int] = (1, 1)
    dilation: int = 1
    adds: bool = False

    def padding(self, height: int) -> tuple[int, int]:
        return padding(self.kernel, height, self.dilation)


LAYERS = (
    Layer(32, (5, 5), stride=(2, 2)),
    Layer(48, stride=(1, 2), pool=(2, 1)),
    Layer(64, pool=(1, 2)),
    Layer(96, pool=(2, 3)),
    Layer(256, (3, 4)),
    Layer(256, (3, 1), dilation=2, adds=True),
    Layer(256, (3, 1), dilation=4, adds=True),
)


def mel_power(samples: np.ndarray) -> np.ndarray:
    """``(frames, BANDS)`` with a mean of 1. Frame ``n`` is centred on sample ``n * HOP``."""
    power: np.ndarray = _STFT.power(samples, len(_filters())) @ _filters()
    power /= max(float(power.mean()), 1e-30)
    return power


def inputs(power: np.ndarray) -> np.ndarray:
    """``(..., frames, BANDS, 3)``: the level, its contrast in time, and the band's place."""
    from scipy.ndimage import uniform_filter1d

    level = np.log(power + np.float32(_FLOOR))
    contrast = level - uniform_filter1d(level, _CONTEXT, axis=-2, mode="reflect")
    place = np.broadcast_to(np.linspace(-1, 1, BANDS, dtype=np.float32), level.shape)
    return np.stack([(level + 4) / 3, contrast, place], axis=-1)


def run(weights: Weights, power: np.ndarray) -> np.ndarray:
    """``(frames // STRIDE, outputs)`` from at least ``STRIDE`` frames of ``mel_power``."""
    outputs: np.ndarray = embed(weights, power) @ weights["kernel"] + weights["bias"]
    return outputs


def embed(weights: Weights, power: np.ndarray) -> np.ndarray:
    """``(frames // STRIDE, channels)``: the last hidden layer."""
    values = inputs(power)
    for at, layer in enumerate(LAYERS):
        kernel, bias = weights[f"kernel{at}"], weights[f"bias{at}"]
        found = convolve(values, kernel, bias, layer.dilation, layer.stride)
        found = _pool(np.maximum(found, 0), layer.pool)
        values = values + found if layer.adds else found
    return values[:, 0]


def centres(rows: int) -> np.ndarray:
    """The sample in the middle of each row of outputs."""
    return (np.arange(rows) + 0.4) * STRIDE * HOP


def _pool(values: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    frames, bands = len(values) // size[0], values.shape[1] // size[1]
    cells = values[: frames * size[0]].reshape(frames, size[0], bands, size[1], -1)
    pooled: np.ndarray = cells.max(axis=(1, 3))
    return pooled


def _band_hertz() -> np.ndarray:
    """The bands' centres, with the lower edge of the first and the upper edge of the last."""
    return 700 * np.expm1(np.linspace(np.log1p(20 / 700), np.log1p(_HIGHEST_HZ / 700), BANDS + 2))


@cache
def _filters() -> np.ndarray:
    hertz = _STFT.frequencies(RATE)
    hertz, edges = hertz[hertz <= _HIGHEST_HZ], _band_hertz()
    filters = [np.interp(hertz, edges[at : at + 3], (0, 1, 0)) for at in range(BANDS)]
    return np.array(filters, np.float32).T.copy()
