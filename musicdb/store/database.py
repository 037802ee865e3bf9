"""Open the SQLite file safely, and run statements and transactions on it."""

from __future__ import annotations

import json
import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache, cached_property
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from musicdb.errors import MusicdbError, StoreError, UsageError
from musicdb.store import file
from musicdb.store.definitions import Definitions
from musicdb.store.folders import Folders
from musicdb.store.journal import Recording, recording
from musicdb.store.values import Values

if TYPE_CHECKING:
    from sqlite_utils import Database

    from musicdb.store.intents import Intent

VERSION = 2
"""The format version, kept in ``PRAGMA user_version``."""

APPLICATION_ID = int.from_bytes(b"MuDB")
_WAIT_SECONDS = 20.0
_ROWS_AT_ONCE = 64
_CACHE_KB = 64_000

Parameters = Sequence[Any] | Mapping[str, Any]


class Store:
    """A connection to one database. With no ``path`` it is in memory.

    Reading uses the connection directly. sqlite-utils, which takes longer to import than most
    queries take to run, is loaded on first use of ``db``.
    """

    def __init__(self, path: Path | None, *, create: bool = True, read_only: bool = False) -> None:
        self.path = path.resolve() if path else None
        self.name = str(path or "the database")
        self._seen_version = 0
        self._functions: dict[str, Callable[..., Any]] = {}
        self._frozen: tuple[int, ...] | None = None
        self._has_written = False
        self.intent: Intent | None = None
        file.check_sqlite()
        if self.path:
            self._check_file(self.path, create)
            if not self.path.exists():
                _create(self.path)
        with self._translated():
            self.connection = self._connect()
        try:
            self._upgrade()
            if not read_only and self.path and os.path.exists(f"{self.path}-intent"):
                self._conclude_at_once()
            self.execute(f"PRAGMA query_only = {int(read_only or not self._is_writable)}")
            self._reindex()
        except BaseException:
            self.connection.close()
            raise

    def close(self) -> None:
        self.connection.close()

    @cached_property
    def db(self) -> Database:
        from sqlite_utils import Database

        return Database(self.connection, execute_plugins=False)

    @cached_property
    def definitions(self) -> Definitions:
        return Definitions(self)

    @cached_property
    def folders(self) -> Folders:
        return Folders(self)

    @cached_property
    def values(self) -> Values:
        return Values(self)

    def forget(self) -> None:
        """Drop what is cached from the tables."""
        for name in ("definitions", "folders", "values"):
            self.__dict__.pop(name, None)

    def refresh(self) -> None:
        """Drop the caches if another process has written since they were filled."""
        version = self.one("PRAGMA data_version")
        if version != self._seen_version:
            self._seen_version = version
            self.forget()

    def revision(self) -> tuple[int, int]:
        """Differs after any change, by this connection or another."""
        return self.one("PRAGMA data_version"), self.connection.total_changes

    def add_functions(self, functions: Mapping[str, Callable[..., Any]]) -> None:
        """Make Python functions callable from SQL. SQLite refuses to add one twice mid-query."""
        for name in functions.keys() - self._functions:
            self.connection.create_function(name, -1, functions[name], deterministic=True)
            self._functions[name] = functions[name]

    def execute(self, sql: str, parameters: Parameters = ()) -> sqlite3.Cursor:
        if self._frozen is not None:
            self._follow_writer()
        try:
            return self.connection.execute(sql, parameters)
        except (sqlite3.Error, UnicodeEncodeError) as error:
            raise self._explain(error) from error

    def execute_many(self, sql: str, rows: Iterable[Sequence[Any]]) -> None:
        try:
            self.connection.executemany(sql, rows)
        except (sqlite3.Error, UnicodeEncodeError) as error:
            raise self._explain(error) from error

    def insert(self, table: str, **columns: Any) -> int:
        """Add one row and return its id. Many times faster than sqlite-utils for single rows."""
        return self.execute(_insertion(table, *columns), tuple(columns.values())).lastrowid or 0

    def insert_rows(self, into: str, rows: Sequence[Sequence[Any]]) -> None:
        """Add rows by a statement that starts with ``into``, many at a time."""
        if rows:
            cells = [nan if cell is None else cell for row in rows for cell in row]
            self.insert_cells(into, len(rows[0]), cells)

    def insert_cells(self, into: str, width: int, cells: Sequence[Any]) -> None:
        """The same for rows that follow each other in one list.

        NaN, which SQLite stores as NULL, serves in place of None, which Python binds slowly.
        """
        step = _ROWS_AT_ONCE * width
        for low in range(0, len(cells), step):
            some = cells[low : low + step]
            self.execute(_rows_insertion(into, len(some) // width, width), some)

    def update(self, table: str, row_id: int, **columns: Any) -> None:
        """Set columns of one row, unless they have these values already."""
        self.execute(_update(table, *columns), {**columns, "id": row_id})

    def rows(self, sql: str, parameters: Parameters = ()) -> Iterator[Any]:
        """Stream a statement's rows."""
        cursor, frozen = self.execute(sql, parameters), self._frozen
        while True:
            try:
                with self._translated():
                    batch = cursor.fetchmany(500)
            finally:
                self._check_unwritten(frozen)
            if not batch:
                return
            yield from batch

    def column(self, sql: str, parameters: Parameters = ()) -> list[Any]:
        return [row[0] for row in self.rows(sql, parameters)]

    def one(self, sql: str, parameters: Parameters = ()) -> Any:
        """The first value of the first row, or None."""
        row = self.execute(sql, parameters).fetchone()
        self._check_unwritten(self._frozen)
        return row[0] if row else None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Write all or nothing. The lock is taken first, so that a second writer waits."""
        try:
            self._leave_wal_on_network()
            self._begin()
            with self._translated():
                yield
                if self.connection.in_transaction:
                    self.connection.commit()
        except BaseException:
            self.roll_back()
            raise
        finally:
            if self.intent:
                self._conclude_at_once()

    @contextmanager
    def change(self, summary: str) -> Iterator[Recording]:
        """A transaction that goes into the journal, under this summary."""
        with self.transaction():
            self.values.ensure_indexed()
            with recording(self, summary) as change:
                yield change

    @contextmanager
    def ample_cache(self) -> Iterator[None]:
        """Keep more pages in memory, so that a large write spills fewer of them to the log."""
        self.execute(f"PRAGMA cache_size = -{_CACHE_KB * 2}")
        try:
            yield
        finally:
            self.execute(f"PRAGMA cache_size = -{_CACHE_KB}")

    @contextmanager
    def unindexed(self, *tables: str) -> Iterator[None]:
        """Do without the tables' indexes, and build them after: quicker for very many new rows."""
        indexes = self.execute(
            """SELECT name, sql FROM sqlite_master WHERE type = 'index' AND sql NOT NULL
            AND tbl_name IN (SELECT value FROM json_each(?))""",
            [json.dumps(tables)],
        ).fetchall()
        for name, _ in indexes:
            self.execute(f'DROP INDEX "{name}"')
        yield  # on an error, the rollback restores them
        self.execute(f"PRAGMA cache_size = -{_CACHE_KB}")  # sorting takes as much again
        for _, sql in indexes:
            self.execute(sql)

    def highest_id(self, table: str) -> int:
        """The highest id that the table has ever given. Rows added later have higher ones."""
        return int(self.one("SELECT seq FROM sqlite_sequence WHERE name = ?", [table]) or 0)

    def roll_back(self) -> None:
        """Discard the open transaction."""
        self.connection.rollback()
        self.forget()

    def _check_file(self, path: Path, create: bool) -> None:
        """Refuse a file that is not ours before a real connection can touch it."""
        try:
            if path.exists() and not path.is_file():
                raise StoreError(f"{self.name} is not a musicdb database: it is not a file")
            is_new = not path.exists() or path.stat().st_size == 0
        except OSError as error:
            raise StoreError(f"{self.name}: {error.strerror}") from error
        if is_new and not create:
            raise StoreError(
                f"there is no database at {self.name}: make one with `musicdb import FOLDER`, "
                "or name another with --db"
            )
        if is_new and not path.parent.is_dir():
            raise StoreError(f"{self.name}: the folder {path.parent} does not exist")
        if not is_new:
            with self._translated():
                application, version = file.identify(path)
            if application != APPLICATION_ID:
                raise StoreError(f"{self.name} is not a musicdb database; it was left as it is")
            self._check_version(version)

    def _check_version(self, version: int) -> None:
        if version > VERSION:
            raise StoreError(
                f"{self.name} is from a newer musicdb (format {version}; this one reads up to "
                f"{VERSION}). Upgrade musicdb to open it; it was left as it is"
            )

    @cached_property
    def _is_writable(self) -> bool:
        return not (self.path and self.path.exists()) or file.is_writable(self.path)

    def _connect(self) -> sqlite3.Connection:
        target, self._frozen = self.path.as_uri() if self.path else ":memory:", None
        if self.path and not self._is_writable:
            # Reading in WAL mode makes two files beside the database, which here cannot be made
            # or would be left behind. Without them SQLite notices no writer, so we watch the file.
            state = file.state_of(self.path)
            self._frozen = None if file.has_log(self.path) else state
            target += "?mode=ro" if self._frozen is None else "?immutable=1"
        return self._prepared(sqlite3.connect(target, _WAIT_SECONDS, uri=True))

    def _prepared(self, connection: sqlite3.Connection) -> sqlite3.Connection:
        connection.isolation_level = None
        connection.execute(f"PRAGMA cache_size = -{_CACHE_KB}")
        for name, function in self._functions.items():
            connection.create_function(name, -1, function, deterministic=True)
        self.__dict__.pop("db", None)
        return connection

    def _follow_writer(self) -> None:
        """Open a file that is read without locks anew, once another user has begun to write it."""
        if self.path and (file.has_log(self.path) or self._frozen != file.state_of(self.path)):
            with self._translated():
                self.connection = self._connect()
            self.forget()
            self._upgrade()
            self.execute("PRAGMA query_only = 1")

    def _check_unwritten(self, frozen: tuple[int, ...] | None) -> None:
        """What was read without locks counts only if the file has stayed as it was."""
        if frozen is not None and self.path and frozen != file.state_of(self.path):
            raise StoreError(f"{self.name} was changed while it was being read; try again")

    def _begin(self) -> None:
        """Take the write lock, and first clear up after a write or undo that was cut short."""
        self.execute("BEGIN IMMEDIATE")
        self.refresh()
        if self._is_writable:
            from musicdb.store.intents import left_over

            if intent := left_over(self):
                intent.conclude()
            self.intent = None

    def _conclude_at_once(self) -> None:
        """If another writer has the lock, the intent is its own, or it has concluded it."""
        with suppress(MusicdbError, OSError):
            self.execute("PRAGMA busy_timeout = 0")
            try:
                self._begin()
            finally:
                self.connection.rollback()
                self.execute(f"PRAGMA busy_timeout = {round(_WAIT_SECONDS * 1000)}")

    def _leave_wal_on_network(self) -> None:
        """Never the other way: on a file server's own disk, its clients may share the file."""
        if self.path and self._is_writable and not self._has_written:
            if self.one("PRAGMA journal_mode") == "wal" and file.is_on_network(self.path):
                self.execute("PRAGMA journal_mode = DELETE")
            self._has_written = True

    def _upgrade(self) -> None:
        version = self.one("PRAGMA user_version")
        self._check_version(version)
        if version == VERSION:
            return
        from musicdb.store.schema import migrations

        frozen, self._frozen = self._frozen, None
        if not self._is_writable:  # a temporary copy is migrated and read instead
            with self._translated(), closing(self.connection) as original:
                self.connection = self._prepared(sqlite3.connect(""))
                original.backup(self.connection)
        with self.transaction():
            migrations.apply(self.db)
            self.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            self.execute(f"PRAGMA user_version = {VERSION}")
        self._frozen = frozen
        if not version and self.path and not file.is_on_network(self.path):
            with self._translated():
                self.db.enable_wal()

    def _reindex(self) -> None:
        """Follow a release's new taxonomies at once, where the database can be written."""
        if not self.values.is_indexed():
            with suppress(StoreError), self.transaction():
                self.values.ensure_indexed()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeEncodeError) as error:
            raise self._explain(error) from error

    def _explain(self, error: Exception) -> MusicdbError:
        if isinstance(error, UnicodeEncodeError):
            return UsageError(f"{error.object[:80]!a} is not valid Unicode text")
        self._check_unwritten(self._frozen)
        code = getattr(error, "sqlite_errorname", "")
        causes = {
            "SQLITE_BUSY": "another musicdb is writing to it; try again when that has finished",
            "SQLITE_FULL": "the disk is full; nothing was changed",
            "SQLITE_IOERR": "the disk failed or is full; nothing was changed",
            "SQLITE_READONLY": "it is read-only; nothing was changed",
            "SQLITE_CANTOPEN": "it cannot be opened; check the folder's permissions",
            "SQLITE_CORRUPT": "it is damaged; restore a copy, or import into a new database",
        }
        cause = next((text for name, text in causes.items() if code.startswith(name)), error)
        return StoreError(f"{self.name}: {cause}")


@cache
def _insertion(table: str, *columns: str) -> str:
    names = ", ".join(f'"{name}"' for name in columns)
    return _rows_insertion(f"INSERT INTO {table} ({names})", 1, len(columns))


@cache
def _rows_insertion(into: str, rows: int, columns: int) -> str:
    return f"{into} VALUES " + ", ".join([f"({', '.join('?' * columns)})"] * rows)


@cache
def _update(table: str, *columns: str) -> str:
    assignments = ", ".join(f"{name} = :{name}" for name in columns)
    differs = " OR ".join(f"{name} IS NOT :{name}" for name in columns)
    return f"UPDATE {table} SET {assignments} WHERE id = :id AND ({differs})"


def _create(path: Path) -> None:
    """Make the database under another name first, so that no process meets half of one.

    Where that fails, the caller makes it in place, and reports any error.
    """
    draft = path.with_name(f".{path.name}-{os.getpid()}.tmp")
    with suppress(OSError, StoreError):
        try:
            draft.write_bytes(b"")
            Store(draft).close()
            os.link(draft, path)
            Path(f"{path}-intent").unlink(missing_ok=True)  # of a database that was deleted
        finally:
            draft.unlink()
