"""Look into a collection by its sound: doubtful labels, similar pieces, and features as arrays."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypedDict, TypeVar

import numpy as np

from musicdb.annotations.syntax import quote
from musicdb.catalogue.features import feature_names
from musicdb.context import Context
from musicdb.datasets.parts import SplitParts
from musicdb.datasets.targets import Targets, multi_hot
from musicdb.errors import Problem, UsageError
from musicdb.experiments.results import Evaluation
from musicdb.features.clip_features import vector_of
from musicdb.features.vectors import read_vectors
from musicdb.interface.data_frames import data_frame, frame_of
from musicdb.query.select import find_piece
from musicdb.splits.groups import DEFAULT_GROUP, Groups
from musicdb.tasks.examples import Example, file_examples, gather, with_features
from musicdb.tasks.method import Method
from musicdb.tasks.scores.regression import rmse_of

if TYPE_CHECKING:
    from pandas import DataFrame


class Doubt(TypedDict):
    """``doubt`` is the predicted class's probability less the annotated one's.

    Both it and ``confidence`` are None for a prediction that came with no confidence. For a
    number, ``doubt`` is the piece's error as a multiple of the run's root mean squared error.
    """

    id: str
    annotated: str
    predicted: str
    confidence: float | None
    doubt: float | None


class Neighbour(TypedDict):
    """A piece, with its ``distance`` from the one that it was compared with."""

    id: str
    distance: float
    Artist: str | None
    Title: str | None
    Genre: str | None


Row = TypeVar("Row", Doubt, Neighbour)


@dataclass(frozen=True, slots=True)
class Listing(Generic[Row]):
    """Rows of a result, the most notable first."""

    rows: list[Row]
    warnings: list[str]
    problems: list[Problem]
    _columns: tuple[str, ...] = field(default=("id",), repr=False, compare=False)

    def to_json(self) -> list[Row]:
        """As plain data, for ``json.dumps``."""
        return self.rows

    def to_pandas(self) -> DataFrame:
        """The rows, indexed by id."""
        return frame_of(self.rows, self._columns, "id")


@dataclass(frozen=True, slots=True)
class FeatureTable:
    """``values`` has a row for each of the ``ids`` and a column for each of the ``names``.

    Rows with one number in ``groups`` share an artist or a recording. With a target, ``targets``
    has each row's class or number, or for tags a 0 or 1 for each of the ``classes``. With a split,
    ``parts`` has each row's part.
    """

    ids: list[str]
    names: list[str]
    values: np.ndarray
    warnings: list[str]
    problems: list[Problem]
    groups: np.ndarray | None = None
    targets: np.ndarray | None = None
    classes: list[str] = field(default_factory=list)
    parts: np.ndarray | None = None

    def to_pandas(self) -> DataFrame:
        """The features by id; with a target or a split, then ``target``, ``group`` and ``part``."""
        frame = data_frame(self.values, columns=self.names, index=self.ids).rename_axis("id")
        if self.targets is None and self.parts is None:
            return frame
        own = {"target": self.targets, "group": self.groups, "part": self.parts}
        if self.targets is not None and self.targets.ndim > 1:
            tags = zip(self.classes, self.targets.T, strict=True)
            own = {f"target.{name}": column for name, column in tags} | own | {"target": None}
        columns = {name: column for name, column in own.items() if column is not None}
        frame = frame.rename(columns={name: f"{name} (feature)" for name in columns})
        return frame.assign(**columns)


def doubts(evaluation: Evaluation) -> list[Doubt]:
    """The pieces that models which never saw them took for another class, the surest first."""
    if evaluation.task == "regression":
        return _misses(evaluation)
    if evaluation.task != "classes":
        raise UsageError("an audit is of a label with one class or one number a piece")
    tests, ungraded = defaultdict(list), list[Doubt]()
    for record in evaluation.class_records:
        name, truth, best = record["id"], record["truth"], record["predicted"]
        if truth in record["probabilities"]:
            tests[name].append(record)
        elif not record["probabilities"] and truth != best:
            ungraded.append(
                Doubt(id=name, annotated=truth, predicted=best, confidence=None, doubt=None)
            )
    rows: list[Doubt] = []
    for name, records in tests.items():
        truth, classes = records[0]["truth"], evaluation.scores["classes"]
        mean = {
            c: sum(r["probabilities"].get(c, 0) for r in records) / len(records) for c in classes
        }
        best = max(mean, key=mean.__getitem__)
        if mean[best] > mean[truth]:
            rows.append(
                Doubt(
                    id=name,
                    annotated=truth,
                    predicted=best,
                    confidence=mean[best],
                    doubt=mean[best] - mean[truth],
                )
            )
    return sorted(rows, key=lambda row: -(row["doubt"] or 0)) + ungraded


def _misses(evaluation: Evaluation) -> list[Doubt]:
    """The pieces whose error is above the run's root mean squared error, the largest first."""
    tests, usual = defaultdict(list), evaluation.scores["rmse"]
    for record in evaluation.number_records:
        tests[record["id"]].append((record["truth"], record["predicted"], rmse_of(record)))
    rows = [
        Doubt(
            id=name,
            annotated=f"{truth:.4g}",
            predicted=f"{predicted:.4g}",
            confidence=None,
            doubt=error / usual,
        )
        for name, own in tests.items()
        for truth, predicted, error in [np.mean(own, axis=0).tolist()]
        if error > usual
    ]
    return sorted(rows, key=lambda row: -(row["doubt"] or 0))


