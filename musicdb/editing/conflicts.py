"""Labels that an edit and a file both changed. Both sides stay visible until one is picked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from musicdb.annotations.vocabulary import describe
from musicdb.query.select import Selection
from musicdb.store.database import Store
from musicdb.store.fields import REMOVED, SHOWN, delete_fields, mark_fields
from musicdb.store.merge import Conflict, conflicts_of
from musicdb.store.settling import settle


def list_conflicts(store: Store, query: str) -> list[Conflict]:
    return [
        conflict for piece in _contested(store, query) for conflict in conflicts_of(store, piece)
    ]


def resolve_conflicts(
    store: Store, query: str, keep: Literal["edit", "file"], labels: Sequence[str]
) -> list[Conflict]:
    """Returns those that were settled."""
    keys = {describe(label).key for label in labels}
    with store.change(f"resolve {query} --keep {keep}") as change:
        settled = [
            c for c in list_conflicts(store, query) if not keys or describe(c.label).key in keys
        ]
        for conflict in settled:
            if keep == "edit":
                mark_fields(store, conflict.arrived, REMOVED)
            else:
                rows, source = conflict.rows, conflict.source
                delete_fields(store, (row for row in rows if row.source_id is None))
                mark_fields(store, (r for r in rows if r.source_id not in (None, source)), REMOVED)
                mark_fields(store, (row for row in rows if row.source_id == source), SHOWN)
            store.execute("DELETE FROM conflicts WHERE id = ?", [conflict.row])
            settle(store, conflict.piece)
        change.outcome = f"{len(settled):,} conflict(s)"
    return settled


def _contested(store: Store, query: str) -> list[int]:
    pieces = dict(
        store.rows("SELECT name, id FROM pieces WHERE id IN (SELECT piece_id FROM conflicts)")
    )
    return [pieces[name] for name in Selection(store, query).ids() if name in pieces]
