"""What plays in each second, by the built-in network or by a user's tagger.

Both give ``(seconds, columns)``: evidence of singing and of drums in that second, then a score for
each of ``TERMS``: the logarithm of a sum of AudioSet's probabilities, or our estimate of that.
A tagger adds one for each genre. None of these is calibrated yet.
"""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Protocol

import numpy as np

from musicdb.suggest import RATE, network, tagger

TIMED = ("vocals", "drums")
TERMS = (*tagger.classes().terms,)
GENRES = (*tagger.classes().genres,)


class Detector(Protocol):
    @property
    def rate(self) -> int: ...

    @property
    def columns(self) -> int: ...

    def scores(self, samples: np.ndarray, times: np.ndarray) -> np.ndarray:
        """At these ``times`` of some 30 s of samples, which are normalised and not silent."""


class BuiltIn:
    rate = RATE
    columns = len(TIMED) + len(TERMS)

    def __init__(self, weights: Path | None = None) -> None:
        self._weights = _weights(weights)

    def scores(self, samples: np.ndarray, times: np.ndarray) -> np.ndarray:
        rows = network.run(self._weights, network.mel_power(samples))
        centres = network.centres(len(rows)) / RATE
        thirds = [tagger.interpolate(rows, centres, times + shift) for shift in (-1 / 3, 0, 1 / 3)]
        means: np.ndarray = np.mean(thirds, axis=0)
        return means


class Tagged:
    rate = tagger.RATE
    columns = BuiltIn.columns + len(GENRES)

    def __init__(self, path: Path, digest: str) -> None:
        self._tagger = tagger.tagger(path, digest)

    def scores(self, samples: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Three seconds tell what plays, and one second when."""
        mel = tagger.mel_frames(samples)
        return of_logits(*(self._tagger.run(mel, *window, times)[0] for window in ((3, 2), (1, 1))))


def of_logits(wide: np.ndarray, near: np.ndarray) -> np.ndarray:
    """A tagger's columns, from its logits for three seconds and for one."""
    classes = tagger.classes()
    timed = tagger.summed(near, [classes.terms[term] for term in TIMED])
    return np.hstack(
        [timed, tagger.summed(wide, [*classes.terms.values(), *classes.genres.values()])]
    )


@cache
def _weights(path: Path | None) -> dict[str, np.ndarray]:
    with (path or files(__package__) / "detectors.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}
