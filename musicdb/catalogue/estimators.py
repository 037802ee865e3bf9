"""A scikit-learn estimator of the user's, in the place of a model's name."""

from __future__ import annotations

from typing import Any, Protocol

from musicdb.errors import ArgumentError, UsageError

STEP = "estimator"
"""The name of its step in a pipeline. With a colon, it starts its name in a stored run."""


class Estimator(Protocol):
    """A classifier or a regressor with scikit-learn's interface."""

    def fit(self, X: Any, y: Any) -> Any: ...

    def predict(self, X: Any) -> Any: ...

    def get_params(self, deep: bool = True) -> dict[str, Any]: ...


class GivenModel(str):
    """The name of an estimator, which carries the ``estimator``. A copy is only the name."""

    estimator: Estimator

    def __deepcopy__(self, memo: object) -> str:
        return str(self)


def given_model(estimator: Any) -> GivenModel:
    """Raises ``UsageError`` for anything but a classifier or a regressor."""
    from sklearn import config_context
    from sklearn.base import BaseEstimator, clone

    if isinstance(estimator, type):
        raise ArgumentError(
            f"model is the class {estimator.__name__}; call it to make an estimator"
        )
    kind = type(estimator).__name__
    if lacking := [m for m in ("fit", "predict", "get_params") if not hasattr(estimator, m)]:
        raise ArgumentError(
            f"model is a name or a scikit-learn estimator, and {kind} has no {lacking[0]}()"
        )
    if (role := role_of(estimator)) not in (None, "classifier", "regressor"):
        raise UsageError(f"model must be a classifier or a regressor, and {kind} is a {role}")
    try:
        unfitted = clone(estimator)
    except (AttributeError, RuntimeError, TypeError) as error:
        raise UsageError(f"{kind} cannot be cloned for each fold: {error}") from error
    with config_context(print_changed_only=True):
        described = repr(estimator) if isinstance(estimator, BaseEstimator) else kind
    model = GivenModel(f"{STEP}:{' '.join(described.split())}")
    model.estimator = unfitted
    return model


def role_of(estimator: Any) -> str | None:
    """``classifier`` or ``regressor``, if it says which it is."""
    return getattr(tags_of(estimator), "estimator_type", None)


def tags_of(estimator: Any) -> Any:
    """scikit-learn's tags, or None for an estimator that has only its methods."""
    from sklearn.utils import get_tags

    try:
        return get_tags(estimator)
    except AttributeError:
        return None


def is_estimator_name(model: object) -> bool:
    return isinstance(model, str) and model.startswith(f"{STEP}:")


def not_stored(model: str, advice: str) -> UsageError:
    return UsageError(
        f"{model.removeprefix(f'{STEP}:')} is a scikit-learn estimator, which cannot be stored, "
        f"since musicdb never stores a pickle; {advice}"
    )
