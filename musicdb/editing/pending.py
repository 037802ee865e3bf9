"""Which pieces have edits that are in no file yet."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from musicdb.store.database import Store
from musicdb.store.fields import (
    REMOVED,
    FieldRow,
    field_rows,
    has_added_fields,
    has_removed_fields,
    listed_removals,
)
from musicdb.store.imports.removals import removals_to_list
from musicdb.store.sources import Source, sources_of


def is_unwritten(store: Store, piece: int) -> bool:
    if has_added_fields(store, piece):
        return True
    if not has_removed_fields(store, piece):
        return False
    own = annotation_file(sources_of(store, piece))
    rows, listed = field_rows(store, piece), listed_removals(store, piece)
    if own and any(row.source_id == own.id and row.hidden == REMOVED for row in rows):
        return True
    return _contents(removals_to_list(rows, listed, own.id if own else None)) != _contents(listed)


def annotation_file(sources: Sequence[Source]) -> Source | None:
    """The file that takes a piece's edits. Only joined pieces have several to choose from."""
    files = [source for source in sources if source.format == "ann"]
    return min(files, key=lambda s: (not s.path.exists(), not s.stated), default=None)


def _contents(rows: Sequence[FieldRow]) -> Counter[object]:
    return Counter(row.content for row in rows)
