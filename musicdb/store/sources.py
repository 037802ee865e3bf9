"""The files that were imported, and the pieces that they describe."""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from musicdb.store.database import Store

GONE = " (gone)"
"""Ends the path of a file whose place another has taken, and of rows taken out of a table."""

_BATCH = 5000
_COLUMNS = """s.id, s.folder_id, s.path, s.format, s.stamp, s.digest, s.options,
    s.duration, s.sound, s.outline, s.stated, s.rate"""


@dataclass(frozen=True, slots=True)
class Source:
    """A file as last read. ``stamp`` is None if it had faults, so that they are told again.

    Audio has a ``duration``, a ``rate``, a digest of its ``sound`` and an ``outline``.
    ``stated`` is what an annotation file says of its piece's identity, as JSON.
    """

    id: int
    path: Path
    format: str
    stamp: int | None
    digest: str | None
    options: dict[str, Any]
    duration: float | None = None
    sound: str | None = None
    outline: str | None = None
    stated: str | None = None
    rate: int | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """All the options with which it was read, the guessed ones too."""
        return {**self.options, **self.options.get("guessed", {})}


def stamp_of(status: os.stat_result) -> int:
    """A number that changes when the file does, even if its size and date are kept."""
    lasting = zlib.crc32(b"%d %d %d" % (status.st_ino, status.st_mtime_ns, status.st_size))
    return lasting % 2**31 << 32 | zlib.crc32(b"%d" % status.st_ctime_ns)


def mark_of(stamp: int | None) -> int | None:
    """The part of a stamp that a file keeps when it is renamed, and that a copy lacks."""
    return None if stamp is None else stamp >> 32


def select_sources(store: Store, where: str, *parameters: Any) -> list[Source]:
    """The sources ``s`` that the rest of a SELECT statement picks."""
    return [
        Source(
            source_id,
            store.folders.file(folder_id, path),
            kind,
            stamp,
            digest,
            json.loads(options) if options else {},
            *details,
        )
        for source_id, folder_id, path, kind, stamp, digest, options, *details in store.execute(
            f"SELECT {_COLUMNS} FROM sources s {where}", parameters
        ).fetchall()
    ]


def all_sources(store: Store) -> Iterator[Source]:
    for low in range(0, store.highest_id("sources"), _BATCH):
        yield from select_sources(store, "WHERE s.id > ? AND s.id <= ?", low, low + _BATCH)


def audio_source(store: Store, piece: int) -> Source | None:
    found = select_sources(store, "JOIN pieces p ON p.audio_id = s.id WHERE p.id = ?", piece)
    return found[0] if found else None


def annotation_files(store: Store) -> Iterator[tuple[str | None, int, int, str]]:
    """The digest, id, folder and path of each."""
    return store.rows("SELECT digest, id, folder_id, path FROM sources WHERE format = 'ann'")


def reread_shared_files(store: Store) -> None:
    """Have the next import read each file about many pieces, even if it is unchanged."""
    store.execute(
        """UPDATE sources SET stamp = NULL WHERE format != 'audio'
        AND id NOT IN (SELECT source_id FROM links WHERE row IS NULL)"""
    )


def has_changed(source: Source) -> bool:
    """Whether a file's content is not what was imported. Raises ``OSError`` if it is missing."""
    if source.stamp == stamp_of(source.path.stat()):
        return False
    from musicdb.formats.document import file_digest

    return file_digest(source.path, source.format) != source.digest


def source_at(store: Store, path: Path) -> Source | None:
    for folder in store.folders.around(os.path.dirname(path)):
        where = "WHERE s.folder_id = ? AND s.path = ?"
        if found := select_sources(store, where, folder.id, folder.below(path)):
            return found[0]
    return None


def stamps_in(store: Store, directory: str) -> dict[str, tuple[int, int | None, str, str | None]]:
    """The id, stamp, format and options of each known file directly in ``directory``, by name."""
    return {
        name: (source, stamp, kind, options)
        for folder in reversed(store.folders.around(directory))
        for name, source, stamp, kind, options in store.execute(
            """SELECT substr(path, length(?2) + 1) AS name, id, stamp, format, options FROM sources
            WHERE folder_id = ?1 AND path > ?2 AND path < ?2 || char(1114111)
            AND NOT instr(name, '/')""",
            [folder.id, f"{folder.below(directory)}/".lstrip("/")],
        )
    }


def sources_of(store: Store, piece: int) -> list[Source]:
    where = "JOIN links k ON k.source_id = s.id WHERE k.piece_id = ? ORDER BY s.id"
    return select_sources(store, where, piece)


def save_source(store: Store, known: Source | None, path: Path, **columns: Any) -> int:
    """Add the file at ``path``, or update ``known`` to be it. Returns the source's id."""
    if "options" in columns:
        columns["options"] = json.dumps(columns["options"]) if columns["options"] else None
    if known is None or known.path != path:
        folder = store.folders.holder(path)
        columns |= {"folder_id": folder.id, "path": folder.below(path)}
    if known is None:
        return store.insert("sources", **columns)
    store.update("sources", known.id, **columns)
    return known.id
