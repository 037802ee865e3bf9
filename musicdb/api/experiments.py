"""Evaluate classifiers and saved predictions, and keep the runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from musicdb.api.base import Base, PathLike, several
from musicdb.api.method import make_method, model_name
from musicdb.errors import MusicdbError, UsageError
from musicdb.experiments.results import Comparison, Evaluation
from musicdb.labels.kinds import TaskKind
from musicdb.query.select import find_piece
from musicdb.splits.groups import DEFAULT_GROUP
from musicdb.store.experiments import runs
from musicdb.store.experiments.runs import RunSummary
from musicdb.tasks.method import Method

if TYPE_CHECKING:
    from musicdb.catalogue.estimators import Estimator
    from musicdb.experiments.evaluation import Plan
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
            A model's name, such as ``gmm:components=8``, or any scikit-learn classifier, which is
            cloned for each fold.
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
            seed=seed,
        ).evaluations[0]

    def compare(
        self,
        query: str = "",
        *,
        target: str,
        recipes: Sequence[str] = (),
        models: Sequence[str | Estimator] = (),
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
    ) -> Comparison:
        """Evaluate several methods on the same folds, and test their differences.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        target, level, task, recipe, model, during, features, embedding, vectors
            As in ``evaluate``.
        recipes
            Published systems to evaluate.
        models
            Models to evaluate, by name or as scikit-learn classifiers.
        split, folds, folds_by, train, test, group, leak_report, lengths, seed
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
        from musicdb.experiments.evaluation import Plan, evaluate
        from musicdb.experiments.protocols import Division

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
        if seed < 0:
            raise UsageError(f"the seed is 0 or more, not {seed}")
        if models and model is not None:
            raise UsageError("give model or models, not both")
        methods = [replace(method, recipe=name) for name in dict.fromkeys(recipes)]
        methods += [replace(method, model=model_name(given)) for given in models]
        division = Division(split, folds, folds_by, train, test)
        plan = Plan(query, division, several(group), leak_report, [*lengths], task)
        return evaluate(self._context(), plan, methods or [method])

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
            What to score: as in ``evaluate``, or ``Beat``, ``Onset``, ``Tempo``, ``Key``, ``Chord``
            or ``Segment``.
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
        target: str,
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
            As in ``score``.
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
        from musicdb.experiments.scoring import score

        return score(self._context(), query, target, level, models, kind=task)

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

    def doubts(self, run: int) -> list[Doubt]:
        """List the pieces that may be mislabelled, from a stored run.

        Parameters
        ----------
        run
            The number of the run.

        Returns
        -------
        list[Doubt]
            The ``rows`` that ``audit`` would give.

        Raises
        ------
        UsageError
            If there is no such run.

        Examples
        --------
        >>> suspects = [row["id"] for row in collection.doubts(1)]
        """
        from musicdb.experiments.exploration import doubts

        return doubts(self.run(run))

    def runs(self) -> list[RunSummary]:
        """List the stored evaluations, the newest first.

        Returns
        -------
        list[RunSummary]
            Each with its number as ``run``, its ``target`` and its ``score``.

        Examples
        --------
        >>> [(run["run"], run["target"]) for run in collection.runs()]
        [(1, 'Genre')]
        """
        return runs.list_runs(self._store)

    def run(self, number: int) -> Evaluation:
        """Get a stored evaluation.

        Parameters
        ----------
        number
            The number of the run.

        Returns
        -------
        Evaluation
            As ``evaluate`` or ``score`` gave it.

        Raises
        ------
        UsageError
            If there is no such run.

        Examples
        --------
        >>> collection.run(1).headline
        'balanced_accuracy'
        """
        return Evaluation.from_json(runs.read_run(self._store, number)[0])

    def repeat_run(self, number: int) -> Evaluation:
        """Evaluate again, with a stored run's settings and the same folds.

        Parameters
        ----------
        number
            The number of the run.

        Returns
        -------
        Evaluation
            The new run, which is stored too.

        Raises
        ------
        UsageError
            If there is no such run, or its model was a scikit-learn classifier.

        Examples
        --------
        >>> collection.repeat_run(1).predictions == collection.run(1).predictions
        True
        """
        from musicdb.experiments.evaluation import evaluate
        from musicdb.tasks.targets import kind_in_run

        result, rounds = runs.read_run(self._store, number)
        settings, kind = result["settings"], kind_in_run(result)
        if settings.get("scored"):
            from musicdb.experiments.scoring import score

            asked = settings["query"], settings["target"], settings["level"], [settings["model"]]
            return score(self._context(), *asked, rounds, kind).evaluations[0]
        method = Method(**{f.name: settings[f.name] for f in fields(Method) if f.name in settings})
        plan = _stored_plan(settings, kind)
        return evaluate(self._context(), plan, [method], rounds).evaluations[0]

    def drop_run(self, number: int) -> None:
        """Delete a stored evaluation. ``undo`` does not bring it back.

        Parameters
        ----------
        number
            The number of the run.

        Raises
        ------
        UsageError
            If there is no such run.

        Examples
        --------
        >>> collection.drop_run(1)
        """
        runs.drop_run(self._store, number)

    def write_report(self, result: Evaluation | Comparison, file: PathLike) -> None:
        """Write a result as one self-contained HTML page, with plots.

        Parameters
        ----------
        result
            An evaluation or a comparison.
        file
            The page to write.

        Raises
        ------
        MusicdbError
            If the file cannot be written.

        Examples
        --------
        >>> collection.write_report(collection.run(1), "run.html")
        """
        from musicdb.reports.page import write_report

        def describe(piece_id: str) -> str:
            try:
                piece = find_piece(self._store, piece_id)
            except MusicdbError:
                return ""
            return " – ".join(filter(None, map(piece.value, ("Artist", "Title"))))

        comparison = result if isinstance(result, Comparison) else Comparison([result], [])
        write_report(comparison, Path(file), describe)

    def plot_roc(self, result: Evaluation, file: PathLike) -> None:
        """Draw a detector's ROC curve, or that of each class.

        Parameters
        ----------
        result
            An evaluation.
        file
            The PNG, SVG or PDF file to write.

        Raises
        ------
        UsageError
            If the target has no ROC curve.

        Examples
        --------
        >>> collection.plot_roc(collection.run(1), "roc.png")
        """
        from musicdb.reports import plots

        if (figure := plots.roc(result)) is None:
            raise UsageError("this target has no ROC curve")
        plots.save(figure, Path(file))


def _stored_plan(settings: Mapping[str, Any], kind: TaskKind | None) -> Plan:
    from musicdb.experiments.evaluation import Plan
    from musicdb.experiments.protocols import Division

    return Plan(
        settings["query"],
        Division(**{f.name: settings.get(f.name) for f in fields(Division)}),
        several(settings.get("group", DEFAULT_GROUP)),
        settings.get("leak_report", False),
        [*settings.get("lengths", ())],
        kind,
    )
