"""Change a recording as rooms, tape speeds, mastering and codecs do."""

from __future__ import annotations

import io

import numpy as np
import soundfile
import soxr
from scipy.signal import fftconvolve

from musicdb.suggest import RATE


def changed(samples: np.ndarray, rate: float, rng: np.random.Generator) -> np.ndarray:
    """At the network's rate. A ``rate`` other than the true one changes pitch and tempo."""
    samples = soxr.resample(samples / samples.std(), rate, RATE)
    if rng.random() < 0.5:
        samples = _reverberant(samples, rng)
    if rng.random() < 0.25:
        samples = np.tanh(samples * rng.uniform(0.3, 0.9))
    if rng.random() < 0.25:
        samples = samples + rng.normal(size=len(samples)) * 10 ** rng.uniform(-3, -1.5)
    if rng.random() < 0.35:
        samples = coded(samples, "MP3" if rng.random() < 0.6 else "OGG", rng.uniform(0.75, 0.97))
    return samples.astype(np.float32)


def coded(samples: np.ndarray, codec: str, compression: float) -> np.ndarray:
    """``compression`` is from 0 to 1, where the bit rate is lowest."""
    file, scaled = io.BytesIO(), samples * 0.8 / np.abs(samples).max()
    soundfile.write(file, scaled, RATE, format=codec, compression_level=compression)
    file.seek(0)
    return np.resize(soundfile.read(file, dtype="float32")[0], len(samples))


def _reverberant(samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    decay = rng.uniform(0.3, 2.5)
    time = np.arange(round(decay * RATE)) / RATE
    response = rng.normal(size=len(time)) * 1e-3 ** (time / decay)
    response = np.convolve(response, np.ones(rng.integers(1, 5)))
    response *= 10 ** rng.uniform(-0.7, 0.3) / np.linalg.norm(response)
    response[0] = 1
    wet: np.ndarray = fftconvolve(samples, response.astype(np.float32))[: len(samples)]
    wet /= wet.std()
    return wet
