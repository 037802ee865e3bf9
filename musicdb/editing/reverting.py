"""Take back one earlier change, and keep the later ones. That is a change of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from musicdb.annotations.field import Field
from musicdb.annotations.syntax import render_field
from musicdb.editing.edits import Difference, store_fields
from musicdb.errors import MusicdbError, StaleError
from musicdb.labels.merging import FieldConflict, content, merge, without
from musicdb.store.database import Store
from musicdb.store.experiments.models import decline
from musicdb.store.fields import REMOVED, SHOWN, add_fields, delete_fields, field_rows, mark_fields
from musicdb.store.history import Footprint, field_history, forget_declined
from musicdb.store.pieces import load_pieces
from musicdb.store.reference import update_reference
from musicdb.store.sqlite.journal import Change, revert_rows

_OF_PIECES = {"pieces", "links", "sources", "fields", "conflicts", "joins"}
"""A change to these may have made or parted pieces, on which any later change to them rests."""

_SHOWN = 4
Later = list[tuple[Change, Footprint]]


def is_edit(footprint: Footprint) -> bool:
    """Whether a change has only added and removed fields, and with them some pieces' lengths."""
    return (
        footprint.tables <= {"fields", "declined", "pieces"}
        and "pieces" not in footprint.added
        and "fields" in footprint.tables
    )


def revert_edit(store: Store, change: Change, footprint: Footprint, later: Later) -> int:
    """Merge the fields as they were before it into the present ones. Counts the changed pieces."""
    *_, (_, versions) = field_history(store, footprint.pieces["fields"], change.id)
    count = 0
    with store.blinded():
        pieces = [*load_pieces(store, sorted(versions), packed=True)]
    gone = versions.keys() - {piece.row for piece in pieces}
    for other, theirs in later:
        if "joins" in theirs.added and gone & theirs.pieces["pieces"]:
            raise _blocked(store, change, other)
    for piece in pieces:
        now = piece.annotations + piece.coverage
        before, after = versions[piece.row]
        wanted, conflicts = merge(after, now, before, label_of=store.definitions.label)
        if conflicts:
            raise StaleError(_conflict_text(change, piece.id, conflicts[0]))
        difference = Difference(piece.id, without(now, wanted), without(wanted, now))
        if difference.removed or difference.added:
            store_fields(store, replace(piece, annotations=now), wanted, difference, restores=True)
            for key in {field.key for field in difference.added if not field.span}:
                _restore_order(store, piece.row, key, before)
            if "declined" in footprint.altered:  # the change had undone a deletion
                decline(store, piece.row, difference.removed)
            count += 1
    if not count:
        raise MusicdbError(f"nothing is left of change {change.id} to undo")
    forget_declined(store, footprint.added.get("declined", range(0)))
    return count


def revert_other(store: Store, change: Change, footprint: Footprint, later: Later) -> None:
    """Put back its rows, unless a later change has touched them, or their pieces."""
    for other, theirs in reversed(later):
        if _builds_on(theirs, footprint):
            raise _blocked(store, change, other)
    revert_rows(store, change, footprint.added)


def _restore_order(store: Store, piece: int, key: str, before: Sequence[Field]) -> None:
    """The first of a label's values is the piece's class, so a restored one gets its old place."""
    rows = [
        row
        for row in field_rows(store, piece, [key], upto=SHOWN)
        if row.format in ("ann", None) and not row.is_timed
    ]
    places = {content(field): at for at, field in enumerate(before)}
    ordered = sorted(rows, key=lambda row: places.get(content(row.field), len(before)))
    if ordered != rows:
        delete_fields(store, (row for row in rows if row.source_id is None))
        mark_fields(store, (row for row in rows if row.source_id), REMOVED)
        add_fields(store, piece, None, [replace(row.field, line=rows[0].line) for row in ordered])
        update_reference(store, piece, [key])


def _blocked(store: Store, change: Change, later: Change) -> StaleError:
    which = "" if store.blinding else f": {later.summary}"  # it may quote a hidden label
    return StaleError(f"change {change.id} cannot be undone before change {later.id}{which}")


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
