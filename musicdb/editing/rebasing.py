"""Carry unsaved edits of a piece over to a newer version of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from musicdb.annotations.annotators import author, signed
from musicdb.annotations.field import Field
from musicdb.labels.merging import merge, without
from musicdb.labels.times import LabelOf
from musicdb.store.pieces import Piece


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
    piece: Piece,
    base: Sequence[Field],
    mine: Sequence[Field],
    signer: str | None,
    label_of: LabelOf,
) -> Rebased:
    """``mine`` were made from ``base``, and the ``piece`` has moved on from there too."""
    # A change to an unsigned field stays with the unsigned ones, where it may clash.
    changed = {f.key for f in without(base, mine) if not f.annotator}
    fresh = {id(f) for f in without(mine, base) if f.key not in changed}
    mine = [signed([f], signer)[0] if id(f) in fresh else f for f in mine]
    fields, conflicts = merge(base, piece.annotations, mine, label_of=label_of)
    clashes: dict[tuple[str, str], Clash] = {}
    for conflict in conflicts:
        one = conflict.field
        clash = clashes.setdefault((one.key, author(one)), Clash(one.label, one.annotator, [], []))
        clash.mine.extend(conflict.theirs)
        clash.theirs.extend(conflict.ours)
    return Rebased(piece, fields, [*clashes.values()])
