"""Find pieces by their ids, and list the ids of those in some state, without loading them."""

from __future__ import annotations

from musicdb.annotations.fold import fold
from musicdb.store.database import Store
from musicdb.store.fields import REMOVED, SHOWN

BY_IMPORT, BY_USER = 1, 2
"""The values of ``pieces.regrouped``: who has changed the piece's files since it was written."""


def count_pieces(store: Store) -> int:
    return int(store.one("SELECT count(*) FROM pieces"))


def piece_row(store: Store, name: str) -> int | None:
    row: int | None = store.one("SELECT id FROM pieces WHERE name = ?", [name])
    return row


def piece_rows(store: Store) -> dict[str, int]:
    """Every piece's row, by its id."""
    return dict(store.rows("SELECT name, id FROM pieces"))


def piece_id(store: Store, row: int) -> str:
    return str(store.one("SELECT name FROM pieces WHERE id = ?", [row]))


def rename_piece(store: Store, row: int, name: str) -> None:
    store.update("pieces", row, name=name, key=fold(name))


def closest_ids(store: Store, name: str, key: str, places: list[str]) -> list[str]:
    """Up to two ids, by the first of these tests that any piece passes.

    The piece has this ``name``, or this ``key``; its place starts with the first of the
    ``places``; or it is one of the others.
    """
    tests = [
        ("name = ?1", name),
        ("key = ?1", key),
        ("place >= ?1 AND place < ?1 || char(1114111)", places[0]),
        *(("place = ?1", place) for place in places[1:]),
    ]
    for test, value in tests:
        if found := store.column(f"SELECT name FROM pieces WHERE {test} LIMIT 2", [value]):
            return found
    return []


def pieces_by_audio(store: Store) -> dict[int, int]:
    """The rows of the pieces that have audio, by its source."""
    return dict(store.rows("SELECT audio_id, id FROM pieces WHERE audio_id NOT NULL"))


def ids_without_audio(store: Store) -> list[str]:
    return store.column("SELECT name FROM pieces WHERE audio_id IS NULL ORDER BY name")


def ids_of_unlabelled_audio(store: Store) -> list[str]:
    """``Length`` counts as no label."""
    return store.column(
        f"""SELECT name FROM pieces p WHERE audio_id NOT NULL AND NOT EXISTS (
            SELECT 1 FROM fields f CROSS JOIN label_values v ON v.id = f.value_id
            CROSS JOIN labels l ON l.id = v.label_id
            WHERE f.piece_id = p.id AND f.hidden = {SHOWN} AND l.key != 'length') ORDER BY name"""
    )


def edited_pieces(store: Store) -> dict[str, int]:
    """By their ids, the rows of the pieces that have edits or hide fields, written or not."""
    return dict(
        store.rows(
            f"""SELECT name, id FROM pieces WHERE id IN
            (SELECT piece_id FROM fields WHERE source_id IS NULL OR hidden >= {REMOVED})
            ORDER BY name"""
        )
    )


def pieces_in_conflict(store: Store) -> dict[str, int]:
    """Their rows, by their ids."""
    sql = "SELECT name, id FROM pieces WHERE id IN (SELECT piece_id FROM conflicts)"
    return dict(store.rows(sql))


def pieces_with_declared_ids(store: Store) -> dict[str, int]:
    """By their ids, the rows of the pieces whose annotation file declares their id."""
    return dict(
        store.rows(
            """SELECT p.name, p.id FROM sources s CROSS JOIN links k ON k.source_id = s.id
            CROSS JOIN pieces p ON p.id = k.piece_id WHERE s.stated NOT NULL"""
        )
    )


def regrouped_pieces(store: Store, by: int = BY_IMPORT) -> dict[str, int]:
    """By their ids, the rows of the pieces that the names of their files may not give again."""
    pinned = "OR id IN (SELECT piece_id FROM links WHERE pinned)" if by == BY_IMPORT else ""
    return dict(store.rows(f"SELECT name, id FROM pieces WHERE regrouped >= ? {pinned}", [by]))


def pieces_in_experiments(store: Store) -> set[int]:
    """The rows of the pieces whose ids a run, a model or a listening experiment has recorded."""
    return set(
        store.column(
            """SELECT id FROM pieces WHERE name IN (
                SELECT atom FROM runs, json_tree(runs.rounds)
                UNION SELECT atom FROM models, json_each(models.details, '$.pieces')
                UNION SELECT atom FROM listenings, json_tree(listenings.design))"""
        )
    )


def is_only_audio(store: Store, piece: int) -> bool:
    """Whether the piece has an audio file as imported, and no other file, edit or use."""
    return not store.one(
        f"""SELECT 1 FROM links k JOIN sources s ON s.id = k.source_id
            WHERE k.piece_id = ?1 AND (s.format != 'audio' OR k.pinned OR s.options NOT NULL)
        UNION ALL SELECT 1 FROM fields
            WHERE piece_id = ?1 AND (source_id IS NULL OR hidden >= {REMOVED})
        UNION ALL SELECT 1 FROM predictions WHERE piece_id = ?1
        UNION ALL SELECT 1 FROM split_members WHERE piece_id = ?1
        UNION ALL SELECT 1 FROM bundled WHERE piece_id = ?1 LIMIT 1""",
        [piece],
    )
