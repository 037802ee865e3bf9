"""Look into a collection by its sound: doubtful labels, similar pieces, and features as arrays."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypedDict, TypeVar

import numpy as np

from musicdb.annotations.syntax import quote
from musicdb.catalogue.features import feature_names
from musicdb.errors import Problem, UsageError
from musicdb.experiments.results import Evaluation
from musicdb.features.clip_features import vector_of
from musicdb.features.vectors import read_vectors
from musicdb.query.select import find_piece
from musicdb.splits.groups import DEFAULT_GROUP, Groups
from musicdb.tasks.examples import file_examples, gather, with_features
from musicdb.tasks.method import Method
from musicdb.work import Work


class Doubt(TypedDict):
    """``doubt`` is the predicted class's probability less the annotated one's."""

    id: str
    annotated: str
    predicted: str
    confidence: float
    doubt: float


class Neighbour(TypedDict):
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

    def to_json(self) -> list[Row]:
        return self.rows


@dataclass(frozen=True, slots=True)
class FeatureTable:
    """``values`` has a row for each of the ``ids`` and a column for each of the ``names``."""

    ids: list[str]
    names: list[str]
    values: np.ndarray
    warnings: list[str]
    problems: list[Problem]


def doubts(evaluation: Evaluation) -> list[Doubt]:
    """The pieces that models which never saw them took for another class, the surest first."""
    if evaluation.task != "classes":
        raise UsageError("an audit is of a label with one value a piece")
    tests = defaultdict(list)
    for record in evaluation.class_records:
        if record["truth"] in record["probabilities"]:
            tests[record["id"]].append(record)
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
    return sorted(rows, key=lambda row: -row["doubt"])


def feature_table(work: Work, query: str, method: Method) -> FeatureTable:
    examples = with_features(
        work, gather(work, query, method.during, needs_audio=bool(method.spec)), method
    )
    if not examples:
        raise work.stop("no matching piece has usable audio")
    names = feature_names(method.spec) if method.spec else []
    names += read_vectors(Path(method.vectors)).names if method.vectors else []
    values = np.stack([vector_of(example.features) for example in examples])
    ids = [example.piece.id for example in examples]
    return FeatureTable(ids, names, values, work.warnings, work.problems)


def standardised(values: np.ndarray) -> np.ndarray:
    from musicdb.models.scaling import Standardiser

    return Standardiser().fit(values).transform(values)


def similar(
    work: Work,
    piece_id: str | None,
    file: Path | None,
    query: str,
    method: Method,
    other_artists: bool,
) -> Listing[Neighbour]:
    """The matching pieces by their cosine distance from one piece or file, in standard scores."""
    from sklearn.metrics.pairwise import cosine_distances

    grouper, needs_audio = Groups(work.store, [DEFAULT_GROUP]), bool(method.spec)
    if piece_id is not None:
        own = f"id={quote(find_piece(work.store, piece_id).id)}"
        seeds = gather(work, own, method.during, grouper.labels, needs_audio=needs_audio)
    else:
        seeds = file_examples([file] if file else [])
    seeds = with_features(work, seeds, method)
    if not seeds:
        raise work.stop(f"{piece_id or file} cannot be compared")
    labels: Sequence[str] = [*grouper.labels, "Title", "Genre"]
    pool = with_features(
        work, gather(work, query, method.during, labels, needs_audio=needs_audio), method
    )
    ties = {key for key, _ in grouper.ties(seeds[0].piece)} if other_artists else set()
    others = [
        at
        for at, example in enumerate(pool)
        if example.piece.id != seeds[0].piece.id
        and not ties & dict(grouper.ties(example.piece)).keys()
    ]
    if not others:
        return Listing([], work.warnings, work.problems)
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
    return Listing(rows, work.warnings, work.problems)
