"""Take back one earlier change, and keep the later ones. That is a change of its own."""

from __future__ import annotations

from dataclasses import replace

from musicdb.annotations.syntax import render_field
from musicdb.editing.edits import Difference, store_fields
from musicdb.errors import MusicdbError, StaleError
from musicdb.labels.merging import FieldConflict, merge, without
from musicdb.store.database import Store
from musicdb.store.experiments.models import decline
from musicdb.store.history import Footprint, field_history, forget_declined
from musicdb.store.pieces import load_pieces
from musicdb.store.sqlite.journal import Change, revert_rows

_OF_PIECES = {"pieces", "links", "sources", "fields", "conflicts", "joins"}
"""A change to these may have made or parted pieces, on which any later change to them rests."""

_SHOWN = 4


def is_edit(footprint: Footprint) -> bool:
    """Whether a change has only added and removed fields, and with them some pieces' lengths."""
    return (
        footprint.tables <= {"fields", "declined", "pieces"}
        and "pieces" not in footprint.added
        and "fields" in footprint.tables
    )


def revert_edit(store: Store, change: Change, footprint: Footprint) -> int:
    """Merge the fields as they were before it into the present ones. Counts the changed pieces."""
    *_, (_, versions) = field_history(store, footprint.pieces["fields"], change.id)
    count = 0
    with store.blinded():
        pieces = [*load_pieces(store, sorted(versions), packed=True)]
    for piece in pieces:
        now = piece.annotations + piece.coverage
        before, after = versions[piece.row]
        wanted, conflicts = merge(after, now, before, label_of=store.definitions.label)
        if conflicts:
            raise StaleError(_conflict_text(change, piece.id, conflicts[0]))
        difference = Difference(piece.id, without(now, wanted), without(wanted, now))
        if difference.removed or difference.added:
            store_fields(store, replace(piece, annotations=now), wanted, difference)
            if "declined" in footprint.altered:  # the change had undone a deletion
                decline(store, piece.row, difference.removed)
            count += 1
    if not count:
        raise MusicdbError(f"nothing is left of change {change.id} to undo")
    forget_declined(store, footprint.added.get("declined", range(0)))
    return count


def revert_other(
    store: Store, change: Change, footprint: Footprint, later: list[tuple[Change, Footprint]]
) -> None:
    """Put back its rows, unless a later change has touched them, or their pieces."""
    for other, theirs in reversed(later):
        if _builds_on(theirs, footprint):
            which = "" if store.blinding else f": {other.summary}"  # it may quote a hidden label
            raise StaleError(f"change {change.id} cannot be undone before change {other.id}{which}")
    revert_rows(store, change, footprint.added)


def _builds_on(later: Footprint, earlier: Footprint) -> bool:
    for table, rows in later.altered.items():
        added = earlier.added.get(table, range(0))
        if rows & earlier.altered.get(table, set()) or any(row in added for row in rows):
            return True
    if "definitions" in later.tables & earlier.tables:
        return True
    if earlier.tables & _OF_PIECES:
        ours = set[int]().union(*earlier.pieces.values())
        return any(ours & theirs for theirs in later.pieces.values())
    return bool(earlier.pieces.get("predictions", set()) & later.pieces.get("predictions", set()))


def _conflict_text(change: Change, piece: str, conflict: FieldConflict) -> str:
    now, before = (
        " | ".join(map(render_field, side[:_SHOWN])) + " | …" * (len(side) > _SHOWN) or "(none)"
        for side in (conflict.ours, conflict.theirs)
    )
    return (
        f"change {change.id} cannot be undone alone, since {conflict.field.label} of {piece} has "
        f"been changed again; nothing was undone\n    before it: {before}\n    now: {now}"
    )
