"""The tables, as a list of migrations. ``docs/schema.md`` describes them.

A released migration keeps its name and its effect: a change is a new one, and raises ``VERSION``.

Most values repeat across a collection, so each is stored once. A condition finds its values in
``terms``, and then its pieces through an index on ``fields``. A second, partial index holds only
the fields that have an annotator or an opinion, so that a collection without any pays nothing to
keep them apart. SQLite folds case for ASCII only, so all folding is done in Python.

An edit marks a file's fields as removed and adds its own, so the file's last state is at hand when
its next one is merged.
"""

from __future__ import annotations

from collections.abc import Mapping
from types import UnionType
from typing import get_args

from sqlite_utils import Database, Migrations

migrations = Migrations("musicdb")

Columns = Mapping[str, type | UnionType]
"""A table's columns, in order. Only one whose type is ``... | None`` may be NULL."""

_TEXT, _INTEGER, _REAL, _BLOB = str | None, int | None, float | None, bytes | None
_REFERENCES = {
    "folder_id": "folders",
    "source_id": "sources",
    "audio_id": "sources",
    "piece_id": "pieces",
    "other_id": "pieces",
    "label_id": "labels",
    "value_id": "label_values",
    "split_id": "splits",
    "listening_id": "listenings",
    "listener_id": "listeners",
    "queue_id": "queues",
}
_TIMED_VALUE: Columns = {"piece_id": int, "value_id": int, "start": _REAL, "end": _REAL}

_FIRST_TABLES: dict[str, Columns] = {
    "definitions": {"name": str, "text": str, "replaces": int},
    "folders": {"path": str, "relative": _TEXT, "prefix": _TEXT, "pattern": _TEXT},
    "sources": {
        "folder_id": int,
        "path": str,
        "format": str,
        "stamp": _INTEGER,
        "digest": _TEXT,
        "options": _TEXT,
        "duration": _REAL,
        "rate": _INTEGER,
        "codec": _TEXT,
        "sound": _TEXT,
    },
    "pieces": {"name": str, "key": str, "place": str, "audio_id": _INTEGER, "length": _REAL},
    "links": {"piece_id": int, "source_id": int, "row": _TEXT},
    "labels": {"key": str, "name": str},
    "label_values": {"label_id": int, "value": str, "parts": _TEXT},
    "fields": {
        **_TIMED_VALUE,
        "comment": _TEXT,
        "annotator": _TEXT,
        "confidence": _REAL,
        "source_id": _INTEGER,
        "line": _INTEGER,
    },
    "predictions": {**_TIMED_VALUE, "confidence": _REAL, "model": str},
    "conflicts": {"piece_id": int, "source_id": int, "label_id": int, "arrived": str},
    "duplicates": {
        "piece_id": int,
        "other_id": int,
        "offset": _REAL,
        "overlap": _REAL,
        "similarity": _REAL,
    },
    "splits": {"key": str, "name": str, "recipe": str},
    "split_members": {"split_id": int, "repeat": int, "part": str, "piece_id": int},
    "runs": {"time": str, "summary": str, "result": str, "rounds": str},
    "listenings": {"name": str, "key": str, "design": str},
    "listeners": {"listening_id": int, "key": str, "time": str, "scripted": int, "details": str},
    "trials": {
        "listener_id": int,
        "number": int,
        "stimulus": str,
        "played": _TEXT,
        "answer": _TEXT,
        "answered": _TEXT,
    },
    "models": {"name": str, "details": str, "data": bytes},
}
_UNIQUE = {
    "pieces": ["name"],
    "labels": ["key"],
    "splits": ["key"],
    "listenings": ["name", "key"],
    "listeners": ["key"],
    "trials": ["listener_id, number"],
    "models": ["name"],
    "queues": ["name"],
    "old_rows": ["change_id, name, row_id"],
}

_FIRST_INDEXES = [
    ("sources", ["folder_id", "path"]),
    ("pieces", ["key"]),
    ("pieces", ["place"]),
    ("links", ["piece_id"]),
    ("links", ["source_id"]),
    ("label_values", ["label_id", "value"]),
    ("fields", ["piece_id"]),
    ("fields", ["value_id", "hidden", "piece_id"]),
    ("conflicts", ["piece_id"]),
    ("duplicates", ["piece_id"]),
    ("duplicates", ["other_id"]),
    ("old_files", ["change_id"]),
    ("predictions", ["piece_id"]),
    ("predictions", ["value_id", "piece_id"]),
    ("split_members", ["split_id", "repeat", "part", "piece_id"]),
    ("split_members", ["piece_id"]),
]


def _table_sql(
    db: Database, name: str, columns: Columns, pk: str | tuple[str, ...] | None = None
) -> str:
    """The statement that sqlite-utils would run, with UNIQUE, for which it has no option."""
    sql = db.create_table_sql(
        name,
        {column: (get_args(kind) or [kind])[0] for column, kind in columns.items()},
        pk=pk,
        not_null=[column for column, kind in columns.items() if isinstance(kind, type)],
        foreign_keys=[(c, _REFERENCES[c], "id") for c in columns if c in _REFERENCES],
    )
    unique = "".join(f", UNIQUE ({names})" for names in _UNIQUE.get(name, ()))
    return f"{sql.rpartition(')')[0]}{unique})"


