"""Tell the columns of a Sonic Visualiser export that has no header.

It writes every time and duration with nine decimals, and every other number with six digits at
most. A point's cells are its time, value, duration, level and label, where it has them. A box has
its start, end, lower and upper edge, and label.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from musicdb.annotations.numbers import parse_number
from musicdb.formats.guessing.surroundings import Candidate, Guess, path_label
from musicdb.formats.numeric import are_pitches, column, count_beats, is_fractional
from musicdb.formats.spreadsheets.rows import Row
from musicdb.formats.tools.sv_layers import POINTS, UNLABELLED, are_dense

_TIME = re.compile(r"[0-9]+\.[0-9]{9}")
_VALUE = re.compile(r"-?(?:0\.0*[0-9]{1,6}|[0-9.]{1,7})(?:e[-+][0-9]+)?")


def exported_columns(document: Candidate, rows: Sequence[Row]) -> Guess | None:
    """None unless the rows are written so, or if they need no such knowledge."""
    if not _TIME.fullmatch(rows[0].cell(0)):
        return None
    shape = ""
    while kind := _kind_of_column(rows, len(shape)):
        shape += kind
    texts = [text for row in rows if (text := row.cell(len(shape))) not in ("", *UNLABELLED)]
    are_worded = any(parse_number(text, measure=True) is None for text in texts)
    values = column(rows, 1)
    if shape == "ttvv" and all(a <= b for a, b in zip(column(rows, 0), values, strict=True)):
        return Guess(("start", "end", "-", "-", "label" if texts else "-"), "Event")
    if shape == "tvtv" and are_pitches(values):
        return Guess(("start", "label", "duration", "-", "-"), "Note")
    if shape == "tvt" and texts:
        return Guess(("start", "-", "duration", "label"), "Segment")
    if shape == "tvt":
        label = "Note" if are_pitches(values) else "Segment"
        return Guess(("start", "label", "duration", "-"), label)
    if shape == "tv" and are_worded:
        if is_fractional(rows, 1) and all(0 <= height <= 1 for height in values):
            return Guess(("time", "-", "label"), "Text")
        points = path_label(document, *POINTS)
        return Guess(("time" if points else "boundary", "-", "label"), points or "Segment")
    if shape == "tv" and not are_dense(column(rows, 0)):
        other = "Beat" if count_beats([row.cell(1) for row in rows]) else "Event"
        return Guess(
            ("time", "label", "-"), path_label(document, "Tempo", "Pitch", *POINTS) or other
        )
    return None


def _kind_of_column(rows: Sequence[Row], at: int) -> str:
    for kind, pattern in (("t", _TIME), ("v", _VALUE)):
        if all(pattern.fullmatch(row.cell(at)) for row in rows):
            return kind
    return ""
