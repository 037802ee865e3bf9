"""The base class of classifiers that take sequences of frames, called streams.

They take, for each piece, one ``(frames, columns)`` array for each feature set; a set that gives
one vector a piece is a stream of one frame. The pieces come as a sequence that reads each from disk
when it is indexed, so a model that keeps only samples or sums of them has bounded memory.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from musicdb.features.clip_features import Streams
from musicdb.models.base import Arrays
from musicdb.models.hierarchy import Lineage

"""A piece's value from the top of its hierarchy down, to the deepest level that it has.

Its class is one of these names. Without a hierarchy, the class is the only one.
"""


class StreamClassifier(ClassifierMixin, BaseEstimator, ABC):  # type: ignore[misc]
    """A classifier whose fitted state is ``classes_``, ``n_features_in_`` and ``arrays_``.

    The arrays are finite numbers. To a method's own it adds ``widths``, the streams' columns.
    Subclasses take ``seed`` and their options in ``__init__``, as scikit-learn's estimators do.
    """

    @abstractmethod
    def _learn(
        self, X: Sequence[Streams], codes: np.ndarray, groups: np.ndarray, lineages: list[Lineage]
    ) -> Arrays:
        """Train on pieces whose ``codes`` index ``classes_``. ``groups`` are their artists."""

    @abstractmethod
    def _scores(self, arrays: Arrays, streams: Streams) -> np.ndarray:
        """One piece's finite ``(classes,)`` scores, whose softmax is its probabilities."""

    def fit(
        self,
        X: Sequence[Streams],
        y: np.ndarray,
        groups: np.ndarray | None = None,
        lineages: Sequence[Lineage] | None = None,
    ) -> Self:
        self.classes_, codes = np.unique(y, return_inverse=True)
        widths = np.array([stream.shape[1] for stream in X[0]])
        self.n_features_in_ = int(widths.sum())
        groups = np.arange(len(X)) if groups is None else np.asarray(groups)
        paths: list[Lineage] = list(lineages or [(str(name),) for name in y])
        self.arrays_ = self._learn(X, codes, groups, paths) | {"widths": widths}
        return self

    def predict_proba(self, X: Iterable[Streams]) -> np.ndarray:
        """``(pieces, classes)`` probabilities, in the order of ``classes_``."""
        check_is_fitted(self)
        return np.array([softmax(self._scores(self.arrays_, streams)) for streams in X])

    def predict(self, X: Iterable[Streams]) -> np.ndarray:
        classes: np.ndarray = self.classes_[self.predict_proba(X).argmax(axis=1)]
        return classes


def side_by_side(streams: Streams) -> np.ndarray:
    """The streams as one array. Shorter ones are stretched to the longest, by repeating frames."""
    count = max(map(len, streams))
    return np.hstack([stream[np.arange(count) * len(stream) // count] for stream in streams])


def sample_frames(frames: np.ndarray, most: int, random: np.random.Generator) -> np.ndarray:
    """A copy of up to ``most`` of the frames, drawn evenly and kept in order."""
    if len(frames) <= most:
        return frames.copy()
    return frames[np.sort(random.choice(len(frames), most, replace=False))]
