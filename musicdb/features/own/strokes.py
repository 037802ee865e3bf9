"""Features for drum detection: the percussive strokes in and around each second.

A drum raises the noise between the partials of other instruments, suddenly and over many bands,
and leaves no tone behind. All measures are ratios, so none depends on the recording's level.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.fft import irfft, rfft

from musicdb.audio.stft import STFT, hann
from musicdb.features.seconds import RATE, WINDOW_S, SecondsExtractor, shifted, windows
from musicdb.features.separation import (
    band_means,
    percussive_share,
    running_median,
    stroke_weights,
)

_STFT = STFT(hann(1024, periodic=True), hop=256, centre="reflect")
_FRAME_RATE = RATE / _STFT.hop
_EDGES_HZ = (30, 120, 300, 700, 1500, 3000, 6000, 10_000)
_BANDS = len(_EDGES_HZ) - 1
_FLOOR = 1e-4  # 66 dB below a bin of white noise with unit RMS
_RISE = 3  # frames in which a stroke rises: 35 ms
_DECAYS = (4, 12)  # frames after a stroke: 46 and 139 ms
_PULSE_LAGS = slice(round(0.1 * _FRAME_RATE), round(1.5 * _FRAME_RATE))
_MEASURES = (
    *("level", "percussive", "flatness", "rise.mean", "rise.max", "fall.max", "spread", "peak"),
    *("together", "stroke.rise", "stroke.flatness", "stroke.percussive"),
    *(f"stroke.decay{lag}" for lag in _DECAYS),
    "stroke.tones",
)

NAMES = [
    *(f"{measure}.band{band}" for measure in _MEASURES for band in range(_BANDS)),
    *(f"pulse.band{band}" for band in range(_BANDS)),
]


class Strokes(SecondsExtractor):
    """For each second and band: power ratios as natural logarithms, and the surrounding pulse."""

    @staticmethod
    def names() -> list[str]:
        return NAMES

    @staticmethod
    def rows(samples: np.ndarray) -> np.ndarray:
        edges = np.searchsorted(_STFT.frequencies(RATE), _EDGES_HZ)
        power = _STFT.power(samples, edges[-1]) + np.float32(_FLOOR)
        bands = partial(band_means, edges=edges)

        logarithm = np.log(power)
        energy, strokes = bands(power), bands(power * percussive_share(power))
        noise = bands(logarithm)  # the mean logarithm hardly notices partials
        flatness = noise - np.log(energy)
        change = noise - shifted(noise, -_RISE)
        rise = change.clip(min=0)
        tones = bands((logarithm - running_median(logarithm, 1, 2)).clip(min=0))

        own = windows(len(samples), len(power), _FRAME_RATE, 1)
        level, rises = energy[own].mean(axis=1), rise[own]
        weights = stroke_weights(rises)
        at_strokes = [
            rise.mean(axis=1, keepdims=True),
            rise,
            flatness - shifted(flatness, -_RISE),
            np.log(strokes / energy),
            *(shifted(noise, lag) - noise for lag in _DECAYS),
            shifted(tones, 2 * _RISE) - shifted(tones, -2 * _RISE),
        ]
        around = rise[windows(len(samples), len(power), _FRAME_RATE, WINDOW_S)]
        return np.hstack(
            [
                np.log(level / (level @ np.diff(edges))[:, None]),
                np.log(strokes[own].mean(axis=1) / level),
                flatness[own].mean(axis=1),
                _soft(rises.mean(axis=1)),
                _soft(rises.max(axis=1)),
                _soft(-change[own].min(axis=1)),
                _soft(noise[own].std(axis=1)),
                _soft(noise[own].max(axis=1) - np.median(noise[own], axis=1)),
                *((weights * values[own]).sum(axis=1) for values in at_strokes),
                _pulse(around),
            ]
        )


def _soft(values: np.ndarray) -> np.ndarray:
    """Compress sizes, so that a stroke out of silence is no outlier."""
    compressed: np.ndarray = np.log(values.clip(min=0) + 0.05)
    return compressed


def _pulse(rises: np.ndarray) -> np.ndarray:
    """``(seconds, bands)``: the highest autocorrelation of ``(seconds, frames, bands)``."""
    centred = rises - rises.mean(axis=1, keepdims=True)
    correlation = irfft(np.abs(rfft(centred, 512, axis=1)) ** 2, axis=1)
    peaks: np.ndarray = correlation[:, _PULSE_LAGS].max(axis=1) / (correlation[:, 0] + 1e-6)
    return peaks
