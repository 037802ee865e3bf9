"""What plays in each second, by the built-in network alone or with a user's tagger.

Both give ``(seconds, columns)``: the log odds of singing and of drums in that second, then a score
for each of ``TERMS``: the logarithm of a sum of AudioSet's probabilities, or our estimate of that.
With a tagger, those scores are the mean of the two, and the tagger's own columns follow, which end
with one for each genre. None of these is calibrated yet.
"""

from __future__ import annotations

from pathlib import Path
from typing import Protocol

import numpy as np
import soxr

from musicdb.features.networks import load_weights
from musicdb.features.own import network
from musicdb.suggest import RATE, tagger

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
        self._weights = load_weights(weights or network.WEIGHTS)

    def scores(self, samples: np.ndarray, times: np.ndarray) -> np.ndarray:
        rows = network.run(self._weights, network.mel_power(samples))
        centres = network.centres(len(rows)) / RATE
        thirds = [tagger.interpolate(rows, centres, times + shift) for shift in (-1 / 3, 0, 1 / 3)]
        means: np.ndarray = np.mean(thirds, axis=0)
        return means


class Tagged:
    rate = tagger.RATE
    columns = 2 * BuiltIn.columns + len(GENRES)

    def __init__(self, path: Path, digest: str) -> None:
        self._tagger, self._built_in = tagger.tagger(path, digest), BuiltIn()

    def scores(self, samples: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Three seconds tell what plays, and one second when."""
        mel = tagger.mel_frames(samples)
        own = of_logits(*(self._tagger.run(mel, *window, times)[0] for window in ((3, 2), (1, 1))))
        both = self._built_in.scores(soxr.resample(samples, self.rate, RATE), times)
        terms = slice(len(TIMED), BuiltIn.columns)
        both[:, terms] = (both[:, terms] + own[:, terms]) / 2
        return np.hstack([both, own])


def of_logits(wide: np.ndarray, near: np.ndarray) -> np.ndarray:
    """A tagger's columns, from its logits for three seconds and for one."""
    classes = tagger.classes()
    timed = tagger.summed(near, [classes.terms[term] for term in TIMED])
    return np.hstack(
        [timed, tagger.summed(wide, [*classes.terms.values(), *classes.genres.values()])]
    )
