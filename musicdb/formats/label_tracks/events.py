"""Timed labels under a header row: DCASE and sed_eval event lists, and their like."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from musicdb.annotations.field import Field
from musicdb.annotations.numbers import format_number
from musicdb.formats.document import Document, Format, Record, Written
from musicdb.formats.spreadsheets.rows import Row
from musicdb.formats.spreadsheets.writing import render
from musicdb.formats.tables.sheets import has_records, read_sheet
from musicdb.formats.timed import OPTIONS, Roles, read_rows, renamed


def read(document: Document) -> list[Record]:
    sheet = read_sheet(document)
    names = renamed(document, sheet.header)
    layout = Roles.named(names)
    if document.options.get("orient") == "columns" and not has_records(document):
        document.unused.discard("orient")
        return _read_columns(document, sheet.rows, layout)
    layout.check_units(names, document.options)
    if sheet.above and "header" not in document.options:
        document.notes.append(f"skipped {len(sheet.above)} line(s) above the header")
    if layout.roles.get("label") == len(names) - 1:
        layout.rest = ", "
    return read_rows(document, sheet.rows, layout)


def _read_columns(document: Document, rows: Sequence[Row], layout: Roles) -> list[Record]:
    """Each column with no role is a piece. It holds times, or values if another has those."""
    width = max((len(row.cells) for row in rows), default=0)
    roles = layout.roles | {"file": width, "label" if layout.start else "time": width + 1}
    long = [
        row._replace(cells=[*map(row.cell, range(width)), piece, row.cell(at)])
        for at, piece in layout.others.items()
        for row in rows
        if row.cell(at)
    ]
    return read_rows(document, long, Roles(roles, units=layout.units))


def write(pieces: Sequence[Written], document: Document) -> str | bytes:
    return render(list(_rows(pieces)), document.ending)


def _rows(pieces: Sequence[Written]) -> Iterator[list[str]]:
    """DCASE's four columns, then those that these fields need. A piece with no event has a row."""
    listed = [(p.id + (p.audio.suffix if p.audio else ""), p.annotations) for p in pieces]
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
    "events",
    "event list",
    "timed",
    None,
    read,
    (*OPTIONS, "map", "path", "orient"),
    endings=(".tsv", ".csv", ".txt"),
    write=write,
    one_file="events.tsv",
)
