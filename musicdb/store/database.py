"""Open the SQLite file safely, and run transactions on it."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from pathlib import Path

from musicdb.errors import MusicdbError, StoreError
from musicdb.filesystem.temporary import TemporaryFolder
from musicdb.store.definitions import Definitions, save_definitions
from musicdb.store.folders import Folders
from musicdb.store.sqlite import file
from musicdb.store.sqlite.blinding import Blinding
from musicdb.store.sqlite.connection import Connection
from musicdb.store.sqlite.journal import JournalEntry, journalled
from musicdb.store.values import Values

VERSION = 4
"""The format version, kept in ``PRAGMA user_version``."""

APPLICATION_ID = int.from_bytes(b"MuDB")
_WAIT_SECONDS = 20.0


class Store(Connection):
    """One database, with its transactions, its journal and what it caches of its tables.

    With no ``path`` it is in memory.
    """

    def __init__(self, path: Path | None, *, create: bool = True, read_only: bool = False) -> None:
        super().__init__(path)
        self._seen_version = 0
        self._has_written = False
        self.blinding: Blinding | None = None
        self.last_change: int | None = None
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
                self._finish_file_changes()
            self.execute(f"PRAGMA query_only = {int(read_only or not self._is_writable)}")
            self._reindex()
        except BaseException:
            self.connection.close()
            raise

    def close(self) -> None:
        self.connection.close()

    @cached_property
    def definitions(self) -> Definitions:
        return Definitions(self)

    @cached_property
    def folders(self) -> Folders:
        return Folders(self)

    @cached_property
    def values(self) -> Values:
        return Values(self, self.definitions)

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

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Write all or nothing. The lock is taken first, so that a second writer waits."""
        try:
            self._leave_wal_on_network()
            self._begin()
            if self.blinding:  # a rollback brings the views back
                self.blinding.suspend(self)
            with self._translated():
                yield
                if self.connection.in_transaction:
                    if self.blinding:
                        self.blinding.apply(self)
                    self.connection.commit()
        except BaseException:
            self.roll_back()
            raise
        finally:
            if self.pending_files:
                self._finish_file_changes()

    @contextmanager
    def change(self, summary: str, continued: int | None = None) -> Iterator[JournalEntry]:
        """A transaction that goes into the journal, under this summary. See ``journalled``."""
        with self.transaction():
            self.values.ensure_indexed()
            with journalled(self, summary, continued) as change:
                yield change
        self.last_change = change.id

    def blind(self, blinding: Blinding) -> None:
        """From now on, what they hide is seen only within a transaction, which must keep it."""
        is_read_only = self.one("PRAGMA query_only")
        self.execute("PRAGMA query_only = 0")
        self.blinding = blinding
        blinding.apply(self)
        self.execute(f"PRAGMA query_only = {is_read_only}")

    @contextmanager
    def blinded(self) -> Iterator[None]:
        """Within a transaction, see only what is seen outside one."""
        if self.blinding:
            self.blinding.apply(self)
        yield
        if self.blinding:
            self.blinding.suspend(self)

    def define(self, name: str, text: str | None, *, replace: bool) -> None:
        """Extend or replace the definitions called ``name``. No ``text`` restores our own."""
        verb = "reset" if text is None else "replace" if replace else "extend"
        with self.change(f"{verb} {name}"):
            save_definitions(self, name, text, replace=replace)
            self.forget()
            self.values.ensure_indexed()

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
                "or name another with `musicdb --db FILE`"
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
        return self._prepared(sqlite3.connect(target, timeout=_WAIT_SECONDS, uri=True))

    def _follow_writer(self) -> None:
        if self.path and (file.has_log(self.path) or self._frozen != file.state_of(self.path)):
            with self._translated():
                self.connection = self._connect()
            self.forget()
            self._upgrade()
            self.execute("PRAGMA query_only = 1")
            if self.blinding:
                self.blind(self.blinding)

    def _begin(self) -> None:
        """Take the write lock, and first clear up after a write or undo that was cut short."""
        self.execute("BEGIN IMMEDIATE")
        self.refresh()
        if self._is_writable:
            from musicdb.store.sqlite.file_transactions import unfinished_transaction

            if files := unfinished_transaction(self):
                files.finish()
            self.pending_files = None

    def _finish_file_changes(self) -> None:
        """If another writer has the lock, the recovery log is its own, or it has dealt with it."""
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
        from musicdb.store.sqlite.schema import migrations
        from musicdb.store.upgrade import upgrade_fields

        frozen, self._frozen = self._frozen, None
        if not self._is_writable:  # a temporary copy is migrated and read instead
            with self._translated(), closing(self.connection) as original:
                self.connection = self._prepared(sqlite3.connect(""))
                original.backup(self.connection)
        with self.transaction():
            migrations.apply(self.db)
            if version:
                upgrade_fields(self)
            self.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            self.execute(f"PRAGMA user_version = {VERSION}")
        self._frozen = frozen
        if self.one("PRAGMA freelist_count") * 2 > self.one("PRAGMA page_count"):
            with suppress(StoreError):  # packed curves leave most of the file empty
                self.execute("VACUUM")
        if not version and self.path and not file.is_on_network(self.path):
            with self._translated():
                self.db.enable_wal()

    def _reindex(self) -> None:
        """Follow a release's new taxonomies at once, where the database can be written."""
        if not self.values.is_indexed():
            with suppress(StoreError), self.transaction():
                self.values.ensure_indexed()


class UntouchedStore(Store):
    """A database whose file is only read. One of an older format is migrated in a copy."""

    def __init__(self, path: Path) -> None:
        self._is_writable = False
        super().__init__(path, create=False, read_only=True)


def _create(path: Path) -> None:
    """Make the database under another name first, so that no process meets half of one.

    Where that fails, the caller makes it in place, and reports any error.
    """
    with suppress(OSError, StoreError), TemporaryFolder(path.parent) as folder:
        draft = folder / path.name
        draft.write_bytes(b"")
        Store(draft).close()
        os.link(draft, path)
        Path(f"{path}-intent").unlink(missing_ok=True)  # of a database that was deleted
