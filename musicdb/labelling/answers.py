"""What an annotator is shown of a piece, and what their answer does to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from musicdb.annotations.annotators import MODEL, author, signed
from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.syntax import quote
from musicdb.editing.edits import Edit
from musicdb.editing.operations import setting
from musicdb.labelling.question import Question
from musicdb.query.compile import SelectionText
from musicdb.query.select import Selection
from musicdb.store.database import Store
from musicdb.store.pieces import Piece


@dataclass(frozen=True, slots=True)
class Opinion:
    """``by`` is an annotator or a model, or None for fields that name nobody."""

    by: str | None
    values: list[str]
    confidence: float | None = None


@dataclass(frozen=True, slots=True)
class Card:
    """``start`` is that of the representative excerpt. ``own`` is None until it is labelled."""

    id: str
    about: str
    audio: bool
    start: float
    own: list[str] | None
    others: list[Opinion]
    suggestion: Opinion | None


def exactly(ids: Sequence[str]) -> SelectionText:
    return SelectionText.of(f"id in ({', '.join(map(quote, ids))})", (), tuple(ids))


def cards(
    store: Store,
    question: Question,
    ids: Sequence[str],
    annotator: str | None,
    *,
    others: bool,
    model: str | None,
) -> list[Card]:
    """Of those pieces that are still there. Accepted predictions are shown only with a model."""
    labels = [question.label.name, "Artist", "Title", "Representative"]
    naming = [label for label in ("Artist", "Title") if label != question.label.name]
    found = []
    for piece in Selection(store, exactly(ids)).pieces(labels):
        given: dict[str, list[Field]] = {}
        for field in filter(question.asks, piece.annotations):
            given.setdefault(author(field), []).append(field)
        own = given.pop(fold(annotator or ""), None)
        excerpts = [*piece.fields("Representative"), *piece.fields("Predicted.Representative")]
        found.append(
            Card(
                piece.id,
                " – ".join(filter(None, map(piece.value, naming))),
                piece.audio is not None,
                next((f.start for f in excerpts if _is_within(f.start, piece)), None) or 0.0,
                None if own is None else question.values_of(own),
                [
                    Opinion(fields[0].annotator, question.values_of(fields))
                    for who, fields in given.items()
                    if others and (model or not who.startswith(MODEL))
                ],
                _suggestion(question, piece, model) if model else None,
            )
        )
    return found


def _is_within(start: float | None, piece: Piece) -> bool:
    """A clip may carry the times of the whole recording that it was cut from."""
    return start is not None and (piece.length is None or start < piece.length)


def _suggestion(question: Question, piece: Piece, model: str) -> Opinion | None:
    fields = [
        f for f in piece.predictions if question.asks(f) and f.value and f.origin == MODEL + model
    ]
    if not fields:
        return None
    if question.several:
        return Opinion(model, question.values_of(fields))
    best = max(fields, key=lambda field: field.confidence or 0)
    return Opinion(model, question.values_of([best]), best.confidence)


def answering(
    question: Question, values: Sequence[str] | None, annotator: str | None, *, adds: bool
) -> Edit:
    """Replace the annotator's own answer, or with None remove it. All else stays."""

    def is_own(field: Field) -> bool:
        return question.asks(field) and author(field) == fold(annotator or "")

    def edit(piece: Piece) -> list[Field]:
        own = tuple(filter(is_own, piece.annotations))
        rest = [field for field in piece.annotations if not is_own(field)]
        if values is None:
            return rest
        had = question.values_of(own)
        new = question.fields_of([*had, *values] if adds else values)
        if own and had == question.values_of(new):
            return [*rest, *own]
        return [*rest, *setting(signed(new, annotator))(replace(piece, annotations=own))]

    return edit
