"""Turn the keywords that choose features and a model into a ``Method``."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from musicdb.api.base import PathLike, paths_of
from musicdb.errors import UsageError
from musicdb.tasks.method import Method, setting_of

if TYPE_CHECKING:
    from musicdb.catalogue.estimators import Estimator


def make_method(
    target: str,
    *,
    during: str | None,
    features: str | None,
    embedding: PathLike | Sequence[PathLike] | None,
    vectors: PathLike | None,
    level: int | None = None,
    recipe: str | None = None,
    model: str | Estimator | None = None,
    seed: int = 0,
) -> Method:
    sets, files = [], [*paths_of(embedding or ())]
    for item in (features or "").split("+"):
        ending = "" if "=" in item else Path(item).suffix.lower()  # with =, it has options
        if ending == ".onnx":
            files.append(Path(item))
        elif ending not in (".npz", ".csv", ".tsv"):
            sets.append(item)
        elif vectors:
            raise UsageError(f"a method has one file of vectors, and not {vectors} and {item}")
        else:
            vectors = item
    if not (features := "+".join(sets) or None) and len(files) > len(paths_of(embedding or ())):
        raise UsageError("join a pretrained model to a feature set, as in timbre+model.onnx")
    return Method(
        target,
        level=level,
        during=during,
        recipe=None if recipe == "default" and (features or model is not None) else recipe,
        features=features,
        model=model_name(model),
        embedding=embedding_files(files),
        vectors=str(Path(vectors).absolute()) if vectors else None,
        seed=seed,
    )


def model_name(model: str | Estimator | None) -> str | None:
    """A scikit-learn estimator gets a name that carries it."""
    if model is None or isinstance(model, str):
        return model
    from musicdb.catalogue.estimators import given_model

    return given_model(model)


def embedding_files(embedding: PathLike | Sequence[PathLike] | None) -> str | list[str] | None:
    return setting_of([*dict.fromkeys(str(path.absolute()) for path in paths_of(embedding or ()))])
