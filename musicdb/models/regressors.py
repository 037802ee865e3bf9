"""Models that predict a number."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import euclidean_distances, rbf_kernel
from sklearn.svm import SVR
from sklearn.utils.validation import check_is_fitted, validate_data

from musicdb.models.base import BATCH, Arrays
from musicdb.models.folds import regression_folds
from musicdb.models.ridge import check_embeddings, kernel, kernel_arrays

_MOST_POINTS = 3000
"""Of more training pieces, so many serve as the kernel's centres (the Nyström method)."""


class Regressor(RegressorMixin, BaseEstimator, ABC):  # type: ignore[misc]
    """A regressor whose fitted state is ``n_features_in_`` and ``arrays_``.

    It learns standardised targets. To a method's own arrays it adds the targets' ``centre`` and
    ``scale``, and ``setting``, the hyperparameter with the least squared error on the inner folds.
    """

    settings: ClassVar[tuple[float, ...]]
    """The values tried for the hyperparameter. The first serves when none can be."""

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed

    @abstractmethod
    def _learn(self, X: np.ndarray, y: np.ndarray, setting: float) -> Arrays: ...

    @abstractmethod
    def _estimates(self, arrays: Arrays, X: np.ndarray) -> np.ndarray: ...

    def fit(self, X: np.ndarray, y: np.ndarray, groups: np.ndarray | None = None) -> Self:
        """Fit to ``(pieces, columns)`` features. No inner fold divides one of the ``groups``."""
        X, y = validate_data(self, X, y, dtype=np.float64)
        centre, scale = y.mean(), y.std() or 1.0
        y = (y - centre) / scale
        folds = regression_folds(np.arange(len(X)) if groups is None else groups, self.seed)

        def error(setting: float) -> float:
            misses = (
                self._estimates(self._learn(X[train], y[train], setting), X[test]) - y[test]
                for train, test in folds
            )
            return sum(float(miss @ miss) for miss in misses)

        setting = min(self.settings, key=error)
        scalars = {"setting": setting, "centre": centre, "scale": scale}
        self.arrays_ = self._learn(X, y, setting) | {k: np.array(v) for k, v in scalars.items()}
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        """Return a number for each piece."""
        check_is_fitted(self)
        X, arrays = validate_data(self, X, dtype=np.float64, reset=False), self.arrays_
        parts = [self._estimates(arrays, X[row : row + BATCH]) for row in range(0, len(X), BATCH)]
        return np.asarray(np.concatenate(parts) * arrays["scale"] + arrays["centre"])


class RidgeRegressor(Regressor):
    """Kernel ridge regression with a tuned penalty.

    Its options, kernel and arrays are those of ``RidgeClassifier``, with one coefficient a point.
    """

    settings = (1.0, 0.25, 0.5, 2.0, 4.0, 8.0)

    def __init__(self, seed: int = 0, embedding: int = 0, embeddings: str = "") -> None:
        check_embeddings(embeddings)
        self.seed, self.embedding, self.embeddings = seed, embedding, embeddings

    def _learn(self, X: np.ndarray, y: np.ndarray, setting: float) -> Arrays:
        arrays = kernel_arrays(X, self.embeddings or str(self.embedding))
        if len(X) <= _MOST_POINTS:
            ridge = KernelRidge(alpha=setting, kernel="precomputed").fit(kernel(arrays, X), y)
            return arrays | {"coefficients": ridge.dual_coef_}
        chosen = np.random.default_rng(abs(self.seed)).choice(len(X), _MOST_POINTS, replace=False)
        arrays["points"] = arrays["points"][chosen]
        normal = setting * kernel(arrays, X[chosen]) + 1e-6 * np.eye(_MOST_POINTS)
        moments = np.zeros(_MOST_POINTS)
        for row in range(0, len(X), _MOST_POINTS):
            part = kernel(arrays, X[row : row + _MOST_POINTS])
            normal += part.T @ part
            moments += part.T @ y[row : row + _MOST_POINTS]
        return arrays | {"coefficients": np.linalg.solve(normal, moments)}

    def _estimates(self, arrays: Arrays, X: np.ndarray) -> np.ndarray:
        return np.asarray(kernel(arrays, X) @ arrays["coefficients"])


class SupportVectorRegressor(Regressor):
    """LIBSVM's regression with an RBF kernel and a tuned cost C.

    Arrays: ``vectors``, their ``coefficients``, the ``intercept`` and the kernel's ``gamma``.
    """

    settings = (1.0, 0.3, 3.0)

    def _learn(self, X: np.ndarray, y: np.ndarray, setting: float) -> Arrays:
        gamma = 1 / max(X.var(axis=0).sum(), 1.0)
        machine = SVR(C=setting, gamma=gamma).fit(X, y)
        return {
            "vectors": machine.support_vectors_,
            "coefficients": machine.dual_coef_[0],
            "intercept": machine.intercept_,
            "gamma": np.array(gamma),
        }

    def _estimates(self, arrays: Arrays, X: np.ndarray) -> np.ndarray:
        estimates = np.full(len(X), arrays["intercept"][0])
        if len(arrays["vectors"]):  # equal targets need none
            near = rbf_kernel(X, arrays["vectors"], gamma=float(arrays["gamma"]))
            estimates += near @ arrays["coefficients"]
        return estimates


class LinearRegressor(Regressor):
    """Linear regression with a tuned L2 penalty. Arrays: ``slopes`` and the ``intercept``."""

    settings = (100.0, 0.1, 1.0, 10.0, 1000.0, 10_000.0)

    def _learn(self, X: np.ndarray, y: np.ndarray, setting: float) -> Arrays:
        ridge = Ridge(alpha=setting).fit(X, y)
        return {"slopes": ridge.coef_, "intercept": np.array(ridge.intercept_)}

    def _estimates(self, arrays: Arrays, X: np.ndarray) -> np.ndarray:
        return np.asarray(X @ arrays["slopes"] + arrays["intercept"])


class NeighbourRegressor(Regressor):
    """The mean of the nearest pieces. Arrays: ``points``, their ``values``, and ``neighbours``."""

    settings = (5, 1, 3, 9, 15, 25)

    def _learn(self, X: np.ndarray, y: np.ndarray, setting: float) -> Arrays:
        return {"points": X.copy(), "values": y, "neighbours": np.array(int(setting))}

    def _estimates(self, arrays: Arrays, X: np.ndarray) -> np.ndarray:
        order = np.argsort(euclidean_distances(X, arrays["points"]), axis=1, kind="stable")
        return np.asarray(arrays["values"][order[:, : int(arrays["neighbours"])]].mean(axis=1))
