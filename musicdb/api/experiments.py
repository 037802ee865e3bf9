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
from musicdb.store import runs
from musicdb.store.runs import RunSummary
from musicdb.tasks.method import Method

if TYPE_CHECKING:
    from musicdb.catalogue.estimators import Estimator
    from musicdb.experiments.evaluate import Plan
    from musicdb.experiments.explore import Doubt, Listing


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
        from musicdb.experiments.evaluate import Plan, evaluate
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
        return evaluate(self._work(), plan, methods or [method])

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

        return score(self._work(), query, target, level, models, kind=task)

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
        from musicdb.experiments.explore import Doubt, Listing, doubts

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
        """The rows of an ``audit``, from a stored run."""
        from musicdb.experiments.explore import doubts

        return doubts(self.run(run))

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
        plan = _stored_plan(settings, kind)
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


def _stored_plan(settings: Mapping[str, Any], kind: TaskKind | None) -> Plan:
    from musicdb.experiments.evaluate import Plan
    from musicdb.experiments.protocols import Division

    return Plan(
        settings["query"],
        Division(**{f.name: settings.get(f.name) for f in fields(Division)}),
        several(settings.get("group", DEFAULT_GROUP)),
        settings.get("leak_report", False),
        [*settings.get("lengths", ())],
        kind,
    )
