"""Carry unsaved edits of a piece over to a newer version of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from musicdb.annotations.annotators import author, is_by, is_model, rater, signed
from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.labels.corrections import corrected_labels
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
    versions = base, piece.annotations, mine
    owners, originals = _track_owners(versions, signer), dict[int, Field]()

    def in_track(field: Field) -> Field:
        is_open = is_model(field.annotator) or author(field) in ("", fold(signer or ""))
        if not (field.span and field.key in owners and is_open):
            return field
        plain = replace(field, annotator=owners[field.key], confidence=None)
        originals[id(plain)] = field
        return plain

    def restored(fields: list[Field]) -> list[Field]:
        return [originals.get(id(field), field) for field in fields]

    tracks = [[*map(in_track, version)] for version in versions]
    fields, conflicts = merge(*tracks, label_of=label_of)
    clashes: dict[tuple[str, str], Clash] = {}
    for conflict in conflicts:
        one = conflict.field
        clash = clashes.setdefault((one.key, author(one)), Clash(one.label, one.annotator, [], []))
        clash.mine.extend(restored(conflict.theirs))
        clash.theirs.extend(restored(conflict.ours))
    return Rebased(piece, restored(fields), [*clashes.values()])


def _track_owners(versions: Sequence[Sequence[Field]], signer: str | None) -> dict[str, str | None]:
    """The labels in which the signer corrects a model's track or nobody's, and whose it counts as.

    A correction changes a field's annotator, and must still meet the other side's in the merge.
    """
    timed = [[field for field in version if field.span] for version in versions]
    owners: dict[str, str | None] = {}
    for key in {field.key for field in timed[0] if is_model(field.annotator) or not rater(field)}:
        sides = [[field for field in version if field.key == key] for version in timed]
        own = [side for side in sides if signer and any(is_by(f, signer) for f in side)]
        if all(map(rater, sides[0])):
            owners[key] = signer
        elif own and all(corrected_labels(side, signer) for side in own):
            owners[key] = None
    return owners
