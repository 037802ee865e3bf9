"""What a kind of target must provide, to be evaluated, trained and predicted."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from musicdb.annotations.field import Field
from musicdb.catalogue.features import feature_versions
from musicdb.context import Context
from musicdb.labels.kinds import Kind
from musicdb.models.recipe import TaskName
from musicdb.store.pieces import Piece
from musicdb.tasks.examples import Example
from musicdb.tasks.method import Method
from musicdb.tasks.reference import ReferenceAnnotations
from musicdb.tasks.results import Details, Headline, Record, Scores

Fitted = TypeVar("Fitted")
Result = TypeVar("Result", bound=Record)


@dataclass(frozen=True, slots=True)
class Output:
    """A model's output for one example: ``fields`` to save, and ``details`` for its JSON."""

    fields: list[Field]
    details: Details = field(default_factory=Details)


class SavedPredictions(NamedTuple):
    """A ``piece``, and the same piece with one model's saved predictions for its annotations.

    ``probabilities`` are those of all classes or tags, if they were saved too.
    """

    piece: Piece
    predicted: Piece
    probabilities: dict[str, float]


class Scorer(ABC, Generic[Result]):
    """How one target of one database is scored."""

    name: ClassVar[TaskName | Literal["mirex"]]
    """Written into stored models and runs."""

    headline: Headline = "balanced_accuracy"
    """The score that gets a confidence interval, and by which methods are compared."""

    labels: list[str]
    """The labels that it reads; the first is the one that a model predicts."""

    predicted: list[str]
    """The labels whose saved predictions it scores."""

    reference: ReferenceAnnotations

    packs_curves = False
    """Whether it takes each curve as one field."""

    kind: Kind | None = None
    """That of its label, as this run takes it. A condition has none."""

    def __init__(self, context: Context, target: str, level: int | None) -> None:
        self.context, self.target, self.level = context, target, level

    @abstractmethod
    def test_saved(self, pieces: Sequence[SavedPredictions], model: str) -> list[Result]:
        """The saved predictions of ``model`` beside the reference. It needs no audio."""

    def scores(self, records: Sequence[Result]) -> Scores:
        """The figures of some records, as JSON without NaN."""
        from musicdb.tasks.scores.table import scoring_of

        return scoring_of(self.name, self.headline).scores(records)


class Task(Scorer[Result], Generic[Fitted, Result]):
    """A target that can also be learned. What is learned is in a ``Fitted`` model, never here.

    ``fit`` and ``test`` may run in other threads, so they do not touch the database.
    """

    whole_pieces: ClassVar[bool] = False
    """Whether, with no ``during``, it analyses all of a piece, not only its ``Representative``."""

    @abstractmethod
    def resolve_method(self, method: Method, examples: Sequence[Example]) -> Method:
        """The method with its features and model chosen. Raises ``UsageError`` if it cannot be."""

    @abstractmethod
    def label(self, examples: Sequence[Example]) -> list[Example]:
        """The annotated examples, with their references. Their ``truth`` text stratifies folds."""

    @abstractmethod
    def describe(self, examples: Sequence[Example], method: Method) -> list[Example]:
        """The examples that can be analysed, each with its features; the others are problems."""

    def usable(self, examples: list[Example]) -> list[Example]:
        """The examples that can take part. Raises ``MusicdbError`` if they are too few."""
        if not examples:
            raise self.context.stop("no piece has both the target and usable audio")
        return examples

    @abstractmethod
    def fit(self, examples: Sequence[Example], groups: Sequence[int], method: Method) -> Fitted:
        """A model, learned from these examples alone. ``groups`` number their artists."""

    @abstractmethod
    def test(self, model: Fitted, examples: Sequence[Example]) -> list[Result]:
        """The model's results beside the reference: one or more records for each example."""

    @abstractmethod
    def predict(self, model: Fitted, examples: Sequence[Example]) -> list[Output]:
        """The model's predictions for described examples that need have no reference."""

    @abstractmethod
    def dump(self, model: Fitted) -> bytes:
        """The model as bytes that hold no pickle."""

    @abstractmethod
    def load(self, data: bytes, method: Method) -> Fitted:
        """The model that ``dump`` stored; from no bytes, that of an untrained recipe."""

    def feature_versions(self, model: Fitted, method: Method) -> dict[str, int]:
        """The feature sets that a model has learned from, with their versions."""
        return feature_versions(method.spec) if method.spec else {}

    def tree(self, model: Fitted) -> tuple[np.ndarray, list[str]] | None:
        """The SciPy linkage of a tree that the model has learned, and the names of its leaves."""
        return None

    def during(self, method: Method) -> str | None:
        """The time selection with which pieces are gathered."""
        return "" if self.whole_pieces and method.during is None else method.during


AnyScorer = Scorer[Any]
AnyTask = Task[Any, Any]
"""For the code that runs any task, and only hands its models and results back to it."""
