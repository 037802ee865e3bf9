"""Which pieces are to be labelled, and in what order."""

from __future__ import annotations

import json
import random
from dataclasses import dataclass, field
from typing import Literal

from musicdb.annotations.fold import fold
from musicdb.errors import MusicdbError, UsageError
from musicdb.labelling.question import Question
from musicdb.query.select import Selection
from musicdb.store.database import Store

Order = Literal["query", "shuffled", "uncertain", "disagreement"]

_OF_LABEL = """FROM labels l CROSS JOIN label_values v ON v.label_id = l.id AND l.key = :key
    CROSS JOIN {} f ON f.value_id = v.id AND f.start IS NULL"""
_PIECE = "CROSS JOIN pieces p ON p.id = f.piece_id"
_EVERY_LEVEL = 99


@dataclass(slots=True)
class Queue:
    """The pieces' ``ids``, in order. ``notes`` tell what the order could not go by."""

    ids: list[str]
    notes: list[str] = field(default_factory=list)


def models_of(store: Store, question: Question) -> list[str]:
    """The models that have saved predictions of the label, the latest first."""
    sql = f"SELECT f.model {_OF_LABEL.format('predictions')} GROUP BY 1 ORDER BY max(f.id) DESC"
    return store.column(sql, {"key": question.label.key})


def answered_by(store: Store, question: Question, annotator: str | None) -> set[str]:
    sql = f"SELECT p.name, f.annotator {_OF_LABEL.format('fields')} AND f.hidden = 0 {_PIECE}"
    rows, own = store.rows(sql, {"key": question.label.key}), fold(annotator or "")
    return {name for name, who in rows if fold(who or "") == own}


def arrange(
    store: Store,
    question: Question,
    pieces: Selection,
    left_out: set[str],
    order: Order,
    *,
    seed: int,
    model: str | None,
) -> Queue:
    """Pieces that the order does not tell apart stay as the query has them."""
    queue = Queue([name for name in pieces.ids() if name not in left_out], pieces.hints)
    if order == "shuffled":
        queue.ids.sort()
        random.Random(seed).shuffle(queue.ids)
    elif order == "uncertain":
        certainty = _certainties(store, question, model)
        queue.ids.sort(key=lambda name: certainty.get(name, 2.0))
        if lacking := sum(name not in certainty for name in queue.ids):
            queue.notes.append(f"{lacking:,} piece(s) with no prediction come last")
    elif order == "disagreement":
        ranks = _disputed(store, question, pieces.query)
        queue.ids.sort(key=lambda name: ranks.get(name, len(ranks)))
        disputed = sum(name in ranks for name in queue.ids)
        queue.notes.append(f"annotators disagree on the first {disputed:,} piece(s)")
    return queue


def _certainties(store: Store, question: Question, model: str | None) -> dict[str, float]:
    """The confidence of the best value; of several, that of the most doubtful yes or no.

    A model that named nothing has none, and a prediction that states none counts as sure.
    """
    if store.blinds and store.blinds.predictions:
        raise UsageError("predictions are hidden, so no queue can be ordered by them")
    name, known = question.label.name, models_of(store, question)
    if not known:
        raise MusicdbError(f"no predictions of {name} are saved; see `musicdb predict --save`")
    if (model := model or known[0]) not in known:
        raise UsageError(f"{model!r} has saved no predictions of {name}; {', '.join(known)} did")
    chances: dict[str, list[float]] = {}
    is_graded = False
    for piece, value, confidence, saved in store.rows(
        f"""SELECT p.name, v.value, f.confidence, f.probabilities
        {_OF_LABEL.format("predictions")} AND f.model = :model {_PIECE}""",
        {"key": question.label.key, "model": model},
    ):
        found = [*json.loads(saved).values()] if saved and (question.several or not value) else []
        found += [] if confidence is None else [confidence]
        is_graded = is_graded or bool(found)
        if question.several:
            found = [max(chance, 1 - chance) for chance in found]
        chances.setdefault(piece, []).extend(found or [float(bool(value))])
    if not is_graded:
        raise MusicdbError(f"the predictions of {model} have no confidences to order by")
    return {piece: (min if question.several else max)(found) for piece, found in chances.items()}


def _disputed(store: Store, question: Question, query: str) -> dict[str, int]:
    from musicdb.agreement.compare import agree

    if store.blinds and store.blinds.others:
        raise UsageError("the others' labels are hidden, so no queue can be ordered by them")
    level = _EVERY_LEVEL if question.label.kind == "path" else None
    disputes = agree(store, query, question.label.name, level, None).disputes
    return {dispute.id: rank for rank, dispute in enumerate(disputes)}
