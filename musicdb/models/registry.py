"""The table of models. A model's module, and scikit-learn, are imported on first use."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from musicdb.errors import UsageError

if TYPE_CHECKING:
    import numpy as np
    from sklearn.pipeline import Pipeline


@dataclass(frozen=True, slots=True)
class Step:
    """A pipeline step's class, as ``module:Class``. Stored models name it by its table key."""

    location: str
    description: str

    def load(self) -> Any:
        """Import and return the class."""
        module, name = self.location.split(":")
        return getattr(import_module(module), name)


@dataclass(frozen=True, slots=True)
class Model(Step):
    """A classifier, and the keys of the transforms that come before it."""

    transforms: tuple[str, ...] = ("standardise",)


# Keys are written into stored models: never rename one, or change what its arrays mean.
TRANSFORMS: dict[str, Step] = {
    "standardise": Step("musicdb.models.scaling:Standardiser", "zero mean and unit variance"),
}
MODELS: dict[str, Model] = {
    "svm": Model("musicdb.models.svm:SupportVectorMachine", "pairwise SVMs with an RBF kernel"),
    "logistic": Model("musicdb.models.logistic:Logistic", "multinomial logistic regression"),
    "knn": Model("musicdb.models.knn:NearestNeighbours", "a vote of the nearest pieces"),
}

DEFAULT_MODEL = "svm"


def make_model(name: str, seed: int) -> Pipeline:
    """Return an unfitted pipeline. ``seed`` decides its inner folds."""
    if name not in MODELS:
        raise UsageError(f"unknown model {name!r}; the models are {', '.join(MODELS)}")
    from sklearn.pipeline import Pipeline

    model = MODELS[name]
    transforms = [(key, TRANSFORMS[key].load()()) for key in model.transforms]
    return Pipeline([*transforms, (name, model.load()(seed=seed))])


def fit_model(model: Pipeline, X: np.ndarray, y: np.ndarray, groups: np.ndarray) -> None:
    """Fit to ``(pieces, columns)`` features, each piece's class and each piece's artist.

    Raises ``UsageError`` if there are fewer than two classes.
    """
    from sklearn import config_context
    from threadpoolctl import threadpool_limits

    classes = sorted(set(map(str, y)))
    if len(classes) < 2:
        found = f"every training piece is {classes[0]!r}" if classes else "there are no pieces"
        raise UsageError(f"a classifier needs two classes, and {found}")
    # With one thread, sums do not depend on the number of cores.
    with threadpool_limits(1), config_context(enable_metadata_routing=False):
        model.fit(X, y, **{f"{model.steps[-1][0]}__groups": groups})