def feature_table(
    context: Context,
    query: str,
    method: Method,
    targets: Targets | None,
    parts: SplitParts,
    grouper: Groups,
) -> FeatureTable:
    labels = [*grouper.labels, *(targets.labels if targets else ())]
    examples = gather(context, query, method.during, labels, needs_audio=bool(method.spec))
    examples, truths = _wanted(context, examples, targets, parts)
    examples = with_features(context, examples, method)
    if not examples:
        raise context.stop("no matching piece has usable audio")
    names = feature_names(method.spec) if method.spec else []
    names += read_vectors(Path(method.vectors)).names if method.vectors else []
    values = np.stack([vector_of(example.features) for example in examples])
    ids = [example.piece.id for example in examples]
    table = FeatureTable(
        ids,
        names,
        values,
        context.warnings,
        context.problems,
        groups=np.array(grouper.groups([example.piece for example in examples])),
        parts=np.array([parts.part_of[name] for name in ids]) if parts.part_of else None,
    )
    if targets is None:
        return table
    rows = [truths[name] for name in ids]
    truth = (
        multi_hot(rows, targets.classes) if targets.several else np.array(rows).reshape(len(rows))
    )
    return replace(table, targets=truth, classes=targets.classes)


def _wanted(
    context: Context, examples: list[Example], targets: Targets | None, parts: SplitParts
) -> tuple[list[Example], dict[str, Any]]:
    """The examples in the wanted parts that have a target, and its names or number by their ids."""
    by_id = {example.piece.id: example for example in examples}
    members = parts.members([example.piece for example in examples])
    pieces = [piece for piece in members if parts.is_wanted(piece)]
    if targets is None:
        return [by_id[piece.id] for piece in pieces], {}
    targets.read(members)
    found = {
        piece.id: targets.target_in(
            piece, [*by_id[piece.id].clip.spans] or [(0, piece.length or 1)]
        )
        for piece in targets.usable(pieces, parts.tested)
    }
    targets.warn("{} piece(s)")
    truths = {name: names for name, names in found.items() if names is not None}
    context.leave_out(
        [n for n in found if n not in truths], f"with no {targets.lack} that is analysed"
    )
    if examples and not truths:
        raise context.stop("no matching piece has the target")
    return [by_id[name] for name in truths], truths


def standardised(values: np.ndarray) -> np.ndarray:
    from musicdb.models.scaling import Standardiser

    return Standardiser().fit(values).transform(values)


def similar(
    context: Context,
    piece_id: str | None,
    file: Path | None,
    query: str,
    method: Method,
    other_artists: bool,
) -> Listing[Neighbour]:
    """The matching pieces by their cosine distance from one piece or file, in standard scores."""
    from sklearn.metrics.pairwise import cosine_distances

    grouper, needs_audio = Groups(context.store, [DEFAULT_GROUP]), bool(method.spec)
    if piece_id is not None:
        own = f"id={quote(find_piece(context.store, piece_id).id)}"
        seeds = gather(context, own, method.during, grouper.labels, needs_audio=needs_audio)
    else:
        seeds = file_examples([file] if file else [])
    seeds = with_features(context, seeds, method)
    if not seeds:
        raise context.stop(f"{piece_id or file} cannot be compared")
    labels: Sequence[str] = [*grouper.labels, "Title", "Genre"]
    pool = with_features(
        context, gather(context, query, method.during, labels, needs_audio=needs_audio), method
    )
    ties = {key for key, _ in grouper.ties(seeds[0].piece)} if other_artists else set()
    others = [
        at
        for at, example in enumerate(pool)
        if example.piece.id != seeds[0].piece.id
        and not ties & dict(grouper.ties(example.piece)).keys()
    ]
    if not others:
        return Listing([], context.warnings, context.problems, (*Neighbour.__annotations__,))
    scores = standardised(np.stack([vector_of(example.features) for example in (*seeds, *pool)]))
    distances = cosine_distances(scores[:1], scores[1:])[0]
    rows = [
        Neighbour(
            id=pool[at].piece.id,
            distance=float(distances[at]),
            Artist=pool[at].piece.value("Artist"),
            Title=pool[at].piece.value("Title"),
            Genre=pool[at].piece.value("Genre"),
        )
        for at in sorted(others, key=distances.__getitem__)
    ]
    return Listing(rows, context.warnings, context.problems)
