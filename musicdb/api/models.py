"""Train and run models, and the built-in detectors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from musicdb.api.base import Base, PathLike, paths_of
from musicdb.api.method import embedding_files, make_method
from musicdb.errors import MusicdbError, UsageError
from musicdb.labels.kinds import TaskKind
from musicdb.messages import hinted, option
from musicdb.store.experiments import models
from musicdb.store.experiments.models import ModelDetails
from musicdb.store.experiments.splits import check_name

if TYPE_CHECKING:
    import numpy as np

    from musicdb.catalogue.estimators import Estimator
    from musicdb.experiments.training import Predictions, Training
    from musicdb.suggest.suggestion import Suggestions
    from musicdb.tasks.onsets import Onsets

_HIGHEST_RATE = 768_000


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
        """Train a model on all the matching pieces, and store it in the database.

        Parameters
        ----------
        name
            The name to store it under.
        query
            A query that selects the pieces; all by default.
        target
            As in ``evaluate``.
        level
            The depth in the genre or instrument hierarchy, where 1 is the top.
        task
            Take the target for a ``class``, ``tags`` or a ``number``, whatever the kind of its
            label.
        recipe
            A published system, which names the features and the model.
        model
            A model's name, such as ``gmm:components=8``.
        during
            A condition that selects the time to use. By default that is each piece's
            ``Representative``, or else the whole piece, which ``""`` always selects.
        features
            Feature sets joined by ``+``, such as ``timbre+rhythm``.
        embedding
            Pretrained ONNX models whose outputs serve as features.
        vectors
            An ``.npz`` or CSV file of your own feature vectors, by piece id. Without ``features``
            they stand alone.
        seed
            The random seed. The same seed gives the same result.
        overwrite
            Replace what exists under that name.
        plot
            An image file for the dendrogram of a model that learns a tree.

        Returns
        -------
        Training
            Its ``details`` say how the model was made.

        Raises
        ------
        MusicdbError
            If the name is taken and may not be overwritten, or the model is a scikit-learn
            classifier, which cannot be stored.

        Examples
        --------
        >>> collection.train("all", target="Genre").details["classes"]
        {'classical': 12, 'jazz/blues': 12, 'rock/pop': 12}
        """
        from musicdb.catalogue.estimators import not_stored
        from musicdb.catalogue.models import can_be_stored
        from musicdb.experiments.training import train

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
        return train(self._context(), name, query, method, draw if plot else None, task)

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
        """Run a stored model on pieces or on audio files.

        Parameters
        ----------
        name
            The model's name.
        query
            A query that selects the pieces; all by default.
        files
            Audio files to analyse in place of pieces.
        during
            A condition that selects the time to analyse, in place of the model's own choice.
        window, hop
            Also follow each piece's class through time, in windows of so many seconds that start
            ``hop`` seconds apart.
        embedding, vectors
            Files that stand in for those that the model was trained with.
        save
            Store the predictions, which queries then find as ``Predicted.LABEL``.

        Returns
        -------
        Predictions
            Its ``items`` have the predicted fields of each piece or file.

        Raises
        ------
        UsageError
            If there is no such model, or ``files`` come with a query, ``during`` or ``save``.

        Examples
        --------
        >>> collection.predict("genres", "id=jazz/01").items[0].value
        'jazz/blues'
        """
        from musicdb.experiments.training import Predictor
        from musicdb.features.embedding import as_trained_on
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
        with as_trained_on(models.feature_sets_of(self._store, name)):
            predictor = Predictor.load(
                self._context(),
                name,
                during=during,
                embedding=embedding_files(embedding),
                vectors=str(vectors) if vectors else None,
            )
            return predictor.predict(query, paths_of(files), windows, save=save)

    def models(self) -> list[ModelDetails]:
        """List the stored models.

        Returns
        -------
        list[ModelDetails]
            How each was made.

        Examples
        --------
        >>> [model["name"] for model in collection.models()]
        ['genres']
        """
        return models.list_models(self._store)

    def drop_model(self, name: str) -> None:
        """Delete a model and its saved predictions. ``undo`` brings them back.

        Parameters
        ----------
        name
            The model's name.

        Raises
        ------
        UsageError
            If there is no such model.

        Examples
        --------
        >>> collection.drop_model("genres")
        """
        models.drop_model(self._store, name)

    def suggest(
        self,
        query: str = "",
        *,
        files: PathLike | Sequence[PathLike] = (),
        tagger: PathLike | None = None,
        save: bool = False,
    ) -> Suggestions:
        """Propose instruments, vocals, drums, tempo, beats and key from the audio alone.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        files
            Audio files to analyse in place of pieces.
        tagger
            An EfficientAT model in ONNX, which replaces the built-in detectors and adds the genre.
        save
            Store the fields as the predictions of the model ``suggest``.

        Returns
        -------
        Suggestions
            Its ``items`` have the proposed fields of each piece or file.

        Raises
        ------
        UsageError
            If ``files`` come with a query or ``save``.

        Examples
        --------
        >>> "Tempo" in [field.label for field in collection.suggest("id=jazz/01").items[0].fields]
        True
        """
        from musicdb.suggest.batch import suggest

        _check_files(files, query, save)
        model = None if tagger is None else Path(tagger)
        return suggest(self._context(), query, paths_of(files), model, save=save)

    def apply(
        self,
        function: Callable[[Any, int], object] | str,
        query: str = "",
        *,
        files: PathLike | Sequence[PathLike] = (),
        rate: int = 16000,
        save: str | None = None,
        rerun: bool = False,
    ) -> Predictions:
        """Run your own function, or an outside model, on the audio of each piece.

        Each result is kept in the cache. So a run that was stopped goes on where it was, as long
        as the function, the rate and the audio are the same.

        Parameters
        ----------
        function
            It is called as ``function(samples, rate)`` with a whole piece in mono float32, and
            returns fields, or lines of the annotation format. It may also be named, as
            ``FILE.py:FUNCTION`` or ``MODULE:FUNCTION``.
        query
            A query that selects the pieces; all by default.
        files
            Audio files to analyse in place of pieces.
        rate
            The sample rate in Hz to which the audio is converted.
        save
            Store the fields as the predictions of a model of this name, in place of all that it
            said before of these pieces.
        rerun
            Discard the results that earlier runs of this function have left in the cache.

        Returns
        -------
        Predictions
            Its ``items`` have the fields of each piece or file. A piece on which the function
            raises is among its ``problems``.

        Raises
        ------
        UsageError
            If there is no such function, it does not take two arguments, ``files`` come with a
            query or ``save``, or ``save`` names a trained model.
        MusicdbError
            If importing the function fails.

        Examples
        --------
        >>> def length(samples, rate):
        ...     return [f"Seconds= {len(samples) / rate:.0f}"]
        >>> collection.apply(length, "id=jazz/01", save="mine").items[0].fields[0].label
        'Seconds'
        """
        from musicdb.applying.batch import apply

        _check_files(files, query, save is not None)
        if not 1 <= rate <= _HIGHEST_RATE:
            raise UsageError(option("rate") + f" is from 1 to {_HIGHEST_RATE:,} Hz, not {rate}")
        if save is not None:
            check_name("model", save)
            if models.model_exists(self._store, save):
                raise UsageError(f"a trained model is called {save!r}; save under another name")
        paths = paths_of(files)
        return apply(self._context(), function, query, paths, rate=rate, model=save, rerun=rerun)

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
        """Detect onsets, and perhaps score them against annotated ones.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        files
            Audio files to analyse in place of pieces.
        function
            The onset detection function: ``superflux``, ``fft``, ``fft-second``, ``fft-phase``,
            ``mel`` or ``mel-phase``.
        score
            The label whose times are the reference.
        tolerance
            The largest error that counts as a match, in seconds.
        save
            Store the onsets, which queries then find as ``Predicted.Onset``.

        Returns
        -------
        Onsets
            The times in each of its ``pieces``, and the pooled ``scores``.

        Raises
        ------
        UsageError
            If the function is unknown.

        Examples
        --------
        >>> times = collection.onsets("id=jazz/01").pieces[0]["onsets"]
        """
        from musicdb.tasks.onsets import find_onsets

        return find_onsets(
            self._context(), query, paths_of(files), function, score, tolerance, save
        )


def _check_files(files: PathLike | Sequence[PathLike], query: str, save: bool) -> None:
    if files and (query or save):
        raise UsageError(
            option("files") + " goes with no query or " + option("save") + ": a file is no piece"
        )
