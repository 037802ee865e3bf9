"""Evaluate, train and run classifiers on a collection."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from musicdb.api.base import Base, PathLike, paths_of, several
from musicdb.errors import ArgumentError, MusicdbError, UsageError
from musicdb.experiments.results import Comparison, Evaluation
from musicdb.labels.kinds import TaskKind
from musicdb.query.select import find_piece
from musicdb.splits.groups import DEFAULT_GROUP
from musicdb.store import models, runs
from musicdb.store.models import ModelDetails
from musicdb.store.runs import RunSummary
from musicdb.store.splits import check_name
from musicdb.tasks.method import Method, setting_of

if TYPE_CHECKING:
    import numpy as np

    from musicdb.catalogue.estimators import Estimator
    from musicdb.experiments.evaluate import Plan
    from musicdb.experiments.trained import Predictions, Training


class FeatureOptions(TypedDict, total=False):
    """How pieces become vectors.

    Each is analysed ``during`` a time selection, by default its ``Representative`` or else whole.
    ``features`` are sets joined by ``+``. ``embedding`` adds ONNX models' outputs, and
    ``vectors`` a file of your own, which without ``features`` stands alone.
    """

    during: str | None
    features: str | None
    embedding: PathLike | Sequence[PathLike] | None
    vectors: PathLike | None


class Learner(FeatureOptions, total=False):
    """What learns from them: a ``model``, or a ``recipe`` that names features and a model.

    A ``model`` is a name, or any scikit-learn classifier, which is cloned for each fold.
    ``task`` takes the target for a ``class`` or for ``tags``, whatever its kind.
    """

    level: int | None
    task: TaskKind | None
    recipe: str | None
    model: str | Estimator | None
    seed: int | None


class Experiment(Learner, total=False):
    """How they are divided, and what else is measured.

    By a stored ``split``, into ``folds`` (five by default) that keep each ``group`` together, by
    the label ``folds_by``, or by the queries ``train`` and ``test``. ``leak_report`` also scores
    folds that ignore the artist, and ``lengths`` test excerpts cut to these seconds.
    """

    split: str | None
    folds: int | None
    folds_by: str | None
    train: str | None
    test: str | None
    group: str | Sequence[str]
    leak_report: bool
    lengths: Sequence[float]


def method_from(target: str, options: FeatureOptions, allowed: type[FeatureOptions]) -> Method:
    if unknown := options.keys() - allowed.__annotations__.keys():
        raise ArgumentError(f"unexpected keyword argument {min(unknown)!r}")
    given: dict[str, Any] = {f.name: options.get(f.name) for f in fields(Method)}
    given["embedding"] = _model_files(given["embedding"])
    given["vectors"] = given["vectors"] and str(Path(given["vectors"]).absolute())
    given["target"] = target
    if not isinstance(given["model"], str | None):
        from musicdb.catalogue.estimators import given_model

        given["model"] = given_model(given["model"])
    return Method(**{key: value for key, value in given.items() if value is not None})


def _model_files(embedding: PathLike | Sequence[PathLike] | None) -> str | list[str] | None:
    return setting_of([*dict.fromkeys(str(path.absolute()) for path in paths_of(embedding or ()))])


class Learning(Base):
    def evaluate(
        self, query: str = "", *, target: str, **options: Unpack[Experiment]
    ) -> Evaluation:
        """Measure how well ``target`` is told from the matching pieces, and store the run."""
        return self.compare(query, target=target, recipes=(), **options).evaluations[0]

    def compare(
        self,
        query: str = "",
        *,
        target: str,
        recipes: Sequence[str] = (),
        models: Sequence[str | Estimator] = (),
        **options: Unpack[Experiment],
    ) -> Comparison:
        """Evaluate ``recipes`` and ``models`` on the same folds, and test their differences."""
        from musicdb.experiments.evaluate import evaluate

        method = method_from(target, options, Experiment)
        methods = [replace(method, recipe=recipe) for recipe in dict.fromkeys(recipes)]
        if method.seed < 0:
            raise UsageError(f"the seed is 0 or more, not {method.seed}")
        if models and method.model is not None:
            raise UsageError("give model or models, not both")
        methods += [method_from(target, options | {"model": m}, Experiment) for m in models]
        return evaluate(self._work(), _plan(query, options), methods or [method])

    def score(
        self,
        query: str = "",
        *,
        target: str,
        model: str | None = None,
        level: int | None = None,
        task: TaskKind | None = None,
    ) -> Evaluation:
        """Score a model's saved predictions against people's annotations, and store the run.

        ``model`` may be left out if only one has predictions of the target. ``task`` takes the
        target for a ``class`` or for ``tags``, whatever its kind.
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
        """Score several models on the pieces that all have predictions for, and test each pair."""
        from musicdb.experiments.score import score

        return score(
            self._work(),
            query,
            target,
            level,
            [models] if isinstance(models, str) else models,
            kind=task,
        )

    def runs(self) -> list[RunSummary]:
        """A summary of each stored evaluation, the newest first."""
        return runs.list_runs(self._store)

    def run(self, number: int) -> Evaluation:
        """A stored evaluation."""
        return Evaluation.from_json(runs.read_run(self._store, number)[0])

    def repeat_run(self, number: int) -> Evaluation:
        """Evaluate again, with a stored run's settings and its very folds."""
        from musicdb.experiments.evaluate import evaluate
        from musicdb.tasks.targets import kind_in_run

        result, rounds = runs.read_run(self._store, number)
        settings, kind = result["settings"], kind_in_run(result)
        if settings.get("scored"):
            from musicdb.experiments.score import score

            asked = settings["query"], settings["target"], settings["level"], [settings["model"]]
            return score(self._work(), *asked, rounds, kind).evaluations[0]
        method = Method(**{f.name: settings[f.name] for f in fields(Method) if f.name in settings})
        plan = _plan(settings["query"], settings | {"task": kind})
        return evaluate(self._work(), plan, [method], rounds).evaluations[0]

    def drop_run(self, number: int) -> None:
        runs.drop_run(self._store, number)

    def write_report(self, result: Evaluation | Comparison, file: PathLike) -> None:
        """Write a result as one self-contained HTML page."""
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
        """Draw a detector's ROC curve, or each class's, into a PNG, SVG or PDF file."""
        from musicdb.reports import plots

        if (figure := plots.roc(result)) is None:
            raise UsageError("this target has no ROC curve")
        plots.save(figure, Path(file))

    def train(
        self,
        name: str,
        query: str = "",
        *,
        target: str,
        overwrite: bool = False,
        plot: PathLike | None = None,
        **options: Unpack[Learner],
    ) -> Training:
        """Train on all the matching pieces, and store the model in the database as ``name``.

        ``plot`` is an image file for the dendrogram of a model that learns a tree.
        """
        from musicdb.catalogue.estimators import not_stored
        from musicdb.catalogue.models import can_be_stored
        from musicdb.experiments.trained import train

        check_name("model", name)
        if models.model_exists(self._store, name) and not overwrite:
            raise MusicdbError(f"a model is called {name!r} already; --overwrite replaces it")

        def draw(linkage: np.ndarray, names: list[str]) -> None:
            from musicdb.reports import plots

            plots.save(plots.dendrogram(linkage, names), Path(plot or ""))

        method = method_from(target, options, Learner)
        if not can_be_stored(method.model):
            raise not_stored(str(method.model), "fit it yourself, on what features() returns")
        return train(self._work(), name, query, method, draw if plot else None, options.get("task"))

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
            raise UsageError("--file goes with no query, --during or --save: a file is no piece")
        if hop is not None and window is None:
            raise UsageError("--hop needs --window")
        windows = None if window is None else Windows(window, window if hop is None else hop)
        predictor = Predictor.load(
            self._work(),
            name,
            during=during,
            embedding=_model_files(embedding),
            vectors=str(vectors) if vectors else None,
        )
        return predictor.predict(query, paths_of(files), windows, save=save)

    def models(self) -> list[ModelDetails]:
        """The stored models, each with how it was made."""
        return models.list_models(self._store)

    def drop_model(self, name: str) -> None:
        """Delete a model and its saved predictions."""
        models.drop_model(self._store, name)


def _plan(query: str, options: Mapping[str, Any]) -> Plan:
    from musicdb.experiments.evaluate import Plan
    from musicdb.experiments.protocols import Division

    division = Division(**{f.name: options.get(f.name) for f in fields(Division)})
    group = several(options.get("group", DEFAULT_GROUP))
    return Plan(
        query,
        division,
        group,
        options.get("leak_report", False),
        [*options.get("lengths", ())],
        options.get("task"),
    )
