"""The periodicity of the noise residual in each second (Heittola 2003, sections 5.2.2 and 5.3)."""

from __future__ import annotations

import numpy as np
from scipy.fft import irfft, rfft
from scipy.ndimage import uniform_filter1d

from musicdb.audio.stft import STFT, hann
from musicdb.features.seconds import RATE, WINDOW_S, SecondsExtractor, windows
from musicdb.features.separation import noise_residual
from musicdb.features.spectrum import HIGHEST_HZ

NAMES = ["peak"]

_STFT = STFT(hann(220, periodic=True), hop=110, size=256, centre="reflect")  # 10 ms, every 5 ms
FRAME_RATE = RATE / _STFT.hop
_EMPHASIS = 0.97  # without it, what is left of the bass takes nearly all of each frame's energy
_BANDS = 16
_WEIGHTS = 0.01 + 0.99 * np.linspace(-1, 1, _BANDS) ** 2  # the steep parabola of section 6.3.2
_LAGS = round(WINDOW_S * FRAME_RATE)
_TEMPO_LAGS = slice(round(0.5 * FRAME_RATE), round(1.7 * FRAME_RATE) + 1)  # 120 to 35 a minute
_RIPPLE, _TREND = 5, 61  # lags in the two moving averages: 25 ms and 0.3 s
_TINY = 1e-9


def band_energy_ratios(samples: np.ndarray) -> np.ndarray:
    """``(frames, 16)``: each mel band's share of a frame's energy (equation 5.4)."""
    edges = np.geomspace(700, 700 + HIGHEST_HZ, _BANDS + 1) - 700
    bands = np.digitize(_STFT.frequencies(RATE), edges) - 1
    members = (bands[:, None] == np.arange(_BANDS)).astype(np.float32)
    energy = _STFT.power(samples) @ members + _TINY
    ratios: np.ndarray = energy / energy.sum(axis=1, keepdims=True)
    return ratios


def summary_autocorrelation(ratios: np.ndarray) -> np.ndarray:
    """``(windows, lags)`` from ``(windows, frames, 16)``, by equations 5.5 to 5.7."""
    size = 2 * _LAGS + 78  # 1280, which transforms fast
    summary = irfft(np.abs(rfft(ratios, size, axis=1)) ** 2 @ _WEIGHTS, size)[:, 1:_LAGS]
    means = summary.cumsum(axis=1) / np.arange(1, _LAGS)
    return np.hstack([np.ones((len(summary), 1)), summary / means.clip(min=_TINY)])


def enhance(summary: np.ndarray) -> np.ndarray:
    """Take ripple and trend from ``(windows, lags)``, and add it stretched two and three times."""
    level = uniform_filter1d(summary, _RIPPLE) - uniform_filter1d(summary, _TREND)
    lags = np.arange(summary.shape[1])
    return np.array([sum(np.interp(lags / by, lags, row) for by in (1, 2, 3)) for row in level])


class Periodicity(SecondsExtractor):
    """The highest value of the enhanced summary autocorrelation, within the tempo limits."""

    @staticmethod
    def names() -> list[str]:
        return NAMES

    @staticmethod
    def rows(samples: np.ndarray) -> np.ndarray:
        residual = noise_residual(samples)
        residual[1:] -= _EMPHASIS * residual[:-1]
        ratios = band_energy_ratios(residual)
        around = ratios[windows(len(samples), len(ratios), FRAME_RATE, WINDOW_S)]
        enhanced = enhance(summary_autocorrelation(around))
        peaks: np.ndarray = np.abs(enhanced[:, _TEMPO_LAGS]).max(axis=1, keepdims=True)
        return peaks
