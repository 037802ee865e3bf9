"""The files that were imported, and the pieces that they describe."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from musicdb.store.database import Store

_COLUMNS = "s.id, s.folder_id, s.path, s.format, s.stamp, s.digest, s.options"


@dataclass(frozen=True, slots=True)
class Source:
    """A file as last read. ``stamp`` is None if it had faults, so that they are told again."""

    id: int
    path: Path
    format: str
    stamp: int | None
    digest: str | None
    options: dict[str, Any]


def stamp_of(status: os.stat_result) -> int:
    """A number that changes when the file does, even if its size and date are kept."""
    return (status.st_mtime_ns + status.st_ctime_ns + status.st_size) % 2**63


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
        )
        for source_id, folder_id, path, kind, stamp, digest, options in store.execute(
            f"SELECT {_COLUMNS} FROM sources s {where}", parameters
        ).fetchall()
    ]


def source_at(store: Store, path: Path) -> Source | None:
    for folder in store.folders.around(os.path.dirname(path)):
        where = "WHERE s.folder_id = ? AND s.path = ?"
        if found := select_sources(store, where, folder.id, folder.below(path)):
            return found[0]
    return None


def stamps_in(store: Store, directory: Path) -> dict[str, int | None]:
    """The stamps of the known files that lie directly in ``directory``, by name."""
    stamps: dict[str, int | None] = {}
    for folder in reversed(store.folders.around(directory)):
        stamps.update(
            store.execute(
                """SELECT substr(path, length(?2) + 1) AS name, stamp FROM sources
                WHERE folder_id = ?1 AND path > ?2 AND path < ?2 || char(1114111)
                AND NOT instr(name, '/')""",
                [folder.id, f"{folder.below(directory)}/".lstrip("/")],
            )
        )
    return stamps


def sources_of(store: Store, piece: int) -> list[Source]:
    where = "JOIN links k ON k.source_id = s.id WHERE k.piece_id = ? ORDER BY s.id"
    return select_sources(store, where, piece)


def pieces_of(store: Store, source: int) -> dict[str | None, int]:
    """A source's pieces, by the name that it has for each: None in a file about one piece."""
    return dict(store.execute("SELECT row, piece_id FROM links WHERE source_id = ?", [source]))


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
