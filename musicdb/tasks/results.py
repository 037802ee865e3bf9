"""The shapes of what tasks report. They are plain dictionaries, and so also their JSON."""

from __future__ import annotations

from typing import Literal, NotRequired, TypedDict

Headline = Literal[
    "balanced_accuracy", "accuracy", "accuracy2", "f1", "f1_after_5s", "weighted", "majmin", "root",
    "sevenths", "boundary_f1", "boundary_f1_3s", "pairwise_f1", "r2", "mae", "f1_no_offset",
    "overall_accuracy", "raw_pitch_accuracy", "raw_chroma_accuracy",
]  # fmt: skip
"""The figures by which methods can be compared."""

Breakdown = dict[str, dict[str, float | None]]
"""Figures for each class or genre. One that cannot be computed is None."""


class Scores(TypedDict, total=False):
    """Fractions from 0 to 1, and counts. Each task gives those that it has.

    ``pieces`` and ``artists`` were scored. ``missing`` pieces are annotated, with no prediction.
    ``unscored`` pieces have an annotation with nothing to compare, and ``left_out`` counts the
    pieces that single figures lack for that reason. ``metrics`` are those of plug-ins. mir_eval's
    further figures have its names, in lower case and with underscores.
    """

    pieces: int
    artists: int
    missing: int
    accuracy: float
    balanced_accuracy: float
    chance: float
    majority: float
    macro_precision: float
    macro_recall: float
    precision: float
    recall: float
    f1: float
    classes: list[str]
    confusion: list[list[int]]
    per_class: Breakdown
    by_node: Breakdown
    by_genre: Breakdown
    seconds: float
    intervals: int
    auc: float | None
    average_precision: float | None
    eer: float | None
    auc_within_genres: float | None
    auc_genre_alone: float | None
    accuracy2: float
    f1_after_5s: float
    weighted: float
    majmin: float
    root: float
    sevenths: float
    boundary_f1: float
    boundary_f1_3s: float
    pairwise_f1: float
    r2: float | None
    mae: float
    rmse: float
    pearson: float | None
    spearman: float | None
    ccc: float | None
    ceiling: float
    raters: float
    f1_no_offset: float
    overall_accuracy: float
    raw_pitch_accuracy: float
    raw_chroma_accuracy: float
    unscored: int
    left_out: dict[str, int]
    metrics: dict[str, float | None]


class Record(TypedDict):
    """The result of one test: of the piece ``id``, in the round ``fold``."""

    id: str
    fold: NotRequired[str]


class ClassRecord(Record):
    truth: str
    predicted: str
    probabilities: dict[str, float]


class TagRecord(Record):
    """``families`` are named where none of their instruments is."""

    truth: list[str]
    predicted: list[str]
    confidences: dict[str, float]
    families: NotRequired[list[str]]


class ActivityRecord(Record):
    """``seconds`` and ``right`` count the seconds ``with`` and ``without`` the label."""

    genre: str | None
    seconds: dict[str, int]
    right: dict[str, int]


class DetectionRecord(Record):
    """One interval. ``genre_score`` is what its genre alone says, if a model was trained."""

    start: float | None
    end: float | None
    truth: bool
    predicted: bool
    score: float
    genre: str | None
    genre_score: float | None


class CurveSteps(TypedDict):
    """The stretches of time in which neither the reference nor the prediction changes."""

    seconds: list[float]
    truth: list[float]
    predicted: list[float]


class NumberRecord(Record):
    """``truth`` is the mean of the ``raters``, and ``spread`` their standard deviation.

    With a ``curve``, all numbers are means over its time.
    """

    truth: float
    predicted: float
    raters: NotRequired[float]
    spread: NotRequired[float]
    curve: NotRequired[CurveSteps]


class FigureRecord(Record):
    """What mir_eval gives one piece. A figure with nothing to compare is left out.

    ``pooled`` has the numerator and the denominator of each figure that adds up over pieces.
    ``tempi`` are the annotated and the predicted tempo.
    """

    figures: dict[str, float]
    pooled: NotRequired[dict[str, list[float]]]
    tempi: NotRequired[list[float]]


AnyRecord = ClassRecord | TagRecord | ActivityRecord | DetectionRecord | NumberRecord | FigureRecord


class Step(TypedDict):
    """The probabilities in one window of a piece."""

    start: float
    end: float
    probabilities: dict[str, float]


class Details(TypedDict, total=False):
    """What a prediction tells besides its fields."""

    value: str
    probabilities: dict[str, float]
    timeline: list[Step]
    predicted: list[str]
    confidences: dict[str, float]
    families: list[str]
