"""What the shipped networks share: their files, and the convolution that runs them in numpy.

A network is an ``.npz`` file with ``kernelN`` and ``biasN`` for each layer. A JSON file of the same
name lists the data sets that it has learned from, each with the artists whose names are known.
"""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

Weights = dict[str, np.ndarray]
TrainingData = dict[str, list[str]]


@cache
def load_weights(path: Path) -> Weights:
    with np.load(path) as stored:
        return {name: stored[name].astype(np.float32, order="C") for name in stored.files}


def training_data(weights: Path) -> TrainingData:
    found: TrainingData = json.loads(weights.with_suffix(".json").read_bytes())
    return found


def padding(kernel: tuple[int, ...], height: int, dilation: int = 1) -> tuple[int, int]:
    """In time and in frequency. A kernel that is as high as its input leaves only time."""
    frames, bands = kernel[:2]
    return frames // 2 * dilation, 0 if bands == height else bands // 2


def convolve(
    values: np.ndarray,
    kernel: np.ndarray,
    bias: np.ndarray,
    dilation: int = 1,
    stride: tuple[int, int] = (1, 1),
) -> np.ndarray:
    """``values`` are (time, frequency, channel), and so is ``kernel``, for each output.

    Both may lack the axis of frequency. ``dilation`` is in time.
    """
    if values.ndim == 2:
        return convolve(values[:, None], kernel[:, None], bias, dilation, stride)[:, 0]
    frames, bands = padding(kernel.shape, values.shape[1], dilation)
    padded = np.pad(values, ((frames, frames), (bands, bands), (0, 0)))
    shape = (2 * frames + 1, kernel.shape[1], values.shape[2])
    windows = sliding_window_view(padded, shape)[:: stride[0], :: stride[1], 0]
    found: np.ndarray = np.tensordot(windows[:, :, ::dilation], kernel, 3) + bias
    return found
