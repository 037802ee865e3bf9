"""A clip's features: vectors in memory, frames in a temporary file until they are asked for."""

from __future__ import annotations

import tempfile
import threading
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

Streams = tuple[np.ndarray, ...]
"""A float32 array of ``(frames, columns)`` for each feature set. A vector is one frame."""


@dataclass(frozen=True, slots=True)
class SetFeatures:
    """One feature set's result. For frames, ``vector`` is their means and standard deviations."""

    vector: np.ndarray
    frames: Callable[[], np.ndarray]


class FrameFile:
    """A temporary file of extracted frames, deleted when no result refers to it any more."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def hold(self, array: np.ndarray) -> SetFeatures:
        if array.ndim == 1:
            return hold_vector(array)
        with self._lock:
            offset, shape = self._file.seek(0, 2), array.shape
            self._file.write(array.astype(np.float32).tobytes())

        def frames() -> np.ndarray:
            with self._lock:
                self._file.seek(offset)
                data = self._file.read(4 * shape[0] * shape[1])
            return np.frombuffer(data, np.float32).reshape(shape)

        moments = [array.mean(axis=0, dtype=np.float64), array.std(axis=0, dtype=np.float64)]
        return SetFeatures(np.concatenate(moments).astype(np.float32), frames)


def hold_vector(vector: np.ndarray) -> SetFeatures:
    return SetFeatures(vector, lambda: vector[None])


Features = tuple[SetFeatures, ...]


def vector_of(features: Features) -> np.ndarray:
    return np.concatenate([held.vector for held in features])


class LazyStreams(Sequence[Streams]):
    """The frames of many clips, read from disk on access, so that they need not fit in memory."""

    def __init__(self, clips: Sequence[Features]) -> None:
        self._clips = clips

    def __len__(self) -> int:
        return len(self._clips)

    @overload
    def __getitem__(self, index: int) -> Streams: ...
    @overload
    def __getitem__(self, index: slice) -> LazyStreams: ...
    def __getitem__(self, index: int | slice) -> Streams | LazyStreams:
        if isinstance(index, slice):
            return LazyStreams(self._clips[index])
        return tuple(held.frames() for held in self._clips[index])
