"""Open the SQLite file safely, and run statements and transactions on it."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache, cached_property
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from musicdb.errors import MusicdbError, StoreError, UsageError
from musicdb.store.definitions import Definitions
from musicdb.store.folders import Folders
from musicdb.store.journal import Recording, recording
from musicdb.store.values import Values

if TYPE_CHECKING:
    from sqlite_utils import Database

VERSION = 1
"""The format version, kept in ``PRAGMA user_version``."""

APPLICATION_ID = int.from_bytes(b"MuDB")
_WAIT_SECONDS = 20.0
_ROWS_AT_ONCE = 32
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
        self._functions: set[str] = set()
        if self.path:
            self._check_file(self.path, create)
            if not self.path.exists():
                _create(self.path)
        with self._translated():
            self.connection = self._connect()
        try:
            self._upgrade()
            self.execute(f"PRAGMA query_only = {int(read_only)}")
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

    def add_functions(self, functions: Mapping[str, Callable[..., Any]]) -> None:
        """Make Python functions callable from SQL. SQLite refuses to add one twice mid-query."""
        for name in functions.keys() - self._functions:
            self.connection.create_function(name, -1, functions[name], deterministic=True)
            self._functions.add(name)

    def execute(self, sql: str, parameters: Parameters = ()) -> sqlite3.Cursor:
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
        """Add rows by a statement that starts with ``into``, many at a time.

        NaN, which SQLite stores as NULL, is bound in place of None, which Python binds slowly.
        """
        for low in range(0, len(rows), _ROWS_AT_ONCE):
            some = rows[low : low + _ROWS_AT_ONCE]
            values = [nan if value is None else value for row in some for value in row]
            self.execute(_rows_insertion(into, len(some), len(some[0])), values)

    def update(self, table: str, row_id: int, **columns: Any) -> None:
        """Set columns of one row, unless they have these values already."""
        self.execute(_update(table, *columns), {**columns, "id": row_id})

    def rows(self, sql: str, parameters: Parameters = ()) -> Iterator[Any]:
        """Stream a statement's rows."""
        cursor = self.execute(sql, parameters)
        with self._translated():
            while batch := cursor.fetchmany(500):
                yield from batch

    def column(self, sql: str, parameters: Parameters = ()) -> list[Any]:
        return [row[0] for row in self.rows(sql, parameters)]

    def one(self, sql: str, parameters: Parameters = ()) -> Any:
        """The first value of the first row, or None."""
        row = self.execute(sql, parameters).fetchone()
        return row[0] if row else None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Write all or nothing. The lock is taken first, so that a second writer waits."""
        try:
            self.execute("BEGIN IMMEDIATE")
            self.refresh()
            with self._translated():
                yield
                if self.connection.in_transaction:
                    self.connection.commit()
        except BaseException:
            self.roll_back()
            raise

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
        self.execute(f"PRAGMA cache_size = -{_CACHE_KB * 4}")
        try:
            yield
        finally:
            self.execute(f"PRAGMA cache_size = -{_CACHE_KB}")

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
                application, version = _identify(path)
            if application != APPLICATION_ID:
                raise StoreError(f"{self.name} is not a musicdb database; it was left as it is")
            self._check_version(version)

    def _check_version(self, version: int) -> None:
        if version > VERSION:
            raise StoreError(
                f"{self.name} is from a newer musicdb (format {version}; this one reads up to "
                f"{VERSION}). Upgrade musicdb to open it; it was left as it is"
            )

    def _connect(self) -> sqlite3.Connection:
        target = self.path.as_uri() if self.path else ":memory:"
        if self.path and self.path.exists() and not _writable(self.path):
            # Reading in WAL mode makes two files beside the database, which here cannot be made
            # or would be left behind. With no log present, the file alone is the whole database.
            target += "?mode=ro" if Path(f"{self.path}-wal").exists() else "?immutable=1"
        connection = sqlite3.connect(target, _WAIT_SECONDS, isolation_level=None, uri=True)
        connection.execute(f"PRAGMA cache_size = -{_CACHE_KB}")
        return connection

    def _upgrade(self) -> None:
        version = self.one("PRAGMA user_version")
        self._check_version(version)
        if version == VERSION:
            return
        from musicdb.store.schema import migrations

        with self.transaction():
            migrations.apply(self.db)
            self.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            self.execute(f"PRAGMA user_version = {VERSION}")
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
        finally:
            draft.unlink()


def _writable(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)


def _identify(path: Path) -> tuple[int, int]:
    """The application id and the format version in a file's header.

    An immutable connection takes no lock, replays no log and makes no file. Reading the bytes
    with ``open`` would do too, but closing that file would drop the locks of every other
    connection that this process has to it.
    """
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as peek:
        try:
            peek.execute("PRAGMA writable_schema = ON")  # tolerates a file in mid-checkpoint
            (application,) = peek.execute("PRAGMA application_id").fetchone()
            (version,) = peek.execute("PRAGMA user_version").fetchone()
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname != "SQLITE_NOTADB":
                raise
            return 0, 0
    return application, version
