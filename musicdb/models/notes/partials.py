"""The strongest partials of a second of audio, each described as if it were a note's lowest."""

from __future__ import annotations

import numpy as np

from musicdb.audio.stft import STFT, hann
from musicdb.features.spectrum import HIGHEST_HZ

RATE = 22050
"""In Hz; also the samples in a window."""

_FRAME, _FRAMES = 4096, 12  # 186 ms resolves the harmonics of the lowest notes
_HOP = 1840
_BIN_HZ = RATE / _FRAME
_LOWEST, _BINS = 5, int(HIGHEST_HZ / _BIN_HZ)
FREQUENCIES = np.arange(_BINS) * _BIN_HZ
_STFT = STFT(hann(_FRAME), _HOP)
_FLOOR = 1e-8  # of the strongest partial's power
_STRONG = 20.0  # dB below the strongest partial
_PARTIALS = 24

_HARMONICS = np.arange(1, 17)
_RATIOS = np.concatenate([_HARMONICS, np.arange(0.5, 6), np.array([4, 8, 16, 20, 3, 9]) / 12])
_VALLEYS = np.array([0.8, 0.9, 1.1, 1.2, 1.75, 2.25, 3.25, 4.25, 6.5, 8.5, 11.5, 15.5, 24.5, 40.5])
_FOLLOWED = 8
_PLACES = np.arange(-3.0, 5.0, 0.5)  # octaves from 261.6 Hz


def window_power(samples: np.ndarray) -> np.ndarray:
    """``(frames, bins)`` power of up to a second, of which the greatest mean of a bin is 1."""
    padded = np.zeros(_FRAME + _HOP * (_FRAMES - 1), np.float32)
    padded[_FRAME // 4 :][: min(len(samples), RATE)] = samples[:RATE]
    spectra = _STFT(padded)[:, :_BINS]
    power: np.ndarray = spectra.real**2 + spectra.imag**2
    power /= max(float(power[:, _LOWEST:].mean(axis=0).max()), 1e-20)
    power += _FLOOR
    return power


def lowest_partial(samples: np.ndarray) -> float:
    """The frequency in Hz of a note's lowest strong partial: mostly its fundamental."""
    level = 10 * np.log10(window_power(samples).mean(axis=0))
    peaks, offsets = _peaks(level)
    strong = peaks[level[peaks] >= level[peaks].max() - _STRONG].min()
    return float((strong + offsets[strong]) * _BIN_HZ)


def describe_partials(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ``(partials,)`` frequencies in Hz and their ``(partials, columns)`` descriptions.

    At multiples and simple fractions of a partial's frequency, the columns hold the level and how
    far the nearest peak is out of tune; then the levels between the harmonics, the course in time
    of the first harmonics, and the register. Each column is scaled to about ±1.
    """
    power = window_power(samples)
    level = 10 * np.log10(power.mean(axis=0))
    peaks, offsets = _peaks(level)
    places = peaks + offsets[peaks]
    own, rows = level[peaks, None], np.arange(len(peaks))[:, None]

    wanted = places[:, None] * _RATIOS
    near = (np.rint(wanted).astype(int)[..., None] + np.arange(-1, 2)).clip(0, _BINS - 1)
    found = near[rows, np.arange(len(_RATIOS)), level[near].argmax(axis=2)]
    mistuning = np.minimum(np.abs(found + offsets[found] - wanted), 1.5)
    valleys = level[np.rint(places[:, None] * _VALLEYS).astype(int).clip(0, _BINS - 1)]
    skirts = level[(peaks[:, None] + [-4, -2, 2, 4]).clip(0, _BINS - 1)]

    followed = found[:, :_FOLLOWED]
    course = np.maximum(10 * np.log10(power.T[followed]) - level[followed, None], -40)
    thirds = course.reshape(*followed.shape, 3, -1).mean(axis=3)
    roughness = np.log(0.1 + np.abs(np.diff(course[..., 1:-1], 2)).mean(axis=2))
    register = np.log2(places * _BIN_HZ / 261.6)[:, None]
    columns = [
        own / 10 + 1,
        (level[found] - own) / 20 + 1,
        mistuning * 1.5 - 1,
        (valleys - own) / 20 + 1.5,
        (skirts - own) / 10 + 1.5,
        course[:, 0] / 6,
        thirds.reshape(len(peaks), -1) / 6,
        roughness,
        register,
        2 * np.exp(-2 * (register - _PLACES) ** 2),
    ]
    return places * _BIN_HZ, np.hstack(columns, dtype=np.float32)


def _peaks(level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bins of the highest peaks (one at least), and every bin's parabolic offset in bins."""
    before, middle, after = level[:-2], level[1:-1], level[2:]
    offsets = np.zeros_like(level)
    offsets[1:-1] = (0.5 * (before - after) / np.minimum(before - 2 * middle + after, -1e-6)).clip(
        -1, 1
    )
    peaks = np.flatnonzero((middle > before) & (middle >= after)) + 1
    peaks = peaks[peaks >= _LOWEST]
    if not len(peaks):
        return np.array([_LOWEST]), offsets
    return peaks[np.argsort(-level[peaks], kind="stable")[:_PARTIALS]], offsets
