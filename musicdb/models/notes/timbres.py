"""Tell instruments by the built-in network's embedding, which other sound libraries share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from musicdb.features.own.cnn import Embedding
from musicdb.models.notes.mixing import mixtures
from musicdb.models.notes.partials import RATE
from musicdb.models.notes.passages import passages
from musicdb.models.tagger import Note

_PASSAGE_S = 3
_INVERSE_PENALTY = 0.003  # a strong penalty, so that little is learned of these very notes


class TimbreRegression:
    """A logistic regression for each instrument. ``arrays`` are ``weights`` and ``biases``."""

    def __init__(self, instruments: int, random: np.random.Generator) -> None:
        self._instruments, self._random = np.arange(instruments), random
        self._rows: list[np.ndarray] = []
        self._truths: list[np.ndarray] = []
        self.arrays: dict[str, np.ndarray] = {}

    def learn(self, notes: Sequence[Note], count: int) -> None:
        """Learn again, with about ``count`` more seconds. Two thirds are of passages."""
        played = passages(notes, count * 2 // 3 // _PASSAGE_S, _PASSAGE_S, self._random)
        mixed = mixtures(notes, max(1, count // 3), self._random)
        for samples, heard in chain(chain.from_iterable(played), mixed):
            self._rows.append(_embedding(samples))
            self._truths.append(np.isin(self._instruments, [notes[at].code for at in heard]))
        rows = np.array(self._rows)
        mean, spread = rows.mean(axis=0), rows.std(axis=0) + 1e-3
        fits = [_fit((rows - mean) / spread, truth) for truth in np.array(self._truths).T]
        weights = np.column_stack([own for own, _ in fits]) / spread[:, None]
        self.arrays = {"weights": weights, "biases": [bias for _, bias in fits] - mean @ weights}


def timbre_confidences(arrays: Mapping[str, np.ndarray], samples: np.ndarray) -> np.ndarray:
    """``(instruments,)``: the probability that each plays in a second."""
    return np.asarray(expit(_embedding(samples) @ arrays["weights"] + arrays["biases"]))


def _fit(rows: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, float]:
    if truth.all() or not truth.any():
        return np.zeros(rows.shape[1]), 0.0
    model = LogisticRegression(C=_INVERSE_PENALTY, max_iter=500).fit(rows, truth)
    return model.coef_[0], model.intercept_[0]


def _embedding(samples: np.ndarray) -> np.ndarray:
    """Less than a second is looped."""
    first: np.ndarray = Embedding.rows(np.resize(samples, RATE))[0]
    return first
