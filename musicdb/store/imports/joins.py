"""Move files, rows and edits from one piece to another."""

from __future__ import annotations

import json
from typing import Any

from musicdb.annotations.fold import fold
from musicdb.store.database import Store

_OF_A_PIECE = "links fields conflicts predictions declined split_members joins bundled".split()
_IDS = "id IN (SELECT value FROM json_each(?))"


def add_piece(store: Store, name: str, place: str) -> int:
    return store.insert("pieces", name=name, key=fold(name), place=place)


def absorb(store: Store, piece: int, other: int) -> None:
    """Give ``piece`` all that ``other`` has, and note what that was, so that they can be parted.

    In a split that has both, and for a model that predicted both, ``piece`` keeps its own.
    """
    name, place, audio = store.execute(
        "SELECT name, place, audio_id FROM pieces WHERE id = ?", [other]
    ).fetchone()
    brought: dict[str, Any] = {
        table: store.column(f"SELECT id FROM {table} WHERE piece_id = ?{only}", [other])
        for table, only in [
            ("links", ""),
            ("fields", " AND source_id IS NULL"),
            ("predictions", ""),
            ("declined", ""),
            ("joins", ""),
            ("bundled", ""),
        ]
    }
    brought["splits"] = store.execute(
        """SELECT split_id, repeat, part, (split_id, repeat) IN
            (SELECT split_id, repeat FROM split_members WHERE piece_id = ?1)
        FROM split_members WHERE piece_id = ?2""",
        [piece, other],
    ).fetchall()
    for table, key in [("split_members", "split_id, repeat"), ("predictions", "model")]:
        store.execute(
            f"""DELETE FROM {table} WHERE piece_id = ?2
            AND ({key}) IN (SELECT {key} FROM {table} WHERE piece_id = ?1)""",
            [piece, other],
        )
    for source in store.column(
        """SELECT a.source_id FROM links a JOIN links b ON b.source_id = a.source_id
        WHERE a.piece_id = ? AND b.piece_id = ?""",
        [piece, other],
    ):
        unlink(store, other, source)
    for table in _OF_A_PIECE:
        store.execute(f"UPDATE {table} SET piece_id = ? WHERE piece_id = ?", [piece, other])
    if audio and store.one("SELECT audio_id IS NULL FROM pieces WHERE id = ?", [piece]):
        store.update("pieces", piece, audio_id=audio)
        _move_duplicates(store, other, piece)
    delete_piece(store, other)
    store.insert("joins", piece_id=piece, name=name, place=place, brought=json.dumps(brought))


def mark_regrouped(store: Store, piece: int, by: int) -> None:
    """Note that the piece's files, or their names, are no longer those that made it."""
    sql = "UPDATE pieces SET regrouped = ?1 WHERE id = ?2 AND coalesce(regrouped, 0) < ?1"
    store.execute(sql, [by, piece])


def mark_recorded(store: Store, piece: int) -> None:
    store.update("pieces", piece, regrouped=None)


def joined_ids(store: Store) -> list[str]:
    """Those that pieces had before they were joined to others."""
    return store.column("SELECT name FROM joins")


def last_joined(store: Store, piece: int) -> str | None:
    """The id that the piece which was last joined to this one had."""
    sql = "SELECT name FROM joins WHERE piece_id = ? ORDER BY id DESC LIMIT 1"
    name: str | None = store.one(sql, [piece])
    return name


def release(store: Store, piece: int, name: str) -> int:
    """Make what was last joined to ``piece`` a piece again, called ``name``."""
    join, place, text = store.execute(
        "SELECT id, place, brought FROM joins WHERE piece_id = ? ORDER BY id DESC LIMIT 1", [piece]
    ).fetchone()
    brought, other = json.loads(text), add_piece(store, name, place)
    store.execute("DELETE FROM joins WHERE id = ?", [join])
    links = [piece, json.dumps(brought["links"])]
    for source in store.column(f"SELECT source_id FROM links WHERE piece_id = ? AND {_IDS}", links):
        move_source(store, source, piece, other)
    for table in ("fields", "predictions", "declined", "joins", "bundled"):
        store.execute(
            f"UPDATE {table} SET piece_id = ? WHERE piece_id = ? AND {_IDS}",
            [other, piece, json.dumps(brought.get(table, []))],
        )
    for split, repeat, part, had_both in brought["splits"]:
        if store.one("SELECT 1 FROM splits WHERE id = ?", [split]):
            store.insert("split_members", split_id=split, repeat=repeat, part=part, piece_id=other)
            if not had_both:
                store.execute(
                    "DELETE FROM split_members WHERE piece_id = ? AND split_id = ? AND repeat = ?",
                    [piece, split, repeat],
                )
    return other


