"""Which pieces are to be labelled, and in what order."""

from __future__ import annotations

import random
from dataclasses import dataclass, field
from typing import Literal

from musicdb.annotations.fold import fold
from musicdb.errors import MusicdbError, UsageError
from musicdb.labelling.question import Question
from musicdb.query.select import Selection
from musicdb.store.database import Store
from musicdb.store.label_usage import predicting_models, untimed_annotators, untimed_predictions

Order = Literal["query", "shuffled", "uncertain", "disagreement"]

_EVERY_LEVEL = 99


@dataclass(slots=True)
class Queue:
    """The pieces' ``ids``, in order. ``notes`` tell what the order could not go by."""

    ids: list[str]
    notes: list[str] = field(default_factory=list)


def answered_by(store: Store, question: Question, annotator: str | None) -> set[str]:
    rows, own = untimed_annotators(store, question.label.key), fold(annotator or "")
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
    if store.blinding and store.blinding.predictions:
        raise UsageError("predictions are hidden, so no queue can be ordered by them")
    name, known = question.label.name, predicting_models(store, question.label.key)
    if not known:
        raise MusicdbError(f"no predictions of {name} are saved; see `musicdb predict --save`")
    if (model := model or known[0]) not in known:
        raise UsageError(f"{model!r} has saved no predictions of {name}; {', '.join(known)} did")
    certainties: dict[str, list[float]] = {}
    is_graded = False
    for piece, value, confidence, probabilities in untimed_predictions(
        store, question.label.key, model
    ):
        found = [*probabilities.values()] if question.several or not value else []
        found += [] if confidence is None else [confidence]
        is_graded = is_graded or bool(found)
        if question.several:
            found = [max(probability, 1 - probability) for probability in found]
        certainties.setdefault(piece, []).extend(found or [float(bool(value))])
    if not is_graded:
        raise MusicdbError(f"the predictions of {model} have no confidences to order by")
    return {
        piece: (min if question.several else max)(found) for piece, found in certainties.items()
    }


def _disputed(store: Store, question: Question, query: str) -> dict[str, int]:
    from musicdb.agreement.comparison import agree

    if store.blinding and store.blinding.others:
        raise UsageError("the others' labels are hidden, so no queue can be ordered by them")
    level = _EVERY_LEVEL if question.label.kind == "path" else None
    disputes = agree(store, query, question.label.name, level, None).disputes
    return {dispute.id: rank for rank, dispute in enumerate(disputes)}
