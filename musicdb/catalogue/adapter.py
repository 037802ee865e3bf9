"""Make a user's scikit-learn estimator behave as the models of the catalogue do."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, clone
from sklearn.pipeline import Pipeline

from musicdb.catalogue.estimators import STEP, Estimator, tags_of
from musicdb.errors import UsageError
from musicdb.models.scaling import Standardiser


def pipeline_of(estimator: Estimator, seed: int, *, is_regressor: bool) -> Pipeline:
    """Features are standardised, unless it has a pipeline of its own or takes no negative ones."""
    parts, tags = [estimator, *estimator.get_params().values()], tags_of(estimator)
    as_given = any(isinstance(p, Pipeline) for p in parts) or (
        tags and tags.input_tags.positive_only
    )
    scaling = [] if as_given else [("standardise", Standardiser())]
    adapter = RegressorAdapter if is_regressor else ClassifierAdapter
    return Pipeline([*scaling, (STEP, adapter(estimator, seed))])


class _Adapter(BaseEstimator):  # type: ignore[misc]
    """Fits a clone, whose unset ``random_state``s are the ``seed``."""

    def __init__(self, estimator: Estimator, seed: int = 0) -> None:
        self.estimator, self.seed = estimator, seed

    @property
    def _name(self) -> str:
        return type(self.estimator).__name__

    def _seeded(self) -> Any:
        fresh, seed = clone(self.estimator), abs(self.seed) % 2**32
        for key, value in fresh.get_params().items():
            if key.rpartition("__")[2] == "random_state" and value is None:
                fresh.set_params(**{key: seed})
            elif hasattr(value, "get_n_splits") and getattr(value, "random_state", 0) is None:
                value.random_state = seed
        return fresh

    def _ask(self, method: str, X: np.ndarray) -> np.ndarray:
        try:
            return np.asarray(getattr(self.fitted_, method)(X))
        except ValueError as error:
            raise UsageError(f"{self._name} cannot predict: {error}") from error

    def _fit(self, X: np.ndarray, y: np.ndarray, groups: np.ndarray | None) -> None:
        """The ``groups`` go to a search whose ``cv`` keeps groups apart."""
        by_group = "Group" in type(getattr(self.estimator, "cv", None)).__name__
        self.fitted_ = self._seeded()
        self.fitted_.fit(X, y, **({"groups": groups} if by_group else {}))


class RegressorAdapter(RegressorMixin, _Adapter):  # type: ignore[misc]
    def fit(self, X: np.ndarray, y: np.ndarray, groups: np.ndarray | None = None) -> Self:
        try:
            self._fit(X, y, groups)
        except (TypeError, ValueError) as error:
            raise UsageError(f"{self._name} cannot be fitted: {error}") from error
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        numbers = self._ask("predict", X).ravel()
        if (
            numbers.dtype.kind not in "fiu"
            or len(numbers) != len(X)
            or not np.isfinite(numbers).all()
        ):
            raise UsageError(f"{self._name} does not give a finite number for each piece")
        return numbers.astype(float)


class ClassifierAdapter(ClassifierMixin, _Adapter):  # type: ignore[misc]
    """Gives probabilities, whatever the estimator has."""

    def fit(self, X: np.ndarray, y: np.ndarray, groups: np.ndarray | None = None) -> Self:
        self.classes_, codes = np.unique(y, return_inverse=True)
        faults = []
        # Names first, for a `class_weight` that uses them. Some estimators take only numbers.
        for labels in (self.classes_, np.arange(len(self.classes_))):
            try:
                self._fit(X, labels[codes], groups)
            except (TypeError, ValueError) as error:
                faults.append(error)
            else:
                self.codes_ = {label: code for code, label in enumerate(labels.tolist())}
                return self
        raise UsageError(f"{self._name} cannot be fitted: {faults[0]}") from faults[0]

    def predict(self, X: np.ndarray) -> np.ndarray:
        """The estimator's own decision, which need not be its likeliest class."""
        return np.asarray(self.classes_[self._coded(self._ask("predict", X))])

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        """Its probabilities; else the softmax of its decision function; else 1 for its choice."""
        fitted = self.fitted_
        parameters = fitted.get_params().items()
        pairwise = any(k.endswith("decision_function_shape") and v == "ovo" for k, v in parameters)
        if hasattr(fitted, "predict_proba"):
            probabilities = self._ask("predict_proba", X)
        elif hasattr(fitted, "decision_function") and not pairwise:
            scores = self._ask("decision_function", X)
            scores = np.column_stack([-scores, scores]) / 2 if scores.ndim == 1 else scores
            probabilities = softmax(scores, axis=1)
        else:
            return np.asarray(self.predict(X)[:, None] == self.classes_, float)
        if (
            probabilities.shape != (len(X), len(self.classes_))
            or not np.isfinite(probabilities).all()
        ):
            raise UsageError(f"{self._name} does not give a finite score for each class")
        order = self._coded(getattr(fitted, "classes_", list(self.codes_)))
        return np.asarray(probabilities[:, np.argsort(order)], float)

    def _coded(self, labels: Any) -> list[int]:
        try:
            return [self.codes_[label] for label in np.ravel(labels).tolist()]
        except KeyError as error:
            raise UsageError(f"{self._name} predicts {error}, which is no class") from None
