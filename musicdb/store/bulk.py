"""Add very many rows to a table, under ids that are known before they are stored."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

from musicdb.store.database import Store

_ROWS_HELD = 4096


class Bulk:
    """Nothing else may add to the table meanwhile. Leaving the block stores the last rows."""

    def __init__(self, store: Store, table: str, columns: Sequence[str]) -> None:
        self._store = store
        # OR FAIL spares a statement journal; an error ends the whole transaction anyway.
        self._into = f"INSERT OR FAIL INTO {table} ({', '.join(columns)})"
        self._rows: list[Sequence[Any]] = []
        self.next_id = store.highest_id(table) + 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error is None:
            self.flush()

    def add(self, row: Sequence[Any]) -> int:
        """Returns the row's id."""
        self.extend([row])
        return self.next_id - 1

    def extend(self, rows: Sequence[Sequence[Any]]) -> None:
        self._rows += rows
        self.next_id += len(rows)
        if len(self._rows) >= _ROWS_HELD:
            self.flush()

    def flush(self) -> None:
        self._store.insert_rows(self._into, self._rows)
        self._rows.clear()
