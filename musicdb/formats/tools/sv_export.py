"""Sonic Visualiser's layers exported as CSV or text with their header row."""

from __future__ import annotations

import re

from musicdb.annotations.numbers import parse_time
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, NoLabels, Record
from musicdb.formats.timed import seconds_per_time
from musicdb.formats.tools.delimited import Header
from musicdb.formats.tools.sv_layers import Layer, point_of, tier_of
from musicdb.formats.tools.tiers import fields_of

_HEADERS = [Header((time, "LABEL")) for time in ("TIME", "FRAME", "START", "STARTFRAME")]
_NAMES = re.compile(
    r"((TIME|FRAME),((VALUE|HEIGHT),)?(DURATION,)?(LEVEL,)?LABEL"
    r"|START(FRAME)?,END(FRAME)?,EXTENT START,EXTENT END,LABEL),*"
)
_KINDS = {
    "EXTENT END": "box",
    "LEVEL": "note",
    "DURATION": "region",
    "HEIGHT": "text",
    "VALUE": "value",
    "LABEL": "instant",
}


def recognise(document: Document) -> bool:
    """By its capitals: the same names in lower case may be anyone's."""
    found = (header.as_written(document) for header in _HEADERS if header.is_in(document))
    return any(_NAMES.fullmatch(",".join(names)) for names in found)


def read(document: Document) -> list[Record]:
    """Frames stay as they are until the import knows their audio's rate."""
    found = next((header for header in _HEADERS if header.is_in(document)), _HEADERS[0])
    names, rows = found.split(document)
    header = [name.upper() for name in names if name]
    if not rows:
        raise NoLabels("empty Sonic Visualiser layer")
    if header[0].endswith("FRAME"):
        document.options.setdefault("time_unit", "samples")
    kind = next(kind for name, kind in _KINDS.items() if name in header)
    points = []
    for row in rows:
        cells = {name.lower(): row.cell(at) for at, name in enumerate(header)}
        cells |= {
            "frame": row.cell(0),
            "label": ", ".join(filter(None, row.cells[len(header) - 1 :])),
        }
        try:
            if row.fault:
                raise FormatError(row.fault)
            if header[0].endswith("FRAME") and not row.cell(0).isdigit():
                raise FormatError(f"{row.cell(0)[:40]!r} is no count of frames")
            if kind == "box":
                start, end, low, high = (parse_time(row.cell(at)) for at in range(4))
                cells |= {
                    "duration": str(end - start),
                    "value": str(low),
                    "extent": str(high - low),
                }
            points.append(point_of(cells, seconds_per_time(document.options) or 1.0))
        except FormatError as error:
            document.fault_at(row.number, error)
    return [Record(fields_of(document, [tier_of(document, Layer(kind, points))]))]


FORMAT = Format(
    "sv-export",
    "Sonic Visualiser export",
    "timed",
    recognise,
    read,
    ("encoding", "label", "time_unit", "rate"),
)
