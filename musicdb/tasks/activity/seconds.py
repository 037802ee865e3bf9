"""Features of each second of a file, in bounded memory.

A file has as many seconds as its rounded length, so the last one lasts 0.5 to 1.5 s.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from musicdb.features.blocks import SILENCE_PEAK, UnusableAudio, normalise, sample_stream
from musicdb.features.clip_features import vector_of
from musicdb.features.extract import Clip
from musicdb.features.mfcc import COEFFICIENTS, HOP_S, cepstra, deltas
from musicdb.features.seconds import RATE, WINDOW_S, SecondsExtractor, windows
from musicdb.features.sets import ChosenSet
from musicdb.features.windows import window_features

VERSION = 1
"""Of this module's share in the cached values."""
CEPSTRAL_FRAMES = 66
CEPSTRAL_SETS = ("mfcc", "delta")

_STEP_S = 32
_MARGIN_S = 3
_EMBEDDING_HOP_S = 2  # a pretrained model is too slow to run every second


def outline(path: Path) -> np.ndarray:
    """``(seconds, 2)``: how long each second lasts (s), and 1 if it sounds or 0 if it is silent."""
    parts = []
    for samples, own in _stretches(path, None):
        seconds = np.split(samples, np.arange(1, round(len(samples) / RATE)) * RATE)[own]
        parts += [(len(s) / RATE, s.max() - s.min() >= 2 * SILENCE_PEAK) for s in seconds]
    return np.array(parts, np.float32)


def by_second(chosen: ChosenSet, bandwidth: int | None, path: Path) -> np.ndarray:
    """``(seconds, columns)`` of one feature set. Raises ``AudioError`` if there are none.

    A second of one of the ``CEPSTRAL_SETS`` holds its ``CEPSTRAL_FRAMES`` frames, end to end. Sets
    that have no time of their own describe the ``WINDOW_S`` around each second.
    """
    item = chosen.name
    with np.errstate(all="ignore"):
        if item in CEPSTRAL_SETS:
            width = CEPSTRAL_FRAMES * COEFFICIENTS
            rows = _follow(path, bandwidth, lambda s: _cepstra(s, item == "delta"), width)
        elif isinstance(extractor := chosen.extractor(), SecondsExtractor):
            rows = _follow(path, bandwidth, extractor.rows, len(chosen.columns()))
        else:
            rows = _windowed(Clip(path, (), bandwidth), chosen)
    if not np.isfinite(rows).all():
        raise UnusableAudio(path, f"its {item} features are not finite numbers")
    return rows.astype(np.float32)


def _follow(
    path: Path, bandwidth: int | None, rows: Callable[[np.ndarray], np.ndarray], width: int
) -> np.ndarray:
    parts = []
    for samples, own in _stretches(path, bandwidth):
        level = normalise(samples)
        blank = np.zeros((round(len(samples) / RATE), width), np.float32)
        parts.append((blank if level is None else rows(level))[own])
    return np.concatenate(parts)


def _stretches(path: Path, bandwidth: int | None) -> Iterator[tuple[np.ndarray, slice]]:
    """Overlapping stretches of samples, each with the seconds of it that are not margin."""
    held, lead = np.empty(0, np.float32), 0
    for piece in sample_stream(path, 0.0, None, RATE, bandwidth):
        held = np.concatenate([held, piece])
        while len(held) >= (size := (lead + _STEP_S + _MARGIN_S) * RATE):
            yield held[:size], slice(lead, lead + _STEP_S)
            held, lead = held[size - 2 * _MARGIN_S * RATE :], _MARGIN_S
    if len(held) < RATE:
        raise UnusableAudio(
            path, f"too short: {len(held) / RATE:.3g} s of audio, and 1 s is needed"
        )
    yield held, slice(lead, None)


def _cepstra(samples: np.ndarray, slopes: bool) -> np.ndarray:
    frames = cepstra(samples, RATE)
    frames = deltas(frames) if slopes else frames
    chosen = windows(len(samples), len(frames), RATE / round(HOP_S * RATE), 1)
    missing = CEPSTRAL_FRAMES - chosen.shape[1]
    seconds: np.ndarray = frames[np.pad(chosen, ((0, 0), (0, missing)), "edge")]
    return seconds.reshape(len(chosen), -1)


def _windowed(clip: Clip, chosen: ChosenSet) -> np.ndarray:
    """The features of sliding windows, interpolated to the middle of each second."""
    embedding = chosen.name.startswith("embedding")
    middles, vectors = [], []
    for start, end, features in window_features(
        clip, [chosen], WINDOW_S, _EMBEDDING_HOP_S if embedding else 1
    ):
        middles.append((start + end) / 2)
        vectors.append(features[0].frames().mean(axis=0) if embedding else vector_of(features))
    if not vectors:
        name = chosen.name.partition(":")[0]
        raise UnusableAudio(clip.path, f"silent, or {WINDOW_S} s are too short for {name} features")
    times = np.arange(len(outline(clip.path))) + 0.5
    return np.column_stack([np.interp(times, middles, column) for column in np.array(vectors).T])
