"""Make and fit the models of the catalogue. scikit-learn is imported on first use."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from musicdb import models
from musicdb.catalogue import MODELS
from musicdb.errors import UsageError
from musicdb.features.clip_features import Features, LazyStreams, Streams, vector_of
from musicdb.options import choose

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator
    from sklearn.pipeline import Pipeline

# Keys are written into stored models: never rename one, or change what its arrays mean.
TRANSFORMS: dict[str, Callable[[], type[BaseEstimator]]] = {
    "standardise": lambda: models.scaling.Standardiser
}


def make_model(text: str, seed: int) -> Pipeline:
    """An unfitted pipeline for ``name`` or ``name:option=value,...``."""
    name, options = choose("model", MODELS, text)
    from sklearn.pipeline import Pipeline

    row = MODELS[name]
    transforms = [(key, TRANSFORMS[key]()()) for key in row.transforms if not row.streams]
    return Pipeline([*transforms, (name, row.load()(seed=seed, **options))])


def takes_streams(model: Pipeline) -> bool:
    return MODELS[model.steps[-1][0]].streams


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
    """Fit to the pieces' features, classes and artists, and for streams their ``lineages``.

    Raises ``UsageError`` if there are fewer than two classes.
    """
    from sklearn import config_context

    classes = sorted(set(map(str, y)))
    if len(classes) < 2:
        found = f"every training piece is {classes[0]!r}" if classes else "there are no pieces"
        raise UsageError(f"a classifier needs two classes, and {found}")
    extras = {"groups": groups} | ({"lineages": lineages} if takes_streams(model) else {})
    with config_context(enable_metadata_routing=False):
        model.fit(X, y, **{f"{model.steps[-1][0]}__{key}": value for key, value in extras.items()})
