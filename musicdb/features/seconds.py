"""The base class of feature sets that give one frame for each second."""

from __future__ import annotations

import numpy as np

from musicdb.features.spectrum import Block

RATE = 22050
WINDOW_S = 3
"""The seconds from which the middle one of them is classified."""


class SecondsExtractor:
    """An extractor that gives one frame for each second of audio."""

    def __init__(self) -> None:
        self._parts: list[np.ndarray] = []

    @staticmethod
    def rows(samples: np.ndarray) -> np.ndarray:
        """``(seconds, columns)`` of a second or more of audio with unit RMS, at ``RATE`` Hz."""
        raise NotImplementedError

    def add(self, block: Block) -> None:
        """Take in the clip's next block. One shorter than a second is looped."""
        self._parts.append(self.rows(np.resize(block.samples, max(RATE, len(block.samples)))))

    def result(self) -> np.ndarray:
        return np.concatenate(self._parts)


def windows(samples: int, frames: int, frame_rate: float, seconds: float) -> np.ndarray:
    """``(seconds, length)`` numbers of the frames around each second, moved inside at the ends."""
    length = min(frames, int(seconds * frame_rate))
    middles = (np.arange(round(samples / RATE)) + 0.5) * frame_rate
    starts = np.round(middles - length / 2).astype(int).clip(0, frames - length)
    indexes: np.ndarray = starts[:, None] + np.arange(length)
    return indexes


def shifted(values: np.ndarray, frames: int) -> np.ndarray:
    """The values so many frames later. The ends repeat."""
    later: np.ndarray = values[(np.arange(len(values)) + frames).clip(0, len(values) - 1)]
    return later
