"""Kernel ridge regression averaged with a linear trend, for music unlike the training data."""

from __future__ import annotations

import numpy as np

from musicdb.models.base import Arrays, balanced_weights
from musicdb.models.ridge import RidgeClassifier

_EMPHASIS = 3  # odd, so that signs stay: the columns that separate best count most


class RidgeWithTrend(RidgeClassifier):
    """The mean of the kernel's scores and of a weighted sum of the columns.

    A kernel falls back to no opinion far from its training data, and learns contrasts between
    columns that may hold for one collection only. The trend weighs each column by its own
    covariance with the class, and goes on rising: more of what marks a class is never less of it.

    Arrays: those of the ridge, the columns' ``centre``, and ``slopes`` ``(columns, classes)``.
    """

    def _learn(self, X: np.ndarray, codes: np.ndarray, setting: float) -> Arrays:
        classes, weights = codes.max() + 1, balanced_weights(codes) / len(codes)
        targets, centre = weights[:, None] * (np.eye(classes)[codes] - 1 / classes), weights @ X
        slopes = ((X - centre).T @ targets) ** _EMPHASIS
        sums = (X - centre) @ slopes
        slopes *= (sums * targets).sum(axis=0) / np.maximum(weights @ sums**2, 1e-30)
        return super()._learn(X, codes, setting) | {"centre": centre, "slopes": slopes}

    def _scores(self, arrays: Arrays, X: np.ndarray) -> np.ndarray:
        trend = (X - arrays["centre"]) @ arrays["slopes"]
        return np.asarray((super()._scores(arrays, X) + trend) / 2)
