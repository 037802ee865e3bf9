"""One full-covariance Gaussian for each class (Tzanetakis, Essl and Cook, 2001, section 4)."""

from __future__ import annotations

import numpy as np
from scipy.linalg import svd

from musicdb.errors import UsageError
from musicdb.models.base import Arrays, ScoringClassifier
from musicdb.models.folds import inner_folds

LEAST_SHRINKAGE = 1e-6

_SHRINKAGES = (0.1, 0.001, 0.01, 0.3, 0.6, 0.9)


class Gaussian(ScoringClassifier):
    """Takes standard scores. A covariance is ``(1 - shrinkage) * sample + shrinkage * identity``.

    The hyperparameter is the shrinkage, which is tuned on the training data if it is given as 0.
    scikit-learn's quadratic discriminant analysis refuses a class of one piece, and needs a
    square matrix for a class with fewer pieces than columns.

    Arrays: ``means`` ``(classes, columns)``; ``axes`` ``(classes, rank, columns)``, orthonormal or
    zero; ``variances`` ``(classes, rank)`` along them; and ``rest``, the variance across them.
    """

    def __init__(self, seed: int = 0, shrinkage: float = 0.0) -> None:
        check_shrinkage(shrinkage)
        self.seed, self.shrinkage = seed, shrinkage

    @property
    def settings(self) -> tuple[float, ...]:  # type: ignore[override]
        return (self.shrinkage,) if self.shrinkage else _SHRINKAGES

    def inner_loss(self, X: np.ndarray, codes: np.ndarray, groups: np.ndarray) -> float:
        """The best setting's log loss on folds of this data; 0 if it is too small for folds."""
        folds = inner_folds(codes, groups, self.seed)
        return min(self._try(X, codes, folds, value)[0] for value in self.settings) if folds else 0

    def _learn(self, X: np.ndarray, codes: np.ndarray, setting: float) -> Arrays:
        counts = np.bincount(codes)
        rank = min(int(counts.max()), X.shape[1])
        means = np.zeros((len(counts), X.shape[1]))
        axes = np.zeros((len(counts), rank, X.shape[1]))
        variances = np.full((len(counts), rank), setting)
        for code, count in enumerate(counts):
            rows = X[codes == code]
            means[code] = rows.mean(axis=0)
            # The default driver sometimes fails to converge on columns that repeat each other.
            directions, lengths, _ = svd(
                (rows - means[code]).T, full_matrices=False, lapack_driver="gesvd"
            )
            axes[code, : len(lengths)] = directions.T
            variances[code, : len(lengths)] += (1 - setting) * lengths**2 / count
        return {"means": means, "axes": axes, "variances": variances, "rest": np.array(setting)}

    def _scores(self, arrays: Arrays, X: np.ndarray) -> np.ndarray:
        return evidence(arrays, X)


def check_shrinkage(shrinkage: float) -> None:
    """Raise ``UsageError`` unless the value is one that ``Gaussian`` takes."""
    if shrinkage and not LEAST_SHRINKAGE <= shrinkage <= 1:
        raise UsageError(
            f"shrinkage is from {LEAST_SHRINKAGE:g} to 1, or 0 to have it chosen, not {shrinkage:g}"
        )


def log_likelihoods(arrays: Arrays, X: np.ndarray) -> np.ndarray:
    """Return ``(pieces, classes)``: the log density of each piece under each Gaussian."""
    rest, densities = arrays["rest"], []
    for mean, axes, variances in zip(
        arrays["means"], arrays["axes"], arrays["variances"], strict=True
    ):
        offsets = X - mean
        distance = (offsets**2).sum(axis=1) / rest
        distance += (offsets @ axes.T) ** 2 @ (1 / variances - 1 / rest)
        volume = np.log(variances / rest).sum() + len(mean) * np.log(2 * np.pi * rest)
        densities.append(-(distance + volume) / 2)
    return np.column_stack(densities)


def evidence(arrays: Arrays, X: np.ndarray) -> np.ndarray:
    """Return ``(pieces, classes)`` scores in the order of the likelihoods, 0 for the likeliest.

    Gaps in log likelihood run from units to millions with the columns, the shrinkage and outliers.
    Their logarithms suit one range of sharpness.
    """
    densities = log_likelihoods(arrays, X)
    scores: np.ndarray = -np.log1p(densities.max(axis=1, keepdims=True) - densities)
    return scores
