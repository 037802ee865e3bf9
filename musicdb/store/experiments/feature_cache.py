"""The feature cache: a disposable SQLite file.

No fault of the cache reaches the caller of ``FeatureCache``: a damaged cache is rebuilt, and one
that cannot be used costs only time. A file that is not a feature cache is never written to.
"""

from __future__ import annotations

import json
import sqlite3
import zlib
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import numpy as np

from musicdb.errors import StoreError

_MARK = b"mdbF"  # SQLite's application id, at this place in the file's header:
_MARK_OFFSET = 68
_LAYOUT = 1
_DIGESTS = 2  # Raising it has each file digested again, and keeps the features.
_WAIT_S = 10.0
_WORDS = "<u4"

_SCHEMA = f"""
BEGIN IMMEDIATE;
PRAGMA application_id = {int.from_bytes(_MARK, "big")};
PRAGMA user_version = {_LAYOUT};
CREATE TABLE IF NOT EXISTS files (
    path BLOB PRIMARY KEY, stamp TEXT NOT NULL, digest TEXT NOT NULL
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS features (
    digest TEXT NOT NULL, spans TEXT NOT NULL, name TEXT NOT NULL, version INTEGER NOT NULL,
    shape TEXT,  -- JSON; NULL when data is the reason, in UTF-8, why there are no features
    data BLOB NOT NULL,  -- little-endian float32, or uint32 if shape opens with {_WORDS}
    checksum INTEGER NOT NULL,
    PRIMARY KEY (digest, spans, name, version)
);
COMMIT;
"""


class Stamp(NamedTuple):
    """File system metadata of an audio file. While it is unchanged, the digest is reused."""

    path: bytes
    size: int
    mtime_ns: int
    ctime_ns: int  # catches a tool that rewrites a file and restores its modification time


class Key(NamedTuple):
    """A cache key: a feature set and its version, a file's digest, and spans in seconds."""

    digest: str
    spans: tuple[tuple[float, float], ...]
    name: str
    version: int


class FeatureCache:
    """Stores arrays of any shape, and outcomes such as "silent". Use it from one thread only.

    Several processes may each open the same file. With no path, nothing is kept.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._connection: sqlite3.Connection | None = None
        self._writable = True
        self._rebuilt = False
        self._open()

    @property
    def is_open(self) -> bool:
        """Whether there is a file to look in."""
        return self._connection is not None

    def digest(self, stamp: Stamp) -> str | None:
        """Return the digest remembered for a file in this state."""
        row = self._read("SELECT digest FROM files WHERE path = ? AND stamp = ?", _stamp_row(stamp))
        return None if row is None else str(row[0])

    def put_digest(self, stamp: Stamp, digest: str) -> None:
        """Remember a file's digest."""
        self._write("REPLACE INTO files VALUES (?, ?, ?)", [(*_stamp_row(stamp), digest)])

    def get(self, key: Key) -> np.ndarray | str | None:
        """Return the stored array or verdict, or ``None`` if there is no intact one."""
        row = self._read(
            "SELECT shape, data, checksum FROM features"
            " WHERE digest = ? AND spans = ? AND name = ? AND version = ?",
            _key_row(key),
        )
        if row is None:
            return None
        shape, data, checksum = row
        if not isinstance(data, bytes) or checksum != _checksum(shape, data):
            return None
        if shape is None:
            return data.decode()
        sizes = json.loads(shape)
        dtype = sizes.pop(0) if sizes[:1] == [_WORDS] else "<f4"
        return np.frombuffer(data, dtype).reshape(sizes)

    def put(self, entries: Mapping[Key, np.ndarray | str]) -> None:
        """Store arrays (as float32, unless they are uint32) or verdicts, and commit."""
        rows = []
        for key, value in entries.items():
            if isinstance(value, str):
                shape, data = None, value.encode()
            elif value.dtype == np.uint32:
                shape, data = json.dumps([_WORDS, *value.shape]), value.astype(_WORDS).tobytes()
            else:
                shape, data = json.dumps(value.shape), value.astype("<f4").tobytes()
            rows.append((*_key_row(key), shape, data, _checksum(shape, data)))
        self._write("REPLACE INTO features VALUES (?, ?, ?, ?, ?, ?, ?)", rows)

    def forget(self, name: str) -> None:
        """Delete all that is stored under a name."""
        self._write("DELETE FROM features WHERE name = ?", [(name,)])

    def close(self) -> None:
        """Let go of the file."""
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def _open(self) -> None:
        if self._path is None:
            return
        try:
            if _is_foreign(self._path):
                return
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = sqlite3.connect(self._path, timeout=_WAIT_S)
            # A commit for each clip must be cheap, and damage from a power cut is only a rebuild.
            self._connection.execute("PRAGMA synchronous = OFF")
            layout = self._connection.execute("PRAGMA user_version").fetchone()[0]
            if layout == 0:
                self._connection.executescript(_SCHEMA)
            elif layout != _LAYOUT:
                self._rebuild()
        except (OSError, sqlite3.Error) as error:
            self.close()
            if _is_damage(error):
                self._rebuild()

    def _rebuild(self) -> None:
        self.close()
        if self._path is not None and not self._rebuilt:
            self._rebuilt = True
            with suppress(OSError):
                if not _is_foreign(self._path):
                    _remove(self._path)
                    self._open()

    def _read(self, sql: str, parameters: Sequence[object]) -> Any:
        if self._connection is None:
            return None
        try:
            return self._connection.execute(sql, parameters).fetchone()
        except sqlite3.Error as error:
            self.close()
            if _is_damage(error):
                self._rebuild()
            return None

    def _write(self, sql: str, rows: Sequence[Sequence[object]]) -> None:
        if self._connection is None or not self._writable:
            return
        try:
            with self._connection:
                self._connection.executemany(sql, rows)
        except sqlite3.Error as error:
            if _is_damage(error):
                self._rebuild()
            else:
                self._writable = False


