"""Run statements on an SQLite connection, and explain its errors."""

from __future__ import annotations

import json
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from musicdb.errors import MusicdbError, StoreError, UsageError
from musicdb.store.sqlite import file

if TYPE_CHECKING:
    from sqlite_utils import Database
    from sqlite_utils.db import Table

_SORTING_THREADS, _SORTING_KB = 2, 8_000
_ROWS_AT_ONCE = 256
_CACHE_KB, _SCAN_CACHE_KB = 64_000, 4_000

Parameters = Sequence[Any] | Mapping[str, Any]


class PendingFiles(Protocol):
    """Changes to files, which are completed or reversed once their transaction has ended."""

    def finish(self) -> None: ...


class Connection(ABC):
    """The SQL side of a ``Store``, which is all that the store's own parts need of it.

    Ordinary records go through sqlite-utils: ``records`` reads them, and ``table`` writes them.
    It takes longer to import than most queries take to run, so it is loaded on first use, and
    queries, edits and the journal use sqlite3 directly. So do joins and bulk writes;
    ``benchmarks/store.py`` measures what that saves.
    """

    connection: sqlite3.Connection

    def __init__(self, path: Path | None) -> None:
        self.path = path.resolve() if path else None
        self.name = str(path or "the database")
        self.pending_files: PendingFiles | None = None
        self._functions: dict[str, Callable[..., Any]] = {}
        self._frozen: tuple[int, ...] | None = None  # the file's state, if it is read without locks

    @cached_property
    def db(self) -> Database:
        """On this connection, so within its transactions and under the journal's triggers."""
        from sqlite_utils import Database

        return Database(self.connection, execute_plugins=False, recursive_triggers=False)

    def table(self, name: str) -> Table:
        """A table to write to. Needs an open transaction, which also explains its errors.

        Left to itself, sqlite-utils would begin one without the write lock.
        """
        assert self.connection.in_transaction, f"{name} is written outside a transaction"
        return self.db.table(name)

    def records(
        self,
        table: str,
        *,
        select: str = "*",
        order_by: str | None = None,
        **equal: str | int,
    ) -> list[dict[str, Any]]:
        """The rows of a table whose columns are ``equal`` to these values."""
        if self._frozen is not None:
            self._follow_writer()
        where = " AND ".join(f"{column} = :{column}" for column in equal) or None
        with self._translated():
            found = list(self.db.table(table).rows_where(where, equal, order_by, select))
        self._check_unwritten(self._frozen)
        return found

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
        """Add one row and return its id. For hot paths, where ``table`` is too slow."""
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

    def all_rows(self, sql: str, parameters: Parameters = ()) -> list[Any]:
        """Quicker than ``rows`` for many that are read once, if they fit in memory."""
        with self.scanning():
            cursor, frozen = self.execute(sql, parameters), self._frozen
            try:
                with self._translated():
                    return cursor.fetchall()
            finally:
                self._check_unwritten(frozen)

    def column(self, sql: str, parameters: Parameters = ()) -> list[Any]:
        return [row[0] for row in self.rows(sql, parameters)]

    def one(self, sql: str, parameters: Parameters = ()) -> Any:
        """The first value of the first row, or None."""
        row = self.execute(sql, parameters).fetchone()
        self._check_unwritten(self._frozen)
        return row[0] if row else None

    @contextmanager
    def ample_cache(self) -> Iterator[None]:
        """Keep more pages in memory, so that a large write spills fewer of them to the log."""
        self.execute(f"PRAGMA cache_size = -{_CACHE_KB * 2}")
        try:
            yield
        finally:
            self.execute(f"PRAGMA cache_size = -{_CACHE_KB}")

    @contextmanager
    def scanning(self) -> Iterator[None]:
        """Keep few pages in memory: for pages that are read once, claiming more only takes time."""
        if self.connection.in_transaction:
            yield
            return
        self.execute(f"PRAGMA cache_size = -{_SCAN_CACHE_KB}")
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
        if not indexes:
            yield
            return
        for name, _ in indexes:
            self.execute(f'DROP INDEX "{name}"')
        yield  # on an error, the rollback restores them
        # Rows are sorted in runs of the cache's size, and only several runs keep the threads busy.
        self.execute(f"PRAGMA cache_size = -{_SORTING_KB}")
        self.execute(f"PRAGMA threads = {_SORTING_THREADS}")
        for _, sql in indexes:
            self.execute(sql)
        self.execute(f"PRAGMA cache_size = -{_CACHE_KB}")

    def highest_id(self, table: str) -> int:
        """The highest id that the table has ever given. Rows added later have higher ones."""
        return int(self.one("SELECT seq FROM sqlite_sequence WHERE name = ?", [table]) or 0)

    @abstractmethod
    def _follow_writer(self) -> None:
        """Open a file that is read without locks anew, once another user has begun to write it."""

    def _prepared(self, connection: sqlite3.Connection) -> sqlite3.Connection:
        connection.isolation_level = None
        connection.execute(f"PRAGMA cache_size = -{_CACHE_KB}")
        for name, function in self._functions.items():
            connection.create_function(name, -1, function, deterministic=True)
        self.__dict__.pop("db", None)
        return connection

    def _check_unwritten(self, frozen: tuple[int, ...] | None) -> None:
        """What was read without locks counts only if the file has stayed as it was."""
        if frozen is not None and self.path and frozen != file.state_of(self.path):
            raise StoreError(f"{self.name} was changed while it was being read; try again")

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
