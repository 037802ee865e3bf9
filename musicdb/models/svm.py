"""Support vector machines with an RBF kernel, one for each pair of classes."""

from __future__ import annotations

from itertools import combinations

import numpy as np
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from musicdb.models.base import Arrays, ScoringClassifier


class SupportVectorMachine(ScoringClassifier):
    """Trained by LIBSVM; the tuned hyperparameter is its cost C.

    A class's score is its smallest margin against any other (Abe and Inoue, 2002), so a class that
    wins all of its pairs is the prediction.

    Arrays, in LIBSVM's layout: ``vectors`` ``(vectors, columns)``, ordered by class; ``counts``
    ``(classes,)``, the vectors of each class; ``coefficients`` ``(classes - 1, vectors)``;
    ``intercepts`` ``(pairs,)``, for the pairs (0, 1), (0, 2), ...; and the kernel's ``gamma``.
    A positive margin favours a pair's first class.
    """

    settings = (3.0, 1.0, 10.0)

    def _learn(self, X: np.ndarray, codes: np.ndarray, setting: float) -> Arrays:
        gamma = 1 / max(X.var(axis=0).sum(), 1.0)
        machine = SVC(C=setting, gamma=gamma, class_weight="balanced", random_state=0)
        machine.fit(X, codes)
        # With two classes, scikit-learn turns the signs round.
        sign = -1 if len(machine.classes_) == 2 else 1
        return {
            "vectors": machine.support_vectors_,
            "counts": machine.n_support_,
            "coefficients": sign * machine.dual_coef_,
            "intercepts": sign * machine.intercept_,
            "gamma": np.array(gamma),
        }

    def _scores(self, arrays: Arrays, X: np.ndarray) -> np.ndarray:
        kernel = rbf_kernel(X, arrays["vectors"], gamma=float(arrays["gamma"]))
        ends = np.cumsum(arrays["counts"])
        owned = [slice(end - count, end) for end, count in zip(ends, arrays["counts"], strict=True)]
        sums = [kernel[:, own] @ arrays["coefficients"][:, own].T for own in owned]
        scores = np.full((len(X), len(owned)), np.inf)
        pairs = combinations(range(len(owned)), 2)
        for (first, second), intercept in zip(pairs, arrays["intercepts"], strict=True):
            margin = sums[first][:, second - 1] + sums[second][:, first] + intercept
            scores[:, first] = np.minimum(scores[:, first], margin)
            scores[:, second] = np.minimum(scores[:, second], -margin)
        return scores
