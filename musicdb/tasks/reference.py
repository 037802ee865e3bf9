"""The reference annotations of one target, and the warnings about them."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

from musicdb.annotations.field import Field
from musicdb.annotations.spans import Span, intersect, unite
from musicdb.annotations.vocabulary import describe
from musicdb.context import Context, some
from musicdb.labels.reference import Opinion, majority, majority_tags, opinions, without_strays
from musicdb.store.pieces import Piece

T = TypeVar("T", bound=Hashable)


class ReferenceAnnotations:
    """The fields of these ``labels``. With an ``author``, only theirs count, even a model's.

    The ``strays`` among a label of numbers are left out.
    """

    def __init__(self, context: Context, labels: Sequence[str], author: str | None) -> None:
        self._context, self._labels, self._author = context, labels, author
        self._keys = {describe(label).key for label in labels}
        self.strays: Collection[str] = ()
        self._disputed: dict[str, None] = {}
        self._tied: dict[str, None] = {}
        self._strayed: dict[str, None] = {}
        self._completed: dict[str, None] = {}

    def is_accepted_prediction(self, piece: Piece) -> bool:
        """Whether only models have given the piece these labels, so that it cannot be tested."""
        return any(opinion.is_predicted for opinion in self.opinions(piece))

    def opinions(self, piece: Piece) -> list[Opinion]:
        if self.strays:
            kept = without_strays(piece.annotations, self._keys, self.strays)
            if len(kept) < len(piece.annotations):
                self._strayed[piece.id] = None
                piece = replace(piece, annotations=tuple(kept))
        return opinions(self._context.store.definitions.label, piece, self._keys, self._author)

    def tracks(self, piece: Piece) -> list[tuple[list[Field], list[Span]]]:
        """Each annotator's fields with the predictions that they let stand, and their time."""
        own = self.opinions(piece)
        if any(opinion.accepted for opinion in own):
            self._completed[piece.id] = None
        return [(opinion.track, opinion.covered) for opinion in own]

    def majority(self, piece: Piece, votes: Sequence[T]) -> T | None:
        """What most annotators say; None if there is a tie."""
        self._note(piece, is_disputed=len({*votes}) > 1)
        if (winner := majority(votes)) is None and votes:
            self._tied[piece.id] = None
        return winner

    def majority_tags(self, piece: Piece, votes: Sequence[Collection[str]]) -> list[str]:
        """The terms that at least half of the annotators name."""
        self._note(piece, is_disputed=len({*map(frozenset, votes)}) > 1)
        return majority_tags(votes)

    def majority_intervals(
        self, piece: Piece, votes: Sequence[tuple[list[Span], list[Span]]]
    ) -> tuple[list[Span], list[Span]]:
        """From each annotator's times with and without a label, those in which most say so."""
        united = [(unite(on), unite(off)) for on, off in votes]
        times = sorted(
            {time for sides in united for side in sides for span in side for time in span}
        )
        on, off = list[Span](), list[Span]()
        for span in pairwise(times):
            votes_on, votes_off = (
                sum(bool(intersect(v[at], [span])) for v in united) for at in (0, 1)
            )
            self._note(piece, is_disputed=bool(votes_on and votes_off))
            if votes_on != votes_off:
                (on if votes_on > votes_off else off).append(span)
        return unite(on), unite(off)

    def is_tied(self, piece: Piece) -> bool:
        return piece.id in self._tied

    def warn(self, rule: str = "the majority counts", left_out: str = "{} piece(s)") -> None:
        """Warn of what the annotators disagree on, and how that was treated."""
        if self._disputed:
            self._context.warn(
                f"annotators disagree on {len(self._disputed)} piece(s), where {rule}; to take "
                f"one of them, write {self._labels[0]}@NAME: {some([*self._disputed])}"
            )
        if self._tied:
            what = left_out.format(len(self._tied))
            self._context.warn(
                f"left out {what} on which they are evenly divided: {some([*self._tied])}"
            )
        if self._strayed:
            self._context.warn(
                f"left out {some(sorted(map(repr, self.strays)))} among the numbers of "
                f"{self._labels[0]}, in {len(self._strayed)} piece(s): {some([*self._strayed])}"
            )
        if self._completed:
            self._context.warn(
                f"in {len(self._completed)} piece(s), {self._labels[0]} is a model's accepted "
                "prediction that a person has corrected in places, which favours that model: "
                + some([*self._completed])
            )
        self._disputed, self._tied, self._strayed, self._completed = {}, {}, {}, {}

    def _note(self, piece: Piece, *, is_disputed: bool) -> None:
        if is_disputed:
            self._disputed[piece.id] = None
