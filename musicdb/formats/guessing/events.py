"""Tell a list of timed labels from a table of pieces, and propose what its columns are."""

from __future__ import annotations

import re

from musicdb.annotations.fold import label_key
from musicdb.annotations.numbers import parse_number
from musicdb.formats.document import NoLabels
from musicdb.formats.fields import column_key, usual_label, usual_name
from musicdb.formats.guessing.clips import are_clips
from musicdb.formats.guessing.ids import piece_column
from musicdb.formats.guessing.surroundings import Candidate, path_label
from musicdb.formats.guessing.tracks import label_by_values
from musicdb.formats.numeric import (
    FEWEST,
    MOST_MEASURES,
    SHORT_RUN,
    column,
    count_beats,
    hop_of,
    is_fractional,
    is_frame_hop,
    number_at,
    rise,
)
from musicdb.formats.spreadsheets.columns import ID_NAMES, LABELS, names_audio
from musicdb.formats.spreadsheets.rows import GLANCE, SAMPLE, Row
from musicdb.formats.tables.sheets import read_sheet
from musicdb.formats.timed import Roles, needs_label, renamed, unit_named, values_in
from musicdb.messages import hinted, option

_CLOCK = re.compile("[0-9]+:[0-9]{2}")
_POINTS = ("Beat", "Downbeat", "Onset")
_BY_COLUMN = {"chord": "Chord", "segment": "Segment", "section": "Segment"}


def recognise(document: Candidate) -> bool:
    """A header with a time; and with a column of files, little else, or it is a table of pieces."""
    sheet = read_sheet(document)
    names = renamed(document.with_data(b""), sheet.header)
    layout = _layout(document, names, sheet.rows)
    if layout.start is None or not sheet.header:
        return False
    if document.options.get("columns"):
        return len(sheet.header) > 1
    if label_key(document.options.get("id_column", "")) in map(label_key, filter(None, names)):
        return False
    if are_clips(names, layout, sheet.rows):
        return False
    described = any(usual_label(name) for name in layout.others.values())
    times = [cell for row in sheet.rows[:GLANCE] if (cell := layout.cell(row, layout.start))]
    if times and all(parse_number(cell, measure=True) is None for cell in times):
        return False
    if "file" not in layout.roles:
        titled = "Title" in map(usual_name, layout.others.values())
        are_lengths = layout.start == "time" and layout.others and all(map(_CLOCK.fullmatch, times))
        return not (titled or are_lengths) and (not described or "end" in layout.roles)
    files = [layout.cell(row, "file") for row in sheet.rows]
    if any(column_key(name) in ID_NAMES for name in layout.others.values()):
        return "label" in layout.roles and len(set(files)) < len(files)
    is_plain = not layout.others or (len(files) == 1 and not described)
    return len(set(files)) < len(files) or ("label" in layout.roles and is_plain)


def propose(document: Candidate) -> None:
    """What the header does not say by itself goes into ``map``."""
    sheet = read_sheet(document)
    names = renamed(document, sheet.header)
    layout, is_declared = _layout(document, names, sheet.rows), "format" in document.options
    if layout.start is None:
        return
    if layout.start == "time" and not is_declared and _are_features(layout, sheet.rows):
        raise NoLabels("features")
    name, at = names[layout.roles[layout.start]], layout.roles.get("label")
    document.propose(time_unit="samples" if unit_named(name) == "samples" else None)
    if "file" in layout.roles:
        _drop_row_numbers(layout, names, sheet.rows)
    if not document.options.get("columns") and _are_frames(document, layout, sheet.rows):
        layout.roles["boundary"] = layout.roles.pop("time")
    _rename(document, sheet.header, names, layout)
    default = _BY_COLUMN.get(column_key(names[at]), "Event") if at is not None else "Event"
    if (kind := LABELS.get(column_key(name))) in ("Beat", "Downbeat"):
        default = kind
    elif default == "Event" and "file" not in layout.roles:
        kinds = ("Beat", "Downbeat", "Onset", "Hit", "Note", "Pitch", "Lyrics")
        default = path_label(document, *kinds) or default
    values = values_in(sheet.rows, layout)
    if needs_label(layout, values):
        document.propose(label=label_by_values(document, values, default))