def _create_with_ids(db: Database, name: str, columns: Columns) -> None:
    """AUTOINCREMENT keeps ids rising, so that the rows a change added are those above a mark."""
    sql = _table_sql(db, name, columns, "id")
    db.execute(sql.replace("PRIMARY KEY", "PRIMARY KEY AUTOINCREMENT"))


@migrations()
def version_1(db: Database) -> None:
    db.create_table("settings", {"key": str, "value": str}, pk="key")
    for name, columns in _FIRST_TABLES.items():
        _create_with_ids(db, name, columns)
    db.table("fields").add_column("hidden", int, not_null_default=0)
    db.create_table(
        "changes",
        {"id": int, "time": str, "summary": str, "outcome": str, "marks": str, "undone": str},
        pk="id",
        not_null=["time", "summary"],
    )
    old_row: Columns = {"change_id": int, "name": str, "row_id": int, "row": _TEXT, "data": _BLOB}
    db.execute(_table_sql(db, "old_rows", old_row))
    db.create_table(  # it has no foreign key, as it outlives a folder whose import is undone
        "old_files",
        {"change_id": int, "folder_id": int, "path": str, "before": bytes, "after": bytes},
        not_null=["change_id", "folder_id", "path", "after"],
    )
    term = {"label_id": int, "term": str, "implied": int, "value_id": int, "part": int, "rank": int}
    db.execute(_table_sql(db, "terms", {**term, "number": _REAL}, tuple(term)) + " WITHOUT ROWID")
    db.execute("CREATE INDEX idx_terms_number ON terms (label_id, number) WHERE number IS NOT NULL")
    for table, indexed in _FIRST_INDEXES:
        db.table(table).create_index(indexed)
    db.create_view(
        "annotations",
        """SELECT p.name AS piece, l.name AS label, v.value, f.start, f."end", f.comment,
            f.annotator, f.confidence, coalesce(s.path, 'edit') AS origin, f.line
        FROM fields f JOIN pieces p ON p.id = f.piece_id
        JOIN label_values v ON v.id = f.value_id JOIN labels l ON l.id = v.label_id
        LEFT JOIN sources s ON s.id = f.source_id WHERE f.hidden = 0""",
    )


@migrations()
def version_2(db: Database) -> None:
    db.table("folders").add_column("layout", str)
    db.table("sources").add_column("outline", str).add_column("stated", str)
    db.table("predictions").add_column("probabilities", str)
    db.table("links").add_column("audio", str).add_column("pinned", int, not_null_default=0)
    _create_with_ids(db, "joins", {"piece_id": int, "name": str, "place": str, "brought": str})
    db.table("joins").create_index(["piece_id"])
    bundled: Columns = {"piece_id": int, "bundle": str, "name": str, "recording": _TEXT}
    _create_with_ids(db, "bundled", bundled)
    db.table("bundled").create_index(["piece_id"])
    db.execute(
        """UPDATE splits SET recipe = json_set(recipe, '$.saved', json((
            SELECT json_group_object(part, size) FROM (SELECT part, count(*) AS size
                FROM split_members WHERE split_id = splits.id AND repeat = 1 GROUP BY part))))"""
    )


@migrations()
def version_3(db: Database) -> None:
    if not db.table("agreements").exists():
        columns = {"time": str, "question": str, "summary": str, "result": str}
        _create_with_ids(db, "agreements", columns)


@migrations()
def version_4(db: Database) -> None:
    """``store.upgrade`` then brings the stored fields up to date."""
    db.table("old_files").transform(not_null={"after": False})  # a change may delete a file
    fields = db.table("fields")
    fields.add_column("opinion", str).add_column("copy_of", int).add_column("cut_from", int)
    db.execute(
        "CREATE INDEX idx_fields_accepted ON fields (value_id) WHERE annotator GLOB 'model:*'"
    )
    db.execute(
        """CREATE INDEX idx_fields_signed ON fields (value_id, piece_id)
        WHERE annotator NOT NULL OR opinion NOT NULL"""
    )
    summary = {"low": float, "high": float, "mean": float, "is_whole": int}
    curve: Columns = {"value_id": _INTEGER, "label_id": int, **summary, "data": bytes}
    db.execute(_table_sql(db, "curves", curve, "value_id"))
    db.table("curves").create_index(["label_id"])
    _create_with_ids(db, "declined", {**_TIMED_VALUE, "model": str})
    db.table("declined").create_index(["piece_id"])
    _create_with_ids(db, "folder_files", {"folder_id": int, "name": str, "text": str})
    db.table("pieces").add_column("regrouped", int)
    db.execute("UPDATE pieces SET regrouped = 1 WHERE id IN (SELECT piece_id FROM joins)")
    queue: Columns = {"name": str, "signer": _TEXT, "settings": str, "size": int, "at": int}
    _create_with_ids(db, "queues", queue)
    queued: Columns = {"queue_id": int, "place": int, "piece": str, "mark": _TEXT}
    db.execute(_table_sql(db, "queue_pieces", queued, ("queue_id", "place")) + " WITHOUT ROWID")
