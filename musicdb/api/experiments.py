"""Evaluate models and saved predictions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from musicdb.api.base import Base, PathLike, several
from musicdb.api.method import make_method
from musicdb.errors import UsageError
from musicdb.experiments.results import Comparison, Evaluation
from musicdb.labels.kinds import TaskKind
from musicdb.splits.groups import DEFAULT_GROUP

if TYPE_CHECKING:
    from musicdb.catalogue.estimators import Estimator
    from musicdb.experiments.exploration import Doubt, Listing


class ExperimentMethods(Base):
    """Experiments"""

    def evaluate(
        self,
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
        split: str | None = None,
        folds: int | None = None,
        folds_by: str | None = None,
        train: str | None = None,
        test: str | None = None,
        group: str | Sequence[str] = DEFAULT_GROUP,
        leak_report: bool = False,
        lengths: Sequence[float] = (),
        train_sizes: Sequence[int] = (),
        seed: int = 0,
    ) -> Evaluation:
        """Measure how well a label is predicted from the audio, and store the run.

        Give at most one of ``split``, ``folds``, ``folds_by``, and ``train`` with ``test``.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        target
            What to predict: a label such as ``Genre`` or ``DrumsOn``, or a condition.
        level
            The depth in the genre or instrument hierarchy, where 1 is the top.
        task
            Take the target for a ``class``, ``tags`` or a ``number``, whatever the kind of its
            label.
        recipe
            A published system, which names the features and the model.
        model
            A model's name, such as ``gmm:components=8``, or any scikit-learn classifier or
            regressor, which is cloned for each fold.
        during
            A condition that selects the time to use. By default that is each piece's
            ``Representative``, or else the whole piece, which ``""`` always selects.
        features
            Feature sets joined by ``+``, such as ``timbre+rhythm``. A file of vectors or a
            pretrained model may be among them, as in ``timbre+mine.npz``.
        embedding
            Pretrained ONNX models whose outputs serve as features.
        vectors
            An ``.npz`` or CSV file of your own feature vectors, by piece id. Without ``features``
            they stand alone.
        split
            Train and test on this stored split.
        folds
            The number of cross-validation folds; five by default.
        folds_by
            Cross-validate with a fold for each value of this label.
        train, test
            Queries for the training and the test pieces.
        group
            Labels whose pieces stay together if they share a value, as duplicate recordings do.
            ``"none"`` names no label.
        leak_report
            Also score folds that ignore the artist.
        lengths
            Also test on excerpts of these lengths, in seconds.
        train_sizes
            Also train on about so many pieces, by whole artists, for a learning curve.
        seed
            The random seed. The same seed gives the same result.

        Returns
        -------
        Evaluation
            The ``scores``, their confidence ``interval``, and each test's prediction.

        Raises
        ------
        MusicdbError
            If a name is unknown, or too few pieces have the target and audio.

        Examples
        --------
        >>> result = collection.evaluate(target="Genre", split="main")
        >>> result.scores["balanced_accuracy"] > result.scores["chance"]
        True
        """
        return self.compare(
            query,
            target=target,
            level=level,
            task=task,
            recipe=recipe,
            model=model,
            during=during,
            features=features,
            embedding=embedding,
            vectors=vectors,
            split=split,
            folds=folds,
            folds_by=folds_by,
            train=train,
            test=test,
            group=group,
            leak_report=leak_report,
            lengths=lengths,
            train_sizes=train_sizes,
            seed=seed,
        ).evaluations[0]

    def compare(
        self,
        query: str = "",
        *,
        target: str | Sequence[str],
        recipes: Sequence[str] = (),
        models: Sequence[str | Estimator] = (),
        methods: Sequence[Mapping[str, Any]] = (),
        level: int | None = None,
        task: TaskKind | None = None,
        recipe: str | None = None,
        model: str | Estimator | None = None,
        during: str | None = None,
        features: str | None = None,
        embedding: PathLike | Sequence[PathLike] | None = None,
        vectors: PathLike | None = None,
        split: str | None = None,
        folds: int | None = None,
        folds_by: str | None = None,
        train: str | None = None,
        test: str | None = None,
        group: str | Sequence[str] = DEFAULT_GROUP,
        leak_report: bool = False,
        lengths: Sequence[float] = (),
        train_sizes: Sequence[int] = (),
        seed: int = 0,
    ) -> Comparison:
        """Evaluate several methods on the same folds, and test their differences.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        target
            What to predict. With several targets, each gets a row for each method.
        level, task, recipe, model, during, features, embedding, vectors
            As in ``evaluate``. They hold for every method that does not replace them.
        recipes
            Published systems to evaluate.
        models
            Models to evaluate, by name or as scikit-learn estimators.
        methods
            Further methods, each a dictionary with any of ``recipe``, ``features``, ``model``,
            ``embedding`` and ``vectors``.
        split, folds, folds_by, train, test, group, leak_report, lengths, train_sizes, seed
            As in ``evaluate``.

        Returns
        -------
        Comparison
            The ``evaluations``, and paired ``tests``.

        Raises
        ------
        MusicdbError
            As in ``evaluate``, or if both ``model`` and ``models`` are given.

        Examples
        --------
        >>> len(collection.compare(target="Genre", models=["knn", "ridge"], split="main").tests)
        1
        """
        from musicdb.experiments.comparison import compare
        from musicdb.experiments.evaluation import Plan, evaluate
        from musicdb.experiments.protocols import Division

        if seed < 0:
            raise UsageError(f"the seed is 0 or more, not {seed}")
        if models and model is not None:
            raise UsageError("give model or models, not both")
        shared: dict[str, Any] = {"recipe": recipe, "features": features, "model": model}
        shared |= {"embedding": embedding, "vectors": vectors}
        rows: list[Mapping[str, Any]] = [
            *({"recipe": r} for r in recipes),
            *({"model": m} for m in models),
            *methods,
        ]
        if unknown := {key for row in rows for key in row} - shared.keys():
            raise UsageError(f"a method has {', '.join(shared)}; not {min(unknown)!r}")
        division = Division(split, folds, folds_by, train, test)
        plan = Plan(query, division, several(group), leak_report, [*lengths], task, [*train_sizes])
        made = []
        for name in _targets(target):
            asked = [
                make_method(name, level=level, during=during, seed=seed, **{**shared, **row})
                for row in rows or [{}]
            ]
            made += evaluate(self._context(), plan, asked)
        return compare(made)

    def score(
        self,
        query: str = "",
        *,
        target: str,
        model: str | None = None,
        level: int | None = None,
        task: TaskKind | None = None,
    ) -> Evaluation:
        """Score a model's saved predictions against the reference annotations, and store the run.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        target
            What to score: as in ``evaluate``, or ``Beat``, ``Downbeat``, ``Onset``, ``Tempo``,
            ``Key``, ``Chord``, ``Segment``, ``Note`` or ``Pitch``.
        model
            The model's name. It may be left out if only one has predictions of the target.
        level
            The depth in the genre or instrument hierarchy, where 1 is the top.
        task
            Take the target for a ``class``, ``tags`` or a ``number``, whatever the kind of its
            label.

        Returns
        -------
        Evaluation
            As from ``evaluate``.

        Raises
        ------
        MusicdbError
            If no piece has both a prediction and an annotation of the target.

        Examples
        --------
        >>> len(collection.score("Split.main=test", target="Genre", model="genres").predictions)
        9
        """
        models = [] if model is None else [model]
        return self.compare_scores(
            query, target=target, models=models, level=level, task=task
        ).evaluations[0]

    def compare_scores(
        self,
        query: str = "",
        *,
        target: str | Sequence[str],
        models: Sequence[str],
        level: int | None = None,
        task: TaskKind | None = None,
    ) -> Comparison:
        """Score several models on the pieces that all have predictions for, and test each pair.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        target
            As in ``score``, or several.
        models
            The models' names.
        level
            The depth in the genre or instrument hierarchy, where 1 is the top.
        task
            Take the target for a ``class``, ``tags`` or a ``number``, whatever the kind of its
            label.

        Returns
        -------
        Comparison
            The ``evaluations``, and paired ``tests``.

        Raises
        ------
        MusicdbError
            As in ``score``.

        Examples
        --------
        >>> trained = collection.train("near", "Split.main=train", target="Genre", model="knn")
        >>> saved = collection.predict("near", "Split.main=test", save=True)
        >>> len(collection.compare_scores(target="Genre", models=["genres", "near"]).tests)
        1
        """
        from musicdb.experiments.comparison import compare
        from musicdb.experiments.scoring import score

        each = (
            score(self._context(), query, t, level, models, kind=task) for t in _targets(target)
        )
        return compare([run for own in each for run in own])

    def audit(
        self,
        query: str = "",
        *,
        target: str = "Genre",
        level: int | None = None,
        task: TaskKind | None = None,
        recipe: str | None = None,
        model: str | Estimator | None = None,
        during: str | None = None,
        features: str | None = None,
        embedding: PathLike | Sequence[PathLike] | None = None,
        vectors: PathLike | None = None,
        split: str | None = None,
        folds: int | None = None,
        folds_by: str | None = None,
        train: str | None = None,
        test: str | None = None,
        group: str | Sequence[str] = DEFAULT_GROUP,
        leak_report: bool = False,
        lengths: Sequence[float] = (),
        seed: int = 0,
    ) -> Listing[Doubt]:
        """Find pieces that may be mislabelled, by models that were not trained on them.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        target, level, task, recipe, model, during, features, embedding, vectors
            As in ``evaluate``.
        split, folds, folds_by, train, test, group, leak_report, lengths, seed
            As in ``evaluate``.

        Returns
        -------
        Listing[Doubt]
            Its ``rows`` are the pieces whose prediction differs from their label, the most doubtful
            first.

        Raises
        ------
        MusicdbError
            As in ``evaluate``.

        Examples
        --------
        >>> report = collection.set("id=jazz/01", "Genre= classical")
        >>> collection.audit(folds=4).rows[0]["id"]
        'jazz/01'
        """
        from musicdb.experiments.exploration import Doubt, Listing, doubts

        result = self.evaluate(
            query,
            target=target,
            level=level,
            task=task,
            recipe=recipe,
            model=model,
            during=during,
            features=features,
            embedding=embedding,
            vectors=vectors,
            split=split,
            folds=folds,
            folds_by=folds_by,
            train=train,
            test=test,
            group=group,
            leak_report=leak_report,
            lengths=lengths,
            seed=seed,
        )
        return Listing(doubts(result), result.warnings, result.problems, (*Doubt.__annotations__,))


def _targets(target: str | Sequence[str]) -> list[str]:
    if not (targets := [*dict.fromkeys([target] if isinstance(target, str) else target)]):
        raise UsageError("give a target")
    return targets
