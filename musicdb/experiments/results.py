"""What an evaluation gives."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, NotRequired, TypedDict, cast

from musicdb.errors import Problem
from musicdb.interface.arguments import checked
from musicdb.interface.data_frames import frame_of
from musicdb.labels.kinds import KindName
from musicdb.models.recipe import TaskName
from musicdb.tasks.results import (
    AnyRecord,
    ClassRecord,
    DetectionRecord,
    FigureRecord,
    Headline,
    NumberRecord,
    Scores,
    TagRecord,
)

if TYPE_CHECKING:
    from pandas import DataFrame


class Fold(Scores):
    """The scores of one round, with its numbers of training and test pieces."""

    name: str
    train: int
    test: int


class Variant(Scores):
    """The scores under a changed condition, with the 95% ``interval`` of the headline.

    If they are a mean, ``draws`` has the headline of each.
    """

    draws: NotRequired[list[float]]
    interval: list[float] | None


class CurvePoint(TypedDict):
    """The headline ``score`` with about ``size`` training pieces, and its 95% ``interval``.

    ``pieces`` and ``artists`` are the mean numbers that were trained on, and ``draws`` has the
    score of each draw of them.
    """

    size: int
    score: float
    interval: list[float] | None
    draws: list[float]
    pieces: float
    artists: float


class Changes(TypedDict, total=False):
    """The ids of the pieces for which each input has changed between a run and its repeat.

    ``pieces`` took part in only one of them. ``versions`` has each old version with the new one.
    """

    annotations: list[str]
    audio: list[str]
    excerpts: list[str]
    vectors: list[str]
    predictions: list[str]
    pieces: list[str]
    versions: dict[str, list[str | int | None]]


class Settings(TypedDict):
    """The arguments of an evaluation, with the features and the model that were chosen.

    If it has ``scored`` saved predictions, ``model`` is their name.
    """

    query: str
    target: str
    level: int | None
    during: str | None
    split: str | None
    folds: int | None
    folds_by: str | None
    train: str | None
    test: str | None
    group: list[str]
    leak_report: bool
    lengths: list[float]
    recipe: str | None
    features: str | None
    model: str | None
    embedding: str | list[str] | None
    vectors: str | None
    seed: int
    bandwidth: int | None
    scored: NotRequired[bool]
    train_sizes: NotRequired[list[int]]
    vector_names: NotRequired[list[str] | None]


class PairedTest(TypedDict):
    """The headline score of ``first`` less that of ``second``, with its 95% ``interval``.

    ``p`` is two-sided, and ``p_holm`` is corrected for the number of tests in its comparison.
    """

    first: str
    second: str
    target: str
    difference: float
    interval: list[float] | None
    p: float
    p_holm: float


@dataclass(slots=True)
class Evaluation:
    """``scores`` are pooled over the ``folds``, and ``predictions`` has each test's result.

    ``interval`` is the 95% interval of the score that ``headline`` names. ``leak`` has the scores
    on folds that ignore the artist, and ``lengths`` those on shorter excerpts, if asked for.
    ``run`` is the number under which it is stored, and ``kind`` what its label was taken for.
    ``learning_curve`` has the scores with fewer training pieces, if asked for. A repeat says
    whether its results are ``identical`` to those of its run, and lists the ``changes``.
    If the figures rest on a network that musicdb ships, ``pretrained_on`` names the data sets that
    it has learned from. On their music, the figures are too high.
    """

    task: TaskName | Literal["mirex"]
    title: str
    settings: Settings
    scores: Scores
    headline: Headline
    interval: list[float] | None
    folds: list[Fold]
    predictions: list[AnyRecord]
    versions: dict[str, str | dict[str, int]]
    leak: Variant | None = None
    lengths: list[Variant] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    run: int | None = None
    kind: KindName | None = None
    learning_curve: list[CurvePoint] = field(default_factory=list)
    identical: bool | None = None
    changes: Changes | None = None
    pretrained_on: list[str] = field(default_factory=list)

    @property
    def score(self) -> float:
        """The figure that ``headline`` names."""
        return cast(float, self.scores[self.headline])

    @property
    def class_records(self) -> list[ClassRecord]:
        """The ``predictions``, if the task is classification; else none."""
        return cast(list[ClassRecord], self.predictions) if self.task == "classes" else []

    @property
    def tag_records(self) -> list[TagRecord]:
        """The ``predictions``, if the task is tagging; else none."""
        return cast(list[TagRecord], self.predictions) if self.task == "lists" else []

    @property
    def detection_records(self) -> list[DetectionRecord]:
        """The ``predictions``, if the task is detection; else none."""
        return cast(list[DetectionRecord], self.predictions) if self.task == "detection" else []

    @property
    def number_records(self) -> list[NumberRecord]:
        """The ``predictions``, if the task is regression; else none."""
        return cast(list[NumberRecord], self.predictions) if self.task == "regression" else []

    @property
    def figure_records(self) -> list[FigureRecord]:
        """The ``predictions``, if mir_eval has scored each piece; else none."""
        return cast(list[FigureRecord], self.predictions) if self.task == "mirex" else []

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        details = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "scores"}
        for key in ("kind", "learning_curve", "identical", "changes", "pretrained_on"):
            if details[key] in (None, []):
                del details[key]
        problems = [{f.name: getattr(p, f.name) for f in fields(p)} for p in self.problems]
        return {**self.scores, **details, "problems": problems}

    @checked
    def to_pandas(
        self, rows: Literal["predictions", "folds", "classes"] = "predictions"
    ) -> DataFrame:
        """Make a data frame of the result.

        Parameters
        ----------
        rows
            ``predictions`` gives a row for each test, indexed by the piece's id; ``folds`` and
            ``classes`` the scores of each.

        Returns
        -------
        DataFrame
            With a column for each figure.

        Raises
        ------
        MusicdbError
            If pandas is not installed.

        Examples
        --------
        >>> list(collection.run(1).to_pandas("classes").index)
        ['classical', 'jazz/blues', 'rock/pop']
        """
        if rows == "folds":
            return frame_of(map(_figures, self.folds), ["name"], "name")
        if rows == "classes":
            each = self.scores.get("per_class", {}).items()
            return frame_of(({"class": name, **own} for name, own in each), ["class"], "class")
        return frame_of(self.predictions, ["id"], "id")

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Evaluation:
        own = {f.name: stored[f.name] for f in fields(cls) if f.name in stored}
        own["problems"] = [Problem(**problem) for problem in stored["problems"]]
        return cls(scores=cast(Scores, {k: v for k, v in stored.items() if k not in own}), **own)


@dataclass(frozen=True, slots=True)
class Comparison:
    """Several methods on the same pieces. ``tests`` has each pair's ``difference`` and ``p``.

    ``warnings`` say in what the runs differ, and which pieces were left out for that.
    """

    evaluations: list[Evaluation]
    tests: list[PairedTest]
    warnings: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        results = [result.to_json() for result in self.evaluations]
        return {"results": results, "tests": self.tests, "warnings": self.warnings}

    @checked
    def to_table(self, format: Literal["latex", "markdown", "csv"] = "markdown") -> str:
        """Write the scores and their differences as one table.

        Parameters
        ----------
        format
            ``latex`` needs the package booktabs. ``csv`` has every digit, and a column for each
            number.

        Returns
        -------
        str
            The table, in which all names are escaped.

        Examples
        --------
        >>> print(collection.compare_runs([1]).to_table("csv").split(",method,")[0])
        target,measure
        """
        from musicdb.experiments.tables import Row, render

        rows, measures = [], {}
        for own in self.evaluations:
            target, (low, high) = own.settings["target"], own.interval or (None, None)
            measures[target, own.title] = own.headline
            row = Row(target, own.headline, own.title, None, own.score, low, high, run=own.run)
            rows.append(
                row._replace(pieces=own.scores["pieces"], artists=own.scores.get("artists"))
            )
        for test in self.tests:
            target, first, (low, high) = (
                test["target"],
                test["first"],
                test["interval"] or (None, None),
            )
            names = target, measures[target, first], first, test["second"]
            rows.append(Row(*names, test["difference"], low, high, test["p"], test["p_holm"]))
        return render(rows, format)

    @checked
    def to_pandas(self, rows: Literal["methods", "tests"] = "methods") -> DataFrame:
        """Make a data frame of the comparison.

        Parameters
        ----------
        rows
            ``methods`` gives a row for each method, with its scores and interval; ``tests`` one for
            each pair.

        Returns
        -------
        DataFrame
            With a column for each figure.

        Raises
        ------
        MusicdbError
            If pandas is not installed.

        Examples
        --------
        >>> result = collection.compare(target="Genre", models=["knn", "ridge"], split="main")
        >>> len(result.to_pandas("methods"))
        2
        """
        if rows == "tests":
            return frame_of(self.tests, ["first", "second", "difference", "p", "p_holm"])
        methods = [
            {"method": result.title, "run": result.run, **_figures(result.scores)}
            | {"interval": dict(zip(("low", "high"), result.interval or (), strict=False))}
            for result in self.evaluations
        ]
        return frame_of(methods, ["method"], "method")


def _figures(scores: Scores) -> dict[str, object]:
    return {key: value for key, value in scores.items() if not isinstance(value, list | dict)}
