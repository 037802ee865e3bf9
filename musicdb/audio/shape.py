"""Change an excerpt's channels, rate, edges and level."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import soxr

from musicdb.audio.decode import to_samples
from musicdb.audio.polarity import corrected_excerpt
from musicdb.errors import UsageError

MAX_RATE = 768_000


@dataclass(frozen=True, slots=True)
class Shape:
    """What to do to an excerpt. The default does nothing.

    ``rate`` is in Hz. ``mono`` averages the channels, once they are in phase. ``fade`` is the
    seconds of half a Hann window at each end, at most half the excerpt. ``peak`` or ``rms`` is the
    level to reach in dBFS, over all channels; ``rms`` is lowered where it would clip.
    """

    rate: int | None = None
    mono: bool = False
    fade: float = 0.0
    peak: float | None = None
    rms: float | None = None

    def __post_init__(self) -> None:
        if self.rate is not None and not (1 <= self.rate <= MAX_RATE and self.rate % 1 == 0):
            raise UsageError(f"the rate must be whole Hz from 1 to {MAX_RATE}, not {self.rate}")
        if not 0 <= self.fade < math.inf:
            raise UsageError(f"the fade must be 0 seconds or more, not {self.fade}")
        for name, level in (("peak", self.peak), ("RMS", self.rms)):
            if level is not None and not -math.inf < level <= 0:
                raise UsageError(f"the {name} level must be 0 dBFS or less, not {level}")
        if self.peak is not None and self.rms is not None:
            raise UsageError("give a peak level or an RMS level, not both")


def apply(
    samples: np.ndarray, rate: int, shape: Shape, signs: np.ndarray | None = None
) -> tuple[np.ndarray, int]:
    """Mix down, resample, fade and set the level, in that order; return the samples and rate.

    ``samples`` has shape (frames, channels) and is never modified. It is returned itself if there
    is nothing to do; otherwise the result is float32. ``signs`` is ``decode.signs_of`` their file.
    """
    shaped = samples
    if shape.mono and shaped.shape[1] > 1:
        shaped = corrected_excerpt(shaped, rate, signs).mean(axis=1, keepdims=True)
    if shape.rate is not None and shape.rate != rate:
        shaped, rate = soxr.resample(shaped, rate, shape.rate), shape.rate
    if shape.fade:
        shaped = _fade(shaped, rate, shape.fade)
    if shape.peak is not None or shape.rms is not None:
        shaped = _level(shaped, shape)
    return samples if shaped is samples else shaped.astype(np.float32, copy=False), rate


def as_array(samples: np.ndarray, mono: bool) -> np.ndarray:
    """In librosa's layout, as float32: ``(frames,)`` if mono, else ``(channels, frames)``."""
    return np.ascontiguousarray(samples[:, 0] if mono else samples.T, np.float32)


def _fade(samples: np.ndarray, rate: int, seconds: float) -> np.ndarray:
    count = min(to_samples(min(seconds, len(samples) / rate), rate), len(samples) // 2)
    if not count:
        return samples
    ramp = np.sin(np.linspace(0, np.pi / 2, count, endpoint=False))[:, np.newaxis] ** 2
    faded = samples.copy()
    faded[:count] *= ramp
    faded[-count:] *= ramp[::-1]
    return faded


def _level(samples: np.ndarray, shape: Shape) -> np.ndarray:
    peak = float(np.abs(samples).max(initial=0))
    if not 0 < peak < math.inf:
        return samples
    unit: np.ndarray = samples / peak  # First, so that faint signals do not underflow.
    if shape.rms is None:
        unit *= 10 ** ((shape.peak or 0) / 20)
    else:
        unit *= min(1, 10 ** (shape.rms / 20) / math.sqrt(np.square(unit).mean(dtype=np.float64)))
    return unit
