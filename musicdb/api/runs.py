"""The stored evaluations: show, compare and repeat them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from musicdb.api.base import Base, PathLike, several
from musicdb.errors import MusicdbError, UsageError
from musicdb.experiments.results import Comparison, Evaluation
from musicdb.labels.kinds import TaskKind
from musicdb.query.select import find_piece
from musicdb.splits.groups import DEFAULT_GROUP
from musicdb.store.experiments import runs
from musicdb.store.experiments.runs import RunSummary
from musicdb.tasks.method import Method

if TYPE_CHECKING:
    from musicdb.experiments.comparison import Run
    from musicdb.experiments.evaluation import Plan
    from musicdb.experiments.exploration import Doubt


class RunMethods(Base):
    """Stored runs"""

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

    def rounds(self, run: int) -> dict[str, dict[str, list[str]]]:
        """Get the pieces that a run trained and tested on, whatever has become of its split.

        Parameters
        ----------
        run
            The run's number.

        Returns
        -------
        dict[str, dict[str, list[str]]]
            For each round's name, the ids under ``train`` and ``test``.

        Raises
        ------
        MusicdbError
            If there is no such run.

        Examples
        --------
        >>> [list(sides) for sides in collection.rounds(1).values()][0]
        ['train', 'test']
        """
        stored = runs.read_run(self._store, run)[1]
        return {own["name"]: {"train": own["train"], "test": own["test"]} for own in stored}

    def repeat_run(self, number: int) -> Evaluation:
        """Evaluate again, with a stored run's settings and the same folds.

        Parameters
        ----------
        number
            The number of the run.

        Returns
        -------
        Evaluation
            The new run, which is stored too. It says whether it is ``identical``, and lists the
            ``changes`` to annotations, audio, predictions and versions.

        Raises
        ------
        UsageError
            If there is no such run, or its model was a scikit-learn estimator.

        Examples
        --------
        >>> collection.repeat_run(1).identical
        True
        """
        from musicdb.experiments.evaluation import evaluate
        from musicdb.experiments.repeats import compare_repeat
        from musicdb.experiments.scoring import score
        from musicdb.tasks.targets import kind_in_run

        before, rounds = earlier = self._run(number)
        settings: Mapping[str, Any] = before.settings
        kind, context = kind_in_run(before.task), self._context()
        if settings.get("scored"):
            asked = settings["query"], settings["target"], settings["level"], [settings["model"]]
            [later] = score(context, *asked, rounds, kind)
        else:
            own = {f.name: settings[f.name] for f in fields(Method) if f.name in settings}
            [later] = evaluate(context, _stored_plan(settings, kind), [Method(**own)], rounds)
        compare_repeat(earlier, later)
        return later.result

    def compare_runs(self, numbers: Sequence[int]) -> Comparison:
        """Put stored runs side by side, and test the differences between those of one target.

        Parameters
        ----------
        numbers
            The numbers of the runs, whether from ``evaluate`` or from ``score``.

        Returns
        -------
        Comparison
            With the scores on the pieces that the runs have all tested against the same reference.
            Its ``warnings`` say in what they differ.

        Raises
        ------
        MusicdbError
            If there is no such run, or runs of one target share no piece.

        Examples
        --------
        >>> other = collection.evaluate(target="Genre", model="knn", split="main")
        >>> len(collection.compare_runs([1, other.run]).tests)
        1
        """
        from musicdb.experiments.comparison import compare

        if not numbers:
            raise UsageError("name a run")
        return compare([self._run(number) for number in dict.fromkeys(numbers)])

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

    def plot_result(self, result: Evaluation | Comparison, file: PathLike) -> None:
        """Draw a result in the way that suits it.

        That is its learning curves if it has any, and else for several runs their scores with
        their intervals. For one run it is a scatter plot of numbers, or the ROC curves.

        Parameters
        ----------
        result
            An evaluation or a comparison.
        file
            The PNG, SVG or PDF file to write.

        Raises
        ------
        UsageError
            If the result has none of these.

        Examples
        --------
        >>> collection.plot_result(collection.run(1), "run.png")
        """
        from musicdb.reports import plots

        results = result.evaluations if isinstance(result, Comparison) else [result]
        if (figure := plots.main_plot(results)) is None:
            raise UsageError("this target has no ROC curve or scatter plot")
        plots.save(figure, Path(file))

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

    def _run(self, number: int) -> Run:
        from musicdb.experiments.comparison import Run

        result, rounds = runs.read_run(self._store, number)
        return Run(Evaluation.from_json(result), rounds)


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
        [*settings.get("train_sizes", ())],
    )
