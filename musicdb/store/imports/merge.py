"""Replace what a file says of a piece, without losing what was edited meanwhile.

An edit leaves a file's fields in place, marked as removed, and adds its own with no source. So
the file's old fields are still there as the common ancestor, from which ``labels.merging`` merges.
"""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from musicdb.annotations.annotators import is_model
from musicdb.annotations.field import Field
from musicdb.annotations.syntax import render_field
from musicdb.annotations.vocabulary import describe
from musicdb.labels.curves import size_of, unpacked
from musicdb.labels.merging import merge
from musicdb.store.database import Store
from musicdb.store.fields import (
    REMOVED,
    SHOWN,
    Content,
    FieldRow,
    add_fields,
    content_of,
    delete_fields,
    field_rows,
)


@dataclass(slots=True)
class Merge:
    """``conflicts`` are the labels that both the file and an edit changed, differently."""

    changed: bool = False
    conflicts: list[str] = field(default_factory=list)


def merge_fields(
    store: Store, piece: int, source: int, fields: Sequence[Field], *, is_table: bool = False
) -> Merge:
    """An annotation file or a table contests every edited label, other files only their own."""
    rows = field_rows(store, piece)
    old = [row for row in rows if row.source_id == source]
    fields = _as_stored(old, fields)
    contents = [content_of(store, new) for new in fields]
    # An accepted prediction is no rival: what the file says takes its place.
    if accepted := {row.content for row in rows if not row.source_id and is_model(row.annotator)}:
        accepted -= set(contents)
        rows = [row for row in rows if row.source_id or row.content not in accepted]
    edits = [row for row in rows if row.source_id is None]
    removed = Counter(row.content for row in old if row.hidden == REMOVED)
    result = Merge(changed=[row.content for row in old] != contents)
    kind = store.one("SELECT format FROM sources WHERE id = ?", [source])
    is_annotation = kind == "ann"
    if result.changed:
        labels = {row.label_id for row in old if row.hidden == REMOVED}
        labels |= {row.label_id for row in edits if is_annotation or is_table}
        labels |= set(store.column(_CONTESTED, [piece, source]))
        new: dict[int, Counter[Content]] = defaultdict(Counter)
        field_of: dict[Content, Field] = {}
        for added, content in zip(fields, contents, strict=True) if labels else ():
            new[store.values.label_id(added.label)][content] += 1
            field_of[content] = added
        for label in sorted(labels):
            alike = [row for row in rows if row.label_id == label]
            ours = _both_sides(alike, source, kind)
            elsewhere = {r.content for r in ours if r.source_id != source and r.hidden != REMOVED}
            # Tags give way to any other field, and another file that now says the same agrees.
            if (
                not is_annotation
                and elsewhere
                and (kind == "audio" or elsewhere == set(new[label]))
            ):
                store.execute(f"DELETE {_CONFLICT}", [piece, source, label])
                if kind != "audio":
                    _catch_up(store, source, ours, removed)
            elif not (is_annotation or new[label] or _keeps_any(ours, source)):
                store.execute(f"DELETE {_CONFLICT}", [piece, source, label])
            elif _merge_label(store, piece, source, label, ours, new[label], field_of, removed):
                result.conflicts.append(store.one("SELECT name FROM labels WHERE id = ?", [label]))
    moved = _replace_rows(store, piece, source, old, zip(fields, contents, strict=True), removed)
    for row in edits if is_annotation else ():
        store.update("fields", row.id, line=moved.get(row.line))
    return result


def _as_stored(old: list[FieldRow], fields: Sequence[Field]) -> Sequence[Field]:
    """A curve from which an edit has taken values is merged value by value."""
    keys = {r.label_key for r in old if r.hidden == REMOVED and r.is_timed and not size_of(r.value)}
    if not keys:
        return fields
    return [part for f in fields for part in (unpacked([f]) if f.key in keys else [f])]


