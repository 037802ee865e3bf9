"""The files in which an imported folder keeps the splits, the vocabulary and the taxonomies.

Each is stored as it was last read or written, which tells whether it or the database has changed.
"""

from __future__ import annotations

import json
from collections.abc import Iterable

from musicdb.store.database import Store


def known_texts(store: Store, folder: int) -> dict[str, str]:
    """By the files' names."""
    return dict(store.rows("SELECT name, text FROM folder_files WHERE folder_id = ?", [folder]))


def save_text(store: Store, folder: int, name: str, text: str | None) -> None:
    store.execute("DELETE FROM folder_files WHERE folder_id = ? AND name = ?", [folder, name])
    if text is not None:
        store.insert("folder_files", folder_id=folder, name=name, text=text)


def pieces_in(store: Store, folders: Iterable[int]) -> dict[str, int]:
    """By their ids, the rows of the pieces that have a file in one of these folders."""
    return dict(
        store.rows(
            """SELECT p.name, p.id FROM sources s CROSS JOIN links k ON k.source_id = s.id
            CROSS JOIN pieces p ON p.id = k.piece_id
            WHERE s.folder_id IN (SELECT value FROM json_each(?))""",
            [json.dumps([*folders])],
        )
    )
