"""What a listener taps to: attacks, loudness and changes of harmony, 50 times a second."""

from __future__ import annotations

from functools import cache

import numpy as np

from musicdb.suggest import RATE

FRAME, HOP = 1536, 441
FRAME_RATE = RATE / HOP
BANDS, _GROUPS = 84, 14
ACCENTS = 2 * _GROUPS + 2
SILENCE = 2e-6  # a frame's mean band, just above the dither of 16-bit audio

_LEVEL_FRAMES = 201
_CHORD_FRAMES = 9
REACH = _LEVEL_FRAMES + _CHORD_FRAMES  # how far away a frame can affect another's accents


@cache
def _centres() -> np.ndarray:
    """In Hz, with one more at each end: a bin apart, then a semitone, then wider up to 8 kHz."""
    low = np.arange(1, 17) * RATE / FRAME
    semitones = 440 * 2 ** (np.arange(-10, 38) / 12)
    return np.concatenate([low, semitones[:40], np.geomspace(semitones[40], 8000, 30)])


@cache
def _filters() -> np.ndarray:
    centres = _centres()
    hertz = np.arange(int(centres[-1] * FRAME / RATE) + 1) * RATE / FRAME
    triangles = [np.interp(hertz, centres[n : n + 3], (0, 1, 0)) for n in range(BANDS)]
    return np.array(triangles, np.float32).T


def bands_of(spectra: np.ndarray) -> np.ndarray:
    """``(frames, BANDS)`` sums of magnitudes. They end where low bit rates and 16 kHz audio do."""
    bands: np.ndarray = spectra[:, : len(_filters())] @ _filters()
    return bands


def accents_of(bands: np.ndarray) -> np.ndarray:
    """``(frames, ACCENTS)``, whatever the gain.

    For each group of bands, the spectral flux with vibrato suppressed (SuperFlux; Böck and Widmer,
    2013) and the level against its surroundings; then the change in the bass and in the chroma.
    """
    level = _moving_mean(bands.mean(axis=1, keepdims=True), _LEVEL_FRAMES)
    logs = np.log1p(bands * (10 / np.maximum(level, 10 * SILENCE)))
    before = np.concatenate([logs[:1], logs[:-1]])
    widened = before.copy()
    np.maximum(widened[:, 16:], before[:, 15:-1], out=widened[:, 16:])
    np.maximum(widened[:, 16:-1], before[:, 17:], out=widened[:, 16:-1])
    grouping = np.repeat(np.eye(_GROUPS, dtype=np.float32), BANDS // _GROUPS, axis=0)
    flux = np.maximum(logs - widened, 0) @ grouping
    levels = logs @ grouping / (BANDS // _GROUPS)
    levels -= _moving_mean(levels, _LEVEL_FRAMES)
    chroma = logs[:, 15:27] + logs[:, 27:39] + logs[:, 39:51]
    return np.column_stack([flux, levels, 2 * _change(logs[:, :15]), _change(chroma)])


def _change(logs: np.ndarray) -> np.ndarray:
    """How the spectrum's shape just after each frame differs from that just before."""
    side = _CHORD_FRAMES // 2 + 1
    smooth = np.pad(_moving_mean(logs, _CHORD_FRAMES), ((side, side), (0, 0)), mode="edge")
    change: np.ndarray = (smooth[2 * side :] - smooth[: -2 * side]).std(axis=1)
    return change


def _moving_mean(rows: np.ndarray, size: int) -> np.ndarray:
    from scipy.ndimage import uniform_filter1d

    mean: np.ndarray = uniform_filter1d(rows, size, axis=0)
    return mean
