"""Whose word is the truth: people's and never a model's, and among people the majority's."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.spans import Span, intersect, unite
from musicdb.annotations.vocabulary import family
from musicdb.store.pieces import MODEL, Piece
from musicdb.work import Work, some

T = TypeVar("T")


def is_guess(field: Field) -> bool:
    """Whether it is a model's prediction that was accepted."""
    return (field.annotator or "").startswith(MODEL)


class Truth:
    """The fields of these ``labels``. With an ``author``, only theirs count, even a model's."""

    def __init__(self, work: Work, labels: Sequence[str], author: str | None) -> None:
        self._work, self._labels = work, labels
        self._keys = {key for label in labels for key in family(label)}
        self._author = author and fold(author)
        self._disputed: dict[str, None] = {}
        self._tied: dict[str, None] = {}

    def is_guessed(self, piece: Piece) -> bool:
        """Whether only models have given the piece these labels, so that it cannot be tested."""
        fields = self._fields(piece)
        return not self._author and bool(fields) and all(map(is_guess, fields))

    def opinions(self, piece: Piece) -> dict[str | None, Piece]:
        """The piece as each annotator has it. Models count only where no person has spoken."""
        fields, by_annotator = self._fields(piece), defaultdict(list)
        people = fields if self._author else [f for f in fields if not is_guess(f)]
        for field in people or fields:
            by_annotator[field.annotator and fold(field.annotator)].append(field)
        others = [field for field in piece.annotations if field.key not in self._keys]
        return {
            name: replace(piece, annotations=(*own, *others)) for name, own in by_annotator.items()
        }

    def majority(self, piece: Piece, votes: Sequence[T]) -> T | None:
        """What most annotators say; None if there is a tie."""
        ranked = Counter(votes).most_common(2)
        self._note(piece, is_disputed=len(ranked) > 1)
        if len(ranked) > 1 and ranked[0][1] == ranked[1][1]:
            self._tied[piece.id] = None
            return None
        return ranked[0][0] if ranked else None

    def shared(self, piece: Piece, votes: Sequence[Collection[str]]) -> list[str]:
        """The terms that at least half of the annotators name."""
        counts = Counter(term for terms in votes for term in terms)
        self._note(piece, is_disputed=any(count < len(votes) for count in counts.values()))
        return [term for term, count in counts.items() if count * 2 >= len(votes)]

    def sides(
        self, piece: Piece, votes: Sequence[tuple[list[Span], list[Span]]]
    ) -> tuple[list[Span], list[Span]]:
        """From each annotator's times with and without a label, those in which most say so."""
        united = [(unite(on), unite(off)) for on, off in votes]
        times = sorted(
            {time for sides in united for side in sides for span in side for time in span}
        )
        found: tuple[list[Span], list[Span]] = [], []
        for span in pairwise(times):
            ayes, noes = (sum(bool(intersect(v[at], [span])) for v in united) for at in (0, 1))
            self._note(piece, is_disputed=bool(ayes and noes))
            if ayes != noes:
                found[noes > ayes].append(span)
        return unite(found[0]), unite(found[1])

    def is_tied(self, piece: Piece) -> bool:
        return piece.id in self._tied

    def tell(self, rule: str = "the majority counts", left_out: str = "{} piece(s)") -> None:
        """Warn of what the annotators disagree on, and how that was treated."""
        if self._disputed:
            self._work.warn(
                f"annotators disagree on {len(self._disputed)} piece(s), where {rule}; for one "
                f"annotator's word, write {self._labels[0]}@NAME: {some([*self._disputed])}"
            )
        if self._tied:
            what = left_out.format(len(self._tied))
            self._work.warn(
                f"left out {what} on which they are evenly divided: {some([*self._tied])}"
            )
        self._disputed, self._tied = {}, {}

    def _note(self, piece: Piece, *, is_disputed: bool) -> None:
        if is_disputed:
            self._disputed[piece.id] = None

    def _fields(self, piece: Piece) -> list[Field]:
        return [
            field
            for field in piece.annotations
            if field.key in self._keys
            and (not self._author or fold(field.annotator or "") == self._author)
        ]
