"""Timed labels under a header row: DCASE and sed_eval event lists, and their like."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.annotations.numbers import format_number, parse_number
from musicdb.errors import FormatError
from musicdb.formats.columns import ID_NAMES
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.fields import column_key, usual_label
from musicdb.formats.rows import Row
from musicdb.formats.sheets import read_sheet
from musicdb.formats.timed import Layout, read_rows

_CLOCK = re.compile("[0-9]+:[0-9]{2}")
_IN_SAMPLES = re.compile(r"(sample|frame|tick)s?\)?$", re.IGNORECASE)
_BY_COLUMN = {"chord": "Chord", "segment": "Segment", "section": "Segment"}


def recognise(document: Document) -> bool:
    """A header with a time; and with a column of files, little else, or it is a table of pieces."""
    sheet = read_sheet(document)
    names = document.options.get("columns") or sheet.header
    layout = Layout.named(names)
    if layout.start is None or not sheet.header:
        return False
    if document.options.get("columns"):
        return len(sheet.header) > 1
    for_tables = [document.options.get("id_column", ""), *document.options.get("map", ())]
    if set(map(label_key, filter(None, for_tables))) & set(map(label_key, names)):
        return False
    described = any(usual_label(name) for name in layout.others.values())
    times = [cell for row in sheet.rows[:50] if (cell := layout.cell(row, layout.start))]
    if times and all(parse_number(cell, measure=True) is None for cell in times):
        return False
    if "file" not in layout.roles:
        titled = any((usual_label(name) or "-")[0] == "Title" for name in layout.others.values())
        are_lengths = layout.start == "time" and layout.others and all(map(_CLOCK.fullmatch, times))
        return not (titled or are_lengths) and (not described or "end" in layout.roles)
    files = [layout.cell(row, "file") for row in sheet.rows]
    if any(column_key(name) in ID_NAMES for name in layout.others.values()):
        return "label" in layout.roles and len(set(files)) < len(files)
    return len(set(files)) < len(files) or ("label" in layout.roles and not described)


def read(document: Document) -> list[Record]:
    sheet = read_sheet(document)
    names = document.options.get("columns") or sheet.header
    layout = Layout.named(names)
    if _IN_SAMPLES.search(name := names[layout.roles.get(layout.start or "", 0)]):
        raise FormatError(f"the column {name!r} is not in seconds, and its rate is not known")
    if sheet.above:
        document.notes.append(f"skipped {len(sheet.above)} line(s) above the header")
    at = layout.roles.get("label")
    if at == len(names) - 1:
        layout.rest = ", "
    if "file" in layout.roles:
        _drop_row_numbers(layout, names, sheet.rows)
    default = _BY_COLUMN.get(column_key(names[at]), "Event") if at is not None else "Event"
    return read_rows(document, sheet.rows, layout, default)


def _drop_row_numbers(layout: Layout, names: list[str], rows: list[Row]) -> None:
    """A column ``id`` that counts the rows numbers the events, not the pieces."""
    at = layout.roles["file"]
    counted = [[str(n) for n in range(first, first + len(rows))] for first in (0, 1)]
    if column_key(names[at]) == "id" and len(rows) > 1 and [r.cell(at) for r in rows] in counted:
        del layout.roles["file"]


def rows_of(pieces: Iterable[tuple[str, Path | None, list[Field]]]) -> Iterator[list[str]]:
    """DCASE's four columns, then those that these fields need. A piece with no event has a row."""
    listed = [(name + (audio.suffix if audio else ""), fields) for name, audio, fields in pieces]
    extras: dict[str, Callable[[Field], str]] = {
        "field": lambda field: field.label,
        "annotator": lambda field: field.annotator or "",
        "confidence": lambda f: "" if f.confidence is None else format_number(f.confidence),
        "comment": lambda field: field.comment or "",
    }
    every = [field for _, fields in listed for field in fields if field.span]
    needed = {
        name: cell
        for name, cell in extras.items()
        if any(cell(field) != ("Event" if name == "field" else "") for field in every)
    }
    yield ["filename", "onset", "offset", "event_label", *needed]
    for file, fields in listed:
        rows = [
            [file, *map(format_number, f.span), f.value, *(cell(f) for cell in needed.values())]
            for f in fields
            if f.span
        ]
        yield from rows or [[file, *[""] * (3 + len(needed))]]


FORMAT = Format(
    "events", "event list", "timed", recognise, read, ("encoding", "label", "columns", "sheet")
)
