"""Make and fit the models of the catalogue. scikit-learn is imported on first use."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from musicdb import models
from musicdb.catalogue import MODELS
from musicdb.catalogue.estimators import STEP, GivenModel, given_model, is_estimator_name
from musicdb.errors import UsageError
from musicdb.features.clip_features import Features, LazyStreams, Streams, vector_of
from musicdb.interface.options import choose, split_choice
from musicdb.interface.registry import cause_of

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator
    from sklearn.pipeline import Pipeline

# Keys are written into stored models: never rename one, or change what its arrays mean.
TRANSFORMS: dict[str, Callable[[], type[BaseEstimator]]] = {
    "standardise": lambda: models.scaling.Standardiser
}


def make_model(text: str, seed: int, *, is_number: bool = False) -> Pipeline:
    """An unfitted pipeline for ``name`` or ``name:option=value,...``, or a user's estimator."""
    from sklearn.pipeline import Pipeline

    from musicdb.catalogue.adapter import pipeline_of

    if isinstance(text, GivenModel):
        return pipeline_of(text.estimator, seed, is_regressor=is_number)
    name, options = choose("model", MODELS, text)
    row = MODELS[name]
    if row.is_estimator:
        try:
            return pipeline_of(given_model(row.load()).estimator, seed, is_regressor=is_number)
        except Exception as error:
            raise UsageError(f"the plug-in {name!r} failed: {cause_of(error)}") from error
    transforms = [(key, TRANSFORMS[key]()()) for key in row.transforms if not row.streams]
    return Pipeline([*transforms, (name, row.load()(seed=seed, **options))])


def can_be_stored(model: str | None) -> bool:
    """Whether the model of this name is more than a scikit-learn estimator."""
    row = MODELS.get(split_choice(model)[0]) if model else None
    return not (is_estimator_name(model) or (row and row.is_estimator))


def takes_streams(model: Pipeline | str) -> bool:
    """Whether a model, or the one of this name, takes frames and not one vector a piece."""
    name = split_choice(model)[0] if isinstance(model, str) else model.steps[-1][0]
    return name != STEP and MODELS[name].streams


def decide(model: Pipeline, clips: Sequence[Features]) -> list[tuple[int, np.ndarray]]:
    """For each clip, the index of the class that the model chooses, and all the probabilities."""
    X = model_input(model, clips)
    probabilities = model.predict_proba(X)
    is_given = model.steps[-1][0] == STEP
    chosen = (
        np.searchsorted(model.classes_, model.predict(X)) if is_given else probabilities.argmax(1)
    )
    return list(zip(chosen.tolist(), probabilities, strict=True))


def model_input(model: Pipeline, clips: Sequence[Features]) -> LazyStreams | np.ndarray:
    """The clips' features in the form that the model takes."""
    return LazyStreams(clips) if takes_streams(model) else np.stack([*map(vector_of, clips)])


def fit_model(
    model: Pipeline,
    X: Sequence[Streams] | np.ndarray,
    y: np.ndarray,
    groups: np.ndarray,
    lineages: Sequence[tuple[str, ...]] | None = None,
) -> None:
    """Fit to the pieces' features, targets and artists, and for streams their ``lineages``.

    Raises ``UsageError`` if a classifier has fewer than two classes.
    """
    from sklearn import config_context
    from sklearn.base import is_regressor

    classes = sorted(set(map(str, y)))
    if len(classes) < 2 and not is_regressor(model[-1]):
        found = f"every training piece is {classes[0]!r}" if classes else "there are no pieces"
        raise UsageError(f"a classifier needs two classes, and {found}")
    extras = {"groups": groups} | ({"lineages": lineages} if takes_streams(model) else {})
    with config_context(enable_metadata_routing=False):
        model.fit(X, y, **{f"{model.steps[-1][0]}__{key}": value for key, value in extras.items()})
