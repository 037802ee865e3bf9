"""Standardise features to zero mean and unit variance."""

from __future__ import annotations

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data


class Standardiser(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Standard scores, clipped to ``±limit`` so that no single column decides a distance.

    Arrays: ``mean`` and ``gain``, both ``(columns,)``. The gain is one over the standard deviation,
    and zero for a column that is constant in training.
    """

    def __init__(self, limit: float = 5.0) -> None:
        self.limit = limit

    def fit(self, X: np.ndarray, y: np.ndarray | None = None) -> Self:
        """Learn from ``(pieces, columns)`` features."""
        X = validate_data(self, X, dtype=np.float64)
        mean, deviation = X.mean(axis=0), X.std(axis=0)
        varies = deviation > np.finfo(np.float32).eps * np.abs(mean)
        gain = np.divide(1, deviation, out=np.zeros_like(mean), where=varies)
        self.arrays_ = {"mean": mean, "gain": gain}
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        """Return the scores, in the shape of ``X``."""
        check_is_fitted(self)
        X = validate_data(self, X, dtype=np.float64, reset=False)
        scores: np.ndarray = (X - self.arrays_["mean"]) * self.arrays_["gain"]
        return scores.clip(-self.limit, self.limit)
