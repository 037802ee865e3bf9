"""Carry unsaved edits of a piece over to a newer version of it: a three-way merge."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from musicdb.annotations.annotators import author, signed
from musicdb.annotations.field import Field
from musicdb.editing.edits import without
from musicdb.store.pieces import Piece

Span = tuple[float, float]
_ALWAYS = float("-inf"), float("inf")


@dataclass(frozen=True, slots=True)
class Clash:
    """One annotator's fields of one label, which both sides have changed in different ways."""

    label: str
    annotator: str | None
    mine: list[Field]
    theirs: list[Field]


@dataclass(frozen=True, slots=True)
class Rebased:
    """``fields`` have the changes of both sides, less the ``clashes``. ``piece`` is as stored."""

    piece: Piece
    fields: list[Field]
    clashes: list[Clash]

    @property
    def differs(self) -> bool:
        """Whether anything is left to save or to resolve."""
        stored = self.piece.annotations
        return bool(self.clashes or without(self.fields, stored) or without(stored, self.fields))


def rebase(
    piece: Piece, base: Sequence[Field], mine: Sequence[Field], signer: str | None
) -> Rebased:
    """``mine`` were made from ``base``, and the ``piece`` has moved on from there too."""
    # A change to an unsigned field stays with the unsigned ones, where it may clash.
    changed = {f.key for f in without(base, mine) if not f.annotator}
    fresh = {id(f) for f in without(mine, base) if f.key not in changed}
    mine = [signed([f], signer)[0] if id(f) in fresh else f for f in mine]
    groups: dict[tuple[str, str], list[list[Field]]] = defaultdict(lambda: [[], [], []])
    for side, own in enumerate((piece.annotations, mine, base)):
        for field in own:
            groups[field.key, author(field)][side].append(field)
    fields, clashes = [], []
    for theirs, ours, old in groups.values():
        merged, clash = _merge(old, ours, theirs)
        fields += merged
        clashes += [clash] if clash else []
    return Rebased(piece, fields, clashes)


def _merge(
    base: list[Field], mine: list[Field], theirs: list[Field]
) -> tuple[list[Field], Clash | None]:
    """Only changes about the same time clash. A field with no interval is about all of it."""
    my_times, their_times = (
        _times([*without(base, side), *without(side, base)]) for side in (mine, theirs)
    )
    disputed = [
        span
        for own, others in ((my_times, their_times), (their_times, my_times))
        for span in own
        if _meets(span, others)
    ]
    only_mine, only_theirs = without(mine, theirs), without(theirs, mine)
    ours, others = (
        [f for f in side if _meets(f.span or _ALWAYS, disputed)]
        for side in (only_mine, only_theirs)
    )
    merged = [
        *without(theirs, only_theirs),
        *without(without(only_theirs, others), base),
        *without(without(only_mine, ours), base),
    ]
    if not (ours or others):
        return merged, None
    first = (ours or others)[0]
    return merged, Clash(first.label, first.annotator, ours, others)


def _meets(span: Span, others: list[Span]) -> bool:
    """Intervals that only touch do not meet."""
    a, b = span
    return any(a <= d and c <= b if a == b or c == d else a < d and c < b for c, d in others)


def _times(fields: list[Field]) -> list[Span]:
    """Points count from the first to the last, as two tappings of a passage share no instant."""
    spans = [field.span or _ALWAYS for field in fields]
    points = [start for start, end in spans if start == end]
    intervals = [(start, end) for start, end in spans if start < end]
    return [*intervals, (min(points), max(points))] if points else intervals
