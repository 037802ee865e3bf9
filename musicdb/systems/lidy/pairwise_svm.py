"""Linear support vector machines that vote in pairs (Lidy and Rauber, 2005, section 4.1)."""

from __future__ import annotations

from itertools import combinations

import numpy as np
from sklearn.svm import SVC

from musicdb.errors import UsageError
from musicdb.models.base import Arrays, ScoringClassifier

_COSTS = (1.0, 0.1, 10.0, 100.0)
_HIGHEST_COST = 10_000  # on classes that overlap, training slows in step with the cost


class PairwiseSVM(ScoringClassifier):
    """Trained by LIBSVM on standard scores. The most votes win, and summed margins break ties.

    The hyperparameter is the cost: C times the number of columns. It is tuned on the training data
    if it is given as 0.

    Arrays: ``weights`` ``(pairs, columns)`` and ``intercepts`` ``(pairs,)``, for the pairs (0, 1),
    (0, 2), ...; and ``classes``, their number. A positive margin favours a pair's first class.
    """

    def __init__(self, seed: int = 0, cost: float = 0.0) -> None:
        if not 0 <= cost <= _HIGHEST_COST:
            raise UsageError(f"cost is up to {_HIGHEST_COST}, or 0 to have it chosen, not {cost:g}")
        self.seed, self.cost = seed, cost

    @property
    def settings(self) -> tuple[float, ...]:  # type: ignore[override]
        return (self.cost,) if self.cost else _COSTS

    def _learn(self, X: np.ndarray, codes: np.ndarray, setting: float) -> Arrays:
        cost = max(setting / X.shape[1], np.finfo(float).tiny)
        machine = SVC(C=cost, kernel="linear", class_weight="balanced", random_state=0)
        machine.fit(X, codes)
        # With two classes, scikit-learn turns the signs round.
        sign = -1 if len(machine.classes_) == 2 else 1
        return {
            "weights": sign * machine.coef_,
            "intercepts": sign * machine.intercept_,
            "classes": np.array(len(machine.classes_)),
        }

    def _scores(self, arrays: Arrays, X: np.ndarray) -> np.ndarray:
        margins = X @ arrays["weights"].T + arrays["intercepts"]
        votes, sums = np.zeros((2, len(X), int(arrays["classes"])))
        pairs = combinations(range(votes.shape[1]), 2)
        for (first, second), margin in zip(pairs, margins.T, strict=True):
            votes[:, first] += margin >= 0
            votes[:, second] += margin < 0
            sums[:, first] += margin
            sums[:, second] -= margin
        # Squeezed to within a third of a vote, the margins cannot overturn one.
        scores: np.ndarray = votes + sums / (3 * (np.abs(sums) + 1))
        return scores
