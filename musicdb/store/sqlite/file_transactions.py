"""Change files together with a transaction, so that a crash leaves both old or both new.

Before a file is touched, its old and new bytes are saved in a recovery log beside the database,
``NAME-intent``. The transaction stores the log's token. Whoever finds a log whose token is not
stored puts the files back.
"""

from __future__ import annotations

import gzip
import json
import os
import secrets
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from musicdb.errors import FormatError, MusicdbError, StoreError
from musicdb.filesystem.temporary import temporary_beside
from musicdb.filesystem.writing import make_folder, replacing
from musicdb.store.sqlite.connection import Connection, PendingFiles

CHANGED = "it has changed meanwhile, and was left as it is"


class FileChange(NamedTuple):
    """A file's bytes before and after a change. None is no file."""

    path: Path
    before: bytes | None
    after: bytes | None


class FileTransaction:
    """The changes to files that belong to the database's open transaction."""

    def __init__(
        self, store: Connection, changes: Sequence[FileChange], token: str | None = None
    ) -> None:
        self._store, self._changes = store, changes
        self._token = token or secrets.token_hex(6)

    def begin(self) -> None:
        """Save the recovery log."""
        store = self._store
        if not self._changes:
            return
        if store.path:
            home = store.path.parent
            changes = [[_from(home, path), *map(_text, sides)] for path, *sides in self._changes]
            with replacing(log_file(store.path), token="intent") as file:
                file.write(gzip.compress(json.dumps([self._token, changes]).encode(), 1))
        store.pending_files = self
        store.execute("REPLACE INTO settings VALUES ('intent', ?)", [self._token])

    def apply(self, change: FileChange) -> None:
        """Change one file, unless it is no longer as ``before``. Links are followed."""
        target = change.path.resolve()

        def check() -> None:
            if (target.read_bytes() if target.exists() else None) != change.before:
                raise FormatError(CHANGED)

        if change.after is None:
            check()
            target.unlink(missing_ok=True)
            return
        make_folder(target.parent)
        with replacing(target, last_check=check, token=self._token) as file:
            file.write(change.after)

    def finish(self) -> None:
        """Put the files back unless the transaction was committed. Needs the write lock."""
        if self._store.one("SELECT value FROM settings WHERE key = 'intent'") != self._token:
            for path, before, after in reversed(self._changes):
                try:
                    with suppress(FileNotFoundError, NotADirectoryError):
                        if os.path.lexists(left := temporary_beside(path.resolve(), self._token)):
                            left.unlink()
                    if os.path.isdir(path.parent) and _holds(path, after):
                        self.apply(FileChange(path, after, before))
                except (OSError, MusicdbError) as error:
                    raise StoreError(
                        f"a write or undo was cut short, and a file cannot be put back: {error}"
                    ) from error
        if self._store.path:
            log_file(self._store.path).unlink(missing_ok=True)


def log_file(database: Path) -> Path:
    return Path(f"{database}-intent")


def unfinished_transaction(store: Connection) -> PendingFiles | None:
    """That of a transaction that has ended, in this process or in one that was killed."""
    if store.path is None:
        return store.pending_files
    with suppress(OSError):
        temporary_beside(log_file(store.path), "intent").unlink()
    try:
        token, changes = json.loads(gzip.decompress(log_file(store.path).read_bytes()))
    except FileNotFoundError:
        return None
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise StoreError(
            f"{log_file(store.path)} cannot be read ({error}); delete it, and import again"
        ) from error
    home = store.path.parent
    changes = [
        FileChange(Path(os.path.normpath(home / p)), _bytes(b), _bytes(a)) for p, b, a in changes
    ]
    return FileTransaction(store, changes, token)


def _holds(path: Path, content: bytes | None) -> bool:
    """Whether a file is as a transaction left it. One that cannot be read was never touched."""
    try:
        return path.read_bytes() == content
    except OSError as error:
        return content is None and isinstance(error, FileNotFoundError)


def _from(home: Path, path: Path) -> str:
    try:
        return os.path.relpath(path, home)
    except ValueError:  # on another drive
        return str(path)


def _text(data: bytes | None) -> str | None:
    return None if data is None else data.decode("latin-1")


def _bytes(text: str | None) -> bytes | None:
    return None if text is None else text.encode("latin-1")
