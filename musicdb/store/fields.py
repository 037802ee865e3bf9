"""Write a piece's fields, and keep what follows from them: which are hidden, and its length."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from musicdb.annotations.field import Field
from musicdb.annotations.measures import read_duration
from musicdb.store.database import Store
from musicdb.store.pieces import FIELD_ORDER
from musicdb.store.values import decode_parts

SHOWN, OVERRULED, REMOVED, HIDING = 0, 1, 2, 3
"""``fields.hidden``: overruled by or repeating a field of another file; removed by an edit; no
field, but an annotation file's word that an edit removed this one from another file."""

Content = tuple[int, float | None, float | None, str | None, str | None, float | None]
"""What a field says: value id, start, end, comment, annotator and confidence."""


class FieldRow(NamedTuple):
    """A stored field, hidden or not."""

    id: int
    label_id: int
    label_key: str
    value: str
    source_id: int | None
    format: str | None
    line: int | None
    hidden: int
    label: str
    parts: str | None
    content: Content

    @property
    def field(self) -> Field:
        quoted = decode_parts(self.parts)
        return Field(self.label, self.value, *self.content[1:], quoted, line=self.line)


def content_of(store: Store, field: Field) -> Content:
    value_id = store.values.value_id(field)
    return value_id, field.start, field.end, field.comment, field.annotator, field.confidence


def field_rows(
    store: Store, piece: int, keys: Collection[str] | None = None, *, upto: int = REMOVED
) -> list[FieldRow]:
    """A piece's fields, or those whose labels have these ``keys``, ``upto`` that hidden."""
    return _rows(store, piece, keys, f"f.hidden <= {upto}")


def hiding_rows(store: Store, piece: int) -> list[FieldRow]:
    return _rows(store, piece, None, f"f.hidden = {HIDING}")


def _rows(store: Store, piece: int, keys: Collection[str] | None, test: str) -> list[FieldRow]:
    only = "" if keys is None else "AND l.key IN (SELECT value FROM json_each(:keys))"
    return [
        FieldRow._make((*row[:10], row[10:]))
        for row in store.execute(
            f"""SELECT f.id, l.id, l.key, v.value, f.source_id, s.format, f.line, f.hidden,
                l.name, v.parts, f.value_id, f.start, f."end", f.comment, f.annotator, f.confidence
            FROM fields f CROSS JOIN label_values v ON v.id = f.value_id
            CROSS JOIN labels l ON l.id = v.label_id LEFT JOIN sources s ON s.id = f.source_id
            WHERE f.piece_id = :piece AND {test} {only}
            ORDER BY {FIELD_ORDER}""",
            {"piece": piece, "keys": None if keys is None else json.dumps([*keys])},
        )
    ]


def add_fields(
    store: Store, piece: int, source: int | None, fields: Sequence[Field], hidden: int = SHOWN
) -> None:
    value_id = store.values.value_id
    rows: list[tuple[object, ...]] = [
        (piece, source, hidden, f.line, value_id(f), f.start, f.end) for f in fields
    ]
    columns = 'piece_id, source_id, hidden, line, value_id, start, "end"'
    if any(f.comment or f.annotator or f.confidence is not None for f in fields):
        columns += ", comment, annotator, confidence"
        rows = [
            (*row, f.comment, f.annotator, f.confidence)
            for row, f in zip(rows, fields, strict=True)
        ]
    # OR FAIL spares a statement journal; an error ends the whole transaction anyway.
    store.insert_rows(f"INSERT OR FAIL INTO fields ({columns})", rows)


def delete_fields(store: Store, rows: Iterable[FieldRow]) -> None:
    store.execute_many("DELETE FROM fields WHERE id = ?", [(row.id,) for row in rows])


def mark_fields(store: Store, rows: Iterable[FieldRow], hidden: int) -> None:
    if ids := [row.id for row in rows if row.hidden != hidden]:
        sql = "UPDATE fields SET hidden = ? WHERE id IN (SELECT value FROM json_each(?))"
        store.execute(sql, [hidden, json.dumps(ids)])


def settle(store: Store, piece: int, keys: Collection[str] | None = None) -> None:
    """Work out which of a piece's fields are overruled, and its length.

    Tags give way to any other file that has their label, and the audio's ``Length`` to any
    annotation file. A field that another file has given already is shown once. ``keys`` are those
    of the only labels that have changed.
    """
    rows = field_rows(store, piece, None if keys is None else {*keys, "length"}, upto=OVERRULED)
    untagged = {row.label_key for row in rows if row.format != "audio"}
    if store.one(
        f"""SELECT 1 FROM fields f CROSS JOIN sources s ON s.id = f.source_id
        WHERE f.piece_id = ? AND f.hidden < {REMOVED} AND s.format = 'ann' LIMIT 1""",
        [piece],
    ):
        untagged.add("length")
    # The audio's own length wins over a table's, and that of any other tool's file.
    lengths = [row for row in rows if row.label_key == "length"]
    kinds = {row.format for row in lengths}
    outdone = (
        {row.id for row in lengths if row.format not in ("ann", "audio", None)}
        if "audio" in kinds
        else set()
    )
    if outdone and not kinds & {"ann", None}:
        untagged.discard("length")
    givers: dict[Content, int | None] = {}
    shown: list[FieldRow] = []
    overruled: list[FieldRow] = []
    for row in rows:
        gives_way = row.id in outdone or (row.format == "audio" and row.label_key in untagged)
        hidden = gives_way or givers.setdefault(row.content, row.source_id) != row.source_id
        (overruled if hidden else shown).append(row)
    mark_fields(store, shown, SHOWN)
    mark_fields(store, overruled, OVERRULED)
    length = stated_length(store, piece, shown)
    if length is None:
        length = store.one(
            'SELECT max("end") FROM fields WHERE piece_id = ? AND hidden = 0', [piece]
        )
    store.update("pieces", piece, length=length)


def stated_length(store: Store, piece: int, shown: list[FieldRow] | None = None) -> float | None:
    """The seconds of the piece's audio, here or as its bundle says, else of its ``Length``."""
    duration: float | None = store.one(
        """SELECT coalesce(s.duration, (SELECT json_extract(recording, '$.duration') FROM bundled
            WHERE piece_id = p.id AND recording NOT NULL ORDER BY id DESC LIMIT 1))
        FROM pieces p LEFT JOIN sources s ON s.id = p.audio_id WHERE p.id = ?""",
        [piece],
    )
    if duration is not None:
        return duration
    rows = field_rows(store, piece, ["length"]) if shown is None else shown
    return annotated_length(
        (r.value for r in rows if r.label_key == "length" and r.hidden != REMOVED), []
    )


def annotated_length(stated: Iterable[str], ends: Iterable[float | None]) -> float | None:
    """The first ``Length`` that is a time, else the last of the intervals' ends."""
    for value in stated:
        if (seconds := read_duration(value)) is not None and seconds > 0:
            return seconds
    return max((end for end in ends if end is not None), default=None)
