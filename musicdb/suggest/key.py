"""The key."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from musicdb.suggest.frames import RATE, Framer

_MAJOR = "C Db D Eb E F F# G Ab A Bb B".split()
_MINOR = "C C# D Eb E F F# G G# A Bb B".split()
_PROFILES = (
    (6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88),
    (6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17),
)


class Key(NamedTuple):
    index: int  # type: ignore[assignment]
    confidence: float


def name_of(index: int) -> str:
    return f"{_MAJOR[index]} major" if index < 12 else f"{_MINOR[index - 12]} minor"


class KeyFinder:
    def __init__(self) -> None:
        self._framer = Framer(8192, 4096)
        self._sum = np.zeros(4097)

    def add(self, samples: np.ndarray) -> None:
        for spectra in self._framer.spectra(samples):
            self._sum += spectra.sum(axis=0)

    def result(self) -> Key | None:
        bins = np.arange(30, 800)
        classes = np.round(12 * np.log2(bins * RATE / 8192 / 440) + 9).astype(int) % 12
        chroma = np.bincount(classes, self._sum[bins]) / np.bincount(classes)
        if chroma.std() <= 0.05 * chroma.mean():
            return None
        fits = [np.corrcoef(chroma, np.roll(p, k))[0, 1] for p in _PROFILES for k in range(12)]
        return Key(int(np.argmax(fits)), float(max(fits)))
