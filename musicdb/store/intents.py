"""Change files together with a transaction, so that a crash leaves both old or both new.

Before a file is touched, the intent is saved beside the database, with the file's bytes. The
transaction stores the intent's token. Whoever finds an intent whose token is not stored puts the
files back.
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
from musicdb.files import make_folder, replacing
from musicdb.store.connection import Connection, Unfinished
from musicdb.temporary import temporary_beside

CHANGED = "it has changed meanwhile, and was left as it is"


class Turn(NamedTuple):
    """A file's bytes before and after a change. None is no file."""

    path: Path
    before: bytes | None
    after: bytes | None


class Intent:
    """The turns that the open transaction is about to make."""

    def __init__(self, store: Connection, turns: Sequence[Turn], token: str | None = None) -> None:
        self._store, self._turns = store, turns
        self._token = token or secrets.token_hex(6)

    def record(self) -> None:
        store = self._store
        if not self._turns:
            return
        if store.path:
            home = store.path.parent
            turns = [[_from(home, path), *map(_text, sides)] for path, *sides in self._turns]
            with replacing(intent_file(store.path), token="intent") as file:
                file.write(gzip.compress(json.dumps([self._token, turns]).encode(), 1))
        store.intent = self
        store.execute("REPLACE INTO settings VALUES ('intent', ?)", [self._token])

    def make(self, turn: Turn) -> None:
        """Change one file, unless it is no longer as ``before``. Links are followed."""
        target = turn.path.resolve()

        def check() -> None:
            if (target.read_bytes() if target.exists() else None) != turn.before:
                raise FormatError(CHANGED)

        if turn.after is None:
            check()
            target.unlink(missing_ok=True)
            return
        make_folder(target.parent)
        with replacing(target, last_check=check, token=self._token) as file:
            file.write(turn.after)

    def conclude(self) -> None:
        """Put the files back unless the transaction was committed. Needs the write lock."""
        if self._store.one("SELECT value FROM settings WHERE key = 'intent'") != self._token:
            for path, before, after in reversed(self._turns):
                try:
                    with suppress(FileNotFoundError, NotADirectoryError):
                        if os.path.lexists(left := temporary_beside(path.resolve(), self._token)):
                            left.unlink()
                    if os.path.isdir(path.parent) and _holds(path, after):
                        self.make(Turn(path, after, before))
                except (OSError, MusicdbError) as error:
                    raise StoreError(
                        f"a write or undo was cut short, and a file cannot be put back: {error}"
                    ) from error
        if self._store.path:
            intent_file(self._store.path).unlink(missing_ok=True)


def intent_file(database: Path) -> Path:
    return Path(f"{database}-intent")


def left_over(store: Connection) -> Unfinished | None:
    """The intent of a transaction that has ended, in this process or in one that was killed."""
    if store.path is None:
        return store.intent
    with suppress(OSError):
        temporary_beside(intent_file(store.path), "intent").unlink()
    try:
        token, turns = json.loads(gzip.decompress(intent_file(store.path).read_bytes()))
    except FileNotFoundError:
        return None
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise StoreError(
            f"{intent_file(store.path)} cannot be read ({error}); delete it, and import again"
        ) from error
    home = store.path.parent
    turns = [Turn(Path(os.path.normpath(home / p)), _bytes(b), _bytes(a)) for p, b, a in turns]
    return Intent(store, turns, token)


def _holds(path: Path, content: bytes | None) -> bool:
    """Whether a file is as an intent left it. One that cannot be read was never touched."""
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
