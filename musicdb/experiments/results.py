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
    vector_names: NotRequired[list[str] | None]


class PairedTest(TypedDict):
    """The headline score of ``first`` less that of ``second``, and the two-sided ``p``."""

    first: str
    second: str
    difference: float
    p: float


@dataclass(slots=True)
class Evaluation:
    """``scores`` are pooled over the ``folds``, and ``predictions`` has each test's result.

    ``interval`` is the 95% interval of the score that ``headline`` names. ``leak`` has the scores
    on folds that ignore the artist, and ``lengths`` those on shorter excerpts, if asked for.
    ``run`` is the number under which it is stored, and ``kind`` what its label was taken for.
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
    def figure_records(self) -> list[FigureRecord]:
        """The ``predictions``, if mir_eval has scored each piece; else none."""
        return cast(list[FigureRecord], self.predictions) if self.task == "mirex" else []

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        details = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "scores"}
        if self.kind is None:
            del details["kind"]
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
    """Several methods on the same folds. ``tests`` has each pair's ``difference`` and ``p``."""

    evaluations: list[Evaluation]
    tests: list[PairedTest]

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        return {"results": [result.to_json() for result in self.evaluations], "tests": self.tests}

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
            return frame_of(self.tests, ["first", "second", "difference", "p"])
        methods = [
            {"method": result.title, "run": result.run, **_figures(result.scores)}
            | {"interval": dict(zip(("low", "high"), result.interval or (), strict=False))}
            for result in self.evaluations
        ]
        return frame_of(methods, ["method"], "method")


def _figures(scores: Scores) -> dict[str, object]:
    return {key: value for key, value in scores.items() if not isinstance(value, list | dict)}
