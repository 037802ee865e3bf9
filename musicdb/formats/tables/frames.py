"""Wide tables of curves, which have a column for each time."""

from __future__ import annotations

from collections.abc import Sequence

from musicdb.annotations.field import Field
from musicdb.annotations.numbers import parse_number
from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.formats.fields import make_field
from musicdb.formats.spreadsheets.columns import is_annotator
from musicdb.formats.spreadsheets.rows import Row
from musicdb.formats.tables.values import MISSING
from musicdb.formats.timed import seconds_per_time

Spans = dict[int, tuple[float, float]]

TIME = "{time}"


def frame_columns(document: Document, header: Sequence[str]) -> Spans:
    """The columns whose names fit ``times``. Each holds until the next."""
    if not (pattern := document.options.get("times")):
        return {}
    before, _, after = pattern.lower().partition(TIME)
    unit, starts = seconds_per_time(document.options) or 1.0, {}
    for at, name in enumerate(map(str.lower, header)):
        fits = name.startswith(before) and name.endswith(after)
        if fits and (time := parse_number(name[len(before) : len(name) - len(after)])) is not None:
            starts[at] = round(time * unit, 9)
    times = [*starts.values()]
    if len(times) < 2 or times != sorted(set(times)):
        raise FormatError(f"no columns fit {pattern!r} with times that rise")
    ends = [*times[1:], round(2 * times[-1] - times[-2], 9)]
    return dict(zip(starts, zip(times, ends, strict=True), strict=True))


def is_of_raters(header: Sequence[str], frames: Spans) -> bool:
    """Whether the table is about one piece, and has a row for each of its annotators."""
    return bool(frames) and is_annotator(header[0]) and len(header) == len(frames) + 1


def frame_fields(label: str, spans: Spans, row: Row, annotator_at: int | None) -> list[Field]:
    annotator = row.cell(annotator_at)
    return [
        make_field(label, cell, span, annotator=annotator, line=row.number)
        for at, span in spans.items()
        if (cell := row.cell(at)) and cell not in MISSING
    ]
