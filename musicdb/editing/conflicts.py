"""Labels that an edit and a file both changed. Both sides stay visible until one is picked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from musicdb.annotations.vocabulary import describe
from musicdb.query.select import Selection
from musicdb.store.database import Store
from musicdb.store.fields import REMOVED, SHOWN, delete_fields, mark_fields
from musicdb.store.imports.merge import Conflict, conflicts_of, delete_conflicts
from musicdb.store.piece_ids import pieces_in_conflict
from musicdb.store.reference import update_reference


def list_conflicts(store: Store, query: str) -> list[Conflict]:
    return [
        conflict
        for piece in contested_pieces(store, query)
        for conflict in conflicts_of(store, piece)
    ]


def resolve_conflicts(
    store: Store, query: str, keep: Literal["edit", "file"], labels: Sequence[str]
) -> list[Conflict]:
    """Returns those that were resolved."""
    keys = {describe(label).key for label in labels}
    with store.change(f"resolve {query}".strip() + f", keeping the {keep}") as change:
        resolved = [
            c for c in list_conflicts(store, query) if not keys or describe(c.label).key in keys
        ]
        for conflict in resolved:
            if keep == "edit":
                mark_fields(store, conflict.arrived, REMOVED)
            else:
                rows, source = conflict.rows, conflict.source
                delete_fields(store, (row for row in rows if row.source_id is None))
                mark_fields(store, (r for r in rows if r.source_id not in (None, source)), REMOVED)
                mark_fields(store, (row for row in rows if row.source_id == source), SHOWN)
            key = describe(conflict.label).key
            delete_conflicts(store, conflict.piece, source=conflict.source, label_key=key)
            update_reference(store, conflict.piece)
        change.outcome = f"{len(resolved):,} conflict(s)"
    return resolved


def contested_pieces(store: Store, query: str) -> list[int]:
    """The rows of the query's pieces that have conflicts."""
    pieces = pieces_in_conflict(store)
    return [pieces[name] for name in Selection(store, query).ids() if name in pieces]
