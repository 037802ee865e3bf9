"""Kernel ridge regression onto the classes, also known as the least-squares SVM."""

from __future__ import annotations

import re

import numpy as np
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics.pairwise import rbf_kernel

from musicdb.errors import UsageError
from musicdb.models.base import Arrays, ScoringClassifier, balanced_weights


class RidgeClassifier(ScoringClassifier):
    """The penalty is tuned. The kernel is a constant plus RBF kernels on ranges of columns.

    With ``embedding``, the last columns are that many means and as many deviations of a pretrained
    model's output. The means then weigh half, and the deviations and all else a quarter each.
    ``embeddings`` has that number for each of several models, as in ``200/384``. They share those
    weights equally.

    Arrays: ``points`` ``(pieces, columns)``, ``coefficients`` ``(pieces, classes)``, and for each
    kernel its ``ends`` among the columns, its ``weights`` and its ``gammas``.
    """

    settings = (0.5, 0.1, 2.0)

    def __init__(self, seed: int = 0, embedding: int = 0, embeddings: str = "") -> None:
        check_embeddings(embeddings)
        self.seed, self.embedding, self.embeddings = seed, embedding, embeddings

    def _learn(self, X: np.ndarray, codes: np.ndarray, setting: float) -> Arrays:
        arrays = kernel_arrays(X, self.embeddings or str(self.embedding))
        classes = codes.max() + 1
        ridge = KernelRidge(alpha=setting, kernel="precomputed")
        ridge.fit(kernel(arrays, X), np.eye(classes)[codes] - 1 / classes, balanced_weights(codes))
        return arrays | {"coefficients": ridge.dual_coef_}

    def _scores(self, arrays: Arrays, X: np.ndarray) -> np.ndarray:
        scores: np.ndarray = kernel(arrays, X) @ arrays["coefficients"]
        return scores


def check_embeddings(embeddings: str) -> None:
    if not re.fullmatch(r"([1-9][0-9]{0,8}(/[1-9][0-9]{0,8})*)?", embeddings):
        raise UsageError(f"embeddings is written as in 200/384, not {embeddings!r}")


def kernel_arrays(X: np.ndarray, embeddings: str) -> Arrays:
    """All the arrays but the coefficients."""
    sizes = [int(size) for size in embeddings.split("/")]
    rest = X.shape[1] - 2 * sum(sizes)
    if rest < 0:
        raise UsageError(f"embedding={sum(sizes)} needs twice that many columns")
    widths = np.array([rest, *np.repeat(sizes, 2)])
    weights = np.array([len(sizes), *[2.0, 1.0] * len(sizes)])[widths > 0]
    ends = np.cumsum(widths[widths > 0])
    spreads = np.array([part.sum() for part in np.split(X.var(axis=0), ends[:-1])])
    arrays = {"points": X.astype(np.float32), "ends": ends, "weights": weights / weights.sum()}
    arrays["gammas"] = 0.5 / np.maximum(spreads, 1.0)
    return arrays


def kernel(arrays: Arrays, X: np.ndarray) -> np.ndarray:
    points, cuts = arrays["points"].astype(np.float64), arrays["ends"][:-1]
    total = np.ones((len(X), len(points)))
    parts = zip(np.split(X, cuts, axis=1), np.split(points, cuts, axis=1), strict=True)
    for (ours, theirs), weight, gamma in zip(
        parts, arrays["weights"], arrays["gammas"], strict=True
    ):
        total += weight * rbf_kernel(ours, theirs, gamma=float(gamma))
    return total
