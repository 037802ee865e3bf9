"""Fields that an edit took from files which are never rewritten: tags, tables and timed labels.

``write`` lists them in the piece's annotation file, so that any database hides them too. The list
is stored as ``HIDING`` rows, and the fields themselves stay marked as removed.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from musicdb.annotations.field import Field
from musicdb.labels.curves import size_of
from musicdb.store.database import Store
from musicdb.store.fields import (
    HIDING,
    OVERRULED,
    REMOVED,
    SHOWN,
    Content,
    FieldRow,
    add_fields,
    content_of,
    delete_fields,
    field_rows,
    listed_removals,
    mark_fields,
    unpack_curves,
)
from musicdb.store.imports.merge import add_conflict


def save_list(
    store: Store, piece: int, source: int, fields: Sequence[Field]
) -> Counter[Content] | None:
    """Store an annotation file's list. If that changes it, returns what the piece's list was."""
    listed = listed_removals(store, piece)
    own = [row for row in listed if row.source_id == source]
    if [row.content for row in own] == [content_of(store, field) for field in fields]:
        return None
    delete_fields(store, own)
    add_fields(store, piece, source, fields, HIDING)
    return Counter(row.content for row in listed)


def follow_list(
    store: Store, piece: int, before: Counter[Content] | None, newest_old: int
) -> list[FieldRow]:
    """Hide what is newly listed or has newly come, and show what is no longer listed.

    ``before`` is the earlier list, if it has changed, and ``newest_old`` the highest id of the
    fields that were there. Returns the entries that no field answers to.
    """
    listed = listed_removals(store, piece)
    _unpack_listed(store, piece, listed)
    listed = _as_signed_here(store, piece, listed)
    now = Counter(row.content for row in listed)
    before = now if before is None else before
    if not now and not before:
        return []
    owners = {None, *(row.source_id for row in listed)}
    alike: dict[Content, list[FieldRow]] = defaultdict(list)
    for row in reversed(field_rows(store, piece)):
        if row.source_id not in owners and (row.content in now or row.content in before):
            alike[row.content].append(row)
    for content, rows in alike.items():
        removed = [row for row in rows if row.hidden == REMOVED]
        is_news = now[content] > before[content]
        due = [row for row in rows if row.hidden != REMOVED and (is_news or row.id > newest_old)]
        mark_fields(store, due[: max(0, now[content] - len(removed))], REMOVED)
        mark_fields(store, removed[: max(0, before[content] - now[content])], SHOWN)
    return [row for row in listed if row.content not in alike]


def _unpack_listed(store: Store, piece: int, listed: list[FieldRow]) -> None:
    """Unpack the curves of which the list may name single values."""
    if keys := {row.label_key for row in listed if row.is_timed and not size_of(row.value)}:
        rows = field_rows(store, piece, keys, upto=OVERRULED)
        unpack_curves(store, piece, [row for row in rows if size_of(row.value)])


def _as_signed_here(store: Store, piece: int, listed: list[FieldRow]) -> list[FieldRow]:
    """An entry also answers to its field if only one of two databases has signed that file."""
    if not listed:
        return listed
    owners = {None, *(entry.source_id for entry in listed)}
    signers: dict[object, set[str | None]] = defaultdict(set)
    for row in field_rows(store, piece):
        if row.source_id not in owners:
            signers[row.content[:4], row.content[5]].add(row.content[4])
    for entry in listed:
        own, names = entry.content[4], signers[entry.content[:4], entry.content[5]]
        if len(names) == 1 and own not in names and None in {own, *names}:
            store.update("fields", entry.id, annotator=next(iter(names)))
    return listed_removals(store, piece)


def contest(
    store: Store, piece: int, unanswered: Sequence[FieldRow], tables: Collection[int]
) -> list[str]:
    """Make a conflict where a table has changed a cell that a written edit had replaced."""
    labels = []
    for key in sorted({row.label_key for row in unanswered if row.content[1] is None}):
        rows = [row for row in field_rows(store, piece, [key]) if row.hidden != REMOVED]
        annotated = {row.content for row in rows if row.format in ("ann", None)}
        for table in tables:
            if new := [r for r in rows if r.source_id == table and r.content not in annotated]:
                add_conflict(store, piece, table, new[0].label_id, [row.content for row in new])
                labels.append(new[0].label)
    return labels


def removals_to_list(
    rows: Sequence[FieldRow], listed: Sequence[FieldRow], own: int | None
) -> list[FieldRow]:
    """What the annotation file ``own`` should list.

    A tag that some field overrules needs no entry, nor does a field that another file repeats. An
    entry stays while no file has its label, since its file may not have been imported here.
    """
    foreign = [row for row in rows if row.source_id not in (None, own)]
    annotated = {row.label_id for row in rows if row.hidden != REMOVED and row.format != "audio"}
    needless = {row.id for row in foreign if row.format == "audio" and row.label_id in annotated}
    sources = {row.content: row.source_id for row in rows if row.hidden != REMOVED}
    given = {row.label_id for row in foreign if row.id not in needless}
    contents = {row.content for row in foreign}
    needless |= {
        row.id for row in foreign if sources.get(row.content, row.source_id) != row.source_id
    }
    return [row for row in foreign if row.hidden == REMOVED and row.id not in needless] + [
        row for row in listed if row.label_id not in given and row.content not in contents
    ]
