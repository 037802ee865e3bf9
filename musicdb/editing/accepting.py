"""Turn saved predictions into annotations, or throw them away."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from musicdb.annotations.annotators import MODEL, is_model
from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.spans import total, unite
from musicdb.annotations.vocabulary import describe, twins
from musicdb.editing.edits import Caution, Edit
from musicdb.labels.accepted import SAME_EVENT
from musicdb.labels.merging import without
from musicdb.labels.times import ALWAYS, cut_to, is_point, seconds_during
from musicdb.messages import hinted, option
from musicdb.store.database import Store
from musicdb.store.experiments.models import declined_of, delete_predictions
from musicdb.store.pieces import Piece


@dataclass(frozen=True, slots=True)
class Choice:
    """Which predictions are meant: all, unless narrowed. One with no confidence counts as sure."""

    labels: Sequence[str] = ()
    model: str | None = None
    min_confidence: float = 0.0
    only: Sequence[Field] | None = None

    def of(self, piece: Piece) -> list[Field]:
        keys = {describe(label.removeprefix("Predicted.")).key for label in self.labels}
        return [
            field
            for field in piece.predictions
            if (not keys or field.key in keys)
            and (self.model is None or field.origin == MODEL + self.model)
            and (field.confidence is None or field.confidence >= self.min_confidence)
            and (
                self.only is None or any(f == field and f.origin == field.origin for f in self.only)
            )
        ]


def accepting(store: Store, choice: Choice, *, overrule: bool) -> Edit:
    """Add the chosen predictions, each with its model as its annotator.

    Where people have annotated a label, or its twin as DrumsOff is DrumsOn's, theirs stands and
    nothing is added. Nor does what they have deleted come back. Both give way if the predictions
    ``overrule`` them. Those that were picked one by one are added where no person's value holds.
    """

    def edit(piece: Piece) -> list[Field]:
        chosen = [
            replace(f, annotator=f.origin, confidence=f.confidence and round(f.confidence, 3))
            for f in choice.of(piece)
            if f.value  # an empty one says that the model found nothing
        ]
        if not overrule and choice.only is None:
            chosen = without_declined(store, piece, chosen)
        topics = {_topic(field) for field in chosen}
        kept = [f for f in piece.annotations if not (overrule and _topic(f) in topics)]
        closed = {_topic(f) for f in kept if _closes_topic(f)}
        had = {(f.key, fold(f.value), f.span) for f in kept}
        return kept + [
            field
            for field in chosen
            if (field.key, fold(field.value), field.span) not in had
            and (choice.only is not None or _topic(field) not in closed)
        ]

    return edit


def withheld(store: Store, choice: Choice) -> Caution:
    """Warns where predictions are not accepted again."""

    def caution(piece: Piece) -> list[str]:
        closed = {_topic(field) for field in piece.annotations if _closes_topic(field)}
        chosen = [replace(f, annotator=f.origin) for f in choice.of(piece) if f.value]
        chosen = [field for field in chosen if _topic(field) not in closed]
        had = {(field.key, fold(field.value), field.span) for field in piece.annotations}
        return [
            hinted(
                f"the {f.label} that was deleted is not accepted again",
                option("overrule", True) + " accepts it",
            )
            for f in without(chosen, without_declined(store, piece, chosen))
            if (f.key, fold(f.value), f.span) not in had
        ]

    return caution


def without_declined(store: Store, piece: Piece, chosen: list[Field]) -> list[Field]:
    """A model that is run again may give the same answer at a slightly different time."""
    times = defaultdict(list)
    for field in declined_of(store, piece.row) if chosen else ():
        start, end = field.span or ALWAYS
        reach = SAME_EVENT if start == end else 0.0
        times[field.annotator, field.key, fold(field.value)].append((start - reach, end + reach))
    declined = {key: unite(spans) for key, spans in times.items()}

    def is_declined(field: Field) -> bool:
        spans = declined.get((field.annotator, field.key, fold(field.value)), [])
        if field.span is None or is_point(field):
            return bool(spans and cut_to([field], spans))
        return seconds_during(field, spans) * 2 > total([field.span])

    return [field for field in chosen if not is_declined(field)]


def is_contested(piece: Piece, picked: Sequence[Field]) -> bool:
    """Whether an annotation stands against these predictions, as it would in ``accepting``.

    What was accepted from the same answer does not, so a model's tags can be taken one by one.
    """
    topics, models = {_topic(f) for f in picked}, {f.origin for f in picked}
    answer = {(f.origin, f.key, fold(f.value)) for f in piece.predictions if f.origin in models}
    return any(
        _topic(f) in topics
        and _closes_topic(f)
        and (f.annotator, f.key, fold(f.value)) not in answer
        for f in piece.annotations
    )


def _closes_topic(field: Field) -> bool:
    """Whether it keeps further predictions out. A model's accepted intervals do not."""
    return not (field.span and is_model(field.annotator))


def _topic(field: Field) -> str:
    return twins(field.key)[0]


def reject(store: Store, pieces: Sequence[Piece], choice: Choice, summary: str) -> int:
    """Delete the chosen predictions, and return how many they were."""
    with store.change(summary) as change:
        count = 0
        for piece in pieces:
            delete_predictions(store, piece.row, chosen := choice.of(piece))
            count += len(chosen)
        change.outcome = f"{count:,} prediction(s)"
    return count
