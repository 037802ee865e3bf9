"""Add very many rows, under ids that are known before they are stored."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from math import nan
from typing import Any

from musicdb.annotations.field import Parts
from musicdb.annotations.syntax import Plain
from musicdb.labels.curves import PackedCurve
from musicdb.store.database import Store
from musicdb.store.values import encode_parts

Details = tuple[str | None, str | None, float | None, Parts | None]
"""A field's comment, annotator, confidence and quoted parts."""

_CELLS_HELD = 20_000
_REMEMBERED, _FILTER_BYTES = 200_000, 2**23


class Bulk(AbstractContextManager["Bulk"]):
    """Nothing else may add to the table meanwhile. Leaving the block stores the last rows.

    ``cells`` are those of the rows that wait, one row after the other.
    """

    def __init__(
        self, store: Store, table: str, columns: Sequence[str], on_conflict: str = "FAIL"
    ) -> None:
        self._store, self._width = store, len(columns)
        # OR FAIL spares a statement journal; an error ends the whole transaction anyway.
        self._into = f"INSERT OR {on_conflict} INTO {table} ({', '.join(columns)})"
        self.cells: list[Any] = []
        self.next_id = store.highest_id(table) + 1

    def __exit__(self, error: object, *_: object) -> None:
        if error is None:
            self.flush()

    def add(self, row: Sequence[Any]) -> int:
        """Returns the row's id, if all rows were added this way."""
        self.cells += [nan if cell is None else cell for cell in row]
        self.next_id += 1
        if len(self.cells) >= _CELLS_HELD:
            self.flush()
        return self.next_id - 1

    def flush(self, least: int = 1) -> None:
        if len(self.cells) >= least:
            self._store.insert_cells(self._into, self._width, self.cells)
            self.cells.clear()


class NewFields(AbstractContextManager["NewFields"]):
    """Adds the fields of new pieces, with their new values and those values' terms."""

    def __init__(self, store: Store) -> None:
        self._store = store
        columns = ["piece_id", "source_id", "line", "value_id", "start", '"end"']
        self._plain = Bulk(store, "fields", columns)
        self._detailed = Bulk(store, "fields", [*columns, "comment", "annotator", "confidence"])
        self._values = Bulk(store, "label_values", ["label_id", "value", "parts"])
        term_columns = "label_id term implied value_id part rank number".split()
        self._terms = Bulk(store, "terms", term_columns, "IGNORE")
        self._ids: dict[tuple[object, ...], int] = {}
        # In a new database, a value whose hash has not been met needs no looking up.
        self._met = bytearray(_FILTER_BYTES) if self._values.next_id == 1 else None

    def __exit__(self, error: object, *_: object) -> None:
        for bulk in (self._values, self._terms, self._plain, self._detailed):
            bulk.__exit__(error)

    def add(
        self, piece: int, source: int, lines: Iterable[tuple[int | None, Plain | tuple[()]]]
    ) -> None:
        cells, known = self._plain.cells, self._ids.get
        for line, field in lines:
            if field:
                label, value, start, end = field
                value_id = known((label, value)) or self._value_id(label, value, None)
                if start is None:
                    cells += piece, source, line or nan, value_id, nan, nan
                else:
                    cells += piece, source, line or nan, value_id, start, end
        self._plain.flush(_CELLS_HELD)

    def add_detailed(
        self,
        piece: int,
        source: int,
        lines: Iterable[tuple[int | None, Plain | tuple[()]]],
        details: Iterable[Details],
    ) -> None:
        cells, known = self._detailed.cells, self._ids.get
        for (line, field), (comment, annotator, sure, parts) in zip(lines, details, strict=True):
            if field:
                label, value, start, end = field
                value_id = (not parts and known((label, value))) or self._value_id(
                    label, value, parts
                )
                cells += piece, source, line or nan, value_id
                cells += (nan, nan) if start is None else (start, end)
                cells += comment or nan, annotator or nan, nan if sure is None else sure
        self._detailed.flush(_CELLS_HELD)

    def keep_curve(self, curve: PackedCurve) -> None:
        self._store.values.keep_curve(self._value_id(curve.label, curve.value, None), curve)

    def _value_id(self, label: str, value: str, parts: Parts | None) -> int:
        key = (label, value, parts) if parts else (label, value)
        if value_id := self._ids.get(key):
            return value_id
        values, met = self._store.values, self._met
        label_id = values.label_id(label)
        place = hash((label_id, value)) % _FILTER_BYTES
        if met is None or met[place]:
            self._values.flush()
            value_id = values.find(label_id, value, parts)
        if value_id is None:
            value_id = self._values.add((label_id, value, encode_parts(parts)))
            for term in values.terms(label_id, value_id, label, value, parts):
                self._terms.cells += term
            self._terms.flush(_CELLS_HELD)
        if met is not None:
            met[place] = True
        if len(self._ids) >= _REMEMBERED:
            self._ids.clear()
        self._ids[key] = value_id
        return value_id
