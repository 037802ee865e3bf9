"""Find onsets in pieces, and score them against annotated ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, cast

import numpy as np

from musicdb.annotations.field import MARK, Field
from musicdb.annotations.spans import Span
from musicdb.context import Context, some
from musicdb.errors import AudioError, Problem, UsageError
from musicdb.features.extract import describe_files
from musicdb.features.onset_detection import FUNCTIONS, VERSION, detect_onsets
from musicdb.interface.data_frames import frame_of
from musicdb.messages import option
from musicdb.query.groups import Grouping
from musicdb.store.experiments.models import save_predictions
from musicdb.store.pieces import Piece
from musicdb.tasks.examples import file_examples, gather
from musicdb.tasks.mirex import measure_for
from musicdb.tasks.mirex.scorer import record_of
from musicdb.tasks.reference import ReferenceAnnotations
from musicdb.tasks.results import FigureRecord
from musicdb.tasks.scores.mirex import figure_scores, pooled

if TYPE_CHECKING:
    from pandas import DataFrame

MODEL = "onsets"


class OnsetScores(TypedDict, total=False):
    """There are none unless the onsets were scored.

    The first six are pooled. Only those of all pieces have the others, in which the pooled figures
    stand beside their means over the pieces.
    """

    precision: float
    recall: float
    f1: float
    matched: int
    found: int
    annotated: int
    tolerance: float
    function: str
    pooled_precision: float
    pooled_recall: float
    pooled_f1: float
    mean_precision: float
    mean_recall: float
    mean_f1: float


class PieceOnsets(OnsetScores):
    id: str
    onsets: list[float]


@dataclass(frozen=True, slots=True)
class Onsets:
    """Each of ``pieces`` has its ``id`` and its ``onsets`` in seconds; ``scores`` are pooled."""

    pieces: list[PieceOnsets]
    scores: OnsetScores
    warnings: list[str]
    problems: list[Problem]

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        return {**self.scores, "pieces": self.pieces}

    def to_pandas(self) -> DataFrame:
        """A row a piece, indexed by id."""
        return frame_of(self.pieces, ["id", "onsets"], "id")


def find_onsets(
    context: Context,
    query: str,
    files: Sequence[Path],
    function: str,
    score: str | None,
    tolerance: float,
    save: bool,
) -> Onsets:
    if function not in FUNCTIONS:
        raise UsageError(f"the onset functions are {', '.join(FUNCTIONS)}; not {function!r}")
    if not 0 < tolerance < np.inf:
        raise UsageError(option("tolerance") + " is above 0")
    if files and (query or score or save):
        raise UsageError(
            option("files") + " goes with no query, " + option("score") + " or " + option("save")
        )
    scored = Grouping(context.store, score).require() if score else None
    if scored and (scored.subject is None or scored.subject.kind != "fields"):
        raise UsageError(option("score") + " takes an annotated label, such as Onset")
    examples = (
        file_examples(files)
        if files
        else gather(context, query, "", scored.labels if scored else ())
    )
    marked = (
        _annotated_onsets(context, scored, [example.piece for example in examples])
        if scored
        else {}
    )
    examples = [example for example in examples if not scored or example.piece.id in marked]
    found = {}
    for at, result in describe_files(
        [example.clip.path for example in examples],
        partial(detect_onsets, function=function),
        f"onsets:{function}",
        VERSION,
        "Finding onsets",
        cache=context.cache,
        jobs=context.jobs,
        progress=context.progress,
    ):
        if isinstance(result, AudioError):
            context.problems.append(Problem(examples[at].piece.id, str(result)))
        else:
            found[at] = [int(milliseconds) / 1000 for milliseconds in result]
    pieces: list[PieceOnsets] = [
        {"id": examples[at].piece.id, "onsets": found[at]} for at in sorted(found)
    ]
    if save:
        save_predictions(context.store, MODEL, {p["id"]: _points(p["onsets"]) for p in pieces})
    if scored is None:
        return Onsets(pieces, {}, context.warnings, context.problems)
    if not pieces:
        raise context.stop(f"no matching piece has both {score} times and usable audio")
    measure, records = measure_for("Onset"), []
    assert measure is not None
    for at, piece in enumerate(pieces):
        estimate = _points(piece["onsets"])
        each = [
            measure.compare(fields, estimate, None, covered, tolerance=tolerance)
            for fields, covered in marked[piece["id"]]
        ]
        records.append(record_of(piece["id"], each))
        pieces[at] = {"id": piece["id"], "onsets": piece["onsets"], **_pooled(records[-1:])}
    both = {k: v for k, v in figure_scores(records).items() if k.startswith(("mean_", "pooled_"))}
    scores = _pooled(records) | cast(OnsetScores, both)
    scores |= {"tolerance": tolerance, "function": function}
    return Onsets(pieces, scores, context.warnings, context.problems)


def _annotated_onsets(
    context: Context, label: Grouping, pieces: Sequence[Piece]
) -> dict[str, list[tuple[list[Field], list[Span]]]]:
    """For each piece that can be scored, each annotator's onsets and the time that they cover."""
    reference, marked = ReferenceAnnotations(context, label.labels, label.author), {}
    predicted = dict.fromkeys(
        piece.id for piece in pieces if reference.is_accepted_prediction(piece)
    )
    for piece in pieces:
        each = [
            ([field for field in fields if field.start is not None], covered)
            for fields, covered in reference.tracks(piece)
        ]
        if piece.id not in predicted and any(times for times, _ in each):
            marked[piece.id] = each
    reference.warn()
    bare = [piece.id for piece in pieces if piece.id not in marked and piece.id not in predicted]
    context.leave_out(bare, f"with no {label.name} times")
    context.leave_out([*predicted], f"whose {label.name} is a model's accepted prediction")
    if several := [name for name, each in marked.items() if each[1:]]:
        context.warn(
            f"{len(several)} piece(s) have several annotators, and count once against each; to "
            f"take one of them, write {label.name}@NAME: {some(several)}"
        )
    return marked


def _points(times: Sequence[float]) -> list[Field]:
    return [Field("Onset", MARK, time, time) for time in times]


def _pooled(records: Sequence[FigureRecord]) -> OnsetScores:
    sums = pooled(record["pooled"] for record in records)
    (matched, found), (_, annotated) = map(int, sums["precision"]), map(int, sums["recall"])
    return {
        "precision": matched / max(found, 1),
        "recall": matched / annotated,
        "f1": 2 * matched / (found + annotated),
        "matched": matched,
        "found": found,
        "annotated": annotated,
    }
