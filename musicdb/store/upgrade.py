"""Bring the fields of a database from before format 4 up to date, and keep its journal true."""

from __future__ import annotations

import json
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable

from musicdb.annotations.field import Field
from musicdb.labels.curves import PackedCurve
from musicdb.labels.kinds import may_be_curve
from musicdb.store.database import Store
from musicdb.store.fields import REMOVED, FieldRow, delete_fields, field_rows
from musicdb.store.reference import stale_references, update_reference

_UPGRADED = "upgraded"


def upgrade_fields(store: Store) -> None:
    """Needs an open transaction."""
    store.values.ensure_indexed()
    several = """SELECT DISTINCT piece_id FROM fields f CROSS JOIN label_values v
        WHERE v.id = f.value_id AND f.start NOT NULL GROUP BY piece_id, v.label_id
        HAVING min(coalesce(source_id, 0)) < max(coalesce(source_id, 0))"""
    for piece in {*_pack_curves(store), *store.column(several), *stale_references(store, 0)}:
        update_reference(store, piece)
    # These may tell of raters, and of annotators who found nothing, so they are read again.
    store.execute(
        """UPDATE sources SET stamp = NULL WHERE format IN ('jams', 'label-studio', 'events')
        OR format = 'table' AND id IN (SELECT source_id FROM fields
            GROUP BY piece_id, source_id HAVING min(line) < max(line))"""
    )
    store.execute("REPLACE INTO settings VALUES (?, '1')", [_UPGRADED])


def update_restored(store: Store, pieces: Iterable[int]) -> None:
    """The journal of an upgraded database puts back rows as the earlier rules had left them."""
    if store.one("SELECT 1 FROM settings WHERE key = ?", [_UPGRADED]):
        for piece in pieces:
            if store.one("SELECT 1 FROM pieces WHERE id = ?", [piece]):
                update_reference(store, piece)


def _pack_curves(store: Store) -> list[int]:
    """A curve takes the id of its first row, so undoing its import still takes it away.

    One stays as it is if its label was edited in that piece, or if its rows came at several times.
    """
    found: dict[int, list[str]] = defaultdict(list)
    for piece, key, name in store.rows(
        """SELECT f.piece_id, l.key, l.name FROM labels l CROSS JOIN label_values v
        CROSS JOIN fields f WHERE v.label_id = l.id AND f.value_id = v.id AND f.start NOT NULL
        AND l.id IN (SELECT label_id FROM terms WHERE number NOT NULL)
        GROUP BY f.piece_id, l.id HAVING count(*) > 2 AND max(f.hidden) < ?""",
        [REMOVED],
    ):
        if may_be_curve(store.definitions.label(name)):
            found[piece].append(key)
    if not found:
        return []
    marks = store.column("SELECT json_extract(marks, '$.fields') FROM changes WHERE marks NOT NULL")
    marks, kept = sorted(marks), _journalled(store)
    values = set()
    for piece, keys in found.items():
        tracks: dict[object, list[FieldRow]] = defaultdict(list)
        for row in field_rows(store, piece, keys):
            if row.source_id and row.format != "ann":
                tracks[row.label_id, row.source_id].append(row)
        for rows in tracks.values():
            is_one_change = len({bisect_left(marks, row.id) for row in rows}) == 1
            if is_one_change and (piece, rows[0].label_id) not in kept and _pack(store, rows):
                values |= {row.content[0] for row in rows}
    _drop_unused(store, values)
    return list(found)


def _journalled(store: Store) -> set[tuple[int, int]]:
    """The pieces and labels of which the journal or a conflict holds rows."""
    return set(
        store.rows(
            """SELECT json_extract(o.row, '$.piece_id'), v.label_id FROM old_rows o
            CROSS JOIN label_values v ON v.id = json_extract(o.row, '$.value_id')
            WHERE o.name = 'fields' UNION SELECT piece_id, label_id FROM conflicts"""
        )
    )


def _pack(store: Store, rows: list[FieldRow]) -> bool:
    from musicdb.formats.curves import with_curves

    fields: list[Field] = with_curves(store.definitions.label, [row.field for row in rows])
    if not any(isinstance(field, PackedCurve) for field in fields):
        return False
    for row, field in zip(rows, fields, strict=False):
        details = {key: getattr(field, key) for key in ("comment", "annotator", "confidence")}
        place = {"start": field.start, "end": field.end, "line": field.line}
        store.update("fields", row.id, value_id=store.values.value_id(field), **place, **details)
    delete_fields(store, rows[len(fields) :])
    return True


def _drop_unused(store: Store, values: set[int]) -> None:
    unused = store.column(
        """SELECT value FROM json_each(?)
        WHERE NOT EXISTS (SELECT 1 FROM fields WHERE value_id = value)
        AND NOT EXISTS (SELECT 1 FROM predictions WHERE value_id = value)
        AND value NOT IN (SELECT json_extract(row, '$.value_id') FROM old_rows
            WHERE name IN ('fields', 'predictions') AND row NOT NULL)
        AND value NOT IN (SELECT json_extract(j.value, '$[0]') FROM conflicts, json_each(arrived) j)
        """,
        [json.dumps([*values])],
    )
    among = "IN (SELECT value FROM json_each(?))"
    store.execute(f"DELETE FROM terms WHERE value_id {among}", [json.dumps(unused)])
    store.execute(f"DELETE FROM label_values WHERE id {among}", [json.dumps(unused)])
    store.forget()