def _rename(document: Candidate, header: list[str], names: list[str], layout: Roles) -> None:
    """Give the columns the names under which the reader finds these roles."""
    own, roles = Roles.named(names).roles, {at: role for role, at in layout.roles.items()}
    new = [*names]
    for at, name in enumerate(names):
        if at in roles and own.get(roles[at]) != at:
            unit = {0.001: " (ms)", 60.0: " (min)"}.get(layout.units.get("time", 1), "")
            new[at] = roles[at] + unit * (roles[at] == "boundary")
        elif at not in roles and at not in layout.others and name.strip("-"):
            new[at] = "-"
    unused = [name for name, now in zip(names, new, strict=True) if now == "-" != name]
    if unused and unused != ["id"]:
        advice = "to keep them, give " + option("columns")
        document.notes.append(hinted(f"left out {', '.join(unused)[:100]}", advice))
    old = document.options.get("columns") or header
    if changed := {a: b for a, b, name in zip(old, new, names, strict=True) if b != name}:
        document.options["map"] = changed | document.options.get("map", {})
        document.unused.discard("map")


def _are_features(layout: Roles, rows: list[Row]) -> bool:
    """Many numbers for each time, unless they are activations between 0 and 1."""
    numbers = (parse_number(row.cell(at)) for row in rows[:GLANCE] for at in layout.others)
    is_wide = len(layout.others) > MOST_MEASURES
    return is_wide and any(number is not None and not 0 <= number <= 1 for number in numbers)


def _layout(document: Candidate, names: list[str], rows: list[Row]) -> Roles:
    """A column whose cells name audio files holds the files, whatever it is called."""
    layout = Roles.named(names)
    if layout.start is None and "file" not in layout.roles and (points := _points(names, rows)):
        return points
    for at in list(layout.others) if "file" not in layout.roles and rows else ():
        if all(names_audio(row.cell(at)) for row in rows[:GLANCE]):
            layout.roles["file"] = at
            del layout.others[at]
            break
    is_open = layout.start and "file" not in layout.roles
    if is_open and (named := piece_column(document, names, rows)) in layout.others:
        layout.roles["file"] = named
        del layout.others[named]
    return layout


def _points(names: list[str], rows: list[Row]) -> Roles | None:
    """Rising times under a name such as ``beats``, among numbers, of which one may count them."""
    sample, kinds = rows[:SAMPLE], [LABELS.get(column_key(name)) for name in names]
    at = next((at for at, kind in enumerate(kinds) if kind in _POINTS), None)
    if at is None or any(names[:at]) or len(names) < 2 or len(sample) < FEWEST:
        return None
    cells = (cell for row in sample for cell in row.cells if cell)
    if any(parse_number(cell, measure=True) is None for cell in cells):
        return None
    if not (is_fractional(sample, at) and rise(column(sample, at))):
        return None
    counts = (n for n in range(at + 1, len(names)) if count_beats([r.cell(n) for r in sample]))
    roles = dict(zip(("time", "label"), (at, *counts), strict=False))
    return Roles(roles, units={"time": 1.0})


def _are_frames(document: Candidate, layout: Roles, rows: list[Row]) -> bool:
    """Whether measurements stand at evenly spaced times. Beats may be as even, but are counted."""
    if layout.start != "time" or path_label(document, "Beat", "Onset"):
        return False
    sample = [
        row for row in rows[:SAMPLE] if layout.cell(row, "file") == layout.cell(rows[0], "file")
    ]
    values = [*layout.others, *filter(None, [layout.roles.get("label")])]
    hop = hop_of(column(sample, layout.roles["time"]))
    gaps = ("nan",) if "has gaps" in document.memo else ()  # as a model's output is marked
    if hop is None or not all(
        number_at(row, at) is not None or row.cell(at) in gaps
        for row in sample[:SHORT_RUN]
        for at in values
    ):
        return False
    is_quick = is_frame_hop(hop * layout.units["time"])
    return bool(values) and (is_quick or any(is_fractional(sample, at) for at in values))


def _drop_row_numbers(layout: Roles, names: list[str], rows: list[Row]) -> None:
    """A column ``id`` that counts the rows numbers the events, not the pieces."""
    at = layout.roles["file"]
    counted = [[str(n) for n in range(first, first + len(rows))] for first in (0, 1)]
    if column_key(names[at]) == "id" and len(rows) > 1 and [r.cell(at) for r in rows] in counted:
        del layout.roles["file"]
