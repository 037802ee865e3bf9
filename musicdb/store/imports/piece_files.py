"""Which files belong to which pieces: the table ``links``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from musicdb.store.database import Store
from musicdb.store.sources import Source, sources_of


class Link(NamedTuple):
    """A file of a piece, or a ``row`` of one whose ``cell`` names its audio.

    A link that the user has made or confirmed is ``pinned``, and no import changes it.
    """

    source: Source
    row: str | None
    cell: str | None
    pinned: bool


def links_of(store: Store, piece: int) -> list[Link]:
    """The piece's own audio first."""
    sources = {source.id: source for source in sources_of(store, piece)}
    sql = """SELECT source_id, row, audio, pinned FROM links k JOIN pieces p ON p.id = k.piece_id
        WHERE p.id = ? ORDER BY source_id IS NOT audio_id, source_id"""
    return [Link(sources[s], row, cell, bool(p)) for s, row, cell, p in store.rows(sql, [piece])]


def pieces_of_file(store: Store, source: int) -> list[int]:
    return store.column("SELECT piece_id FROM links WHERE source_id = ?", [source])


def piece_of_link(store: Store, source: int, row: str | None) -> int | None:
    """The piece that a file or its row belongs to, if that is one."""
    sql = "SELECT piece_id FROM links WHERE source_id = ? AND row IS ? LIMIT 2"
    pieces = store.column(sql, [source, row])
    return pieces[0] if len(pieces) == 1 else None


def link_file(store: Store, piece: int, source: int) -> None:
    store.insert("links", piece_id=piece, source_id=source)


def pin_links(store: Store, piece: int) -> None:
    store.execute("UPDATE links SET pinned = 1 WHERE piece_id = ?", [piece])


def pin_link(store: Store, piece: int, source: int) -> None:
    sql = "UPDATE links SET pinned = 1 WHERE piece_id = ? AND source_id = ?"
    store.execute(sql, [piece, source])


def pinned_pieces(store: Store) -> list[int]:
    return store.column("SELECT DISTINCT piece_id FROM links WHERE pinned")


def linked_files(store: Store, *, audio: bool) -> Iterator[tuple[int, str, int]]:
    """The folder, path and piece of each audio file, or else of each other file not pinned.

    Files whose rows are linked one by one are left out.
    """
    kind = "s.format = 'audio'" if audio else "s.format != 'audio' AND NOT k.pinned"
    return store.rows(
        f"""SELECT s.folder_id, s.path, k.piece_id FROM links k
        JOIN sources s ON s.id = k.source_id WHERE k.row IS NULL AND {kind}"""
    )
