"""Train and run models, and the built-in detectors."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from musicdb.api.base import Base, PathLike, paths_of
from musicdb.api.method import embedding_files, make_method
from musicdb.errors import MusicdbError, UsageError
from musicdb.labels.kinds import TaskKind
from musicdb.messages import hinted, option
from musicdb.store import models
from musicdb.store.models import ModelDetails
from musicdb.store.splits import check_name

if TYPE_CHECKING:
    import numpy as np

    from musicdb.catalogue.estimators import Estimator
    from musicdb.experiments.trained import Predictions, Training
    from musicdb.suggest.suggestion import Suggestions
    from musicdb.tasks.onsets import Onsets


class ModelMethods(Base):
    """Models and predictions"""

    def train(
        self,
        name: str,
        query: str = "",
        *,
        target: str,
        level: int | None = None,
        task: TaskKind | None = None,
        recipe: str | None = None,
        model: str | Estimator | None = None,
        during: str | None = None,
        features: str | None = None,
        embedding: PathLike | Sequence[PathLike] | None = None,
        vectors: PathLike | None = None,
        seed: int = 0,
        overwrite: bool = False,
        plot: PathLike | None = None,
    ) -> Training:
        """Train on all the matching pieces, and store the model in the database as ``name``.

        ``plot`` is an image file for the dendrogram of a model that learns a tree.
        """
        from musicdb.catalogue.estimators import not_stored
        from musicdb.catalogue.models import can_be_stored
        from musicdb.experiments.trained import train

        check_name("model", name)
        if models.model_exists(self._store, name) and not overwrite:
            raise MusicdbError(
                hinted(
                    f"a model is called {name!r} already",
                    option("overwrite", True) + " replaces it",
                )
            )

        def draw(linkage: np.ndarray, names: list[str]) -> None:
            from musicdb.reports import plots

            plots.save(plots.dendrogram(linkage, names), Path(plot or ""))

        method = make_method(
            target,
            level=level,
            recipe=recipe,
            model=model,
            during=during,
            features=features,
            embedding=embedding,
            vectors=vectors,
            seed=seed,
        )
        if not can_be_stored(method.model):
            raise not_stored(str(method.model), "fit it yourself, on what features() returns")
        return train(self._work(), name, query, method, draw if plot else None, task)

    def predict(
        self,
        name: str,
        query: str = "",
        *,
        files: PathLike | Sequence[PathLike] = (),
        during: str | None = None,
        window: float | None = None,
        hop: float | None = None,
        embedding: PathLike | Sequence[PathLike] | None = None,
        vectors: PathLike | None = None,
        save: bool = False,
    ) -> Predictions:
        """Run a stored model on the matching pieces, or on audio ``files``.

        With a ``window`` in seconds, a class model also follows each piece through time.
        ``embedding`` and ``vectors`` stand in for the files that it was trained with. With
        ``save``, queries find the answers as ``Predicted.LABEL``.
        """
        from musicdb.experiments.trained import Predictor
        from musicdb.tasks.timeline import Windows

        if files and (query or save or during is not None):
            raise UsageError(
                option("files")
                + " goes with no query, "
                + option("during")
                + " or "
                + option("save")
                + ": a file is no piece"
            )
        if hop is not None and window is None:
            raise UsageError(option("hop") + " needs " + option("window"))
        windows = None if window is None else Windows(window, window if hop is None else hop)
        predictor = Predictor.load(
            self._work(),
            name,
            during=during,
            embedding=embedding_files(embedding),
            vectors=str(vectors) if vectors else None,
        )
        return predictor.predict(query, paths_of(files), windows, save=save)

    def models(self) -> list[ModelDetails]:
        """The stored models, each with how it was made."""
        return models.list_models(self._store)

    def drop_model(self, name: str) -> None:
        """Delete a model and its saved predictions."""
        models.drop_model(self._store, name)

    def suggest(
        self,
        query: str = "",
        *,
        files: PathLike | Sequence[PathLike] = (),
        tagger: PathLike | None = None,
        save: bool = False,
    ) -> Suggestions:
        """Propose instruments, vocals, drums, tempo, beats and key for pieces, or for ``files``.

        ``tagger`` is an EfficientAT model in ONNX, which takes the place of the built-in detectors
        and adds the genre. ``save`` stores the fields as the predictions of the model `suggest`.
        """
        from musicdb.suggest.run import suggest

        if files and (query or save):
            raise UsageError(
                option("files")
                + " goes with no query or "
                + option("save")
                + ": a file is no piece"
            )
        model = None if tagger is None else Path(tagger)
        return suggest(self._work(), query, paths_of(files), model, save=save)

    def onsets(
        self,
        query: str = "",
        *,
        files: PathLike | Sequence[PathLike] = (),
        function: str = "superflux",
        score: str | None = None,
        tolerance: float = 0.05,
        save: bool = False,
    ) -> Onsets:
        """Find the onsets of the matching pieces, or of audio ``files``.

        ``score`` names a label to match them with, within ``tolerance`` seconds. With ``save``,
        queries find them as ``Predicted.Onset``.
        """
        from musicdb.tasks.onsets import find_onsets

        return find_onsets(self._work(), query, paths_of(files), function, score, tolerance, save)
