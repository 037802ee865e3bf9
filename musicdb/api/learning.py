"""Evaluate, train and run classifiers on a collection."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from musicdb.api.base import Base, PathLike, paths_of, several
from musicdb.catalogue.methods import resolve
from musicdb.errors import MusicdbError, UsageError
from musicdb.experiments.kinship import DEFAULT_GROUP
from musicdb.store import models
from musicdb.store.splits import check_name

if TYPE_CHECKING:
    from musicdb.experiments.evaluate import Evaluation
    from musicdb.experiments.trained import Predictions, Training


class Learning(Base):
    def evaluate(
        self,
        query: str = "",
        *,
        target: str,
        level: int | None = None,
        during: str | None = None,
        split: str | None = None,
        folds: int | None = None,
        folds_by: str | None = None,
        train: str | None = None,
        test: str | None = None,
        group: str | Sequence[str] = DEFAULT_GROUP,
        recipe: str | None = None,
        features: str | None = None,
        model: str | None = None,
        seed: int = 0,
    ) -> Evaluation:
        """Measure how well ``target`` is told from the audio of the matching pieces.

        They are divided by a stored ``split``, into ``folds`` (five by default) that keep each
        ``group`` together, by the label ``folds_by``, or by the queries ``train`` and ``test``.
        """
        from musicdb.experiments.evaluate import Method, evaluate
        from musicdb.experiments.protocols import Division

        method = Method(target, level, during, *resolve(recipe, features, model), seed)
        division = Division(split, folds, folds_by, train, test)
        return evaluate(self._work(), query, method, division, several(group))

    def train(
        self,
        name: str,
        query: str = "",
        *,
        target: str,
        level: int | None = None,
        during: str | None = None,
        recipe: str | None = None,
        features: str | None = None,
        model: str | None = None,
        seed: int = 0,
        overwrite: bool = False,
    ) -> Training:
        """Train on all the matching pieces, and store the model in the database as ``name``."""
        from musicdb.experiments.evaluate import Method
        from musicdb.experiments.trained import train

        check_name("model", name)
        if models.model_exists(self._store, name) and not overwrite:
            raise MusicdbError(f"a model is called {name!r} already; --overwrite replaces it")
        method = Method(target, level, during, *resolve(recipe, features, model), seed)
        return train(self._work(), name, query, method)

    def predict(
        self,
        name: str,
        query: str = "",
        *,
        files: PathLike | Sequence[PathLike] = (),
        during: str | None = None,
        save: bool = False,
    ) -> Predictions:
        """Run a stored model on the matching pieces, or on audio ``files``.

        With ``save``, queries find the answers as ``Predicted.LABEL``.
        """
        from musicdb.experiments.trained import predict

        if files and (query or save or during is not None):
            raise UsageError("--file goes with no query, --during or --save: a file is no piece")
        return predict(self._work(), name, query, paths_of(files), during, save)

    def models(self) -> list[dict[str, Any]]:
        """The stored models, each with how it was made."""
        return models.list_models(self._store)

    def drop_model(self, name: str) -> None:
        """Delete a model and its saved predictions."""
        models.drop_model(self._store, name)
