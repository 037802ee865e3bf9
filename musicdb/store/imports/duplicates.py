"""Pieces that hold the same recording: identical audio, and the pairs that a search has found."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from musicdb.store.database import Store


class Pair(NamedTuple):
    """The rows of two pieces. ``other`` starts ``offset`` seconds into ``piece``."""

    piece: int
    other: int
    offset: float | None
    overlap: float | None
    similarity: float | None


def duplicate_pairs(store: Store) -> list[Pair]:
    sql = "SELECT piece_id, other_id, offset, overlap, similarity FROM duplicates ORDER BY id"
    return [Pair(*row) for row in store.rows(sql)]


def add_duplicates(store: Store, pairs: Iterable[Pair]) -> None:
    """Leaves out a pair that is known in either order, or that is not two stored pieces."""
    store.execute_many(
        """INSERT INTO duplicates (piece_id, other_id, offset, overlap, similarity)
        SELECT a.id, b.id, ?3, ?4, ?5 FROM pieces a, pieces b
        WHERE a.id = ?1 AND b.id = ?2 AND ?1 != ?2 AND NOT EXISTS (
            SELECT 1 FROM duplicates WHERE piece_id IN (?1, ?2) AND other_id IN (?1, ?2))""",
        pairs,
    )


def delete_duplicates(store: Store, pairs: Iterable[Pair]) -> None:
    sql = "DELETE FROM duplicates WHERE piece_id = ? AND other_id = ?"
    store.execute_many(sql, [(pair.piece, pair.other) for pair in pairs])


def identical_audio(store: Store) -> Iterator[tuple[str, list[int]]]:
    """The digest of each sound that several pieces have, and their rows."""
    for digest, rows in store.rows(
        """SELECT coalesce(s.sound, s.digest) AS sound_key, group_concat(p.id)
        FROM pieces p JOIN sources s ON s.id = p.audio_id WHERE s.duration IS NOT NULL
        GROUP BY sound_key HAVING count(*) > 1"""
    ):
        yield digest, [*map(int, rows.split(","))]
