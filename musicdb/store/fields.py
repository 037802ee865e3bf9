"""Read and write the rows of a piece's fields."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from musicdb.annotations.annotators import MODEL
from musicdb.annotations.field import ANNOTATED, Field
from musicdb.annotations.measures import read_duration
from musicdb.annotations.vocabulary import family
from musicdb.labels.curves import unpacked
from musicdb.store.database import Store
from musicdb.store.pieces import FIELD_ORDER
from musicdb.store.values import decode_parts

SHOWN, OVERRULED, REMOVED, HIDING = 0, 1, 2, 3
"""The values of ``fields.hidden``.

``SHOWN`` is a reference annotation. ``OVERRULED`` is a copy, or has given way to another field.
``REMOVED`` was removed by an edit. ``HIDING`` is no field, but an annotation file's note that an
edit removed this one from another file.
"""

ACCEPTED = f"f.annotator GLOB '{MODEL}*'"
"""SQL that is true of a field ``f`` that is an accepted prediction. An index has these words."""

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
    opinion: str | None
    copy_of: int | None
    content: Content

    @property
    def is_timed(self) -> bool:
        return self.content[1] is not None

    @property
    def annotator(self) -> str | None:
        return self.content[4]

    @property
    def field(self) -> Field:
        quoted = decode_parts(self.parts)
        return Field(self.label, self.value, *self.content[1:], quoted, line=self.line)


def is_annotated(row: str) -> str:
    """SQL that is true if the ``row`` of ``fields`` is shown, or says that nothing was found."""
    value = f"(SELECT value FROM label_values WHERE id = {row}.value_id)"
    return f"({row}.hidden = {SHOWN} OR {row}.hidden = {OVERRULED} AND {value} = '{ANNOTATED}')"


def has_accepted(store: Store, labels: Iterable[str]) -> bool:
    """Whether any piece has an accepted prediction under one of these labels."""
    sql = f"""SELECT 1 FROM fields f CROSS JOIN label_values v CROSS JOIN labels l
        WHERE {ACCEPTED} AND +f.hidden = {SHOWN} AND v.id = +f.value_id AND l.id = v.label_id
        AND l.key IN (SELECT value FROM json_each(?))"""
    return bool(store.one(sql, [json.dumps([key for label in labels for key in family(label)])]))


def has_added_fields(store: Store, piece: int) -> bool:
    """Whether an edit has given the piece fields that are in no file."""
    return bool(store.one("SELECT 1 FROM fields WHERE piece_id = ? AND source_id IS NULL", [piece]))


def has_removed_fields(store: Store, piece: int) -> bool:
    """Whether an edit has removed fields of the piece, or its annotation file lists some."""
    sql = f"SELECT 1 FROM fields WHERE piece_id = ? AND hidden >= {REMOVED}"
    return bool(store.one(sql, [piece]))


def content_of(store: Store, field: Field) -> Content:
    value_id = store.values.value_id(field)
    return value_id, field.start, field.end, field.comment, field.annotator, field.confidence


def field_rows(
    store: Store, piece: int, keys: Collection[str] | None = None, *, upto: int = REMOVED
) -> list[FieldRow]:
    """A piece's fields, or those whose labels have these ``keys``, ``upto`` that hidden."""
    return _rows(store, piece, keys, f"f.hidden <= {upto} AND f.cut_from IS NULL")


def field_of(store: Store, row: FieldRow) -> Field:
    """The row's field, with its data if it is a curve."""
    return store.values.with_curve(row.content[0], row.field)


def listed_removals(store: Store, piece: int) -> list[FieldRow]:
    return _rows(store, piece, None, f"f.hidden = {HIDING}")


def _rows(store: Store, piece: int, keys: Collection[str] | None, test: str) -> list[FieldRow]:
    only = "" if keys is None else "AND l.key IN (SELECT value FROM json_each(:keys))"
    return [
        FieldRow._make((*row[:12], row[12:]))
        for row in store.execute(
            f"""SELECT f.id, l.id, l.key, v.value, f.source_id, s.format, f.line, f.hidden,
                l.name, v.parts, f.opinion, f.copy_of,
                f.value_id, f.start, f."end", f.comment, f.annotator, f.confidence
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


def unpack_curves(store: Store, piece: int, rows: Iterable[FieldRow]) -> None:
    """Give each value of these curves a row, so that an edit can take away some of them."""
    for row in rows:
        delete_fields(store, [row])
        add_fields(store, piece, row.source_id, unpacked([field_of(store, row)]), row.hidden)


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


def set_length(store: Store, piece: int, seconds: float | None) -> None:
    store.update("pieces", piece, length=seconds)


def annotated_length(lengths: Iterable[str], ends: Iterable[float | None]) -> float | None:
    """The first ``Length`` that is a time, else the last of the intervals' ends."""
    for value in lengths:
        if (seconds := read_duration(value)) is not None and seconds > 0:
            return seconds
    return max((end for end in ends if end is not None), default=None)
