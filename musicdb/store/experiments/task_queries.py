"""What the tasks and the built-in detectors ask of the store."""

from __future__ import annotations

from musicdb.store.database import Store


def rate_and_codec(store: Store, piece: int) -> tuple[int, str] | None:
    """Those of the piece's audio, if it has any that was decoded."""
    sql = """SELECT s.rate, s.codec FROM pieces p JOIN sources s ON s.id = p.audio_id
        WHERE p.id = ? AND s.rate NOT NULL"""
    found: tuple[int, str] | None = store.execute(sql, [piece]).fetchone()
    return found


def audio_digests(store: Store) -> dict[int, str | None]:
    """The digest of each piece's samples as they were imported, by the piece's row."""
    sql = """SELECT p.id, coalesce(s.sound, s.digest) FROM pieces p
        JOIN sources s ON s.id = p.audio_id"""
    return dict(store.rows(sql))


def has_timed_fields(store: Store, label_id: int) -> bool:
    sql = """SELECT 1 FROM label_values v CROSS JOIN fields f ON f.value_id = v.id
        WHERE v.label_id = ? AND f.hidden = 0 AND f.start NOT NULL"""
    return store.one(sql, [label_id]) is not None


def piece_row(store: Store, name: str) -> int | None:
    piece: int | None = store.one("SELECT id FROM pieces WHERE name = ?", [name])
    return piece


def clear_predictions(store: Store, name: str, model: str) -> int | None:
    """Delete a model's predictions for the piece of this id. Returns its row, unless it is gone."""
    piece = piece_row(store, name)
    store.execute("DELETE FROM predictions WHERE piece_id = ? AND model = ?", [piece, model])
    return piece
