"""Multinomial logistic regression with an L2 penalty."""

from __future__ import annotations

import numpy as np
from sklearn.linear_model import LogisticRegression

from musicdb.models.base import Arrays, ScoringClassifier


class Logistic(ScoringClassifier):
    """The tuned hyperparameter is C, the inverse of the penalty's strength.

    Arrays: ``coefficients`` ``(classes, columns)`` and ``intercepts`` ``(classes,)``.
    """

    settings = (0.1, 0.01, 1.0)

    def _learn(self, X: np.ndarray, codes: np.ndarray, setting: float) -> Arrays:
        regression = LogisticRegression(C=setting, class_weight="balanced", max_iter=2000)
        regression.fit(X, codes)
        coefficients, intercepts = regression.coef_, regression.intercept_
        if len(regression.classes_) == 2:
            coefficients = np.vstack([-coefficients, coefficients]) / 2
            intercepts = np.hstack([-intercepts, intercepts]) / 2
        return {"coefficients": coefficients, "intercepts": intercepts}

    def _scores(self, arrays: Arrays, X: np.ndarray) -> np.ndarray:
        scores: np.ndarray = X @ arrays["coefficients"].T + arrays["intercepts"]
        return scores
