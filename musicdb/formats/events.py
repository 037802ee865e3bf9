"""Timed labels under a header row: DCASE and sed_eval event lists, and their like."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.annotations.numbers import format_number, parse_number
from musicdb.errors import FormatError
from musicdb.formats.columns import ID_NAMES, names_audio
from musicdb.formats.document import Document, Format, NoLabels, Record
from musicdb.formats.fields import column_key, usual_label
from musicdb.formats.hints import LABELS, hinted
from musicdb.formats.numeric import column, count_beats, hop_of, is_fractional, number_at, rise
from musicdb.formats.rows import Row
from musicdb.formats.sheets import read_sheet
from musicdb.formats.tables.clips import are_clips
from musicdb.formats.tables.frames import are_features
from musicdb.formats.tables.ids import piece_column
from musicdb.formats.timed import OPTIONS, Layout, read_rows

_CLOCK = re.compile("[0-9]+:[0-9]{2}")
_COUNTED = re.compile(r"(sample|frame|tick)s?\)?$", re.IGNORECASE)
_POINTS = ("Beat", "Downbeat", "Onset")
_BY_COLUMN = {"chord": "Chord", "segment": "Segment", "section": "Segment"}


def recognise(document: Document) -> bool:
    """A header with a time; and with a column of files, little else, or it is a table of pieces."""
    sheet = read_sheet(document)
    names = document.options.get("columns") or sheet.header
    layout = _layout(document, names, sheet.rows)
    if layout.start is None or not sheet.header:
        return False
    if document.options.get("columns"):
        return len(sheet.header) > 1
    for_tables = [document.options.get("id_column", ""), *document.options.get("map", ())]
    if set(map(label_key, filter(None, for_tables))) & set(map(label_key, names)):
        return False
    if are_clips(names, layout, sheet.rows):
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
    is_plain = not layout.others or (len(files) == 1 and not described)
    return len(set(files)) < len(files) or ("label" in layout.roles and is_plain)


def read(document: Document) -> list[Record]:
    sheet = read_sheet(document)
    names = document.options.get("columns") or sheet.header
    layout = _layout(document, names, sheet.rows)
    if layout.start is None:
        raise FormatError("no header names a column of times", 1)
    if layout.start == "time" and are_features(layout.others, sheet.rows):
        raise NoLabels("features")
    name = names[layout.roles[layout.start]]
    if (counted := _COUNTED.search(name)) and "time_unit" not in document.options:
        if counted[1].lower() != "sample":
            raise FormatError(f"the column {name!r} is not in seconds, and its rate is not known")
        document.options["time_unit"] = "samples"
    if sheet.above:
        document.notes.append(f"skipped {len(sheet.above)} line(s) above the header")
    at = layout.roles.get("label")
    used = {*layout.roles.values(), *layout.others}
    if unused := [n for index, n in enumerate(names) if index not in used and n.strip("-")]:
        document.notes.append(f"left out {', '.join(unused)[:100]}; to keep them, give --columns")
    if at == len(names) - 1:
        layout.rest = ", "
    if "file" in layout.roles:
        _drop_row_numbers(layout, names, sheet.rows)
    if _are_frames(document, layout, sheet.rows):
        layout.roles["boundary"] = layout.roles.pop("time")
        layout.units["boundary"] = layout.units["time"]
    default = _BY_COLUMN.get(column_key(names[at]), "Event") if at is not None else "Event"
    if (kind := LABELS.get(column_key(name))) in ("Beat", "Downbeat"):
        default = kind
    elif default == "Event" and "file" not in layout.roles:
        default = (
            hinted(document, "Beat", "Downbeat", "Onset", "Hit", "Note", "Pitch", "Lyrics")
            or default
        )
    return read_rows(document, sheet.rows, layout, default)


def _layout(document: Document, names: list[str], rows: list[Row]) -> Layout:
    """A column whose cells name audio files holds the files, whatever it is called."""
    layout = Layout.named(names)
    if layout.start is None and "file" not in layout.roles and (points := _points(names, rows)):
        return points
    for at in list(layout.others) if "file" not in layout.roles and rows else ():
        if all(names_audio(row.cell(at)) for row in rows[:50]):
            layout.roles["file"] = at
            del layout.others[at]
            break
    is_open = layout.start and "file" not in layout.roles
    if is_open and (named := piece_column(document, names, rows)) in layout.others:
        layout.roles["file"] = named
        del layout.others[named]
    return layout


def _points(names: list[str], rows: list[Row]) -> Layout | None:
    """Rising times under a name such as ``beats``, among numbers, of which one may count them."""
    sample, kinds = rows[:200], [LABELS.get(column_key(name)) for name in names]
    at = next((at for at, kind in enumerate(kinds) if kind in _POINTS), None)
    if at is None or any(names[:at]) or len(names) < 2 or len(sample) < 3:
        return None
    cells = (cell for row in sample for cell in row.cells if cell)
    if any(parse_number(cell, measure=True) is None for cell in cells):
        return None
    if not (is_fractional(sample, at) and rise(column(sample, at))):
        return None
    counts = (n for n in range(at + 1, len(names)) if count_beats([r.cell(n) for r in sample]))
    roles = dict(zip(("time", "label"), (at, *counts), strict=False))
    return Layout(roles, units={"time": 1.0})


def _are_frames(document: Document, layout: Layout, rows: list[Row]) -> bool:
    """Whether measurements stand at evenly spaced times. Beats may be as even, but are counted."""
    if layout.start != "time" or hinted(document, "Beat", "Onset"):
        return False
    sample = [row for row in rows[:200] if layout.cell(row, "file") == layout.cell(rows[0], "file")]
    values = [*layout.others, *filter(None, [layout.roles.get("label")])]
    hop = hop_of(column(sample, layout.roles["time"]))
    if hop is None or not all(
        number_at(row, at) is not None for row in sample[:5] for at in values
    ):
        return False
    is_quick = hop * layout.units["time"] <= 0.1
    return bool(values) and (is_quick or any(is_fractional(sample, at) for at in values))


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


FORMAT = Format("events", "event list", "timed", recognise, read, OPTIONS)