def move_source(store: Store, source: int, piece: int, to: int) -> None:
    """Move a file, with its fields and conflicts, from ``piece`` to ``to``."""
    for table in ("links", "fields", "conflicts"):
        sql = f"UPDATE {table} SET piece_id = ? WHERE piece_id = ? AND source_id = ?"
        store.execute(sql, [to, piece, source])
    if store.one("SELECT audio_id = ? FROM pieces WHERE id = ?", [source, piece]):
        _move_duplicates(store, piece, to)
    choose_audio(store, piece)
    choose_audio(store, to)


def hand_over(store: Store, piece: int, source: int, to: int) -> None:
    """One file's fields of a piece become another's, with the marks that edits left on it."""
    for table in ("links", "fields", "conflicts"):
        sql = f"UPDATE {table} SET source_id = ? WHERE piece_id = ? AND source_id = ?"
        store.execute(sql, [to, piece, source])


def unlink(store: Store, piece: int, source: int) -> None:
    """Take a file, with its fields and conflicts, from the piece."""
    for table in ("links", "fields", "conflicts"):
        store.execute(f"DELETE FROM {table} WHERE piece_id = ? AND source_id = ?", [piece, source])


def choose_audio(store: Store, piece: int) -> None:
    """A piece keeps its audio while that is linked to it, and else takes the first that is."""
    audio = store.one(
        """SELECT s.id FROM pieces p JOIN links k ON k.piece_id = p.id
        JOIN sources s ON s.id = k.source_id WHERE p.id = ? AND s.format = 'audio'
        ORDER BY s.id IS NOT p.audio_id, k.id LIMIT 1""",
        [piece],
    )
    store.update("pieces", piece, audio_id=audio)


def prefer_audio(store: Store, piece: int, source: int) -> None:
    """Choose among the audio files of joined pieces."""
    store.update("pieces", piece, audio_id=source)
    choose_audio(store, piece)


def forget_duplicates(store: Store, piece: int) -> None:
    store.execute("DELETE FROM duplicates WHERE piece_id = ?1 OR other_id = ?1", [piece])


def delete_piece(store: Store, piece: int) -> None:
    for table in _OF_A_PIECE:
        store.execute(f"DELETE FROM {table} WHERE piece_id = ?", [piece])
    forget_duplicates(store, piece)
    store.execute("DELETE FROM pieces WHERE id = ?", [piece])


def remove_piece(store: Store, piece: int) -> None:
    """Delete a piece, and the sources of no other. The next import reads its files again."""
    sources = store.column("SELECT source_id FROM links WHERE piece_id = ?", [piece])
    delete_piece(store, piece)
    for source in sources:
        store.update("sources", source, stamp=None)
        delete_if_unlinked(store, source)


def delete_if_empty(store: Store, piece: int) -> bool:
    """Delete a piece that no file, edit, prediction, split or bundle holds."""
    holders = ("links", "fields", "predictions", "split_members", "bundled")
    if any(store.one(f"SELECT 1 FROM {table} WHERE piece_id = ?", [piece]) for table in holders):
        return False
    delete_piece(store, piece)
    return True


def empty_pieces(store: Store) -> list[tuple[int, str]]:
    """The rows and ids of those that only a split or a prediction holds, or nothing."""
    held = " AND ".join(
        f"NOT EXISTS (SELECT 1 FROM {table} WHERE piece_id = p.id)"
        for table in ("links", "fields", "bundled")
    )
    return store.all_rows(f"SELECT id, name FROM pieces p WHERE {held} ORDER BY name")


def delete_if_unlinked(store: Store, source: int) -> None:
    unused = "NOT EXISTS (SELECT 1 FROM links WHERE source_id = ?1)"
    store.execute(f"DELETE FROM sources WHERE id = ?1 AND {unused}", [source])


def _move_duplicates(store: Store, piece: int, to: int) -> None:
    for column in ("piece_id", "other_id"):
        store.execute(f"UPDATE duplicates SET {column} = ? WHERE {column} = ?", [to, piece])
    store.execute("DELETE FROM duplicates WHERE piece_id = ?1 AND other_id = ?1", [to])
