"""Queues of pieces to label, and how far each has come. The journal leaves them alone."""

from __future__ import annotations

import json
import secrets
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from musicdb.store.database import Store


class StoredQueue(NamedTuple):
    """``signer`` is the name of the server or link that made it, and ``at`` counts from 0."""

    row: int
    name: str
    signer: str | None
    settings: dict[str, Any]
    size: int
    at: int


def add_queue(
    store: Store, signer: str | None, settings: Mapping[str, Any], ids: Sequence[str]
) -> str:
    """Returns its name."""
    name, text = secrets.token_hex(6), json.dumps(settings)
    with store.transaction():
        row = store.insert("queues", name=name, signer=signer, settings=text, size=len(ids), at=0)
        pieces = [(row, place, piece) for place, piece in enumerate(ids)]
        store.insert_rows("INSERT INTO queue_pieces (queue_id, place, piece)", pieces)
    return name


def list_queues(store: Store) -> list[StoredQueue]:
    """The newest first."""
    sql = "SELECT id, name, signer, settings, size, at FROM queues ORDER BY id DESC"
    return [
        StoredQueue(row, name, signer, json.loads(settings), size, at)
        for row, name, signer, settings, size, at in store.rows(sql)
    ]


def queue_ids(store: Store, queue: StoredQueue) -> list[str]:
    sql = "SELECT piece FROM queue_pieces WHERE queue_id = ? ORDER BY place"
    return store.column(sql, [queue.row])


def queue_marks(store: Store, queue: StoredQueue) -> list[tuple[int, str, dict[str, Any]]]:
    """The place, the id and the mark of each piece that has one."""
    sql = "SELECT place, piece, mark FROM queue_pieces WHERE queue_id = ? AND mark NOT NULL"
    return [(at, piece, json.loads(mark)) for at, piece, mark in store.rows(sql, [queue.row])]


def move_queue(
    store: Store, queue: StoredQueue, at: int, marks: Mapping[int, Mapping[str, Any]]
) -> None:
    """Set its place, and the marks of some places. An empty mark is none."""
    with store.transaction():
        store.update("queues", queue.row, at=at)
        store.execute_many(
            "UPDATE queue_pieces SET mark = ? WHERE queue_id = ? AND place = ?",
            ((json.dumps(own) if own else None, queue.row, place) for place, own in marks.items()),
        )


def drop_queue(store: Store, queue: StoredQueue) -> None:
    with store.transaction():
        store.execute("DELETE FROM queue_pieces WHERE queue_id = ?", [queue.row])
        store.execute("DELETE FROM queues WHERE id = ?", [queue.row])