def _both_sides(rows: list[FieldRow], source: int, kind: str) -> list[FieldRow]:
    """The source's rows and the edit's. Against any other file, written edits count as edits."""
    return [
        row
        for row in rows
        if row.source_id in (None, source) or (row.format == "ann" and kind != "ann")
    ]


def _keeps_any(rows: list[FieldRow], source: int) -> bool:
    """Whether the edit has left any of the file's fields. If not, losing them changes nothing."""
    return any(row.source_id == source and row.hidden != REMOVED for row in rows)


def _catch_up(store: Store, source: int, rows: list[FieldRow], removed: Counter[Content]) -> None:
    """The file now says what the edit does, which ends it unless an annotation file awaits it."""
    if all(row.source_id in (None, source) for row in rows):
        delete_fields(store, (row for row in rows if row.source_id is None))
    for row in rows:
        if row.source_id == source:
            del removed[row.content]


_CONFLICT = "FROM conflicts WHERE piece_id = ? AND source_id = ? AND label_id = ?"
_CONTESTED = "SELECT label_id FROM conflicts WHERE piece_id = ? AND source_id = ?"


def _merge_label(
    store: Store,
    piece: int,
    source: int,
    label: int,
    rows: list[FieldRow],
    theirs: Counter[Content],
    field_of: dict[Content, Field],
    removed: Counter[Content],
) -> bool:
    """Merge one edited label, and return whether it is in conflict."""
    base = Counter(row.content for row in rows if row.source_id == source)
    if theirs == base:
        return False
    earlier = store.one(f"SELECT arrived {_CONFLICT}", [piece, source, label])
    arrived, disputed = _sides_from_json(earlier)
    store.execute(f"DELETE {_CONFLICT}", [piece, source, label])
    ours = Counter(row.content for row in rows if row.hidden != REMOVED) - arrived
    if theirs == ours:
        _catch_up(store, source, rows, removed)
        return False
    field_of = field_of | {row.content: row.field for row in rows}
    content_of_field = {id(own): content for content, own in field_of.items()}
    conflicts = []
    # What the file had brought into an earlier conflict is new to the edit, but old to the file.
    for ancestor in (base - arrived, base) if arrived else (base,):
        versions = ([field_of[c] for c in own.elements()] for own in (ancestor, ours, theirs))
        conflicts += merge(*versions, label_of=store.definitions.label).conflicts
    if earlier and disputed is None:  # one that is stored for its whole label stays so
        disputed = {*base, *ours, *theirs}
    disputed = (disputed or set()) | {*arrived}
    disputed |= {content_of_field[id(f)] for own in conflicts for side in own for f in side}
    # What both sides have added is the file's from now on.
    common = (theirs - base) & (ours - base)
    delete_fields(store, [row for row in rows if not row.source_id and _take(common, row.content)])
    if not any(ours[content] != theirs[content] for content in disputed):
        return False
    # Both sides stay visible: what the edit kept and the file dropped becomes the edit's own.
    kept = base - removed - arrived
    store.execute_many(
        """INSERT INTO fields (piece_id, value_id, start, "end", comment, annotator, confidence)
        VALUES (?, ?, ?, ?, ?, ?, ?)""",
        [(piece, *content) for content in (kept - theirs).elements() if content in disputed],
    )
    news = [c for c in (theirs - removed - ours).elements() if c in disputed]
    add_conflict(store, piece, source, label, news, disputed)
    return True


def _take(counts: Counter[Content], content: Content) -> bool:
    counts[content] -= 1
    return counts[content] >= 0


def add_conflict(
    store: Store,
    piece: int,
    source: int,
    label: int,
    arrived: Iterable[Content],
    disputed: Iterable[Content] | None = None,
) -> None:
    """``arrived`` is what only the file has. It is about the ``disputed`` fields, or else all."""
    store.execute(f"DELETE {_CONFLICT}", [piece, source, label])
    news = [*arrived]
    sides = news if disputed is None else {"file": news, "disputed": sorted(disputed, key=repr)}
    text = json.dumps(sides)
    store.insert("conflicts", piece_id=piece, source_id=source, label_id=label, arrived=text)


