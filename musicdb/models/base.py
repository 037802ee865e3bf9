"""The classifiers' base class: hyperparameter tuning, calibration and prediction from arrays.

A method turns training data into named arrays, and those arrays into a score for each class.
Probabilities are the softmax of the scores times one fitted sharpness (temperature scaling; Guo and
others, 2017). Like balanced accuracy, they take all classes to be equally likely beforehand.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from musicdb.models.folds import inner_folds

Arrays = dict[str, np.ndarray]

BATCH = 256  # pieces scored at once, to bound the memory of distance matrices
_SHARPNESS_RANGE = (0.05, 20.0)


class ScoringClassifier(ClassifierMixin, BaseEstimator, ABC):  # type: ignore[misc]
    """A classifier whose fitted state is ``classes_``, ``n_features_in_`` and ``arrays_``.

    To a method's own arrays it adds two scalars: ``setting``, the tuned hyperparameter, and
    ``sharpness``, the inverse temperature.
    """

    settings: ClassVar[tuple[float, ...]]
    """The values tried for the method's hyper-parameter. The first serves when none can be."""

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed

    @abstractmethod
    def _learn(self, X: np.ndarray, codes: np.ndarray, setting: float) -> Arrays:
        """Train on classes numbered from 0: two or more, each with a piece."""

    @abstractmethod
    def _scores(self, arrays: Arrays, X: np.ndarray) -> np.ndarray:
        """Return finite ``(pieces, classes)`` scores, higher for likelier classes."""

    def fit(self, X: np.ndarray, y: np.ndarray, groups: np.ndarray | None = None) -> Self:
        """Fit to ``(pieces, columns)`` features. No inner fold divides one of the ``groups``."""
        X, y = validate_data(self, X, y, dtype=np.float64)
        self.classes_, codes = np.unique(y, return_inverse=True)
        groups = np.arange(len(X)) if groups is None else np.asarray(groups)
        folds = inner_folds(codes, groups, self.seed)
        setting, sharpness = self.settings[0], 1.0
        if folds:
            trials = {value: self._try(X, codes, folds, value) for value in self.settings}
            setting = min(trials, key=lambda value: trials[value][0])
            sharpness = trials[setting][1]
        self.arrays_ = self._learn(X, codes, setting)
        self.arrays_ |= {"setting": np.array(setting), "sharpness": np.array(sharpness)}
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        """Return ``(pieces, classes)`` probabilities, in the order of ``classes_``."""
        check_is_fitted(self)
        X = validate_data(self, X, dtype=np.float64, reset=False)
        scores = np.vstack(
            [self._scores(self.arrays_, X[row : row + BATCH]) for row in range(0, len(X), BATCH)]
        )
        probabilities: np.ndarray = softmax(self.arrays_["sharpness"] * scores, axis=1)
        return probabilities

    def predict(self, X: np.ndarray) -> np.ndarray:
        """Return each piece's most probable class."""
        best = self.predict_proba(X).argmax(axis=1)
        classes: np.ndarray = self.classes_[best]
        return classes

    def _try(
        self,
        X: np.ndarray,
        codes: np.ndarray,
        folds: list[tuple[np.ndarray, np.ndarray]],
        setting: float,
    ) -> tuple[float, float]:
        """Return a setting's least class-balanced log loss on the folds, and the sharpness for it.

        Log loss separates settings far more steadily than accuracy does on a few hundred pieces.
        """
        tested = np.concatenate([codes[test] for _, test in folds])
        counts = np.bincount(tested)
        parts = []
        for train, test in folds:
            present, local = np.unique(codes[train], return_inverse=True)
            scores = self._scores(self._learn(X[train], local, setting), X[test])
            # Soft targets (Platt, 1999) keep a few easy pieces from teaching certainty.
            doubt = 1 / (len(tested) + 2)
            targets = np.where(present == codes[test, None], 1 - doubt, doubt / (len(present) - 1))
            parts.append((scores, targets / counts[codes[test], None]))

        def loss(log_sharpness: float) -> float:
            sharpness = np.exp(log_sharpness)
            return -sum(
                float((weights * log_softmax(sharpness * scores, axis=1)).sum())
                for scores, weights in parts
            )

        best = minimize_scalar(loss, bounds=np.log(_SHARPNESS_RANGE), method="bounded")
        return float(best.fun), float(np.exp(best.x))


def balanced_weights(codes: np.ndarray) -> np.ndarray:
    """Return a weight for each piece, with mean 1, that gives every class the same total."""
    counts = np.bincount(codes)
    weights: np.ndarray = len(codes) / (len(counts) * counts[codes])
    return weights
