"""Timed labels at the paths into a record that a layout's ``tracks`` give."""

from __future__ import annotations

from typing import Any

from musicdb.annotations.field import Field
from musicdb.formats.document import Document
from musicdb.formats.rules import SKIP, as_ruled
from musicdb.formats.spreadsheets.rows import Row
from musicdb.formats.tables.records import by_row
from musicdb.formats.tables.trees import json_text, select
from musicdb.formats.timed import Roles, read_rows, renamed


def read_track(
    document: Document, record: dict[str, Any], track: dict[str, Any], faults: list[str]
) -> list[Field]:
    """Read what is at the path as if it were a file of timed labels with the track's options."""
    items = [item for _, found in select(record, track["path"]) for item in _items(found)]
    if not items or track.get("format") == SKIP:
        return []
    document.memo.setdefault("tracks", set()).add(track["path"])
    keys = [*{key: None for item in items if isinstance(item, dict) for key in item}]
    rows = [Row(at, [*map(json_text, _cells(item, keys))]) for at, item in enumerate(items, 1)]
    part = document.with_data(b"", track)
    width = len(rows[0].cells)
    usual = ["label"] if "rate" in track and "time_unit" not in track else ["time"]
    names = renamed(part, keys or (usual if width == 1 else part.needed("columns")))
    layout = Roles.named(names)
    layout.check_units(names, track)
    fields = [field for own in read_rows(part, rows, layout) for field in own.fields]
    faults += [f"item {fault.line} of {track['path']}: {fault.cause}" for fault in part.problems]
    return as_ruled(document, fields, track)


def _items(found: Any) -> list[Any]:
    """An object of lists is columns, and any other object, or a plain value, is one item."""
    if isinstance(found, dict) and found and all(isinstance(v, list) for v in found.values()):
        return [*by_row(found).values()]
    return found if isinstance(found, list) else [] if found is None else [found]


def _cells(item: Any, keys: list[str]) -> list[Any]:
    if isinstance(item, dict):
        return [*map(item.get, keys)]
    return item if isinstance(item, list) else [item]