class CachedSet(TypedDict):
    """A feature ``set`` in the cache, with its number of ``entries`` and their size."""

    set: str
    entries: int
    bytes: int


def summary(cache: Path) -> list[CachedSet]:
    """Each set in the cache, all its versions together.

    A missing or damaged cache is empty. Raises ``StoreError`` for a file that is not a cache.
    """
    try:
        if _is_foreign(cache):
            raise StoreError(f"{cache}: is not a musicdb feature cache; it is left as it is")
        if not cache.exists():
            return []
        with closing(sqlite3.connect(cache, timeout=_WAIT_S)) as connection:
            rows = connection.execute(
                "SELECT name, count(*), sum(length(data)) FROM features GROUP BY name ORDER BY name"
            ).fetchall()
    except (OSError, sqlite3.Error) as error:
        if _is_damage(error):
            return []
        raise StoreError(f"{cache}: the feature cache cannot be read: {error}") from error
    return [{"set": name, "entries": entries, "bytes": size} for name, entries, size in rows]


def clear(cache: Path) -> int:
    """Delete the cache and return how many entries it held.

    Raises ``StoreError`` for a file that is not a cache, or that cannot be deleted.
    """
    entries: int = sum(row["entries"] for row in summary(cache))
    try:
        _remove(cache)
    except OSError as error:
        raise StoreError(f"{cache}: cannot be cleared: {error.strerror}") from error
    return entries


def _is_foreign(path: Path) -> bool:
    """Tell, without letting SQLite touch it, whether something else lies at the cache's path."""
    if not path.exists():
        return False
    if not path.is_file():
        return True
    with path.open("rb") as file:
        header = file.read(_MARK_OFFSET + len(_MARK))
    return bool(header) and header[_MARK_OFFSET:] != _MARK


def _is_damage(error: Exception) -> bool:
    """Tell a damaged file (a lost table is a plain ``SQLITE_ERROR``) from a locked or full one."""
    if not isinstance(error, sqlite3.Error):
        return False
    # Text that is not UTF-8 is reported by Python, without a code.
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def _remove(path: Path) -> None:
    path = path.resolve()
    path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
    path.unlink(missing_ok=True)


def _stamp_row(stamp: Stamp) -> tuple[bytes, str]:
    return stamp.path, f"{stamp.size} {stamp.mtime_ns} {stamp.ctime_ns} {_DIGESTS}"


def _key_row(key: Key) -> tuple[str, str, str, int]:
    spans = json.dumps([[float(start), float(end)] for start, end in key.spans])
    return key.digest, spans, key.name, key.version


def _checksum(shape: str | None, data: bytes) -> int:
    return zlib.crc32(data, zlib.crc32(repr(shape).encode()))
