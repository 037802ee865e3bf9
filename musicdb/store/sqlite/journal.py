"""The journal: every change is recorded, and can be taken back and made again.

Row ids only rise, so the rows that a change added are those above the marks noted at its start,
and need no copy. Only rows that it altered or deleted are kept, by triggers that last as long as
its transaction. An undo is recorded in the same way, under the negative of the change's number.
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from musicdb.errors import StaleError, StoreError
from musicdb.store.sqlite.connection import Connection

TABLES = (
    *("definitions", "folders", "sources", "pieces", "links", "labels", "fields", "conflicts"),
    *("predictions", "duplicates", "splits", "split_members", "models", "joins", "bundled"),
    *("declined", "folder_files"),
)
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_NEVER_DELETED = ("labels",)
_UNRECORDED = {"sources": {"stamp", "outline"}, "folders": {"path", "relative"}}
"""Columns that follow the disk: a change to them alone is none to the collection."""


@dataclass(frozen=True, slots=True)
class Change:
    """An entry of the journal. ``undone`` is the time at which it was taken back."""

    id: int
    time: str
    summary: str
    outcome: str | None
    undone: str | None

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        return asdict(self)


@dataclass(slots=True)
class JournalEntry:
    """A change under way. Its ``outcome`` is a few words for the log."""

    id: int
    outcome: str | None = None


@contextmanager
def journalled(
    store: Connection, summary: str, continued: int | None = None
) -> Iterator[JournalEntry]:
    """Record what is done to the tables as one change, unless that is nothing.

    It becomes part of the change numbered ``continued``, if that is still the last and not undone.
    """
    last = store.one("SELECT coalesce(max(id), 0) FROM changes")
    sql = "SELECT marks FROM changes WHERE id = ? AND summary = ? AND undone IS NULL"
    if continued == last and (stored := store.one(sql, [last, summary[:300]])):
        with _keeping_old_rows(store, last, json.loads(stored), inserts=False):
            yield (change := JournalEntry(last))
        if store.connection.in_transaction:
            store.update("changes", last, outcome=change.outcome)
        return
    change = JournalEntry(last + 1)
    marks = _marks(store)
    with _keeping_old_rows(store, change.id, marks, inserts=False):
        yield change
    if not store.connection.in_transaction:
        return
    added = any(mark != marks[t] for t, mark in _marks(store).items() if t not in _NEVER_DELETED)
    if added or store.one("SELECT 1 FROM old_rows WHERE change_id = ?", [change.id]):
        _forget_undone(store)
        row = {"time": _now(), "summary": summary[:300], "outcome": change.outcome}
        store.insert("changes", id=change.id, marks=json.dumps(marks), **row)


def list_changes(store: Connection, limit: int | None = None) -> list[Change]:
    """The newest first."""
    sql = "SELECT id, time, summary, outcome, undone FROM changes ORDER BY id DESC LIMIT ?"
    return [Change(*row) for row in store.rows(sql, [-1 if limit is None else limit])]


def next_change(store: Connection, *, redo: bool) -> Change | None:
    """The change that an undo or a redo would apply to."""
    which = (
        "undone IS NOT NULL AND marks IS NOT NULL ORDER BY id"
        if redo
        else "undone IS NULL ORDER BY id DESC"
    )
    row = store.execute(
        f"SELECT id, time, summary, outcome, undone FROM changes WHERE {which} LIMIT 1"
    ).fetchone()
    return Change(*row) if row else None


def pieces_of(store: Connection, change: Change) -> list[int]:
    """The pieces whose fields differ with and without a change that is undone."""
    return store.column(
        """SELECT DISTINCT json_extract(row, '$.piece_id') FROM old_rows
        WHERE change_id IN (?1, -?1) AND name = 'fields' AND row NOT NULL""",
        [change.id],
    )


def record_file(
    store: Connection,
    change: int,
    folder: int,
    path: str,
    before: bytes | None,
    after: bytes | None,
) -> None:
    """Keep the bytes of a file that a change has written, so that it can be undone."""
    store.insert(
        "old_files", change_id=change, folder_id=folder, path=path, before=before, after=after
    )


def files_of(
    store: Connection, change: Change
) -> Iterator[tuple[int, str, bytes | None, bytes | None]]:
    """The folder and path of each file that a change wrote, and its bytes before and after."""
    sql = "SELECT folder_id, path, before, after FROM old_files WHERE change_id = ?"
    return store.rows(sql, [change.id])


def undo_rows(store: Connection, change: Change) -> None:
    marks = json.loads(store.one("SELECT marks FROM changes WHERE id = ?", [change.id]))
    with _keeping_old_rows(store, -change.id, _marks(store), inserts=True):
        for table in TABLES:
            if table not in _NEVER_DELETED:
                store.execute(f"DELETE FROM {table} WHERE id > ?", [marks.get(table, 0)])
        _restore(store, change.id)
    store.update("changes", change.id, undone=_now())


def redo_rows(store: Connection, change: Change) -> None:
    _restore(store, -change.id)
    store.execute("DELETE FROM old_rows WHERE change_id = ?", [-change.id])
    store.update("changes", change.id, undone=None)


def revert_rows(store: Connection, change: Change, added: dict[str, range]) -> None:
    """Undo an earlier change within a new one. ``added`` has the ids of the rows that it made.

    Raises ``StaleError`` if a later row needs one of those, or has taken an old row's name.
    """
    current, marks = store.one("SELECT max(id) + 1 FROM changes"), _marks(store)
    faults = len(store.all_rows("PRAGMA foreign_key_check"))
    for table in TABLES:  # the triggers of a change note no row that returns under an old id
        store.execute(
            f"""INSERT INTO old_rows SELECT ?1, name, row_id, NULL, NULL FROM old_rows
            WHERE change_id = ?2 AND name = ?3 AND row_id <= ?4
            AND row_id NOT IN (SELECT id FROM main.{table})""",
            [current, change.id, table, marks[table]],
        )
    for table, rows in added.items():
        store.execute(f"DELETE FROM {table} WHERE id BETWEEN ? AND ?", [rows.start, rows.stop - 1])
    stale = StaleError(f"change {change.id} cannot be undone alone, since later ones build on it")
    try:
        _restore(store, change.id)
    except StoreError as error:
        if isinstance(error.__cause__, sqlite3.IntegrityError):
            raise stale from None
        raise
    if len(store.all_rows("PRAGMA foreign_key_check")) > faults:
        raise stale


def _marks(store: Connection) -> dict[str, int]:
    highest = dict(store.execute("SELECT name, seq FROM sqlite_sequence"))
    return {table: highest.get(table, 0) for table in TABLES}


def _forget_undone(store: Connection) -> None:
    """After a new change, what was undone cannot be made again."""
    for change in store.column("SELECT id FROM changes WHERE undone NOT NULL AND marks NOT NULL"):
        store.execute("DELETE FROM old_rows WHERE change_id IN (?1, -?1)", [change])
        store.execute("DELETE FROM old_files WHERE change_id = ?", [change])
        store.update("changes", change, marks=None)


@contextmanager
def _keeping_old_rows(
    store: Connection, change: int, marks: dict[str, int], *, inserts: bool
) -> Iterator[None]:
    """With ``inserts``, a row that is put back below its mark is noted as absent before."""
    store.add_functions({"row_as_json": _row_as_json})
    triggers: list[str] = []
    for table, mark in marks.items():
        columns = store.column("SELECT name FROM pragma_table_info(?)", [table])
        differs = " OR ".join(
            f'OLD."{c}" IS NOT NEW."{c}"' for c in columns if c not in _UNRECORDED.get(table, ())
        )
        pairs = ", ".join(f"'{c}', OLD.\"{c}\"" for c in columns if c != "data")
        old = f"row_as_json({pairs}), {'OLD.data' if 'data' in columns else 'NULL'}"
        events = {"UPDATE": ("OLD", differs, old), "DELETE": ("OLD", "1", old)}
        events |= {"INSERT": ("NEW", "1", "NULL, NULL")} if inserts else {}
        for event, (row, test, content) in events.items() if mark else ():
            triggers.append(f"journal_{len(triggers)}")
            store.execute(
                f"""CREATE TEMP TRIGGER {triggers[-1]} AFTER {event} ON main.{table}
                WHEN {row}.id <= {mark} AND ({test}) BEGIN
                    INSERT INTO old_rows VALUES ({change}, '{table}', {row}.id, {content})
                    ON CONFLICT DO NOTHING;
                END"""
            )
    yield  # on an error, the rollback drops the triggers
    for trigger in triggers:
        store.execute(f"DROP TRIGGER IF EXISTS temp.{trigger}")


def _restore(store: Connection, change: int) -> None:
    """Put back the rows kept under this number. All go first, so that no unique name collides."""
    for table in TABLES:
        kept = "FROM old_rows WHERE change_id = ? AND name = ?"
        store.execute(f"DELETE FROM {table} WHERE id IN (SELECT row_id {kept})", [change, table])
        for text, data in store.rows(f"SELECT row, data {kept} AND row NOT NULL", [change, table]):
            store.insert(table, **json.loads(text), **({} if data is None else {"data": data}))


def _row_as_json(*pairs: Any) -> str:
    """SQLite's own ``json_object`` rounds real numbers."""
    return _encode(dict(zip(pairs[::2], pairs[1::2], strict=True)))


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")