def delete_conflicts(
    store: Store, piece: int, *, source: int | None = None, label_key: str | None = None
) -> None:
    """End a piece's conflicts, or only those with one file or about one label."""
    store.execute(
        """DELETE FROM conflicts WHERE piece_id = ?1 AND source_id = coalesce(?2, source_id)
        AND (?3 IS NULL OR label_id = (SELECT id FROM labels WHERE key = ?3))""",
        [piece, source, label_key],
    )


def _replace_rows(
    store: Store,
    piece: int,
    source: int,
    old: list[FieldRow],
    new: Iterable[tuple[Field, Content]],
    removed: Counter[Content],
) -> dict[int | None, int | None]:
    """Keep the rows that the file still has. Returns the new place of each such row's line."""
    spare: dict[Content, list[FieldRow]] = defaultdict(list)
    for row in reversed(old):
        spare[row.content].append(row)
    moved, added = {}, []
    for new_field, content in new:
        if not spare.get(content):
            added.append(new_field)
            continue
        row = spare[content].pop()
        moved[row.line] = new_field.line
        if row.line != new_field.line:
            store.update("fields", row.id, line=new_field.line)
        if row.hidden == REMOVED and not removed[content]:
            store.update("fields", row.id, hidden=SHOWN)
    delete_fields(store, (row for rows in spare.values() for row in rows))
    add_fields(store, piece, source, added)
    return {line: to for line, to in moved.items() if line is not None}


def _sides_from_json(text: str | None) -> tuple[Counter[Content], set[Content] | None]:
    stored = json.loads(text or "[]")
    if isinstance(stored, list):
        return Counter(map(tuple, stored)), None
    return Counter(map(tuple, stored["file"])), {*map(tuple, stored["disputed"])}


@dataclass(frozen=True, slots=True)
class Conflict:
    """A label of the piece ``id``, as it was ``edited`` and as it is ``in_file``.

    ``rows`` are the disputed fields of the edit and the file, and ``arrived`` those of them that
    only the file's change brought.
    """

    id: str
    label: str
    file: Path
    edited: list[Field]
    in_file: list[Field]
    row: int = field(repr=False)
    piece: int = field(repr=False)
    source: int = field(repr=False)
    rows: list[FieldRow] = field(repr=False)
    arrived: list[FieldRow] = field(repr=False)

    def __str__(self) -> str:
        edited, in_file = (
            " | ".join(map(render_field, side)) or "(none)" for side in (self.edited, self.in_file)
        )
        return (
            f"conflict in {self.label} of {self.id}; both are kept until `musicdb resolve`"
            f"\n    edit: {edited}\n    file: {in_file}"
        )

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        sides = {side: [*map(render_field, getattr(self, side))] for side in ("edited", "in_file")}
        return {"id": self.id, "label": self.label, "file": str(self.file), **sides}


def conflicts_of(store: Store, piece: int) -> list[Conflict]:
    conflicts = []
    for row_id, name, label, source, kind, folder, path, news in store.execute(
        """SELECT c.id, p.name, l.name, s.id, s.format, s.folder_id, s.path, c.arrived
        FROM conflicts c JOIN pieces p ON p.id = c.piece_id JOIN labels l ON l.id = c.label_id
        JOIN sources s ON s.id = c.source_id WHERE c.piece_id = ?""",
        [piece],
    ).fetchall():
        rows = _both_sides(field_rows(store, piece, [describe(label).key]), source, kind)
        (left, disputed), arrived, edited = _sides_from_json(news), [], []
        rows = [row for row in rows if disputed is None or row.content in disputed]
        for row in rows:
            if row.source_id == source and left[row.content]:
                left[row.content] -= 1
                arrived.append(row)
            elif row.hidden != REMOVED:
                edited.append(row.field)
        in_file = [row.field for row in rows if row.source_id == source]
        file = store.folders.file(folder, path)
        conflicts.append(
            Conflict(name, label, file, edited, in_file, row_id, piece, source, rows, arrived)
        )
    return conflicts
