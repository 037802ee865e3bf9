"""Which pieces have edits that are in no file yet."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from musicdb.store.database import Store
from musicdb.store.fields import REMOVED, FieldRow, field_rows, hiding_rows
from musicdb.store.hiding import due_list
from musicdb.store.sources import Source, sources_of


def edited_pieces(store: Store) -> dict[str, int]:
    """By their ids, the rows of the pieces that have edits or hide fields, written or not."""
    return dict(
        store.rows(
            f"""SELECT name, id FROM pieces WHERE id IN
            (SELECT piece_id FROM fields WHERE source_id IS NULL OR hidden >= {REMOVED})
            ORDER BY name"""
        )
    )


def is_unwritten(store: Store, piece: int) -> bool:
    if store.one("SELECT 1 FROM fields WHERE piece_id = ? AND source_id IS NULL", [piece]):
        return True
    if not store.one(f"SELECT 1 FROM fields WHERE piece_id = ? AND hidden >= {REMOVED}", [piece]):
        return False
    own = annotation_file(sources_of(store, piece))
    rows, listed = field_rows(store, piece), hiding_rows(store, piece)
    if own and any(row.source_id == own.id and row.hidden == REMOVED for row in rows):
        return True
    return _contents(due_list(rows, listed, own.id if own else None)) != _contents(listed)


def annotation_file(sources: Sequence[Source]) -> Source | None:
    """The file that takes a piece's edits. Only joined pieces have several to choose from."""
    files = [source for source in sources if source.format == "ann"]
    return min(files, key=lambda s: (not s.path.exists(), not s.stated), default=None)


def _contents(rows: Sequence[FieldRow]) -> Counter[object]:
    return Counter(row.content for row in rows)
