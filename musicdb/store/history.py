"""What the journal's changes did, found by going back from the present rows. Nothing is written."""

from __future__ import annotations

import heapq
import json
import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from musicdb.annotations.field import ANNOTATED, Field
from musicdb.store.database import Store
from musicdb.store.fields import OVERRULED, SHOWN
from musicdb.store.sqlite.journal import TABLES, Change, list_changes
from musicdb.store.values import decode_parts

_COLUMNS = "id piece_id hidden line value_id start end comment annotator confidence opinion".split()
_WITH_PIECE = {"pieces": "id"} | dict.fromkeys(
    "links fields conflicts predictions duplicates split_members joins bundled declined".split(),
    "piece_id",
)

_Row = dict[str, Any]


class Footprint(NamedTuple):
    """By table: the rows that a change ``added`` or ``altered``, and their ``pieces``."""

    added: dict[str, range]
    altered: dict[str, set[int]]
    pieces: dict[str, set[int]]

    @property
    def tables(self) -> set[str]:
        return {*self.added, *self.altered}


def changes_since(store: Store, first: int) -> list[tuple[Change, dict[str, int]]]:
    """Those in force, the newest first, each with the highest row ids before it."""
    marks = dict(
        store.rows("SELECT id, marks FROM changes WHERE undone IS NULL AND id >= ?", [first])
    )
    return [(own, json.loads(marks[own.id])) for own in list_changes(store) if own.id in marks]


def footprints(store: Store, first: int) -> Iterator[tuple[Change, Footprint]]:
    """Those of the changes since the one with this number, the newest first."""
    ends = {table: store.highest_id(table) for table in TABLES}
    later: dict[str, dict[int, int | None]] = defaultdict(dict)  # the pieces of rows now altered
    for change, marks in changes_since(store, first):
        found = Footprint({}, defaultdict(set), defaultdict(set))
        for table in (table for table in TABLES if table != "labels"):
            rows, column = range(marks.get(table, 0) + 1, ends[table] + 1), _WITH_PIECE.get(table)
            sql = f"SELECT DISTINCT {column or 'NULL'} FROM main.{table} WHERE id BETWEEN ? AND ?"
            pieces = store.column(sql, [rows.start, rows.stop - 1])
            if pieces := pieces + [own for row, own in later[table].items() if row in rows]:
                found.added[table] = rows
                found.pieces[table].update(filter(None, pieces))
        for table, row, piece in store.rows(
            """SELECT name, row_id, iif(name = 'pieces', row_id, json_extract(row, '$.piece_id'))
            FROM old_rows WHERE change_id = ? AND name != 'labels'""",
            [change.id],
        ):
            found.altered[table].add(row)
            found.pieces[table].update(filter(None, [piece]))
            later[table][row] = piece
        yield change, found
        ends = {table: marks.get(table, 0) for table in TABLES}


def field_history(
    store: Store, pieces: Collection[int], first: int = 0
) -> Iterator[tuple[Change, dict[int, tuple[list[Field], list[Field]]]]]:
    """For each change, the newest first: each touched piece's fields before and after it."""
    rows: dict[int, dict[int, _Row]] = {piece: {} for piece in pieces}
    piece_of: dict[int, int] = {}
    newest: list[int] = []

    def put(row: _Row) -> None:
        rows[row["piece_id"]][row["id"]], piece_of[row["id"]] = row, row["piece_id"]
        heapq.heappush(newest, -row["id"])

    columns = ", ".join(f'"{name}"' for name in _COLUMNS)
    sql = f"SELECT {columns} FROM main.fields WHERE piece_id IN (SELECT value FROM json_each(?))"
    for cells in store.rows(sql, [json.dumps([*pieces])]):
        put(dict(zip(_COLUMNS, cells, strict=True)))
    values = _Values(store)
    for change, marks in changes_since(store, first):
        gone, restored = set(), []
        while newest and -newest[0] > marks["fields"]:
            gone.add(-heapq.heappop(newest))
        sql = "SELECT row_id, row FROM old_rows WHERE change_id = ? AND name = 'fields'"
        for row_id, text in store.rows(sql, [change.id]):
            gone.add(row_id)
            if text and (row := json.loads(text))["piece_id"] in rows:
                restored.append(row)
        gone &= piece_of.keys()
        touched = {piece_of[row_id] for row_id in gone} | {row["piece_id"] for row in restored}
        after = {piece: values.shown(rows[piece]) for piece in touched}
        for row_id in gone:
            del rows[piece_of.pop(row_id)][row_id]
        for row in restored:
            put(row)
        yield change, {piece: (values.shown(rows[piece]), after[piece]) for piece in touched}


def forget_declined(store: Store, rows: range) -> None:
    store.table("declined").delete_where("id BETWEEN ? AND ?", [rows.start, rows.stop - 1])


class _Values:
    """Values are never deleted, so those of old rows can still be looked up."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._known: dict[int, tuple[str, str, str | None]] = {}

    def shown(self, rows: dict[int, _Row]) -> list[Field]:
        """With the marks of what was annotated, and each curve as one field."""
        fields = []
        for row in sorted(rows.values(), key=lambda own: (own["line"] or math.inf, own["id"])):
            label, value, parts = self._value(row["value_id"])
            if row["hidden"] == (OVERRULED if value == ANNOTATED else SHOWN):
                cells = (
                    row[name] for name in ("start", "end", "comment", "annotator", "confidence")
                )
                field = Field(label, value, *cells, decode_parts(parts), opinion=row.get("opinion"))  # type: ignore[misc,call-arg]
                fields.append(self._store.values.with_curve(row["value_id"], field))
        blinding = self._store.blinding
        return [f for f in fields if not blinding or blinding.is_visible(f.label, f.annotator)]

    def _value(self, value_id: int) -> tuple[str, str, str | None]:
        if value_id not in self._known:
            sql = """SELECT l.name, v.value, v.parts FROM main.label_values v
                JOIN main.labels l ON l.id = v.label_id WHERE v.id = ?"""
            self._known[value_id] = self._store.execute(sql, [value_id]).fetchone()
        return self._known[value_id]
