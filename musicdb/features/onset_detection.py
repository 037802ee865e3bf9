"""The onsets of a whole file, by any of the detection functions, in bounded memory."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from musicdb.audio.decode import stream
from musicdb.features import onsets, short_frames
from musicdb.features.blocks import SILENCE_PEAK
from musicdb.features.own import superflux

DEFAULT_FUNCTION = "superflux"
FUNCTIONS = (DEFAULT_FUNCTION, *onsets.ONSET_FUNCTIONS)
VERSION = 1
"""Raise it whenever the times change: the cache relies on it."""

_CHUNK_S, _MARGIN_S = 30, 2


def detect_onsets(path: Path, function: str) -> np.ndarray:
    """Milliseconds. Each chunk is analysed with a margin of its neighbours, to hide the joins."""
    detect: Callable[[np.ndarray], np.ndarray] = superflux.onset_times
    rate = superflux.RATE
    if function != DEFAULT_FUNCTION:
        rate = short_frames.RATE
        detect = partial(onsets.onset_times, rate=rate, function=function)
    margin, times = _MARGIN_S * rate, [np.zeros(0)]
    chunks = stream(path, rate=rate, seconds=_CHUNK_S)
    before, chunk, first = np.zeros(0, np.float32), next(chunks, None), 0
    while chunk is not None:
        after = next(chunks, None)
        samples = np.concatenate([before, chunk, *([] if after is None else [after[:margin]])])
        if np.abs(samples).max(initial=0) >= SILENCE_PEAK:
            at = detect(samples) * rate - len(before)
            times.append(first + at[(at >= -0.5) & (at < len(chunk) - 0.5)])
        first += len(chunk)
        before, chunk = np.concatenate([before, chunk])[-margin:], after
    return np.asarray(np.round(np.concatenate(times).clip(min=0) / rate * 1000), np.uint32)
